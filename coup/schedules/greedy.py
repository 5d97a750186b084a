"""The greedy schedule, whose mean time is at most 4 times the best; and its polish for a utility."""

import numpy as np

from coup.betting import Floats
from coup.schedules.schedule import Runtimes, Schedule, Step, Worth

_RESIDUAL = 1e-4  # of an instance: with randomised solvers, less than this counts as solved
_MOST_STEPS = 5000
_TIE = 1 + 1e-12
_PASSES = 3
_POLISHED_RANDOM_STEPS = 40  # scoring a schedule of randomised solvers is slow


def greedy(
    runtimes: Runtimes, refined: bool = True, restarts: frozenset[int] = frozenset()
) -> Schedule:
    """Append the step that solves most per second: of its length, or (`refined`) of time spent."""
    unsolved, had = runtimes.weights.copy(), np.zeros(runtimes.solvers)
    orders = np.argsort(runtimes.times.reshape(runtimes.solvers, -1), axis=1)
    steps: list[Step] = []
    left = runtimes.cutoff
    while len(steps) < _MOST_STEPS:
        best, step = 0.0, None
        for h, order in enumerate(orders):
            times, chances = (a.ravel()[order] for a in runtimes.remaining(h, had[h], unsolved))
            score, until = _best_step(
                times[chances > 0], chances[chances > 0], had[h], left, refined
            )
            if score > best * _TIE:
                best, step = score, Step(h, until)
        if step is None:
            break
        steps.append(step)
        times, chances = runtimes.remaining(step.solver, had[step.solver], unsolved)
        unsolved = np.where(times > step.until, chances, 0).sum(axis=1)
        unsolved[unsolved < _RESIDUAL * runtimes.weights] = 0
        left -= step.until - had[step.solver]
        had[step.solver] = 0 if step.solver in restarts else step.until
    return Schedule(tuple(steps), restarts)


def _best_step(
    times: Floats, chances: Floats, had: float, left: float, refined: bool
) -> tuple[float, float]:
    """The best score of one solver, and the level that gives it. `times` are in order."""
    count = int(np.searchsorted(times, min(had + left, np.finfo(float).max), side="right"))
    if not count:
        return 0.0, 0.0
    lengths, gains = times[:count] - had, chances[:count].cumsum()
    spent = (chances[:count] * lengths).cumsum() + (chances.sum() - gains) * lengths
    scores = gains / (spent if refined else lengths)
    k = int((scores * _TIE >= scores.max()).argmax())
    return float(scores[k]), float(times[k])


def polish(
    schedule: Schedule, runtimes: Runtimes, worth: Worth, last: int | None = None
) -> Schedule:
    """Delete steps, or swap them with the next, while that raises the utility.

    The solver `last` gets the time that is left over.
    """
    tail = [] if last is None else [Step(last, runtimes.cutoff)]

    def value(steps: list[Step]) -> float:
        return runtimes.mean(schedule.with_steps(steps + tail).expected(runtimes, worth))

    steps = list(schedule.steps)
    best = value(steps)
    for _ in range(_PASSES):
        before, k = best, 0
        while k < (min(len(steps), _POLISHED_RANDOM_STEPS) if runtimes.randomised else len(steps)):
            deleted = steps[:k] + steps[k + 1 :]
            swapped = steps[:k] + steps[k : k + 2][::-1] + steps[k + 2 :]
            if (worthier := value(deleted)) > best * _TIE:
                steps, best = deleted, worthier
                continue
            if (worthier := value(swapped)) > best * _TIE:
                steps, best = swapped, worthier
            k += 1
        if best == before:
            break
    return schedule.with_steps(steps)
