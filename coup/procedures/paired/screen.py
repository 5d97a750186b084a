"""Races configurations against par: the latest runs of others at the same position.

A poor one is cut off at a few times par, and costs a run or two. Nothing here proves anything.
"""

import math
import sys
from collections import defaultdict, deque
from dataclasses import dataclass, field
from random import Random
from statistics import fmean

from coup.objectives import Objective, Observation, Runtime
from coup.procedures.paired.positions import Positions, positions_after
from coup.records import Request, Status
from coup.streams import stable_hash

_CAP_FACTOR = 5.0  # times par. Tighter caps save less than they hide from the model
_BLIND_CAP_FACTOR = 10.0  # times the usual par, where a position has none
_PAR_RUNS = 4  # so that par keeps up with the search
_TRUSTED_ROUNDS = 2  # longer trials teach the model less than new configurations do
_SINGLE_RUNS = 60  # configurations. At first the model learns most from many, each run once
_ENTRIES_A_ROUND = 100
_DOUBT = 0.05  # the worth that the longest cap may hide
_CUT = 0.9  # an anytime run stops where it could gain only this share of the leader's worth
_RAMP_RUNS = 4
_RAMP = 4.0  # the very first run has the initial cap, and each after it may have this much more


@dataclass
class _Entry:
    trusted: bool = False
    allowed: int = 0  # runs
    positions: set[int] = field(default_factory=set)  # handed out
    results: int = 0
    runs: dict[int, Observation] = field(default_factory=dict)  # that did not fail, by position
    spare: int = 0  # runs beyond the population, to make up for those that the ramp cut short
    lead: float = 0.0  # the sum of its margins over par


