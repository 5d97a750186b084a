"""Tells a configuration that kills its workers from one that was merely running when they died."""

import math
from collections import Counter, defaultdict

from coup.records import Request, Result, Status

TRIES = 3  # a run that may have killed its worker this often has crashed
WORKER_KILLER = Result(Status.CRASHED, 0.0, 0.0, detail=f"its worker died {TRIES} times")
REPEAT_OFFENDER = Result(
    Status.CRASHED,
    0.0,
    0.0,
    detail="its worker died, as it does far more often than for the others",
)
_SURPRISE = math.log(1e4)  # that an innocent configuration's losses must reach for it to be blamed


class Losses:
    def __init__(self) -> None:
        self._suspected: Counter[Request] = Counter()
        self.times: Counter[Request] = Counter()  # that each has been lost
        self._losses: Counter[str] = Counter()
        self._runs: Counter[str] = Counter()
        self._seconds: defaultdict[str, float] = defaultdict(float)

    def ran(self, name: str, seconds: float) -> None:
        self._runs[name] += 1
        self._seconds[name] += seconds

    def lost(self, name: str, request: Request, seconds: float, suspect: bool) -> None:
        self.ran(name, seconds)
        self._losses[name] += 1
        self.times[request] += 1
        self._suspected[request] += suspect

    def verdict(self, name: str, request: Request, suspect: bool) -> Result | None:
        """The crash that one more loss amounts to, if it does."""
        if self._suspected[request] + suspect >= TRIES:
            return WORKER_KILLER
        # Outside causes strike in proportion to a configuration's runs, or to its time.
        exposure = max(
            (self._runs[name] + 1) / (self._runs.total() + 1),
            self._seconds[name] / (sum(self._seconds.values()) or 1.0),
        )
        ours, total = self._losses[name] + 1, self._losses.total() + 1
        share = ours / total
        if ours < TRIES or share <= exposure * (2 - exposure):
            return None
        others = (total - ours) * math.log((1 - share or 1) / (1 - exposure))  # Chernoff's bound
        return REPEAT_OFFENDER if ours * math.log(share / exposure) + others > _SURPRISE else None
