"""The incumbent against the default, or against a new random configuration each time."""

import math
from statistics import median

import numpy as np

from coup import wealth
from coup.objectives import Objective, Observation, Runtime
from coup.procedures.paired.bouts import Bout, Contest, Tally, Worth
from coup.procedures.paired.caps import growth
from coup.records import Improvement, Status
from coup.wealth import Wealth

FEWEST_BOUTS = 9  # fewer prove nothing, even if all are won
_GAIN, _RECORD, _INTERVAL = 0.3, 0.63, 0.07  # shares of its delta
_SHORTEST = 1e-6  # seconds; a clock tells no less
_USUAL_BOUTS = 30
_QUOTABLE = 0.6  # a proven figure is worth quoting once it is this share of the estimate


class Duel(Contest):
    """Bounds the gain in worth; and the speed-up if the objective is runtime, or else runs won."""

    def __init__(self, stream: int, delta: float, objective: Objective, leader: int) -> None:
        super().__init__(stream, delta, objective)
        self.leader, self.worth = leader, Worth(_INTERVAL * delta)
        self._gain = Wealth(_GAIN * delta)
        self._wins = Wealth(_RECORD * delta if objective.has_scale else delta)
        self._least_ratios: list[float] = []
        self._ratios: list[float] = []
        self.leads, self._won = Tally(), Tally()
        self.outlasted = 0  # bouts in which only the other did not finish

    def _settle(self, bout: Bout) -> None:
        objective, other = self.objective, bout.other_than(self.leader)
        ours, theirs = bout.runs[self.leader], bout.runs[other]
        if objective.has_scale:
            self.worth.add(bout, self.leader)
            self._gain.add((1 + bout.scores[self.leader][0] - bout.scores[other][1]) / 2)
        if isinstance(objective, Runtime):
            self._least_ratios.append(_least_ratio(ours, theirs, bout.entry(other).cap))
        else:
            self._wins.add(objective.wins(ours, theirs))
        if bout.whole:
            self.leads.add(objective.likely_lead(ours, theirs))
            self._won.add((1 + objective.wins(ours, theirs) - objective.wins(theirs, ours)) / 2)
            self.outlasted += ours.status is Status.SOLVED and theirs.status is not Status.SOLVED
            cap = bout.entry(other).cap
            times = [cap if run.status.failed else run.seconds for run in (theirs, ours)]
            self._ratios.append(max(times[0], _SHORTEST) / max(times[1], _SHORTEST))

    def gain(self) -> Improvement:
        lower = 2 * self._gain.lower() - 1
        return Improvement(max(self.leads.mean, lower), lower)

    def speedup(self) -> Improvement | None:
        if not self._ratios or not isinstance(self.objective, Runtime):
            return None
        lower = wealth.lower_median(np.array(self._least_ratios), _RECORD * self.delta)
        return Improvement(max(median(self._ratios), lower), lower)

    def wins(self) -> Improvement:
        lower = self._wins.lower()
        return Improvement(max(self._won.mean, lower), lower)

    def bouts_wanted(self) -> float:
        """In all: enough for a proof that there is a gain, and for figures worth quoting."""
        surprise = math.log(4 / (_GAIN * self.delta))
        hope = self.leads.mean + self.leads.error / 2
        proven = self.gain().lower > 0 if self.objective.has_scale else self.wins().lower > 0.5
        if self.settled < 2 * FEWEST_BOUTS:
            return _USUAL_BOUTS
        if not proven:
            return max(self.settled + 1, surprise / float(growth(hope, self.leads.variance())))
        speedup = self.speedup()
        if speedup is not None and speedup.lower < _QUOTABLE * speedup.estimate:
            return self.settled + FEWEST_BOUTS
        return _USUAL_BOUTS


def _least_ratio(ours: Observation, theirs: Observation, cap: float) -> float:
    """Their time over ours is at least this. A failure takes for ever, so certainly the cap."""
    if ours.status is not Status.SOLVED:
        return 0.0
    return (cap if theirs.status.failed else theirs.seconds) / max(ours.seconds, _SHORTEST)
