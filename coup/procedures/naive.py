"""Naive: the same number of runs for every configuration, at one cap."""

import math
from typing import Any

import numpy as np

from coup.errors import InputError
from coup.procedures.base import Claim, Goal, Kind, Procedure, Setting
from coup.records import Interval, Request, Result


class Naive(Procedure):
    """Certifies nothing until its last run is in. Without a cap it takes u(cap) = epsilon / 2."""

    def __init__(self, setting: Setting, goal: Goal, cap: float | None = None) -> None:
        super().__init__(setting, goal)
        if goal.epsilon is None:
            raise InputError("procedure=naive needs stop.epsilon, which fixes its number of runs.")
        self._epsilon = goal.epsilon
        self._cap = setting.utility.time_worth(goal.epsilon / 2) if cap is None else cap
        self._u_cap = setting.utility(self._cap)
        if self._u_cap >= goal.epsilon or self._cap == math.inf:
            raise InputError(
                f"procedure.cap={self._cap:g} will not do: an answer at the cap must be worth less "
                f"than stop.epsilon={goal.epsilon:g}, and is worth {self._u_cap:.3g}."
            )
        surprise = math.log(2 * self.size / setting.delta)
        self._m = math.floor(2 * surprise / (goal.epsilon - self._u_cap) ** 2) + 1
        self._radius = math.sqrt(surprise / (2 * self._m))  # Hoeffding's
        self._total, self._count = np.zeros(self.size), np.zeros(self.size)
        self._cursor = 0

    @property
    def plan(self) -> dict[str, Any]:
        return {"epsilon": self._epsilon, "draws": self._m}

    def _choose(self) -> Request | None:
        while self._cursor < self._m * self.size:
            position, index = divmod(self._cursor, self.size)
            if not (self.draws[index].reported(position) or position in self.draws[index].flying):
                return Request(index, position, self._cap)
            self._cursor += 1
        return None

    def _learn(self, request: Request, result: Result) -> None:
        index, draws = request.configuration, self.draws[request.configuration]
        if draws.reported(request.position):
            return
        draws.record(request.position, request.cap, result)
        self._total[index] += self.setting.utility(min(draws.time[request.position], self._cap))
        self._count[index] += 1
        self._review()

    def _barred(self, name: str) -> None:
        self._review()

    def _review(self) -> None:
        means = self._total / np.maximum(self._count, 1)
        honest = means.copy()
        if self.barred:
            honest[[self.is_barred(i) for i in range(self.size)]] = -1
        best = int(honest.argmax())
        if honest[best] < 0:
            self.claim, self.halted = Claim(), "blocked"
        elif self._count.min() < self._m:
            self.claim = Claim(best)
        else:
            behind = float(means.max() - means[best])  # positive only if the best is barred
            self.claim = Claim(best, min(1.0, self._epsilon + behind))
            self.halted = "blocked" if behind else "settled"

    def interval(self, index: int) -> Interval:
        mean = float(self._total[index] / max(self._count[index], 1))
        if self._count[index] < self._m:
            return Interval(mean, 0.0, 1.0)
        lower, upper = mean - self._radius - self._u_cap, mean + self._radius
        return Interval(mean, max(0.0, lower), min(1.0, upper))


KIND = Kind(lambda setting, goal, method: Naive(setting, goal, method.cap), ("cap", "pool_size"))
