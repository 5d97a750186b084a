"""Shares runs among randomised heuristics, for the best single solution: Streeter's max bandits.

A payoff is a solution's quality, negated if less is better. A run with no solution pays nothing.
"""

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coup.procedures.base import Claim, Finding, Goal, Kind, Procedure, Setting
from coup.records import Request, Result, Status
from coup.spaces.values import as_number, as_text

STRATEGIES = ("threshold_ascent", "chernoff", "gev", "round_robin")
_GROUPS = 5  # of the median of means


@dataclass(frozen=True)
class Bandit:
    runs: int  # that are planned
    cap: float
    strategy: str = "threshold_ascent"
    maximize: bool = False
    top: int | None = None  # s: the threshold is the s-th largest payoff
    floor: float = -math.inf  # the threshold, until there are s payoffs


def upper_bound(mean: float, pulls: int, alpha: float) -> float:
    """The largest true mean from which this one is no rarer than exp(-alpha), by Chernoff."""
    if not pulls:
        return math.inf
    return mean + (alpha + math.sqrt(2 * pulls * mean * alpha + alpha**2)) / pulls


def extrapolated_maximum(m1: float, m2: float, m4: float, n: int) -> float:
    """The expected maximum of n draws from the GEV distribution that has these, of 1, 2 and 4."""
    if m2 <= m1 or m4 <= m2:
        return m4
    shape = min(math.log2((m4 - m2) / (m2 - m1)), 1.0)  # beyond 1 there is no mean
    growth = math.log2(n) if abs(shape) < 1e-6 else (n**shape - 1) / (2**shape - 1)
    return float(m1 + (m2 - m1) * growth)


