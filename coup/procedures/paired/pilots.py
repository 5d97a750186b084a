"""Where an anytime solver has no references, whole runs on every instance give them, once."""

import math
from dataclasses import replace

from coup.objectives import Anytime, Objective
from coup.procedures.base import Decision, Setting
from coup.records import PILOT_STREAM, Request, Result, Status

_RUNS, _MOST_EACH = 60, 3  # in all, if there are few instances; and on each
_DOUBT = 0.02  # without a time limit, a pilot runs until its answer is worth only this


class Pilots:
    def __init__(self, setting: Setting) -> None:
        self._setting, objective, pool = setting, setting.objective, setting.pool
        self.pending = isinstance(objective, Anytime) and not objective.references
        self._costs: dict[str, list[float]] = {}
        self._left: dict[Request, None] = {}
        if isinstance(objective, Anytime) and self.pending:
            each = max(1, min(_MOST_EACH, _RUNS // setting.instances))
            first = pool.default or 0
            others = [i for i in range(pool.named if pool.finite else each + 1) if i != first]
            cap = objective.time_limit or objective.cap(_DOUBT)
            self._left = {
                Request(index, position, cap, PILOT_STREAM): None
                for index in [first, *others][:each]
                for position in range(setting.instances)
            }

    def next_run(self, flying: set[Request]) -> Request | None:
        return next((request for request in self._left if request not in flying), None)

    def tell(self, request: Request, result: Result) -> None:
        self._left.pop(request, None)
        costs = self._costs.setdefault(
            self._setting.instance_at(PILOT_STREAM, request.position), []
        )
        if result.cost is not None and result.status is not Status.WRONG:
            costs += [result.cost] * math.isfinite(result.cost)

    def decision(self) -> Decision | None:
        """An instance on which no pilot found anything has no reference: any solution will do."""
        if self._left:
            return None
        objective = self._setting.objective
        assert isinstance(objective, Anytime)
        best = {name: max(c, key=objective.merit, default=None) for name, c in self._costs.items()}
        return {"type": "references", "costs": best}

    def fix(self, decision: Decision) -> Objective:
        objective = self._setting.objective
        assert isinstance(objective, Anytime)
        self.pending = False
        return replace(objective, references=decision["costs"])
