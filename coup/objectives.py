"""The one place that turns a result into what it is worth. No bound or loop knows which it has."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import ClassVar, NamedTuple

from coup.records import UNLIMITED, Request, Result, Status
from coup.utilities import Utility

_LARGEST = sys.float_info.max
_FOUND_LATE = 0.25  # of what an anytime run could still gain, a guess at how much it would


class Observation(NamedTuple):
    """A run, whose worth lies from `low` to `high`. `seconds` is its cap if it was capped."""

    configuration: int
    stream: int
    position: int
    status: Status
    seconds: float
    low: float = 0.0
    high: float = 1.0
    instance: str = ""
    cost: float | None = None
    curve: tuple[tuple[float, float], ...] = ()  # of an anytime run: seconds, and q from then on

    @classmethod
    def of(cls, request: Request, result: Result) -> "Observation":
        """With nothing said yet of its worth."""
        status, seconds = result.status, result.seconds
        if status is Status.CAPPED or (status is Status.SOLVED and seconds >= request.cap):
            status, seconds = Status.CAPPED, request.cap
        return cls(request.configuration, request.stream, request.position, status, seconds)


@dataclass(frozen=True, kw_only=True)
class Objective(ABC):
    name: ClassVar[str]  # as scenario.objective has it
    measure: ClassVar[str]  # which of the four this is
    has_scale: ClassVar[bool] = True  # whether a worth lies in [0, 1], and so has a mean

    @abstractmethod
    def observe(self, request: Request, result: Result, instance: str) -> Observation: ...

    @abstractmethod
    def cap(self, worth: float) -> float:
        """The cap that leaves at most `worth` in doubt."""

    def unknown(self, seconds: float = 0.0) -> tuple[float, float]:
        """The least and the most that a run can be worth, if it was lost after so long."""
        return 0.0, 1.0

    def lead(self, ours: float, theirs: float) -> float:
        """In [-1, 1]. It rises with our worth, and falls with theirs."""
        return ours - theirs

    def likely_lead(self, ours: Observation, theirs: Observation) -> float:
        """An estimate that does not favour the one that had the longer cap."""
        return self.lead(ours.low, theirs.low)

    def wins(self, ours: Observation, theirs: Observation) -> float:
        """1 for a sure win, 1/2 for at least a tie, and else 0."""
        return (1 + _sign(ours.low, theirs.high)) / 2


@dataclass(frozen=True, kw_only=True)
class Runtime(Objective):
    """A run is worth u(t), and nothing if it fails."""

    name = measure = "runtime"
    utility: Utility

    def observe(self, request: Request, result: Result, instance: str) -> Observation:
        run = Observation.of(request, result)
        high = 0.0 if run.status.failed else self.utility(run.seconds)
        return Observation(*run[:5], high * (run.status is Status.SOLVED), high, instance)

    def cap(self, worth: float) -> float:
        return min(self.utility.time_worth(worth), 1e6 * self.utility.scale)

    def unknown(self, seconds: float = 0.0) -> tuple[float, float]:
        return 0.0, self.utility(seconds)

    def likely_lead(self, ours: Observation, theirs: Observation) -> float:
        """Both are cut at the shorter of the caps that either ran into."""
        floor = max(run.high * (run.status is Status.CAPPED) for run in (ours, theirs))
        return max(ours.high, floor) - max(theirs.high, floor)


@dataclass(frozen=True, kw_only=True)
class Costed(Objective):
    """What the objectives share whose solver reports a cost."""

    maximize: bool = False
    time_limit: float | None = None

    def cap(self, worth: float) -> float:
        return self.time_limit or UNLIMITED

    def merit(self, cost: float | None) -> float:
        """Higher is better. Any cost, even an infinite one, is better than none."""
        if cost is None:
            return -math.inf
        return min(max(cost if self.maximize else -cost, -_LARGEST), _LARGEST)

    def _seen(
        self, request: Request, result: Result, instance: str, low: float, high: float
    ) -> Observation:
        place = request.configuration, request.stream, request.position
        return Observation(
            *place, result.status, result.seconds, low, high, instance, _cost(result)
        )


@dataclass(frozen=True, kw_only=True)
class Wins(Costed):
    """Costs with no scale: of two runs on one instance and seed, the one with the better cost wins."""

    name, measure, has_scale = "quality", "wins", False

    def observe(self, request: Request, result: Result, instance: str) -> Observation:
        merit = self.merit(_cost(result))
        return self._seen(request, result, instance, merit, merit)

    def unknown(self, seconds: float = 0.0) -> tuple[float, float]:
        return -math.inf, math.inf

    def lead(self, ours: float, theirs: float) -> float:
        return _sign(ours, theirs)


@dataclass(frozen=True, kw_only=True)
class Gap(Costed):
    """A run is worth q(gap), by how far its cost is from the best known."""

    name, measure = "quality", "gap"
    of_gap: Utility
    references: Mapping[str, float | None] = field(default_factory=dict)

    def gap(self, cost: float, instance: str) -> float:
        """As a share of the reference's size; or as a difference, where the reference is 0."""
        if (reference := self.references.get(instance)) is None:
            return 0.0  # no solution was known
        shortfall = self.merit(reference) - self.merit(cost)
        return max(0.0, shortfall / (abs(self.merit(reference)) or 1.0))

    def worth(self, cost: float | None, instance: str) -> float:
        if cost is None or (gap := self.gap(cost, instance)) > 1e300:
            return 0.0
        return self.of_gap(gap)

    def observe(self, request: Request, result: Result, instance: str) -> Observation:
        worth = self.worth(_cost(result), instance)
        return self._seen(request, result, instance, worth, worth)

    def wins(self, ours: Observation, theirs: Observation) -> float:
        """By cost, since all costs beyond the reference are worth the same."""
        if theirs.low < theirs.high:  # it was lost
            return 0.0
        return (1 + _sign(self.merit(ours.cost), self.merit(theirs.cost))) / 2


