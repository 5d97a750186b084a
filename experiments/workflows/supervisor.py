"""Steps the scheduler until the run ends, and closes the run even if Ray is lost meanwhile."""

import itertools
import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from coup.errors import InputError
from executors.base import Executor, ExecutorError
from executors.simulated import SimulatedExecutor
from experiments.engine.scheduler import Scheduler
from experiments.settings.schema import Settings
from experiments.store.folder import CUT_SHORT
from experiments.store.snapshot import RunResult
from experiments.wiring.executor import executor_factory
from experiments.wiring.job import Job
from experiments.wording.summary import diagnosis

log = logging.getLogger(__name__)

_STEP_SECONDS = 0.4, 1.0  # at first, and once the run is under way
_OVERTIME = 15.0  # seconds beyond the wall budget, after which the scheduler is not waited for


class _Idle(SimulatedExecutor):
    """Makes no runs, and has a clock that shows at least `seconds`."""

    def __init__(self, job: Job, seconds: float) -> None:
        super().__init__(job.target, 0)
        self._least = seconds

    def start_clock(self, elapsed: float) -> None:
        super().start_clock(max(elapsed, self._least))


class Supervisor:
    def __init__(
        self,
        job: Job,
        folder: Path,
        watch: Callable[[RunResult], None],
        interrupted: threading.Event,
    ) -> None:
        self._job, self._folder, self._watch, self._interrupted = job, folder, watch, interrupted
        self._deadline = math.inf  # the scheduler's own clock stands still while it is dead
        self._had_workers = False
        self._loss: ExecutorError | None = None

    def run(
        self, settings: Settings, announce: Callable[[RunResult], None]
    ) -> tuple[RunResult, Exception | None]:
        """The result, which is saved and announced; and why the run has failed, if it has."""
        job, cores, stopped = self._job, settings.scenario.cores, self._interrupted.is_set
        with executor_factory(settings.executor, job.target, cores, stopped) as executor:
            schedule = self._on_ray if settings.executor.name == "ray" else self._here
            if (result := schedule(executor)) is not None:
                return self._judged(result, announce)
        return self._judged(self._from_the_journal(), announce)

    def _here(self, executor: Callable[[], Executor]) -> RunResult | None:
        with closing(Scheduler(self._job, self._folder, executor)) as scheduler:
            self._step_until_done(scheduler.step, self._interrupted.is_set)
            return scheduler.finish()

    def _on_ray(self, executor: Callable[[], Executor]) -> RunResult | None:
        """None if the scheduler could not finish. A signal may well have reached Ray too."""
        from experiments.engine.remote import RemoteScheduler  # noqa: PLC0415  (it imports Ray)

        with closing(RemoteScheduler(self._job, self._folder, executor, self._over)) as scheduler:
            try:
                self._step_until_done(scheduler.step, self._over)
                return None if self._overdue() else scheduler.finish()
            except ExecutorError as error:
                self._loss = None if self._over() else error
                return None

    def _overdue(self) -> bool:
        return time.monotonic() > self._deadline

    def _over(self) -> bool:
        return self._interrupted.is_set() or self._overdue()

    def _step_until_done(
        self, step: Callable[[float], tuple[RunResult, list[str]]], over: Callable[[], bool]
    ) -> None:
        for count in itertools.count():
            if over():
                return
            result, warnings = step(_STEP_SECONDS[count > 10])
            left = (self._job.budget.wall_seconds or math.inf) - result.wall_seconds
            self._deadline = min(self._deadline, time.monotonic() + left + _OVERTIME)
            self._had_workers |= result.details.workers > 0
            for warning in warnings:
                log.warning("%s", warning)
            self._watch(result)
            if result.stop_reason is not None:
                return

    def _from_the_journal(self) -> RunResult:
        """It holds all that is needed to finish."""
        seconds = (self._overdue() and self._job.budget.wall_seconds) or 0.0
        idle = _Idle(self._job, seconds)
        with closing(Scheduler(self._job, self._folder, lambda: idle)) as scheduler:
            scheduler.step(0)
            return scheduler.finish()

    def _judged(
        self, result: RunResult, announce: Callable[[RunResult], None]
    ) -> tuple[RunResult, Exception | None]:
        if why := diagnosis(result):
            return result, InputError(why)
        with suppress(OSError):  # a terminal that has gone must not cost the report
            announce(result)
        return result, self._failure(result)

    def _failure(self, result: RunResult) -> Exception | None:
        reason = result.stop_reason
        if self._loss is not None and reason == "interrupted":
            saved = f"Its {result.runs:,} runs are saved: continue with resume={self._folder}"
            rest = saved if result.runs else "No run was made; the same command can be tried again."
            return ExecutorError(f"The run cannot go on. {self._loss} {rest}")
        if result.runs or reason not in CUT_SHORT:
            return None  # what is settled without a run needs none
        ended = "it was interrupted" if reason == "interrupted" else f"stop.{reason} was spent"
        if not self._had_workers and reason != "interrupted":
            return ExecutorError(
                f"No run was made: {ended} before Ray had started a worker. The cluster needs a fit "
                "node with free cores, or an autoscaler that adds one. Then try the same command again."
            )
        if reason == "interrupted":
            return ExecutorError(f"No run was made: {ended} before the first had ended.")
        return InputError(f"No run was made: stop.{reason} is too small for even one. Raise it.")
