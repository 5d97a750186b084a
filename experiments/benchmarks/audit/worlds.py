"""A made-up solver, given as all that each of its configurations can do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import Literal, NamedTuple

from coup.costs import objective_of_costs
from coup.objectives import Objective, Runtime
from coup.records import Result, Status
from coup.utilities import LogLaplace, Utility

OF_GAP = LogLaplace(0.01)


class Fate(NamedTuple):
    """What a run does if it is left to its end."""

    seconds: float
    end: Literal["solves", "crashes", "kills", "lies", "fails the check"] = "solves"
    found: tuple[tuple[float, float], ...] = ()  # (seconds, cost) of each improvement

    @property
    def cost(self) -> float | None:
        return self.found[-1][1] if self.found and self.end == "solves" else None

    def result(self, cap: float, slowness: float = 1.0) -> Result:
        seconds = min(self.seconds * slowness, cap)
        found = tuple((at * slowness, cost) for at, cost in self.found if at * slowness < cap)
        status, answer = Status.SOLVED, None
        if seconds == cap:
            status = Status.CAPPED
        elif self.end in ("solves", "lies"):
            answer = "yes" if self.end == "solves" else "no"
        else:
            status = Status.WRONG if self.end == "fails the check" else Status.CRASHED
        cost = found[-1][1] if found else None
        return Result(status, seconds, seconds, answer=answer, cost=cost, progress=found)


FAST, NEVER = Fate(0.001), Fate(math.inf)


@dataclass(frozen=True, eq=False)
class World:
    """Each row lists a configuration's fates, by instance. The first is the default."""

    rows: Sequence[Sequence[Fate]]
    utility: Utility = LogLaplace(1)  # noqa: RUF009
    measure: Literal["runtime", "wins", "gap", "anytime"] = "runtime"
    noisy: bool = False  # then every run draws afresh from its row, whatever its instance and seed
    references: Sequence[float] = ()

    @property
    def instances(self) -> int:
        return len(self.rows[0])

    @cached_property
    def objective(self) -> Objective:
        anytime = self.measure == "anytime"
        if self.measure == "runtime":
            return Runtime(utility=self.utility)
        costs = objective_of_costs(
            "anytime" if anytime else "quality",
            self.utility if anytime else None,
            references={str(k): cost for k, cost in enumerate(self.references)} or None,
        )
        assert costs is not None
        return costs

    def fate(self, index: int, instance: int, luck: Random) -> Fate:
        return luck.choice(self.rows[index]) if self.noisy else self.rows[index][instance]


def row(*parts: tuple[int, Fate | float], seed: int | None = None) -> list[Fate]:
    """So many instances with this fate or time, then so many with that; shuffled by a seed."""
    fates = [f if isinstance(f, Fate) else Fate(f) for count, f in parts for _ in range(count)]
    if seed is not None:
        Random(seed).shuffle(fates)
    return fates
