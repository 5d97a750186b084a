"""Gives each second of each worker one use, from what the loop sees of any executor.

A worker with no run is idle, for a reason that the loop knows. One with a run is occupied, and what
that came to is only known when the run is back. Time only moves between uses, so it always adds up.
"""

from concurrent.futures import Future
from itertools import islice

from coup.procedures.base import Decision
from coup.records import Request
from executors.base import Executor, Outcome
from experiments.store.worker_time import BUSY, USES, WorkerTime


class Timesheet:
    def __init__(
        self, executor: Executor, wanted: int | None = None, earlier: WorkerTime | None = None
    ) -> None:
        """`wanted` is how many workers were asked for, and `earlier` is from before a resume."""
        self._executor, self._wanted = executor, wanted or 1
        self._seconds = dict(earlier.seconds) if earlier else dict.fromkeys(USES, 0.0)
        self._wall = earlier.wall_seconds if earlier else 0.0
        self.since: dict[Request, float] = {}  # when each run that is out was submitted
        self._since_total = 0.0
        self._occupied = 0.0  # seconds that have no use yet
        self._now, self._workers = executor.now(), executor.workers
        self._spare, self._reason = 0, "scheduler"  # workers that there was no run for, and why
        self._model: Future[Decision] | None = None
        # When the loop last stopped listening for results, when it began again, and what kept it.
        self._left = self._returned = self._now
        self._kept_by = "scheduler"

    def started_in(self, seconds: float) -> None:
        """The executor took so long to start, before the run's clock did."""
        self._wall += seconds
        self._seconds["starting"] += seconds * max(self._wanted, self._workers)

    def model_began(self, work: "Future[Decision]") -> None:
        self._work()
        self._model = work

    def submit(self, request: Request) -> None:
        self._work()
        self.since[request] = self._now
        self._since_total += self._now
        self._spare = max(0, self._spare - 1)

    def collect(self, timeout: float, reason: str) -> list[tuple[Outcome, float]]:
        """The executor's outcomes, each with the seconds since it was submitted.

        Meanwhile, workers that have no run are idle for this `reason`.
        """
        self._work()
        self._spare, self._reason = max(0, self._workers - len(self.since)), reason
        self._returned = self._now
        outcomes = self._executor.collect(timeout)
        self._pass(reason)
        self._workers = self._executor.workers
        settled = [(outcome, self._settle(outcome)) for outcome in outcomes]
        most_still_out = len(self.since) * self._now - self._since_total
        self._assign("overhead", self._occupied - most_still_out)
        self._left, self._kept_by = self._now, "scheduler"
        return settled

    def _settle(self, outcome: Outcome) -> float:
        since = self.since.pop(outcome.trial.request)
        self._since_total -= since
        out = self._now - since
        if outcome.result is None:
            self._assign("lost", min(out, outcome.seconds[1]) if outcome.seconds else out)
            return out
        self._assign(BUSY, ran := min(out, outcome.result.wall_seconds))
        if len(self.since) < self._workers:  # its worker had no other run to go on with
            waited = self._returned - max(since + ran, self._left)
            listened = self._now - self._returned  # next to nothing, if it really was waiting
            self._assign(self._kept_by, waited - listened)
        return out

    def so_far(self) -> WorkerTime:
        self._work()
        begun = islice(self.since.values(), self._workers)
        unfinished = min(self._occupied, sum(self._now - since for since in begun))
        seconds = dict(self._seconds)
        seconds["unfinished"] += unfinished
        seconds["overhead"] += self._occupied - unfinished
        return WorkerTime(self._wall, seconds)

    def _work(self) -> None:
        """The loop has been doing something other than listen."""
        if self._model is None:
            self._pass("scheduler")
            return
        self._pass("model")
        self._kept_by = "model"
        if self._model.done():
            self._model = None

    def _pass(self, waited_for: str) -> None:
        before, self._now = self._now, self._executor.now()
        if (seconds := self._now - before) > 0:
            occupied = min(len(self.since), self._workers)
            spare = min(self._spare, self._workers - occupied)
            self._wall += seconds
            self._occupied += seconds * occupied
            self._seconds[self._reason] += seconds * spare
            self._seconds[waited_for] += seconds * (self._workers - occupied - spare)
            self._seconds["starting"] += seconds * max(0, self._wanted - self._workers)

    def _assign(self, use: str, seconds: float) -> None:
        if (seconds := min(seconds, self._occupied)) > 0:
            self._occupied -= seconds
            self._seconds[use] += seconds
