"""Which procedure is to be used, and with which options."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from coup.errors import InputError, require_positive
from coup.procedures import minimize, multistart
from coup.procedures.arm import DOUBLING
from coup.procedures.base import Setting
from coup.procedures.maxisum import procedure as maxisum
from coup.procedures.phased import SCHEDULES
from coup.procedures.uncertified import Uncertified

CERTIFYING = ("naive", "up", "oup", "coup", "paired")
ON_ONE_INSTANCE = ("minimize", "multistart")  # each run answers a question of its own
DEFAULT_PROCEDURE = "paired"
MOST_SEARCH = 0.95  # the proof needs some CPU

_STRATEGIES = {
    "maxisum": maxisum.STRATEGIES,
    "minimize": minimize.STRATEGIES,
    "multistart": multistart.STRATEGIES,
}
_OWNERS = {
    "schedule": ("coup",),
    "cap": ("naive", "multistart"),
    "pool_size": ("naive", "up", "oup", "paired", "maxisum", "multistart"),
    "strategy": tuple(_STRATEGIES),
    "outcomes": ("maxisum",),
    **dict.fromkeys(("maximize", "top"), ("multistart",)),
    **dict.fromkeys(("lower", "upper", "beta", "gamma", "rho"), ("minimize",)),
    **dict.fromkeys(("yes_answer", "no_answer"), ("minimize",)),
}
_PLANNED_STARTS = 10_000  # where the budget is not a number of runs
_START_CAP = 60.0


@dataclass(frozen=True)
class Method:
    name: str = DEFAULT_PROCEDURE
    doubling: str = "balanced"
    schedule: str | None = None
    cap: float | None = None
    pool_size: int | None = None
    search: float | None = None
    strategy: str | None = None
    outcomes: Sequence[float] | None = None
    maximize: bool | None = None
    top: int | None = None
    lower: int | None = None
    upper: int | None = None
    beta: float | None = None
    gamma: float | None = None
    rho: float | None = None
    yes_answer: str | None = None
    no_answer: str | None = None
    runs: int | None = None  # stop.runs, which some procedures plan for

    def __post_init__(self) -> None:
        _require_among("procedure", self.name, (*CERTIFYING, *_STRATEGIES))
        for option, owners in _OWNERS.items():
            if (given := getattr(self, option)) is not None and self.name not in owners:
                raise InputError(
                    f"procedure.{option}={given} applies to procedure={' or '.join(owners)} only."
                )
        _require_among("procedure.doubling", self.doubling, list(DOUBLING))
        _require_among("procedure.schedule", self.schedule, list(SCHEDULES))
        _require_among("procedure.strategy", self.strategy, _STRATEGIES.get(self.name, ()))
        if self.search is not None and not 0 <= self.search <= MOST_SEARCH:
            raise InputError(f"procedure.search={self.search} must be from 0 to {MOST_SEARCH}.")
        for option in ("cap", "pool_size"):
            if (given := getattr(self, option)) is not None:
                require_positive(f"procedure.{option}", given)
        if self.name == "minimize" and self.upper is None:
            raise InputError("minimize needs procedure.upper: a cost that some solution attains.")
        if self.name == "maxisum" and self.runs is None:
            raise InputError("procedure=maxisum needs stop.runs, the number of runs to plan for.")

    def uncertified(self, setting: Setting) -> Uncertified:
        if self.name == "maxisum":
            return maxisum.Maxisum(setting, self._fill(maxisum.Terms))
        if self.name == "minimize":
            return minimize.Minimize(setting, self._fill(minimize.Queries, lower=1))
        bandit = self._fill(multistart.Bandit, runs=_PLANNED_STARTS, cap=_START_CAP)
        return multistart.Multistart(setting, bandit)

    def _fill(self, options: Any, **defaults: object) -> Any:
        given = {field.name: getattr(self, field.name, None) for field in fields(options)}
        return options(**defaults | {name: v for name, v in given.items() if v is not None})


def _require_among(key: str, value: str | None, options: Sequence[str]) -> None:
    if value is not None and value not in options:
        raise InputError(f"{key}={value} is not one of {', '.join(options)}.")
