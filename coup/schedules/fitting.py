"""Builds a schedule by one of the methods, and cross-validates it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from coup.betting import Floats
from coup.errors import InputError
from coup.schedules import exact, restarts
from coup.schedules.greedy import greedy, polish
from coup.schedules.schedule import Runtimes, Schedule, Worth, alone, single_best

Method = Literal["polished", "refined", "plain", "exact", "regular", "restarts"]
Fit = Callable[[Runtimes], Schedule]
Score = Callable[[Schedule, np.ndarray, Worth], Floats]  # on the instances that are picked out

_LUBY_UNITS = 10  # halvings of the cutoff that are tried


@dataclass(frozen=True)
class Recipe:
    worth: Worth
    method: Method = "polished"
    restarts: frozenset[int] = frozenset()
    alpha: float = 2.0

    def schedule(self, runtimes: Runtimes) -> Schedule:
        """The time that is left over goes to the single best."""
        best, method = single_best(runtimes, self.worth), self.method
        if method in ("exact", "regular"):
            schedule = self._searched(runtimes)
        else:
            afresh = frozenset(range(runtimes.solvers)) if method == "restarts" else self.restarts
            schedule = greedy(runtimes, method != "plain", afresh)
            if method in ("polished", "restarts"):
                schedule = polish(schedule, runtimes, self.worth, best)
        return schedule.ending_with(best, runtimes.cutoff)

    def single(self, runtimes: Runtimes) -> Schedule:
        return alone(single_best(runtimes, self.worth), runtimes.cutoff)

    def luby(self, runtimes: Runtimes) -> Schedule:
        """Of the single best, with the unit that does best."""
        best, cutoff = single_best(runtimes, self.worth), runtimes.cutoff
        units = [cutoff / 2**k for k in range(1, _LUBY_UNITS + 1)]
        units = [unit for unit in units if unit >= np.nanmin(runtimes.times) / 1.001] or [cutoff]
        options = (restarts.luby_schedule(best, unit, cutoff) for unit in units)
        return max(options, key=lambda option: runtimes.mean(option.expected(runtimes, self.worth)))

    def _searched(self, runtimes: Runtimes) -> Schedule:
        if not self.restarts:
            return exact.optimal(
                runtimes, self.worth, self.alpha if self.method == "regular" else None
            )
        if self.method == "exact" or len(self.restarts) < runtimes.solvers:
            raise InputError(
                "schedule.method=exact needs solvers that all resume, and schedule.method=regular "
                "solvers that all resume or all restart."
            )
        return exact.regular_restarts(runtimes, self.alpha)


def cross_validate(
    fit: Fit,
    runtimes: Runtimes,
    folds: np.ndarray,
    worths: Mapping[str, Worth],
    score: Score | None = None,
) -> dict[str, Floats]:
    """On each instance, each measure of the schedule that was fitted without that instance's fold."""
    results = {name: np.zeros(len(folds)) for name in worths}
    for fold in np.unique(folds):
        held = folds == fold
        schedule = fit(runtimes.of(~held))
        for name, worth in worths.items():
            results[name][held] = (
                score(schedule, held, worth)
                if score
                else schedule.expected(runtimes.of(held), worth)
            )
    return results
