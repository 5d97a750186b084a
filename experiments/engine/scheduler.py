"""The scheduler: owns the procedure and is the journal's only writer. Under Ray it is an actor."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from coup.clerk import Clerk, at_once
from coup.procedures.base import Decision, Work
from executors.base import Executor
from experiments.engine.details import describe
from experiments.engine.ledger import StoredLedger
from experiments.engine.loop import Loop
from experiments.engine.oddities import IGNORED_NUMBER
from experiments.engine.timesheet import Timesheet
from experiments.store.files import replace_bytes
from experiments.store.folder import SOLUTION
from experiments.store.journal import Run
from experiments.store.snapshot import RunResult, write_result
from experiments.store.worker_time import read_worker_time
from experiments.wiring.job import Job

_SAVE_SECONDS = 1.0
_FEW_RUNS = 20
_PATIENCE = 3.0  # seconds


def on_a_thread(*arguments: object) -> None:
    """So that the workers stay busy meanwhile."""
    threading.Thread(target=at_once, args=arguments, daemon=True).start()


def _clerk(job: Job, executor: Executor, timesheet: Timesheet) -> Clerk:
    """Waiting for the model is free unless the budget is wall time, and on a virtual clock always."""
    if executor.virtual and job.problem.hints.proposer is None:
        return Clerk()

    def start(work: Work, answer: "Future[Decision]") -> None:
        timesheet.model_began(answer)
        on_a_thread(work, answer)

    return Clerk(start, 0.0 if job.budget.wall_seconds else _PATIENCE)


class Scheduler:
    """Whoever starts it calls `step` until there is a reason to stop, and then `finish`."""

    def __init__(self, job: Job, folder: Path, executor: Callable[[], Executor]) -> None:
        self._job, self._folder = job, folder
        self._next_save, self._warned = 0.0, False
        self._solution: Run | None = None  # the one that is on disk
        self._commands: dict[object, str | None] = {}
        with ExitStack() as stack:
            self._ledger = StoredLedger(folder, job.problem, job.answers)
            stack.callback(self._ledger.close)
            self._ledger.begin(job.goal, job.stored_settings)
            began = time.monotonic()
            self._executor = stack.enter_context(executor())
            self._executor.start_clock(self._ledger.state.wall_seconds)
            wanted = job.stored_settings.get("executor.workers")
            earlier = read_worker_time(folder) if self._ledger.state.runs else None
            self._timesheet = sheet = Timesheet(self._executor, wanted, earlier)
            if not self._executor.virtual:
                sheet.started_in(time.monotonic() - began)
            clerk = _clerk(job, self._executor, sheet)
            cores = job.stored_settings.get("scenario.cores", 1)
            self._loop = Loop(self._ledger, self._executor, job.budget, clerk, cores, sheet)
            self._cleanup = stack.pop_all()

    def step(self, seconds: float) -> tuple[RunResult, list[str]]:
        """Where the run stands after about this long, and any new warnings."""
        self._loop.step(seconds)
        result = self._result(self._loop.stop_reason)
        if result.stop_reason is None and time.monotonic() >= self._next_save:
            self._save(result)
        warnings, self._executor.warnings = self._executor.warnings, []
        warnings += self._ledger.keeper.warnings()
        if (
            self._ledger.state.oddities.returns_numbers and not self._warned
        ):  # now, and not once the budget is spent
            self._warned = True
            warnings.append(IGNORED_NUMBER)
        return result, warnings

    def finish(self) -> RunResult:
        """Save, and give up the runs in flight; a resume makes them again."""
        reason = self._loop.stop_reason or "interrupted"
        self._ledger.recompute(urgent=True)
        result = self._result(reason)
        self._ledger.end(reason, result.wall_seconds)
        self._save(result)
        self.close()
        return result

    def close(self) -> None:
        self._cleanup.close()

    def _save(self, result: RunResult) -> None:
        self._ledger.publish()
        self._save_solution()
        write_result(result)
        self._next_save = time.monotonic() + _SAVE_SECONDS

    def _save_solution(self) -> None:
        state = self._ledger.state
        index = state.procedure.claim.incumbent
        run = None if index is None else state.solutions.get(index)
        if run is not None and run is not self._solution:
            text = run.result.solution or ""
            replace_bytes(self._folder / SOLUTION, text.encode(errors="surrogateescape"))
        elif run is None and state.solutions:  # it has been caught, or contradicted
            (self._folder / SOLUTION).unlink(missing_ok=True)
        self._solution = run

    def _result(self, reason: str | None) -> RunResult:
        state, job = self._ledger.state, self._job
        certificate, clock = (
            state.conclusion(),
            job.stored_settings.get("scenario.clock", "measured"),
        )
        details = describe(
            state,
            certificate,
            job.target,
            self._folder,
            self._executor.workers,
            self._commands,
            clock,
        )
        if (
            reason in ("cpu_seconds", "wall_seconds")
            and state.runs < _FEW_RUNS
            and not details.finding
        ):
            details.caveats.append(
                f"stop.{reason} is too small: it allowed {state.runs} whole runs."
            )
        return RunResult(
            self._folder,
            job.problem.method.name,
            certificate,
            state.runs,
            state.cpu_seconds,
            self._executor.now(),
            reason,
            replace(details, worker_time=self._timesheet.so_far()),
        )
