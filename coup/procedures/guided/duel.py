"""A challenger against the pool's champion, on a stream that played no part in choosing either."""

import math
from dataclasses import dataclass

from coup import betting
from coup.procedures.base import Claim, Setting
from coup.procedures.draws import Draws
from coup.procedures.paired.arm import Arm
from coup.records import FIRST_FRESH_STREAM, Request, Result

_PAIRED = 0.75  # of a duel's delta; the rest bounds the challenger's own utility from below
_RIPE = 0.6  # of its allowance


@dataclass(frozen=True)
class Terms:
    """Journalled before the duel's first run. Later terms with the same number only extend it."""

    number: int  # from 1
    challenger: int
    champion: int
    cap: float
    allowance: float  # CPU seconds, in all


class Duel:
    def __init__(self, terms: Terms, setting: Setting, delta: float, basis: Claim) -> None:
        """`delta` is that of all duels. `basis` is what the pool's proof claims of the champion."""
        self.terms, self.basis = terms, basis
        self.share = 1 / (terms.number * (terms.number + 1))
        self._delta = self.share * delta
        fresh = Setting(setting.pool, setting.utility, setting.delta, setting.initial_cap)
        self.challenger, self.champion = Arm(Draws(), fresh), Arm(Draws(), fresh)
        self.deficit = 1.0  # bounds U(champion) - U(challenger) from above
        self.lower = 0.0  # bounds U(challenger) from below
        self.lead, self.error = 0.0, 1.0  # an estimate of the opposite of the deficit
        self.cost = 0.0
        self.ripe = False  # whether it has gone far enough to be judged
        self.claim = Claim()  # the tightest so far

    def next_run(self, typical_cost: float) -> Request | None:
        out = len(self.challenger.draws.flying) + len(self.champion.draws.flying)
        terms = self.terms
        if self.cost + out * typical_cost >= terms.allowance:
            return None
        behind = self.champion.issued < self.challenger.issued
        index = terms.champion if behind else terms.challenger
        return Request(index, self._arm(index).issued, terms.cap, FIRST_FRESH_STREAM + terms.number)

    def reserve(self, request: Request) -> None:
        self._arm(request.configuration).draws.flying.add(request.position)

    def tell(self, request: Request, result: Result, cost: float) -> None:
        arm = self._arm(request.configuration)
        arm.draws.flying.discard(request.position)
        if arm.record(request, result):
            self.cost += cost
            if arm.begin_review():
                self._tighten()

    def claims(self, ceiling: tuple[float, float | None]) -> list[Claim]:
        """By way of the champion; and by way of a `ceiling` on the pool's best, with its gamma."""
        index, (best, gamma) = self.terms.challenger, ceiling
        assert self.basis.epsilon is not None
        return [
            Claim(index, min(1.0, max(0.0, self.basis.epsilon + self.deficit)), self.basis.gamma),
            Claim(index, max(0.0, best - self.lower), gamma),
        ]

    def _arm(self, index: int) -> Arm:
        return self.challenger if index == self.terms.challenger else self.champion

    def _tighten(self) -> None:
        ours, theirs = self.challenger.lo, self.champion.hi
        deficit = betting.upper_difference(theirs, ours, _PAIRED * self._delta)
        self.deficit = min(self.deficit, deficit)
        self.lower = max(self.lower, betting.lower(ours, (1 - _PAIRED) * self._delta))
        if m := min(len(ours), len(theirs)):
            leads = (ours + self.challenger.hi)[:m] / 2 - (theirs + self.champion.lo)[:m] / 2
            self.lead, self.error = float(leads.mean()), math.sqrt((leads.var() + 0.1 / m) / m)
            self.ripe |= self.deficit <= 0 or self.cost >= _RIPE * self.terms.allowance
