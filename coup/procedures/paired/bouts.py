"""A bout is one fresh (instance, seed), run by a few configurations side by side, in random order.

Who takes part, with which caps and at what bet, is journalled before any of its runs. A contest is a
stream of bouts with a delta of its own.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

from coup.objectives import Objective, Observation
from coup.records import Interval, Request, Status
from coup.wealth import Wealth


class Rule(NamedTuple):
    """Stop a run where it is worth max(floor, level * V), with V uniform on (0, 1).

    A run worth u > floor then finishes with the chance min(1, u / level). Dividing by that chance
    leaves the mean score as it would be if every run were stopped only at the floor.
    """

    floor: float = 0.0
    level: float = 0.0  # at or below the floor, the cap is not random

    def chance(self, worth: float) -> float:
        return min(1.0, worth / self.level) if self.level > self.floor else 1.0

    def scores(self, run: Observation) -> tuple[float, float]:
        """Their means are at most, and at least, that of the true worth."""
        if self.level <= self.floor or run.status.failed:
            return run.low, run.high
        if run.status is Status.CAPPED:
            return 0.0, self.floor
        chance = self.chance(run.low) or 1.0
        return run.low / chance, self.floor + (run.low - self.floor) / chance


class Entry(NamedTuple):
    configuration: int
    cap: float
    floor: float = 0.0
    level: float = 0.0


@dataclass
class Bout:
    position: int
    entries: list[Entry]  # in the order of running
    bet: float = 0.0  # for a census
    draws: int = 0  # how many samples of the space were drawn for it
    runs: dict[int, Observation] = field(default_factory=dict)
    scores: dict[int, tuple[float, float]] = field(default_factory=dict)
    whole: bool = True  # whether none of its runs was lost

    def entry(self, configuration: int) -> Entry:
        return next(entry for entry in self.entries if entry.configuration == configuration)

    def other_than(self, configuration: int) -> int:
        return next(e.configuration for e in self.entries if e.configuration != configuration)


class Contest(ABC):
    """Bouts count in the order in which they were opened, since those still out are the slow ones."""

    def __init__(self, stream: int, delta: float, objective: Objective) -> None:
        self.stream, self.delta, self.objective = stream, delta, objective
        self.opened = self.settled = 0
        self.seconds = 0.0  # of the bouts that are settled
        self.unsettled: dict[int, Bout] = {}

    def open(self, bout: Bout) -> list[Request]:
        self.opened, self.unsettled[bout.position] = bout.position + 1, bout
        return [Request(e.configuration, bout.position, e.cap, self.stream) for e in bout.entries]

    def tell(self, run: Observation) -> None:
        """A run's first result stands."""
        if (bout := self.unsettled.get(run.position)) and run.configuration not in bout.runs:
            bout.runs[run.configuration] = run
            bout.scores[run.configuration] = Rule(*bout.entry(run.configuration)[2:]).scores(run)
            self._settle_ready()

    def forfeit(self, configuration: int, position: int, seconds: float) -> None:
        """A run that was lost after at least so long is scored as all that it might have been."""
        if (bout := self.unsettled.get(position)) and configuration not in bout.runs:
            low, high = self.objective.unknown(seconds)
            place = configuration, self.stream, position
            bout.runs[configuration] = Observation(*place, Status.CAPPED, seconds, low, high)
            bout.scores[configuration] = low, max(high, bout.entry(configuration).level)
            bout.whole = False
            self._settle_ready()

    def interrupt(self) -> None:
        """The first unfinished bout was picked out by its own slowness, so it must count.

        Those after it are void, which does not depend on their outcomes.
        """
        for first in list(self.unsettled.values())[:1]:
            self.unsettled = {first.position: first}
            for entry in first.entries:
                self.forfeit(entry.configuration, first.position, 0.0)

    def _settle_ready(self) -> None:
        while self.unsettled:
            bout = next(iter(self.unsettled.values()))
            if len(bout.runs) < len(bout.entries):
                return
            del self.unsettled[bout.position]
            self.settled += 1
            self.seconds += sum(run.seconds for run in bout.runs.values())
            self._settle(bout)

    @abstractmethod
    def _settle(self, bout: Bout) -> None: ...


class Tally:
    """The mean and the spread of some numbers. It proves nothing."""

    def __init__(self) -> None:
        self.count, self.total, self.squares = 0, 0.0, 0.0

    def add(self, x: float) -> None:
        self.count, self.total, self.squares = self.count + 1, self.total + x, self.squares + x * x

    @property
    def mean(self) -> float:
        return self.total / max(1, self.count)

    def variance(self, usual: float = 0.0, weight: float = 0.0) -> float:
        """With `weight` imagined draws of the `usual` variance."""
        scatter = max(0.0, self.squares - self.total * self.mean)
        return (scatter + weight * usual) / max(1.0, self.count - 1 + weight)

    @property
    def error(self) -> float:
        return float((self.variance() / max(1, self.count)) ** 0.5)


class Worth:
    """An interval for one configuration's mean worth, over the bouts that it has been in."""

    def __init__(self, delta: float) -> None:
        self._low, self._shortfall, self.seen = Wealth(delta / 2), Wealth(delta / 2), Tally()

    def add(self, bout: Bout, configuration: int) -> None:
        low, high = bout.scores[configuration]
        self._low.add(low)
        self._shortfall.add(1 - high)
        if bout.whole:
            self.seen.add((low + high) / 2)

    def interval(self) -> Interval:
        lower, upper = self._low.lower(), 1 - self._shortfall.lower()
        return Interval(min(max(self.seen.mean, lower), upper), lower, upper)
