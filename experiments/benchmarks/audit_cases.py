"""Tiny problems with known utilities, each built to tempt a procedure into a false certificate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from statistics import fmean

from coup.records import Result, Status, Trial
from coup.utilities import LogLaplace, Uniform, Utility
from executors.targets.base import Target
from executors.targets.table import replayed

EPSILON = 0.25
INSTANCES = 100
FAST, NEVER, CRASH = 0.001, math.inf, -1.0


@dataclass(frozen=True)
class Case:
    """Each row lists a configuration's runtimes, by instance. The best comes last, to lose ties."""

    utility: Utility
    rows: Sequence[Sequence[float]]
    noisy: bool = False  # then every run takes a time drawn afresh from its row

    @property
    def truths(self) -> list[float]:
        worth = self.utility
        return [fmean(0 if t in (CRASH, NEVER) else worth(t) for t in row) for row in self.rows]


class CaseTarget(Target):
    def __init__(self, case: Case, seed: int) -> None:
        self._case, self._random = case, Random(seed)

    def run(self, trial: Trial) -> Result:
        row = self._case.rows[int(trial.configuration.name)]
        seconds = self._random.choice(row) if self._case.noisy else row[int(trial.instance)]
        return (
            Result(Status.CRASHED, FAST, FAST) if seconds == CRASH else replayed(seconds, trial.cap)
        )


def _row(*parts: tuple[int, float], seed: int | None = None) -> list[float]:
    """So many instances with this time, then so many with that; shuffled if there is a seed."""
    row = [seconds for count, seconds in parts for _ in range(count)]
    assert len(row) == INSTANCES
    if seed is not None:
        Random(seed).shuffle(row)
    return row


def _coin(wins: int, seed: int) -> list[float]:
    return _row((wins, FAST), (INSTANCES - wins, NEVER), seed=seed)


def _pareto(easy: int, scale: float) -> list[float]:
    hard = INSTANCES - easy
    return [FAST] * easy + [scale / ((k + 0.5) / hard) ** 2 for k in range(hard)]


CASES = {
    # The rivals are 0.26 behind: just outside epsilon, with as much variance as there can be.
    "near ties": Case(Uniform(1), [_coin(37, 1), _coin(37, 2), _coin(37, 3), _coin(63, 4)]),
    # The best is a little slower on most instances, and wins outright on the rest.
    "rare large wins": Case(
        Uniform(1), [_row((85, 0.9), (15, NEVER))] * 2 + [_row((85, 0.92), (15, FAST))]
    ),
    # The rivals' quick runs come back first, and the best's tail is light but late.
    "heavy tails": Case(LogLaplace(1), [_pareto(40, 5), _pareto(35, 2), [0.6] * INSTANCES]),
    "anti-correlated": Case(
        Uniform(1), [_row((37, FAST), (63, NEVER)), _row((37, NEVER), (63, FAST))]
    ),
    # A rival crashes at once where it does not win, and the best crashes sometimes too.
    "crashes": Case(
        LogLaplace(1), [_row((40, FAST), (60, CRASH)), _row((75, 0.2), (25, CRASH), seed=5)]
    ),
    "continuum": Case(Uniform(1), [_coin(wins, wins) for wins in range(5, 100, 6)]),
    # Were capped runs made again, the erratic rivals would look as good as the steady best.
    "noisy reruns": Case(
        LogLaplace(1), [_row((35, FAST), (65, 30.0))] * 2 + [[0.7] * INSTANCES], noisy=True
    ),
}