class Screen:
    def __init__(self, objective: Objective, initial_cap: float, population: int | None) -> None:
        self.objective, self._population = objective, population
        self._longest = objective.cap(_DOUBT)
        self._shortest = min(initial_cap, self._longest)
        self._entries: defaultdict[int, _Entry] = defaultdict(_Entry)
        self._open: dict[int, _Entry] = {}  # those that may have runs left, oldest first
        self._par: defaultdict[int, deque[Observation]] = defaultdict(
            lambda: deque(maxlen=_PAR_RUNS)
        )
        self._usual_par = math.log(self._longest)
        self._positions = Positions(objective)
        self._issued = self.results = 0
        self.leader: int | None = None

    def __contains__(self, index: int) -> bool:
        return index in self._entries

    @property
    def round(self) -> int:
        """Runs that every configuration is allowed. It grows, to keep the model's size down."""
        known = len(self._entries)
        return 1 if known < _SINGLE_RUNS else 2 + known // _ENTRIES_A_ROUND

    @property
    def _patience(self) -> int:
        """Runs for one that is expected to be good. A small budget must not go on a few of them."""
        return min(_TRUSTED_ROUNDS * self.round, 2 + self.results // 20)

    @property
    def waiting(self) -> int:
        return sum(len(entry.positions) < entry.allowed for entry in self._open.values())

    def runs_of(self, index: int) -> int:
        return len(self._entries[index].positions) if index in self._entries else 0

    def admit(self, index: int, trusted: bool = False) -> None:
        self._entries[index].trusted = trusted
        self._allow(index, self._patience if trusted else self.round)

    def favour(self, index: int, runs: int | None = None) -> None:
        """It is worth knowing better."""
        entry = self._entries[index]
        entry.trusted, entry.lead = True, max(entry.lead, 0.0)
        self._allow(index, entry.results + (runs or self._patience))

    def drop(self, index: int) -> None:
        self._open.pop(index, None)

    def bar(self, index: int) -> None:
        """A liar's times must not set the pace."""
        self.drop(index)
        for position, par in self._par.items():
            self._par[position] = deque((r for r in par if r.configuration != index), _PAR_RUNS)

    def next_run(self) -> Request | None:
        for index, entry in self._open.items():
            if len(entry.positions) < entry.allowed:
                return self.run_of(index)
        return None

    def run_of(self, index: int) -> Request | None:
        """None if it has been run on all that there is."""
        entry = self._entries.get(index) or _Entry()
        if len(entry.positions) >= self._limit(entry):
            return None
        position = self._position(index, entry)
        return Request(index, position, self._cap(entry, position))

    def _limit(self, entry: _Entry) -> int:
        return self._population + entry.spare if self._population else sys.maxsize

    def reserve(self, request: Request) -> None:
        if request.configuration not in self._entries:
            self.admit(request.configuration)
        positions = self._entries[request.configuration].positions
        self._issued += request.position not in positions
        positions.add(request.position)

    def tell(self, request: Request, run: Observation) -> None:
        self.reserve(request)
        entry, par = self._entries[run.configuration], self._par[run.position]
        entry.results += 1
        self.results += 1
        early = self.results <= _RAMP_RUNS or self.leader is None
        if early and run.status is Status.CAPPED and request.cap < self._longest:
            entry.spare += 1
            self._allow(run.configuration, entry.allowed + 1)
        if run.status.failed:
            entry.lead -= 2
        else:
            pace = self._pace(run.position)
            entry.lead += fmean(self._margin(run, other) for other in pace) if pace else 0.0
            par.append(run)
            entry.runs[run.position] = run
            self._usual_par += (self._log_time(run) - self._usual_par) / 10
        hopeless = entry.lead < (-3 - entry.results / 4 if entry.trusted else -0.99)
        if hopeless or entry.results >= entry.allowed:
            self.drop(run.configuration)

    def _pace(self, position: int) -> list[Observation]:
        """The latest runs there; the leader's own counts as much as they all do."""
        par = list(self._par.get(position, ()))
        leader = None if self.leader is None else self._entries.get(self.leader)
        own = leader.runs.get(position) if leader else None
        return par if own is None else par + [own] * len(par)

    def _margin(self, run: Observation, other: Observation) -> float:
        """In log seconds; or a win counts as much as a factor of e."""
        if isinstance(self.objective, Runtime):
            return self._log_time(other) - self._log_time(run)
        lead = self.objective.likely_lead(run, other)
        return math.copysign(bool(lead), lead)

    def _log_time(self, run: Observation) -> float:
        seconds = run.seconds * (1.3 if run.status is Status.CAPPED else 1)
        return math.log(max(seconds, 1e-6 * self._shortest))

    def _leaders_worth(self) -> float:
        """A run that has found nothing when only this much is left to gain cannot beat the leader."""
        leader = None if self.leader is None else self._entries.get(self.leader)
        if leader is None or not self.objective.has_scale:
            return 0.0
        return sum(run.low for run in leader.runs.values()) / (len(leader.runs) + 0.3)

    def _cap(self, entry: _Entry, position: int) -> float:
        if not isinstance(self.objective, Runtime):
            return self.objective.cap(max(_DOUBT, _CUT * self._leaders_worth()))
        cap = _BLIND_CAP_FACTOR * math.exp(self._usual_par)
        # A run that the ramp cut short says little of how hard its position is.
        if par := [r for r in self._pace(position) if self.results > 20 or r.low > 0]:
            cap = _CAP_FACTOR * math.exp(fmean(map(self._log_time, par)))
        cap = self._longest if self.leader is None else cap
        ramp = self._shortest * _RAMP ** min(self._issued, 50)
        return min(max(cap, self._shortest), self._longest, ramp)

    def _allow(self, index: int, runs: int) -> None:
        entry = self._entries[index]
        entry.allowed = min(runs, self._limit(entry))
        if entry.results < entry.allowed:
            self._open[index] = entry

    def _position(self, index: int, entry: _Entry) -> int:
        """Where the leader has run, so that it has a pace to keep; and else a further one."""
        luck = Random(stable_hash("screen", index, len(entry.positions)))
        leader = None if self.leader is None else self._entries.get(self.leader)
        if leader and (unmet := sorted(leader.positions - entry.positions)):
            newcomer = len(entry.positions) < _TRUSTED_ROUNDS * self.round
            return (
                self._positions.cheap(unmet, self._seconds_at, luck)
                if newcomer
                else luck.choice(unmet)
            )
        count = max(positions_after(self.results), len(entry.positions) + 1, entry.allowed)
        position = luck.randrange(count := min(count, self._limit(entry)))
        while position in entry.positions:
            position = (position + 1) % count
        return position

    def _seconds_at(self, position: int) -> float:
        par = self._par.get(position)
        return math.exp(fmean(map(self._log_time, par)) if par else self._usual_par)
