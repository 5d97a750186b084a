"""The best schedule of a few solvers, as the best path through the states that it may pass."""

import math
from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush

import numpy as np

from coup.errors import InputError
from coup.schedules.schedule import Runtimes, Schedule, Step, Worth, worths

MOST_STATES = 60_000

State = tuple[int, ...]
Edge = tuple[State, list[Step], float]  # where it leads, what it runs, and what it gains


def optimal(runtimes: Runtimes, worth: Worth | None = None, alpha: float | None = None) -> Schedule:
    """Of deterministic solvers that resume: the least total time, or the most `worth`.

    With `alpha`, solvers are switched only at powers of it, which costs at most that factor in time.
    """
    if runtimes.randomised:
        raise InputError("An exact schedule that resumes needs one runtime for each cell.")
    solvable = np.isfinite(runtimes.times[:, :, 0]).any(axis=0)
    times, weights = runtimes.times[:, solvable, 0], runtimes.weights[solvable]
    levels = [[0.0, *_levels(row, alpha, times.min(initial=np.inf))] for row in times]
    if (states := math.prod(map(len, levels))) > MOST_STATES:
        remedy = "use schedule.method=regular" if alpha is None else "raise schedule.alpha"
        raise InputError(
            f"With {runtimes.solvers} solvers there are about 10^{math.log10(states):.0f} states to "
            f"search, and the limit is {MOST_STATES:,}. Name fewer in schedule.solvers, {remedy}, "
            "or use schedule.method=polished."
        )

    def edges(state: State) -> Iterator[Edge]:
        had = np.array([levels[h][k] for h, k in enumerate(state)])
        unsolved = (times > had[:, None]).all(axis=0)
        for h, k in enumerate(state):
            if k + 1 < len(levels[h]) and unsolved.any():
                until, needed = levels[h][k + 1], times[h, unsolved]
                if worth is None:
                    gains = had[h] - np.minimum(needed, until)
                else:
                    finish = needed + (had.sum() - had[h])
                    counts = (needed <= until) & (finish <= runtimes.cutoff)
                    gains = worths(np.where(counts, finish, np.inf), worth)
                yield _raised(state, h), [Step(h, until)], float(gains @ weights[unsolved])

    return Schedule(_best_path((0,) * len(times), edges, lambda _: 0.0))


def regular_restarts(runtimes: Runtimes, alpha: float) -> Schedule:
    """Of solvers that restart: a mean time, capped at the cutoff, within alpha squared of the least.

    Runs' lengths are powers of alpha, and so (rounded down) is the number of runs of each length.
    """
    shortest, cutoff = float(np.nanmin(runtimes.times)), runtimes.cutoff
    kinds = [
        Step(h, length)
        for h, row in enumerate(runtimes.times)
        for length in _levels(row.ravel(), alpha, shortest)
    ]
    rows = [runtimes.remaining(h, 0.0, np.ones(len(runtimes.weights))) for h, _ in kinds]
    fails = np.array(
        [((t > k.until) * p).sum(axis=1) for k, (t, p) in zip(kinds, rows, strict=True)]
    )
    takes = [(np.fmin(t, k.until) * p).sum(axis=1) for k, (t, p) in zip(kinds, rows, strict=True)]
    lengths = np.array([kind.until for kind in kinds])
    most = cutoff / shortest if runtimes.randomised else 1
    counts = np.array(
        sorted({0, *(math.floor(alpha**i) for i in range(int(math.log(most, alpha)) + 1))})
    )

    def standing(state: State) -> tuple[np.ndarray, float]:
        runs = counts[list(state)]
        return runtimes.weights * (fails ** runs[:, None]).prod(axis=0), float(runs @ lengths)

    def edges(state: State) -> Iterator[Edge]:
        unsolved, spent = standing(state)
        for j, k in enumerate(state):
            more = int(counts[k + 1] - counts[k]) if k + 1 < len(counts) else 0
            if more and spent + more * lengths[j] <= cutoff:
                begun = (1 - fails[j] ** more) / np.maximum(1 - fails[j], 1e-300)
                cost = unsolved @ (takes[j] * np.where(fails[j] < 1, begun, more))
                yield _raised(state, j), [kinds[j]] * more, -float(cost)

    def ending(state: State) -> float:
        unsolved, spent = standing(state)
        return -float(unsolved.sum()) * (cutoff - spent)

    steps = _best_path((0,) * len(kinds), edges, ending) if kinds else ()
    return Schedule(steps, frozenset(range(runtimes.solvers)))


def _levels(times: np.ndarray, alpha: float | None, unit: float) -> Sequence[float]:
    """The runtimes that were seen, or the powers of alpha that they round up to."""
    seen = times[np.isfinite(times)]
    if alpha is not None:
        rounded = unit * alpha ** np.ceil(np.log(seen / unit) / math.log(alpha) - 1e-9)
        levels = {level: max(level, *seen[rounded == level]) for level in np.unique(rounded)}
        return [float(level) for level in levels.values()]
    return [float(level) for level in np.unique(seen)]


def _raised(state: State, k: int) -> State:
    return (*state[:k], state[k] + 1, *state[k + 1 :])


def _best_path(
    start: State, edges: Callable[[State], Iterator[Edge]], ending: Callable[[State], float]
) -> tuple[Step, ...]:
    """To a state with no edges. Edges only raise a state, so sorted order is topological."""
    best: dict[State, tuple[float, State, list[Step]]] = {start: (0.0, start, [])}
    waiting, ends = [start], {}
    while waiting:
        state = heappop(waiting)
        onward = list(edges(state))
        if not onward:
            ends[state] = best[state][0] + ending(state)
        for successor, steps, gain in onward:
            if successor not in best:
                heappush(waiting, successor)
            if successor not in best or best[state][0] + gain > best[successor][0]:
                best[successor] = best[state][0] + gain, state, steps
        if len(best) > MOST_STATES:
            raise InputError(
                f"The schedule has over {MOST_STATES:,} states to search. Raise schedule.alpha, "
                "name fewer schedule.solvers, or use schedule.method=polished."
            )
    state, path = max(ends, key=ends.__getitem__), list[Step]()
    while state != start:
        _, state, steps = best[state]
        path[:0] = steps
    return tuple(path)
