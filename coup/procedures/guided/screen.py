"""Races proposals against par, the usual time of good configurations at each position.

A poor proposal is cut off at a few times par, and costs one or two runs.
"""

import math
from dataclasses import dataclass, field

from coup.procedures.base import Setting
from coup.procedures.paired.caps import Caps
from coup.records import Request, Status
from coup.search.records import Observation, Origin
from coup.streams import stable_hash

_CAP_FACTOR = 3.0  # times par
_BLIND_CAP_FACTOR = 10.0  # times the usual par, where a position has none
_RUNS_A_POSITION = 12
_TRUSTED_ROUNDS, _MOST_ROUNDS = 4, 6


@dataclass
class _Entry:
    trusted: bool
    allowed: int  # runs
    positions: set[int] = field(default_factory=set)  # handed out
    results: int = 0
    lead: float = 0.0  # the sum of log(par / time)


class Screen:
    def __init__(self, setting: Setting) -> None:
        self._population = setting.population
        self._longest = Caps(setting.utility, setting.initial_cap).blind(0.1)
        self._shortest = min(setting.initial_cap, self._longest)
        self._entries: dict[int, _Entry] = {}
        self._open: dict[int, _Entry] = {}  # those that may have runs left, oldest first
        self._par: dict[int, float] = {}  # in log seconds
        self._usual_par = math.log(self._longest)
        self._results = 0

    @property
    def _round(self) -> int:
        """Runs that every proposal is allowed. It grows, to keep the model's size down."""
        return 2 + len(self._entries) // 200

    @property
    def waiting(self) -> int:
        return sum(len(entry.positions) < entry.allowed for entry in self._open.values())

    def admit(self, index: int, origin: Origin) -> None:
        trusted = origin in ("given", "best guess")
        entry = _Entry(trusted, self._round * (_TRUSTED_ROUNDS if trusted else 1))
        self._entries[index] = entry
        self._allow(index, entry.allowed)

    def favour(self, index: int) -> None:
        """The leader is worth knowing better."""
        if (entry := self._entries.get(index)) is not None:
            entry.trusted = True
            self._allow(index, entry.results + _TRUSTED_ROUNDS * self._round)

    def drop(self, index: int) -> None:
        self._open.pop(index, None)

    def next_run(self) -> Request | None:
        for index, entry in self._open.items():
            if len(entry.positions) < entry.allowed:
                position = self._position(index, entry)
                par = self._par.get(position)
                factor = _BLIND_CAP_FACTOR if par is None else _CAP_FACTOR
                cap = factor * math.exp(self._usual_par if par is None else par)
                return Request(index, position, min(max(cap, self._shortest), self._longest))
        return None

    def reserve(self, request: Request) -> None:
        self._entries[request.configuration].positions.add(request.position)

    def tell(self, run: Observation) -> None:
        entry, failed = self._entries[run.configuration], run.status.failed
        entry.positions.add(run.position)
        entry.results += 1
        self._results += 1
        if failed:
            entry.lead -= 2
        elif (par := self._par.get(run.position)) is not None:
            entry.lead += par - self._log_time(run)
        self.set_pace(run)
        if entry.lead < (-3 - entry.results / 4 if entry.trusted else -1):
            self.drop(run.configuration)
        elif entry.results >= entry.allowed:
            self.drop(run.configuration)
            ahead = entry.lead > 0.7 * math.sqrt(entry.results)
            if ahead and entry.results < _MOST_ROUNDS * self._round:
                self._allow(run.configuration, entry.results + self._round)

    def set_pace(self, run: Observation) -> None:
        """Take a good configuration's run into par."""
        if not run.status.failed:
            time = self._log_time(run)
            par = self._par.get(run.position, time)
            self._par[run.position] = par + (time - par) / 3
            self._usual_par += (time - self._usual_par) / 10

    def _log_time(self, run: Observation) -> float:
        seconds = run.seconds * (1.3 if run.status is Status.CAPPED else 1)
        return math.log(max(seconds, self._shortest / _CAP_FACTOR))

    def _allow(self, index: int, runs: int) -> None:
        entry = self._entries[index]
        entry.allowed = min(runs, self._population or runs)
        if entry.results < entry.allowed:
            self._open[index] = entry

    def _position(self, index: int, entry: _Entry) -> int:
        """At random among ever more positions, so that the search does not fit the first few."""
        count = max(8 + self._results // _RUNS_A_POSITION, 2 * entry.allowed)
        count = min(count, self._population or count)
        position = stable_hash("screen", index, len(entry.positions)) % count
        while position in entry.positions:
            position = (position + 1) % count
        return position
