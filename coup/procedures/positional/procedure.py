"""Moves from level to level, and says what is certified."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from coup import betting
from coup.errors import InputError
from coup.procedures.base import Claim, Goal, Procedure, Setting
from coup.procedures.positional import statements
from coup.procedures.positional.arm import Arms
from coup.procedures.positional.plan import Level, plan_levels
from coup.procedures.positional.proof import Proof
from coup.procedures.positional.race import Race
from coup.records import Improvement, Interval, Request, Result

_ROUNDING = 1e-12
_STATEMENT = 0.1  # of delta, for the interval and again for the gain
_STEADY = (
    "An earlier release began this run. Its proof assumes that the machine's speed is steady and "
    "that no run is lost; that of a new run does not."
)


class Positional(Procedure):
    def __init__(self, setting: Setting, goal: Goal) -> None:
        super().__init__(setting, goal)
        stored = setting.plan and [Level(**level) for level in setting.plan["levels"]]
        self._levels = stored or plan_levels(
            setting.pool.named, (1 - 2 * _STATEMENT) * setting.delta
        )
        self.joint = setting.plan is None or "joint" in setting.plan  # not so in format 1
        self._arms = Arms(self.draws, setting)
        self._race = Race(setting, self._arms, self._working_epsilon, self.is_barred)
        self._distinct: dict[str, int] = {}  # a sample that repeats an earlier one adds nothing
        self._told = self._out = 0
        self.size = 0
        self._enter(0, candidate=0)

    @property
    def plan(self) -> dict[str, Any]:
        return {"levels": [asdict(level) for level in self._levels]} | {"joint": True}

    def caveats(self) -> list[str]:
        return [] if self.setting.reproducible else [_STEADY]

    def aim(self, goal: Goal) -> None:
        least = self._levels[-1].gamma
        if goal.gamma is not None and least is not None and goal.gamma < least:
            raise InputError(f"stop.gamma={goal.gamma} is out of reach; the least is {least:.2g}.")
        if goal != self.goal:
            super().aim(goal)
            self._review()

    def tell(self, request: Request, result: Result) -> None:
        self._out -= request.position in self.draws[request.configuration].flying
        super().tell(request, result)

    def _choose(self) -> Request | None:
        # The very first run has the initial cap, and each after it may have four times more.
        return self._race.next_run(
            self.setting.initial_cap * 4.0 ** min(self._told + self._out, 50)
        )

    def _in_flight(self, index: int) -> None:
        self._out += 1
        self._race.note(index)

    def _learn(self, request: Request, result: Result) -> None:
        index, arm = request.configuration, self._arms[request.configuration]
        if arm.record(request, result):
            self._told += 1
            self._race.cpu_seconds += result.cpu_seconds
            if index < self.size and arm.begin_review():
                self._race.review(index)
                self._review()
        self._race.note(index)

    def _barred(self, name: str) -> None:
        self._review()

    def _enter(self, k: int, candidate: int) -> None:
        level = self._levels[k]
        for index in range(self.size, level.size):
            self._distinct.setdefault(self.setting.pool[index].name, index)
        self._k, self.size = k, level.size
        rivals = list(self._distinct.values())
        self._proof = Proof(level, self._arms, rivals, candidate, self.setting.population)
        self._race.begin(self._proof)

    def _review(self) -> None:
        """The claim of an earlier level stands until the present one beats it or is done."""
        while self._told:
            honest = self._ensure_honest_candidate()
            self._race.update_largest_gap()
            level, epsilon = self._levels[self._k], self._proof.epsilon
            epsilon = 0.0 if epsilon < _ROUNDING else epsilon
            done = epsilon <= self._milestone()
            if honest and (done or self.claim.epsilon is None or epsilon <= self.claim.epsilon):
                self.claim = Claim(self._proof.candidate, epsilon, level.gamma, level.delta == 0)
            finished = done or self._is_stuck()
            last = self._k == len(self._levels) - 1
            if last or self.goal.met_by(self.claim) or (honest and not finished):
                self.halted = "settled" if last and finished else None
                if not honest or self._is_blocked(finished):
                    self.halted = "blocked"
                return
            self._enter(self._k + 1, self._proof.candidate)

    def _milestone(self) -> float:
        """The epsilon at which this level is done."""
        level, goal = self._levels[self._k], self.goal
        if level.gamma is None or self._k == len(self._levels) - 1 or goal.met_by(self.claim):
            return 0.0
        if goal.epsilon is None or goal.gamma is None:
            return math.sqrt(level.gamma) / 2
        # On the way to a goal, smaller pools only have to turn up a good candidate.
        final = next(far for far in self._levels if (far.gamma or 0) <= goal.gamma)
        return min(0.9, goal.epsilon * max(1.0, final.size / level.size) ** 2)

    def _working_epsilon(self) -> float:
        """What caps are chosen for. Draws that cannot be rerun must also serve later."""
        goal, milestone = self.goal, self._milestone()
        foresight = 1.0 if self.setting.reproducible else 0.6
        heading = goal.epsilon is not None and not goal.met_by(self.claim)
        if goal.epsilon is not None and heading and (goal.gamma is not None or not milestone):
            return goal.epsilon
        if self.setting.population is not None and not self.setting.reproducible:
            return 0.01  # each instance gets one run
        return foresight * (milestone or max(self._proof.epsilon / 2, 1e-7))

    def _is_stuck(self) -> bool:
        """Whether a finite stream has no run left that could reach the milestone."""
        if not self._arms[self._proof.candidate].spent:
            return False
        above = (self._proof.gaps > self._milestone()).nonzero()[0]
        return all(self._arms[int(index)].spent for index in above)

    def _ensure_honest_candidate(self) -> bool:
        if self.is_barred(self._proof.candidate):
            if honest := [i for i in self._distinct.values() if not self.is_barred(i)]:
                self._race.elect(max(honest, key=self._proof.lower))
        return not self.is_barred(self._proof.candidate)

    def _is_blocked(self, finished: bool) -> bool:
        """Whether a barred rival is proven too far ahead, and the honest ones are well compared."""
        if not self.barred:
            return False
        gaps, leader = self._proof.gaps, int(self._proof.gaps.argmax())
        if not self.is_barred(leader) or gaps[leader] <= (allowed := self.goal.epsilon or 0.0):
            return False
        ours, theirs, setting = self._arms[self._proof.candidate], self._arms[leader], self.setting
        lead = -betting.upper_difference(ours.hi, theirs.lo, setting.delta, setting.population)
        others = np.delete(gaps, list(filter(self.is_barred, self._distinct.values())))
        return finished or bool(lead > allowed and others.max() <= max(allowed, lead / 2))

    def _own_delta(self, index: int) -> float:
        share = statements.share(self.setting.pool, index) * (_STATEMENT if self.joint else 1)
        return 0.0 if self.claim.exact else self.setting.delta * share

    def interval(self, index: int) -> Interval:
        return statements.interval(
            self._arms[index], self._own_delta(index), self.setting.population
        )

    def improvement(self, incumbent: int, default: int) -> Improvement:
        new, old = self._arms[incumbent], self._arms[default]
        return statements.improvement(new, old, self._own_delta(incumbent), self.setting.population)
