"""One level's bounds on how far any rival can be ahead of the candidate."""

from collections.abc import Mapping

import numpy as np

from coup import betting
from coup.procedures.positional.evidence import Evidence
from coup.procedures.positional.plan import Level


class Proof:
    """`gaps[i]` bounds U(i) - U(candidate), if i is the true best; which is all that is needed.

    Every bound holds at all times at once, so each may be computed whenever it suits, and the
    tightest so far kept. One that is out of date is only looser.
    """

    def __init__(
        self,
        level: Level,
        evidence: Mapping[int, Evidence],
        rivals: list[int],
        candidate: int,
        population: int | None,
    ) -> None:
        """`rivals` are the level's distinct configurations."""
        self._level, self._evidence, self._population = level, evidence, population
        self.uppers = np.full(level.size, -np.inf)
        self.uppers[rivals] = 1.0
        self._lowers: dict[int, float] = {}
        self._pairs_of: dict[int, dict[int, float]] = {}  # by candidate, then by rival
        for index in rivals:
            if index in evidence:
                self._tighten_upper(index)
        self.choose(candidate)

    @property
    def epsilon(self) -> float:
        return max(0.0, float(self.gaps.max()))

    def choose(self, candidate: int) -> None:
        self.candidate = candidate
        known = self._pairs_of.setdefault(candidate, {})
        self._pairs = np.ones(self._level.size)
        self._pairs[list(known)] = list(known.values())
        self._pairs[candidate] = -np.inf
        self.tighten_candidate()

    def tighten_candidate(self) -> None:
        self.gaps = np.minimum(self.uppers - self.lower(self.candidate), self._pairs)

    def tighten_rival(self, index: int) -> None:
        candidate = self.candidate
        self._tighten_upper(index)
        if candidate in self._evidence:
            theirs, ours = self._evidence[index].hi, self._evidence[candidate].lo
            pair = betting.upper_difference(theirs, ours, self._level.pair, self._population)
            self._pairs[index] = self._pairs_of[candidate][index] = min(self._pairs[index], pair)
        self.gaps[index] = min(self.uppers[index] - self._lowers[candidate], self._pairs[index])

    def lower(self, index: int) -> float:
        bound = self._lowers.get(index, 0.0)
        if index in self._evidence:
            lo = self._evidence[index].lo
            bound = max(bound, betting.lower(lo, self._level.lower, self._population))
        self._lowers[index] = bound
        return bound

    def is_paired(self, index: int) -> bool:
        """Whether the paired bound is the tighter one."""
        return bool(self._pairs[index] <= self.gaps[index])

    def _tighten_upper(self, index: int) -> None:
        bound = betting.upper(self._evidence[index].hi, self._level.upper, self._population)
        self.uppers[index] = min(self.uppers[index], bound)
