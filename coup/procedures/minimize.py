"""Finds the least k for which a decision solver says yes: Streeter's query strategies.

Configuration k - lower asks whether there is a solution of cost at most k.
"""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import chain

from coup.errors import InputError
from coup.pools import Costs
from coup.procedures.base import Claim, Finding, Goal, Kind, Procedure, Setting
from coup.records import UNLIMITED, Request, Result, Status
from coup.referee import same_answer

_YES, _NO = ("SAT", "yes", "true"), ("UNSAT", "no", "false")


@dataclass(frozen=True)
class Queries:
    """S3's parameters: where in a range to ask, how fast caps grow, and which bound to favour."""

    lower: int
    upper: int
    strategy: str = "s2"
    beta: float = 0.5
    gamma: float = 0.5
    rho: float = 0.5
    yes_answer: str | None = None
    no_answer: str | None = None

    def __post_init__(self) -> None:
        if self.lower > self.upper:
            raise InputError(f"procedure.lower={self.lower} is above procedure.upper={self.upper}.")
        if self.strategy != "s3" and (self.beta, self.gamma, self.rho) != (0.5, 0.5, 0.5):
            raise InputError("procedure.beta, gamma and rho apply to procedure.strategy=s3 only.")


class Minimize(Procedure):
    """The optimum lies in [low, high]. `high` starts as an assumption, and is checked last."""

    def __init__(self, setting: Setting, queries: Queries) -> None:
        super().__init__(setting, Goal())
        self._queries, strategy = queries, queries.strategy
        self.low, self.high = queries.lower, queries.upper
        ramp = strategy.startswith("ramp")
        self._beta = 0.0 if ramp else queries.beta
        self._rho = float(strategy == "ramp_down") if ramp else queries.rho
        first = setting.initial_cap / (1 if strategy == "s1" else queries.gamma)
        self._cap = UNLIMITED if ramp else first
        self._timeouts: dict[int, float] = {}  # the largest cap at which each k has timed out
        self._failed: set[int] = set()  # never asked again
        self._flying: set[int] = set()
        self._attempts: Counter[int] = Counter()
        self._witness: Request | None = None
        self._trouble = ""

    @property
    def _last(self) -> int:
        """The largest k that is still to be decided."""
        return self.high - (self._witness is not None or self.low < self.high)

    def _choose(self) -> Request | None:
        """A worker with nothing to ask at this cap goes ahead to a higher one."""
        cap = self._cap
        while (k := self._pick(cap, self._flying)) is None:
            if cap >= max(self._timeouts.values(), default=0) / self._queries.gamma:
                return None
            cap /= self._queries.gamma
        return Request(k - self._queries.lower, self._attempts[k], min(cap, UNLIMITED))

    def _pick(self, cap: float, flying: set[int]) -> int | None:
        """Queries in flight count as timeouts. S3 itself gives up when those span the range."""
        low, v, beta, rho = self.low, self._last, self._beta, self._rho
        slow = {k for k, tried in self._timeouts.items() if tried >= cap} | flying
        taken = slow | self._failed
        tl, tu = min(slow, default=math.inf), max(slow, default=-math.inf)
        if self._queries.strategy == "s1":
            k = low
        elif tl <= low and v <= tu:
            if not flying:
                return None
            k = (low + v) // 2
        else:
            if tu < low or tl > v:
                lo, hi, below = (
                    low,
                    v,
                    (1 - rho) * self._rank(low) > rho * (self._queries.upper - v),
                )
            else:
                below = tl > low and ((1 - rho) * (tl - low) > rho * (v - tu) or tu >= v)
                lo, hi = (low, int(tl) - 1) if below else (int(tu) + 1, v)
            k = lo + math.floor(beta * (hi - lo)) if below else hi - math.ceil(beta * (hi - lo))
        nearest = chain.from_iterable((k + d, k - d) for d in range(len(taken) + 1))
        return next((j for j in nearest if low <= j <= v and j not in taken), None)

    def _rank(self, k: int) -> int:
        """As the strategies count, from 1."""
        return k - self._queries.lower + 1

    def reserve(self, request: Request) -> None:
        self._flying.add(request.configuration + self._queries.lower)

    def tell(self, request: Request, result: Result) -> None:
        k, verdict = request.configuration + self._queries.lower, self._verdict(result)
        self._flying.discard(k)
        self._attempts[k] += 1
        self.size = len(self._attempts)
        if self.halted:
            return
        if result.status is Status.CAPPED and request.cap < UNLIMITED:
            self._timeouts[k] = max(request.cap, self._timeouts.get(k, 0))
        elif verdict is None:
            self._failed.add(k)
            if result.status is Status.SOLVED:
                self._trouble = (
                    f" For k = {k} the answer was {result.answer!r}, which is neither yes nor no: "
                    "see procedure.yes_answer and procedure.no_answer."
                )
        elif k < self.low if verdict else self._witness is not None and k >= self.high:
            self.halted, self.low, self.high = "blocked", self._queries.lower, self._queries.upper
            self._witness, self.claim = None, Claim()
            self._trouble = f" The solver's answer for k = {k} contradicts another, so none counts."
            return
        elif self.improves(request, result):
            self.high, self._witness, self.claim = k, request, Claim(request.configuration)
        elif not verdict:
            self.low = max(self.low, k + 1)
        self._advance()

    def _advance(self) -> None:
        open_count = self._last - self.low + 1
        if open_count <= 0 or self.low > self.high:
            self.halted = "settled"
        elif sum(self.low <= k <= self._last for k in self._failed) == open_count:
            self.halted = "blocked"
            self._trouble = self._trouble or " The solver fails on every k that is left."
        else:
            while self._pick(self._cap, set()) is None:
                self._cap /= self._queries.gamma

    def _verdict(self, result: Result) -> bool | None:
        yes, no = self._queries.yes_answer, self._queries.no_answer
        if result.status is Status.SOLVED and result.answer is not None:
            for verdict, words in ((True, [yes] if yes else _YES), (False, [no] if no else _NO)):
                if any(same_answer(result.answer, word) for word in words):
                    return verdict
        return None

    def improves(self, request: Request, result: Result) -> bool:
        k = request.configuration + self._queries.lower
        better = self.low <= k and (k < self.high or (k == self.high and self._witness is None))
        return better and not self.halted and self._verdict(result) is True

    def finding(self) -> Finding:
        low, high, found = self.low, self.high, self._witness is not None
        sentence = f"The optimum is from {low} to {high}."
        if low > high:
            sentence = f"There is no solution of cost at most {high}. Raise procedure.upper."
        elif not found:
            sentence = f"The optimum is at least {low}, and no solution has been found."
        elif low == high:
            sentence = f"The optimum is {high}."
        if low == self._queries.lower and found:
            sentence += f" That nothing costs less than {low} is taken from procedure.lower."
        figures = {"lower": low, "upper": high if found else None, "optimal": found and low == high}
        return Finding(sentence + self._trouble, dict(figures), self._witness)


KIND = Kind(
    lambda setting, _, method: Minimize(setting, method.fill(Queries, lower=1)),
    options=("strategy", "lower", "upper", "beta", "gamma", "rho", "yes_answer", "no_answer"),
    needs={"upper": "procedure.upper: a cost that some solution attains"},
    strategies=("s2", "s1", "s3", "ramp_up", "ramp_down"),
    certifies=False,
    one_instance=True,
    pool=lambda method: Costs(1 if method.lower is None else method.lower),
)