def expected_maximum(payoffs: Sequence[float], block: int) -> float:
    """The median of the means of the blocks' maxima."""
    maxima = np.reshape(payoffs[: len(payoffs) // block * block], (-1, block)).max(axis=1)
    groups = np.array_split(maxima, min(_GROUPS, len(maxima)))
    return float(np.median([group.mean() for group in groups]))


class Multistart(Procedure):
    """A run in flight counts as a pull that has not paid yet, so that workers spread out."""

    def __init__(self, setting: Setting, bandit: Bandit) -> None:
        super().__init__(setting, Goal())
        self._bandit = bandit
        self._alpha = math.log(2 * bandit.runs * self.size / setting.delta)
        self._top_size = bandit.top or max(1, min(100, bandit.runs // 10))
        self._top: list[tuple[float, int]] = []  # a heap of the largest payoffs, with their arms
        self._payoffs: list[dict[int, float]] = [{} for _ in range(self.size)]  # by position
        self._sums = [0.0] * self.size
        self._least, self._cursors = math.inf, [0] * self.size
        self._records: dict[int, tuple[float, Request]] = {}  # each arm's best
        self._favourite: int | None = None  # of the GEV strategy, once it has explored
        self._unread = 0

    def pulls(self, arm: int) -> int:
        return self.draws[arm].count + len(self.draws[arm].flying)

    def _choose(self) -> Request | None:
        arms = [arm for arm in range(self.size) if not self.is_barred(arm)]
        if self._favourite in arms:
            arm = self._favourite
        elif self._bandit.strategy in ("gev", "round_robin"):
            arm = min(arms, key=self.pulls)
        else:
            totals = self._scaled_sums() if self._bandit.strategy == "chernoff" else self._above()
            means = {a: totals[a] / max(1, self.draws[a].count) for a in arms}
            arm = max(arms, key=lambda a: upper_bound(means[a], self.pulls(a), self._alpha))
        assert arm is not None
        draws = self.draws[arm]
        while draws.reported(self._cursors[arm]) or self._cursors[arm] in draws.flying:
            self._cursors[arm] += 1
        return Request(arm, self._cursors[arm], self._bandit.cap)

    def _above(self) -> list[float]:
        """Each arm's number of payoffs strictly above the threshold."""
        threshold = self._top[0][0] if len(self._top) == self._top_size else self._bandit.floor
        counts = Counter(arm for payoff, arm in self._top if payoff > threshold)
        return [counts[arm] for arm in range(self.size)]

    def _scaled_sums(self) -> list[float]:
        """With the worst payoff so far as 0, and the best as 1."""
        span = self._best - self._least
        return [
            max(0.0, total - len(payoffs) * self._least) / span if span > 0 else len(payoffs)
            for total, payoffs in zip(self._sums, self._payoffs, strict=True)
        ]

    @property
    def _best(self) -> float:
        return -math.inf if self.claim.incumbent is None else self._records[self.claim.incumbent][0]

    def _payoff(self, result: Result) -> float | None:
        quality = as_number(result.answer) if result.status is Status.SOLVED else None
        return quality if quality is None or self._bandit.maximize else -quality

    def improves(self, request: Request, result: Result) -> bool:
        """Each arm's best is kept, in case the others are caught answering wrongly."""
        payoff, record = self._payoff(result), self._records.get(request.configuration)
        return payoff is not None and (record is None or payoff > record[0])

    def _learn(self, request: Request, result: Result) -> None:
        arm, payoff = request.configuration, self._payoff(result)
        if self.draws[arm].reported(request.position):
            return
        self.draws[arm].record(request.position, request.cap, result)
        self._unread += payoff is None and result.status is Status.SOLVED
        if payoff is not None and not self.is_barred(arm):
            self._payoffs[arm][request.position] = payoff
            self._sums[arm] += payoff
            self._least = min(self._least, payoff)
            full = len(self._top) == self._top_size
            (heapq.heappushpop if full else heapq.heappush)(self._top, (payoff, arm))
            if self.improves(request, result):
                self.claim = Claim(arm) if payoff > self._best else self.claim
                self._records[arm] = payoff, request
        if self._unread >= max(10, self.size) and not self._records:
            self.halted = "blocked"
        if self._bandit.strategy == "gev" and self._favourite is None:
            self._end_exploration()

    def _end_exploration(self) -> None:
        """After a third of the runs. The strategy's own length has no stated constant."""
        length = max(4, self._bandit.runs // (3 * self.size))
        arms = [arm for arm in range(self.size) if not self.is_barred(arm)]

        def promise(arm: int) -> float:
            payoffs = [self._payoffs[arm].get(j, self._least) for j in range(length)]
            m1, m2, m4 = (expected_maximum(payoffs, block) for block in (1, 2, 4))
            return extrapolated_maximum(m1, m2, m4, self._bandit.runs)

        if self._records and arms and all(self.draws[arm].prefix >= length for arm in arms):
            self._favourite = max(arms, key=promise)

    def _barred(self, name: str) -> None:
        self._records = {a: record for a, record in self._records.items() if not self.is_barred(a)}
        self._top = sorted(entry for entry in self._top if not self.is_barred(entry[1]))
        self.claim = Claim(max(self._records, key=lambda a: self._records[a][0], default=None))
        if all(map(self.is_barred, range(self.size))):
            self.halted = "blocked"

    def finding(self) -> Finding:
        unread = f" {self._unread:,} runs reported no quality: see scenario.answer_pattern."
        unread = unread if self._unread else ""
        if (arm := self.claim.incumbent) is None:
            return Finding(f"No solution has been found.{unread}", {"quality": None})
        payoff, request = self._records[arm]
        quality, name = payoff if self._bandit.maximize else -payoff, self.setting.pool[arm].name
        sentence = (
            f"The best solution has quality {as_text(quality)}, from {name}, which has had "
            f"{self.draws[arm].count:,} runs. Nothing is certified.{unread}"
        )
        return Finding(sentence, {"quality": quality}, request)


KIND = Kind(
    lambda setting, _, method: Multistart(setting, method.fill(Bandit, runs=10_000, cap=60.0)),
    options=("cap", "pool_size", "strategy", "maximize", "top"),
    strategies=STRATEGIES,
    certifies=False,
    one_instance=True,
    pool_size=10,
)
