"""Plays a case with many seeds, and says whether the share of false runs is as it should be."""

import math
import time
from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass
from typing import NamedTuple

from coup.streams import stable_hash
from experiments.benchmarks.audit.cases import CASES
from experiments.benchmarks.audit.truth import Verdict

DELTAS = (0.05, 0.5)  # the large one shows a bound that is too bold in far fewer runs
_BY_CHANCE = 0.001  # that a fault which does no harm counts as caught
_HARMFUL_RATES = (0.2, 0.5, 0.9)
_MANY = 100  # runs


class Cell(NamedTuple):
    case: str
    delta: float
    runs: int  # at least
    broken: bool = False

    @property
    def workers(self) -> int:
        return CASES[self.case].workers[DELTAS.index(self.delta)]


@dataclass(frozen=True)
class Tally:
    cell: Cell
    runs: int
    false: int
    certified: int
    improved: int
    statements: Counter[str]  # which were the first to be false
    cpu_seconds: float

    @property
    def exceeds_delta(self) -> bool:
        return self.false > self.cell.delta * self.runs

    @property
    def caught(self) -> bool:
        return _is_caught(self.false, self.runs, self.cell.delta)


def _is_caught(false: int, runs: int, delta: float) -> bool:
    """Over twice as often as delta, and beyond chance: by a likelihood ratio, so at any length."""
    logs = [
        false * math.log(rate / delta) + (runs - false) * math.log((1 - rate) / (1 - delta))
        for rate in _HARMFUL_RATES
    ]
    return false > 2 * delta * runs and max(logs) > math.log(len(logs) / _BY_CHANCE)


def audit(cell: Cell) -> Tally:
    """A share over delta may be chance in so few runs, so such a cell is judged on many more.

    One with a fault goes on until that is caught, or has clearly been missed.
    """
    case, start = CASES[cell.case], time.process_time()
    first = stable_hash(cell.case, cell.delta) % 10**9  # its own seeds
    verdicts: list[Verdict] = []

    def play(until: int) -> int:
        for seed in range(first + len(verdicts), first + until):
            verdicts.append(case.play(cell.delta, cell.workers, seed))
        return sum(bool(verdict.false) for verdict in verdicts)

    with case.fault.planted() if cell.broken else nullcontext():
        false = play(cell.runs)
        if cell.broken:
            most = max(_MANY, 5 * cell.runs)
            while len(verdicts) < most and not _is_caught(false, len(verdicts), cell.delta):
                false = play(len(verdicts) + 1)
        elif false > cell.delta * cell.runs:
            false = play(max(_MANY, 2 * cell.runs))
    return Tally(
        cell,
        len(verdicts),
        false,
        sum(verdict.certified for verdict in verdicts),
        sum(verdict.improved for verdict in verdicts),
        Counter(statement for verdict in verdicts for statement in verdict.false),
        time.process_time() - start,
    )
