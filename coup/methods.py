"""Which procedure is to be used, and with which options."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

DEFAULT_PROCEDURE = "paired"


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

    def fill(self, options: Any, **defaults: object) -> Any:
        """A procedure's own record of `options`, from those that are given."""
        given = {field.name: getattr(self, field.name, None) for field in fields(options)}
        return options(**defaults | {name: v for name, v in given.items() if v is not None})
