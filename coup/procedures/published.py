"""UP and OUP, and the step that they share with COUP.

Graham, Leyton-Brown and Roughgarden, Utilitarian Algorithm Configuration (2023);
Graham and Leyton-Brown, Utilitarian Algorithm Configuration for Infinite Parameter Spaces (2024).
"""

import math

import numpy as np

from coup.procedures.base import Claim, Goal, Kind, Procedure, Setting
from coup.procedures.bounds import DOUBLING, Bounds
from coup.records import Interval, Request, Result


class Oup(Procedure):
    """Visits the configuration with the largest UCB. One that is eliminated never has it."""

    def __init__(self, setting: Setting, goal: Goal, doubling: str = "balanced") -> None:
        super().__init__(setting, goal)
        self._doubling = DOUBLING[doubling]
        self._bounds: dict[int, Bounds] = {}
        self._ucb, self._lcb, self._priority = np.ones(0), np.ones(0), np.ones(0)
        self._wrong: set[int] = set()  # indices of barred configurations
        self._grow(self.size)

    def _alpha(self, m: int, level: int) -> float:
        events = 4 * (math.pi**2 / 6) ** 2 * self.size * m**2 * level**2
        return math.sqrt(math.log(events / self.setting.delta) / (2 * m))

    def _urgency(self, index: int) -> float:
        return self._bounds[index].hoped_ucb

    def _review(self) -> None:
        self.claim = self._standing()

    def _grow(self, size: int) -> None:
        extra = size - len(self._ucb)
        self.size = size
        self._ucb = np.append(self._ucb, np.ones(extra))
        self._lcb = np.append(self._lcb, np.zeros(extra))
        self._priority = np.append(self._priority, np.ones(extra))

    def _bounds_of(self, index: int) -> Bounds:
        if index not in self._bounds:
            utility, cap = self.setting.utility, self.setting.initial_cap
            self._bounds[index] = Bounds(
                self.draws[index], utility, cap, self._doubling, self._alpha
            )
            if self.is_barred(index):
                self._wrong.add(index)
        return self._bounds[index]

    def _choose(self) -> Request:
        index = int(self._priority.argmax())
        if index in self._wrong and len(self._wrong) < self.size:
            # A barred rival gets no more draws than the others, lest it starve them.
            honest = int(self._honest(self._priority).argmax())
            if self._bounds_of(index).m > self._bounds_of(honest).m:
                index = honest
        bounds = self._bounds_of(index)
        return Request(index, bounds.next_position(), bounds.next_cap)

    def _in_flight(self, index: int) -> None:
        self._refresh(index)

    def _learn(self, request: Request, result: Result) -> None:
        index = request.configuration
        self.draws[index].record(request.position, request.cap, result)
        self._bounds_of(index).update(request.position)
        if index < self.size:  # a replay with relabelled results may run ahead of the pool
            self._refresh(index)
            self._review()
            if self._wrong and self._is_blocked():
                self.halted = "blocked"
            elif self.halted == "blocked":
                self.halted = None

    def _barred(self, name: str) -> None:
        self._wrong.update(i for i in self._bounds if self.setting.pool[i].name == name)
        self._review()

    def _refresh(self, index: int) -> None:
        bounds = self._bounds_of(index)
        if index < self.size:
            self._ucb[index], self._lcb[index] = bounds.ucb, bounds.lcb
            self._priority[index] = self._urgency(index)

    def _honest(self, values: np.ndarray) -> np.ndarray:
        """`values`, with those of barred configurations lowered out of reach."""
        if not self._wrong:
            return values
        values = values.copy()
        values[[i for i in self._wrong if i < self.size]] = -np.inf
        return values

    def _standing(self, gamma: float | None = None) -> Claim:
        """The incumbent has the largest LCB, and epsilon is the largest UCB less that."""
        lcb = self._honest(self._lcb)
        incumbent = int(lcb.argmax())
        if self.is_barred(incumbent):
            return Claim()
        return Claim(incumbent, max(0.0, float(self._ucb.max() - lcb[incumbent])), gamma)

    def _is_blocked(self) -> bool:
        """Whether a barred configuration is proven further ahead of all others than we can allow."""
        lead = max(self._bounds[i].lcb for i in self._wrong) - self._honest(self._ucb).max()
        return bool(lead > (self.goal.epsilon or 0.0))

    def interval(self, index: int) -> Interval:
        return self._bounds_of(index).interval


class Up(Oup):
    """Visits every live configuration in turn, and eliminates after each round.

    With many workers, later rounds begin while an earlier one waits for its stragglers.
    """

    def __init__(self, setting: Setting, goal: Goal, doubling: str = "balanced") -> None:
        super().__init__(setting, goal, doubling)
        self._live = np.ones(self.size, dtype=bool)
        self._visits = np.zeros(self.size, dtype=int)
        self._rounds = 0

    def _urgency(self, index: int) -> float:
        bounds = self._bounds[index]
        self._visits[index] = bounds.m
        return 1 - bounds.m - bounds.ahead if self._live[index] else -math.inf

    def _review(self) -> None:
        rounds = int(self._visits[self._live].min())
        if rounds == self._rounds and self.claim.incumbent is not None:
            return
        self._rounds, self.claim = rounds, self._standing()
        if (incumbent := self.claim.incumbent) is None:
            return
        self._live &= self._ucb >= self._lcb[incumbent]
        self._live[incumbent] = True
        if self._wrong:  # whoever was eliminated by a configuration since barred comes back
            self._live |= self._ucb >= self._lcb[incumbent]
            for index in self._bounds:
                self._refresh(index)
        self._priority[~self._live] = -math.inf
        if self._live.sum() == 1:
            self.claim, self.halted = Claim(incumbent, 0.0), "settled"
        else:
            self.halted = None


UP = Kind(lambda setting, goal, method: Up(setting, goal, method.doubling), ("pool_size",))
OUP = Kind(lambda setting, goal, method: Oup(setting, goal, method.doubling), ("pool_size",))
