"""Restarts of one randomised solver: Luby's sequence, and estimates from capped runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from coup.betting import Floats
from coup.schedules.schedule import Runtimes, Schedule, Step, Worth

_MOST_RUNS = 1000
_QUANTILES = 16


def luby(i: int) -> int:
    """The i-th term, from 1: 1, 1, 2, 1, 1, 2, 4, ..."""
    k = i.bit_length()
    return 1 << (k - 1) if i == (1 << k) - 1 else luby(i - (1 << (k - 1)) + 1)


def luby_schedule(solver: int, unit: float, cutoff: float) -> Schedule:
    steps, total = list[Step](), 0.0
    while total < cutoff and len(steps) < _MOST_RUNS:
        steps.append(Step(solver, unit * luby(len(steps) + 1)))
        total += steps[-1].until
    return Schedule(tuple(steps), frozenset({solver}))


def time_bounds(schedule: Schedule, runtimes: Runtimes) -> tuple[Floats, Floats]:
    """On each instance, the least and the most that a schedule takes, if runs were capped."""
    most = schedule.solve_times(Runtimes(runtimes.times))
    return np.minimum(most, runtimes.cutoff), most


@dataclass(frozen=True)
class CappedRuns:
    """`times[x, j - 1]` is run j on instance x, capped at B / j units; infinite if it did not finish.

    There are B runs, so they cost at most about B log B units, and serve every schedule of B units.
    """

    times: Floats
    unit: float

    @staticmethod
    def caps(slots: int, unit: float) -> list[float]:
        return [slots / j * unit for j in range(1, slots + 1)]

    @property
    def slots(self) -> int:
        return int(self.times.shape[1])

    def all_fail(self, lengths: Sequence[int]) -> Floats:
        """An unbiased estimate of the chance that runs of these lengths, in units, all fail."""
        chance = np.ones(len(self.times))
        for i, length in enumerate(sorted(lengths, reverse=True)):
            long_enough = self.slots // length
            unfinished = (self.times[:, :long_enough] > length * self.unit).sum(axis=1)
            chance *= np.maximum(unfinished - i, 0) / (long_enough - i)
        return chance

    def expected(self, schedule: Schedule, worth: Worth) -> Floats:
        """On each instance. A finish is counted at the end of its unit, so this errs low."""
        failing = np.array([self.all_fail(lengths) for lengths in self._prefixes(schedule)])
        values = np.array([worth(self.unit * t * (1 - 1e-9)) for t in range(1, len(failing))])
        total: Floats = values @ (failing[:-1] - failing[1:])
        return total

    def _prefixes(self, schedule: Schedule) -> Iterator[list[int]]:
        """The runs' lengths, after no units, one unit, two units and so on."""
        lengths: list[int] = []
        yield []
        for leg in schedule.legs(self.slots * self.unit):
            lengths.append(0)
            for _ in range(min(round(leg.seconds / self.unit), self.slots - sum(lengths))):
                lengths[-1] += 1
                yield list(lengths)

    def runtimes(self) -> Runtimes:
        """Quantiles of each instance's own distribution, in whole units, to build a schedule on."""
        failing = np.array([self.all_fail([length]) for length in range(1, self.slots + 1)])
        finished = np.maximum.accumulate(1 - failing, axis=0)
        shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
        units = 1 + (finished[:, :, None] < shares).sum(axis=0)
        return Runtimes(units[None] * self.unit, self.slots * self.unit)
