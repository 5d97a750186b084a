"""A schedule, and how it fares on recorded runtimes."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from coup.betting import Floats

SHORTEST = 0.001  # seconds; a gain in no time at all would outscore everything

Worth = Callable[[float], float]


@dataclass(frozen=True)
class Runtimes:
    """`times[h, x]` lists solver h's equally likely times on instance x, padded with NaN.

    Infinity means that it did not finish within `cutoff`, which is also when a schedule must end.
    """

    times: Floats
    cutoff: float = math.inf
    weights: Floats = field(default_factory=lambda: np.ones(0))  # of the instances; equal if empty

    def __post_init__(self) -> None:
        times = np.maximum(np.atleast_3d(np.asarray(self.times, dtype=float)), SHORTEST)
        object.__setattr__(self, "times", np.where(times > self.cutoff, np.inf, times))
        if not len(self.weights):
            object.__setattr__(self, "weights", np.ones(times.shape[1]))

    @property
    def solvers(self) -> int:
        return len(self.times)

    @property
    def randomised(self) -> bool:
        return bool(self.times.shape[2] > 1)

    def of(self, instances: np.ndarray) -> "Runtimes":
        return Runtimes(self.times[:, instances], self.cutoff, self.weights[instances])

    def mean(self, by_instance: Floats) -> float:
        return float(by_instance @ self.weights / self.weights.sum())

    def remaining(self, solver: int, had: float, unsolved: Floats) -> tuple[Floats, Floats]:
        """A run's possible times, and the chance of each, given that it has lasted for `had`.

        Each instance's chances add up to its part of `unsolved`.
        """
        times = self.times[solver]
        alive = times > had
        return times, alive * (unsolved / np.maximum(alive.sum(axis=1), 1))[:, None]


class Step(NamedTuple):
    """Run `solver` until its run has had `until` seconds. A solver that restarts begins at 0."""

    solver: int
    until: float


class Leg(NamedTuple):
    """A step in its place: it begins at `start`, with a run that has already had `had` seconds."""

    solver: int
    start: float
    had: float
    until: float

    @property
    def seconds(self) -> float:
        return self.until - self.had


@dataclass(frozen=True)
class Schedule:
    steps: tuple[Step, ...]
    restarts: frozenset[int] = frozenset()  # the solvers that are not suspended and resumed

    def legs(self, cutoff: float = math.inf) -> Iterator[Leg]:
        """Levels that have been reached already are skipped, and the end is cut off."""
        start, reached = 0.0, dict[int, float]()
        for solver, until in self.steps:
            had = 0.0 if solver in self.restarts else reached.get(solver, 0.0)
            if start + until - had > cutoff * (1 + 1e-12):
                until = had + cutoff - start
            if until > had and start < cutoff:
                yield Leg(solver, start, had, until)
                start, reached[solver] = start + until - had, until

    def with_steps(self, steps: Iterable[Step]) -> "Schedule":
        return Schedule(tuple(steps), self.restarts)

    def ending_with(self, solver: int, cutoff: float) -> "Schedule":
        """Give the time that is left to this solver, and join steps that only continue a run."""
        steps: list[Step] = []
        for leg in self.with_steps([*self.steps, Step(solver, cutoff)]).legs(cutoff):
            if steps and steps[-1].solver == leg.solver and leg.had:
                steps.pop()
            steps.append(Step(leg.solver, leg.until))
        return self.with_steps(steps)

    def solve_times(self, runtimes: Runtimes) -> Floats:
        """Of deterministic solvers; infinite where the schedule ends first."""
        legs = np.array(list(self.legs(runtimes.cutoff))).reshape(-1, 4)
        solved = np.full(len(runtimes.weights), np.inf)
        for solver in set(legs[:, 0].tolist()):
            _, start, had, until = legs[legs[:, 0] == solver].T
            times = runtimes.times[int(solver), :, 0]
            first = np.searchsorted(np.maximum.accumulate(until), times)  # leg that is long enough
            solved = np.minimum(solved, times + np.append(start - had, np.inf)[first])
        return solved

    def expected(self, runtimes: Runtimes, worth: Worth) -> Floats:
        """On each instance, the expected `worth` of the solve time. Not solving is worth 0."""
        if not runtimes.randomised:
            return worths(self.solve_times(runtimes), worth)
        unsolved, total = np.ones(len(runtimes.weights)), np.zeros(len(runtimes.weights))
        for leg in self.legs(runtimes.cutoff):
            times, chances = runtimes.remaining(leg.solver, leg.had, unsolved)
            chances = np.where(times <= leg.until, chances, 0)
            finishes = np.where(chances > 0, leg.start + times - leg.had, np.inf)
            total += (chances * worths(finishes, worth)).sum(axis=1)
            unsolved = np.maximum(unsolved - chances.sum(axis=1), 0)
        return total


def worths(times: Floats, worth: Worth) -> Floats:
    result, finite = np.zeros(times.shape), np.isfinite(times)
    result[finite] = list(map(worth, times[finite].tolist()))
    return result


def alone(solver: int, cutoff: float) -> Schedule:
    return Schedule((Step(solver, cutoff),))


def single_best(runtimes: Runtimes, worth: Worth) -> int:
    means = np.nanmean(np.where(np.isnan(runtimes.times), np.nan, worths(runtimes.times, worth)), 2)
    return int((means @ runtimes.weights).argmax())


def virtual_best(runtimes: Runtimes, worth: Worth) -> Floats:
    """On each instance, what the solver that is best there is worth."""
    each = [alone(h, runtimes.cutoff).expected(runtimes, worth) for h in range(runtimes.solvers)]
    best: Floats = np.max(each, axis=0)
    return best
