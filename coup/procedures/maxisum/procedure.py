"""Candidates are configurations, tests are instances, and an outcome is a utility on a finite scale."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from coup.errors import InputError
from coup.objectives import Observation
from coup.procedures.base import Claim, Finding, Goal, Kind, Procedure, Setting
from coup.procedures.maxisum.recursion import FRESH, Recursion, TooLargeError, Type
from coup.records import Request, Result, Status
from coup.streams import stable_hash

STRATEGIES = ("optimal", "greedy")
_LOOK_AHEAD = 1000  # samples in a row that repeat earlier ones, before none is taken to be left


@dataclass(frozen=True)
class Terms:
    runs: int
    strategy: str = "optimal"
    outcomes: Sequence[float] = (0.0, 1.0)

    def __post_init__(self) -> None:
        distinct = {Fraction(v).limit_denominator(10**6) for v in self.outcomes}
        if (
            len(distinct) != len(self.outcomes)
            or len(distinct) < 2
            or not all(0 <= v <= 1 for v in distinct)
        ):
            raise InputError(
                f"procedure.outcomes={list(self.outcomes)} must be two or more different utilities, "
                "from 0 to 1."
            )


@lru_cache(maxsize=2)
def _recursion(excesses: tuple[int, ...], tests: int) -> Recursion:
    return Recursion(excesses, tests)


class Maxisum(Procedure):
    """One run at a time, since each choice depends on the last outcome."""

    def __init__(self, setting: Setting, terms: Terms) -> None:
        super().__init__(setting, Goal())
        self._terms, self._levels = terms, sorted(terms.outcomes)
        self._tests = setting.population or terms.runs + 1  # a generator never runs out
        exact = [Fraction(v).limit_denominator(10**6) for v in self._levels]
        self._mean = sum(exact, Fraction()) / len(exact)
        self._unit = Fraction(1, math.lcm(*((v - self._mean).denominator for v in exact)))
        self._excesses = tuple(int((v - self._mean) / self._unit) for v in exact)
        self._recursion = _recursion(self._excesses, self._tests)
        lowest = (self._levels[0] + self._levels[1]) / 2
        self._cap = min(setting.utility.time_worth(lowest), 1e6 * setting.utility.scale)
        self._types: dict[int, Type] = {}
        self._told = 0
        self._busy = False
        self._fresh: int | None = 0  # the first candidate that has not been tested
        if terms.strategy == "optimal" and not (
            self._recursion.symmetric and terms.runs <= self._tests
        ):
            self._require_small()

    def _require_small(self) -> None:
        try:
            self._recursion.value((), self._terms.runs)
        except TooLargeError:
            _recursion.cache_clear()
            raise InputError(
                f"stop.runs={self._terms.runs} is too many to plan optimally, with {self._tests:,} "
                f"instances and the outcomes {self._levels}. Lower it; or use evenly spaced outcomes "
                "and no more runs than instances; or set procedure.strategy=greedy, which may not "
                "be optimal."
            ) from None

    def _choose(self) -> Request | None:
        if self._busy or (left := self._terms.runs - self._told) <= 0:
            return None
        types = self._types
        unfinished = [i for i in types if types[i][0] < self._tests and not self.is_barred(i)]
        index = max(unfinished, key=lambda i: (types[i][1], -types[i][0]), default=None)
        if self._fresh is not None and (index is None or types[index][1] <= 0):
            index = self._fresh
        elif self._fresh is not None and self._terms.strategy == "optimal":
            honest = [t for i, t in types.items() if not self.is_barred(i)]
            with suppress(TooLargeError):  # a resume with more runs has left the planned states
                best = self._recursion.best(honest, left)
                index = (
                    self._fresh
                    if best == FRESH
                    else next(i for i in unfinished if types[i] == best)
                )
        assert index is not None
        return Request(index, self._position(index), self._cap)

    def _position(self, index: int) -> int:
        """Each candidate starts somewhere else, or one hard instance would condemn them all."""
        position = stable_hash("maxisum", index) % 2**31 + self._types.get(index, FRESH)[0]
        return position % (self.setting.population or 2**32)

    def reserve(self, request: Request) -> None:
        self._busy = True

    def _learn(self, request: Request, result: Result) -> None:
        index, self._busy = request.configuration, False
        c, s = self._types.get(index, FRESH)
        if request.position == self._position(index) and c < self._tests:
            solved = Observation.of(request, result).status is Status.SOLVED
            worth = self.setting.utility(result.seconds) if solved else 0.0
            level = min(range(len(self._levels)), key=lambda k: abs(self._levels[k] - worth))
            self._types[index] = c + 1, s + self._excesses[level]
            self._told += 1
            self._review()

    def _barred(self, name: str) -> None:
        self._review()

    def _review(self) -> None:
        """The Bayes choice: the largest s, or an untested candidate if every s is negative."""
        pool, types = self.setting.pool, self._types
        if self._fresh is not None and (self._fresh in types or self.is_barred(self._fresh)):
            seen = {pool[i].name for i in types} | self.barred
            last = pool.named if pool.finite else self._fresh + _LOOK_AHEAD
            self._fresh = next(
                (i for i in range(self._fresh, last) if pool[i].name not in seen), None
            )
        honest = {i: t for i, t in types.items() if not self.is_barred(i)}
        best = max(honest, key=lambda i: honest[i][1], default=None)
        if self._fresh is not None and (best is None or honest[best][1] < 0):
            best = self._fresh
        self.claim, self.size = Claim(best), len(types)
        if self._fresh is None and all(c >= self._tests for c, _ in honest.values()):
            self.halted = "settled" if honest else "blocked"

    def finding(self) -> Finding:
        nothing = "maxisum gives no certificate."
        if (index := self.claim.incumbent) is None:
            return Finding(f"There is no configuration to return. {nothing}", {})
        c, s = self._types.get(index, FRESH)
        if not c:
            sentence = "Every configuration tested did worse than chance, so this one is untested."
            return Finding(f"{sentence} {nothing}", {"tests": 0, "mean_outcome": None})
        mean = float(self._mean + s * self._unit / c)
        sentence = f"This is the Bayes choice: its mean outcome on {c:,} instances was {mean:.3f}."
        return Finding(f"{sentence} {nothing}", {"tests": c, "mean_outcome": mean})


KIND = Kind(
    lambda setting, _, method: Maxisum(setting, method.fill(Terms)),
    options=("pool_size", "strategy", "outcomes"),
    needs={"runs": "stop.runs, the number of runs to plan for"},
    strategies=STRATEGIES,
    certifies=False,
    pool="either",
    shuffles="always",
)