@dataclass(frozen=True, kw_only=True)
class Anytime(Gap):
    """A run is worth the expected q(gap) at a deadline that comes after t with the chance u(t).

    That is the sum, over its improvements, of the rise in q times u at that time. A run that
    crashes keeps what it has earned; otherwise cutting it short would hide a loss.
    """

    name = measure = "anytime"
    utility: Utility

    def observe(self, request: Request, result: Result, instance: str) -> Observation:
        curve = [(0.0, 0.0)]
        for seconds, cost in () if result.status is Status.WRONG else result.progress:
            if seconds < request.cap and (worth := self.worth(cost, instance)) > curve[-1][1]:
                curve.append((seconds, worth))
        earned, reached = self._earned(curve), curve[-1][1]
        cut = result.status is Status.CAPPED or result.seconds >= request.cap
        could_go_on = cut and request.cap < (self.time_limit or math.inf)
        room = (1 - reached) * self.utility(request.cap) * could_go_on
        run = self._seen(request, result, instance, earned, min(1.0, earned + room))
        return run._replace(seconds=request.cap if cut else run.seconds, curve=tuple(curve))

    def _earned(self, curve: Sequence[tuple[float, float]]) -> float:
        return sum((q - before) * self.utility(t) for (_, before), (t, q) in pairwise(curve))

    def cap(self, worth: float) -> float:
        longest = self.time_limit or 1e6 * self.utility.scale
        return min(self.utility.time_worth(worth), longest)

    def guess(self, run: Observation, cut: float) -> float:
        """Its worth, had it been cut no later than that. What it lacks then, it finds late or never."""
        cut = min(cut, cut_at(run))
        curve = [(0.0, 0.0), *(point for point in run.curve[1:] if point[0] < cut)]
        room = (1 - curve[-1][1]) * self.utility(cut) if cut < math.inf else 0.0
        return self._earned(curve) + _FOUND_LATE * room * (not run.status.failed)

    def likely_lead(self, ours: Observation, theirs: Observation) -> float:
        cut = min(cut_at(ours), cut_at(theirs))
        return self.guess(ours, cut) - self.guess(theirs, cut)

    def wins(self, ours: Observation, theirs: Observation) -> float:
        return Objective.wins(self, ours, theirs)


def cut_at(run: Observation) -> float:
    """When an anytime run was stopped with something left to gain; infinite if it was not."""
    return run.seconds if run.low < run.high else math.inf


def _cost(result: Result) -> float | None:
    return None if result.status.failed else result.cost


def _sign(ours: float, theirs: float) -> float:
    return float((ours > theirs) - (ours < theirs))
