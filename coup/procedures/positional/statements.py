"""The intervals that are shown beside the certificate. Each is a statement with a delta of its own.

A proof's upper bounds do not all hold at once, so they cannot be shown. These are computed afresh,
with a union over every configuration that might have become the incumbent.
"""

import math

from coup import betting
from coup.pools import Pool
from coup.procedures.positional.evidence import Evidence
from coup.procedures.positional.plan import MAX_SAMPLES
from coup.records import Improvement, Interval


def share(pool: Pool, index: int) -> float:
    """This configuration's part of delta. The parts add up to at most 1."""
    if pool.finite:
        return 1 / pool.named
    harmonic = 1 + math.log(pool.named + MAX_SAMPLES)
    return 1 / ((index + 1) * harmonic)


def interval(evidence: Evidence, delta: float, population: int | None) -> Interval:
    lower = betting.lower(evidence.lo, delta / 2, population)
    upper = betting.upper(evidence.hi, delta / 2, population)
    return Interval(min(max(_estimate(evidence), lower), upper), lower, upper)


def improvement(new: Evidence, old: Evidence, delta: float, population: int | None) -> Improvement:
    paired = -betting.upper_difference(old.hi, new.lo, delta / 2, population)
    new_lower = betting.lower(new.lo, delta / 4, population)
    old_upper = betting.upper(old.hi, delta / 4, population)
    lower = max(paired, new_lower - old_upper)
    return Improvement(max(_estimate(new) - _estimate(old), lower), lower)


def _estimate(evidence: Evidence) -> float:
    """A capped run counts as half of what it could be worth."""
    return float((evidence.lo + evidence.hi).mean()) / 2 if evidence.draws.prefix else 0.5
