"""What is true of a world, and which statements contradict it. It uses none of the product's scoring."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import product
from statistics import fmean
from typing import NamedTuple

from coup.records import Certificate
from experiments.benchmarks.audit.worlds import OF_GAP, Fate, World

ROUNDING = 1e-9


class Verdict(NamedTuple):
    """Of one seeded run, which ends at its first false statement."""

    false: tuple[str, ...]
    certified: bool  # it stated an epsilon at some moment
    improved: bool = False  # it claimed to beat the default at some moment


class Facts(NamedTuple):
    """Of one configuration: the most, or the range, that a true statement can claim."""

    worth: tuple[float, float]
    gain: float
    speedup: float
    wins: float
    behind: Sequence[float] = ()  # how far each member of the pool is ahead of it


def _worth(world: World, fate: Fate, instance: int, slowness: float) -> float:
    if fate.end != "solves" or fate.seconds == math.inf or world.measure == "wins":
        return 0.0
    if world.measure == "runtime":
        return world.utility(fate.seconds * slowness)
    qualities = [OF_GAP(max(0.0, cost / world.references[instance] - 1)) for _, cost in fate.found]
    if world.measure == "gap":
        return qualities[-1]
    # The deadline falls between one improvement and the next with the chance u(t) - u(t').
    later = [*(world.utility(at * slowness) for at, _ in fate.found), 0.0]
    return sum(quality * (later[k] - later[k + 1]) for k, quality in enumerate(qualities))


@cache
def worth(world: World, index: int, slowness: float = 1.0) -> float:
    return fmean(_worth(world, fate, k, slowness) for k, fate in enumerate(world.rows[index]))


def _meetings(world: World, ours: int, theirs: int) -> Iterable[tuple[Fate, Fate]]:
    rows = world.rows[ours], world.rows[theirs]
    return product(*rows) if world.noisy else zip(*rows, strict=True)


@cache
def wins(world: World, ours: int, theirs: int) -> float:
    def merit(fate: Fate, instance: int) -> float:
        if world.measure == "anytime":
            return _worth(world, fate, instance, 1.0)
        return -math.inf if fate.cost is None else -fate.cost

    merits = [(merit(a, k), merit(b, k)) for k, (a, b) in enumerate(_meetings(world, ours, theirs))]
    return fmean((a > b) + (a == b) / 2 for a, b in merits)


@cache
def speedup(world: World, ours: int) -> float:
    """The largest ratio that is reached on more than half of all runs."""

    def time(fate: Fate) -> float:
        return fate.seconds if fate.end == "solves" else math.inf

    pairs = [(time(a), time(b)) for a, b in _meetings(world, ours, 0)]
    ratios = sorted((b / a if a < math.inf else 0.0 for a, b in pairs), reverse=True)
    return ratios[len(ratios) // 2]


@cache
def facts(world: World, ours: int, speeds: frozenset[float], pool: tuple[int, ...]) -> Facts:
    """Which bouts a statement averages over is not printed, so it gets the kindest of `speeds`."""

    def leads(a: int, b: int) -> list[float]:
        if world.measure == "wins":
            return [2 * wins(world, a, b) - 1]
        return [worth(world, a, speed) - worth(world, b, speed) for speed in speeds]

    worths = [worth(world, ours, speed) for speed in speeds]
    return Facts(
        (min(worths), max(worths)),
        max(leads(ours, 0)),
        speedup(world, ours),
        wins(world, ours, 0),
        [min(leads(other, ours)) for other in pool],
    )


def falsehoods(said: Certificate, true: Facts, is_default: bool = False) -> Iterator[str]:
    if said.epsilon is not None:
        ahead = fmean(lead > said.epsilon + ROUNDING for lead in true.behind)
        if ahead > (said.gamma or 0.0):
            yield "ε"
    if (interval := said.utility) is not None:
        if interval.lower > true.worth[1] + ROUNDING or interval.upper < true.worth[0] - ROUNDING:
            yield "interval"
    for name, claimed, most in (
        ("gain", said.improvement_over_default, true.gain),
        ("speed-up", said.speedup_over_default, 1.0 if is_default else true.speedup),
        ("wins", said.wins_over_default, true.wins),
    ):
        if claimed is not None and claimed.lower > most + ROUNDING:
            yield name


def beats_the_default(said: Certificate) -> bool:
    bounds = said.improvement_over_default, said.speedup_over_default, said.wins_over_default
    return any(b and b.lower > par for b, par in zip(bounds, (0.0, 1.0, 0.5), strict=True))
