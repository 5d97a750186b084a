"""COUP: OUP in phases, on a pool that grows by sampling."""

import math
from collections.abc import Callable
from typing import Any

from coup.procedures.base import Goal, Kind, Setting
from coup.procedures.published import Oup

Schedule = Callable[[int], tuple[float, float]]  # phase p to (epsilon_p, gamma_p)

SCHEDULES: dict[str, Schedule] = {
    "default": lambda p: (math.exp(-p / 6), math.exp(-p / 3)),
    "gamma_focus": lambda p: (math.exp(-p / 30), math.exp(-p / 3)),
    "epsilon_focus": lambda p: (math.exp(-p / 3), math.exp(-p / 30)),
    "balanced": lambda p: (math.exp(-p / 5), math.exp(-p / 5)),
    "gamma_then_epsilon": lambda p: (math.exp(-(p**3) / 300), math.exp(-(p**2) / 30)),
}
MAX_SAMPLES = 1_000_000  # a schedule that asks for more gets these, and the gamma that they earn


def towards(epsilon: float, gamma: float) -> Schedule:
    """Reach the goal in phase 10."""
    return lambda p: (epsilon ** (p / 10), gamma ** (p / 10))


class Coup(Oup):
    """Named configurations, such as the default, join every phase's pool beside the n_p samples."""

    def __init__(
        self,
        setting: Setting,
        goal: Goal,
        doubling: str = "balanced",
        schedule: str | None = None,
    ) -> None:
        super().__init__(setting, goal, doubling)
        if schedule is None and goal.epsilon is not None and goal.gamma is not None:
            self._schedule = towards(goal.epsilon, goal.gamma)
            self._plan: dict[str, Any] = {"epsilon": goal.epsilon, "gamma": goal.gamma}
        else:
            self._schedule = SCHEDULES[schedule or "default"]
            self._plan = {"schedule": schedule or "default"}
        self._begin_phase()

    @property
    def plan(self) -> dict[str, Any]:
        return self._plan

    def _alpha(self, m: int, level: int) -> float:
        events = 36 * (self.phases + 1) ** 2 * self.size * m**2 * level**2
        return math.sqrt(math.log(events / self.setting.delta) / (2 * m))

    def _begin_phase(self) -> None:
        p = self.phases + 1
        self._epsilon, gamma = self._schedule(p)
        surprise = math.log(math.pi**2 * p**2 / (3 * self.setting.delta))
        self._gamma = max(gamma, surprise / MAX_SAMPLES)
        self._grow(self.setting.pool.named + math.ceil(surprise / self._gamma))
        for index, bounds in self._bounds.items():
            bounds.restart()
            self._refresh(index)

    def _review(self) -> None:
        """A phase's bounds hold throughout it, but the last phase's claim stands until beaten."""
        standing = self._standing(self._gamma)
        if standing.epsilon is None:
            return
        ended = standing.epsilon < self._epsilon
        if ended or self.claim.epsilon is None or standing.epsilon <= self.claim.epsilon:
            self.claim = standing
        if ended:
            self.phases += 1
            self._begin_phase()


KIND = Kind(
    lambda setting, goal, method: Coup(setting, goal, method.doubling, method.schedule),
    options=("schedule",),
    pool="sampled",
)
