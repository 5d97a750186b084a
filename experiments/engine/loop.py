"""The one loop: ask the procedure, run on the executor, journal, and tell."""

import math
import time
from collections import deque
from dataclasses import replace
from itertools import islice, takewhile

from coup.clerk import Clerk
from coup.losses import WORKER_KILLER
from coup.procedures.base import Goal, Progress
from coup.records import Request, Result, Trial, is_procedures
from executors.base import Executor, Outcome
from experiments.engine.disputes import Disputes
from experiments.engine.ledger import Ledger
from experiments.engine.timesheet import Timesheet
from experiments.store.journal import Run
from experiments.wiring.job import Budget

_FREE_STREAK = 100_000  # with no goal, this many cached answers in a row mean that nothing is left
_WAIT = 0.25
_LONG_RUN = 1.0  # seconds; a younger one may only have been queueing


class Loop:
    def __init__(
        self,
        ledger: Ledger,
        executor: Executor,
        budget: Budget,
        clerk: Clerk | None = None,
        cores: int = 1,
        timesheet: Timesheet | None = None,
    ) -> None:
        self.ledger, self.executor, self.budget = ledger, executor, budget
        self._cores = cores  # that a run may use
        self.stop_reason: str | None = None
        self._flying: dict[Request, Trial] = {}  # all that is asked for and not yet told
        self._submitted, self._concluded = 0, False
        self._dry = False  # whether the procedure had nothing to run, with nothing in flight
        self._queue: deque[Trial] = deque()  # to be run before anything new is asked for
        self._timesheet = timesheet or Timesheet(executor)
        self._twins: dict[tuple[str, str], list[Trial]] = {}  # waiting for an equal run's result
        self._disputes = Disputes(ledger)
        self._clerk = clerk or Clerk()

    def step(self, seconds: float = math.inf) -> None:
        """Work for about this many real seconds, or until there is a reason to stop."""
        deadline = time.monotonic() + seconds
        self._review()
        while self.stop_reason is None and (left := deadline - time.monotonic()) > 0:
            answered = self._fill()
            timeout = 0 if answered else min(left, _WAIT)
            for outcome, seconds_out in self._timesheet.collect(timeout, self._idleness(answered)):
                self._receive(outcome, seconds_out)
            self._review()
            if self._dry and not (self.stop_reason or self._flying):
                self.stop_reason = "runs" if self._runs_left in (0, 1) else "settled"
        if self.stop_reason in self._progress() and not self._concluded:
            self._concluded = True
            self._clerk.conclude(self.ledger.state.procedure, self.ledger.note)

    def _fill(self) -> bool:
        """Give every vacancy a trial. Returns early, with True, once the cache has answered one."""
        while self.executor.vacancies > 0 and (trial := self._next_trial()) is not None:
            state = self.ledger.state
            if state.may_recall(trial.request):
                if (result := state.recall(trial)) is not None:
                    self._tell(trial, result, cached=True)
                    return True
                twins = self._twins.setdefault((trial.configuration.name, trial.instance), [])
                twins.append(trial)
                if len(twins) > 1:
                    continue
            self._submitted += 1
            self._timesheet.submit(trial.request)
            self.executor.submit(trial)
        return False

    def _idleness(self, answered: bool) -> str:
        """Why any worker that has no run has none."""
        if answered:
            return "scheduler"
        if (left := self._runs_left) is not None and left <= 1:
            return "budget"
        return "model" if self._clerk.is_busy else "results"

    @property
    def _runs_left(self) -> int | None:
        runs = self.budget.runs
        return None if runs is None else runs - self.ledger.state.runs - self._submitted

    def _next_trial(self) -> Trial | None:
        state = self.ledger.state
        if self._runs_left is not None and self._runs_left <= 0:
            return None
        if self._queue:
            return self._queue.popleft()
        crowded = len(self._flying) > 4 * (self._submitted + 1)  # with twins that wait
        if crowded or (state.referee.disputes and self._reason() is not None):
            return None
        used = self._progress()
        nearest = max(used, key=used.__getitem__, default="")
        progress = Progress(used.get(nearest), nearest == "runs", self._runs_left)
        self._clerk.attend(state.procedure, self.ledger.note, progress)
        request = state.procedure.ask()
        self._dry = request is None and not self._flying and not self._clerk.is_busy
        if request is None:
            return None
        trial = self._flying[request] = state.problem.trial(request)
        return trial

    def _receive(self, outcome: Outcome, seconds_out: float) -> None:
        trial, result = outcome.trial, outcome.result
        self._submitted -= 1
        if self._twins and self.ledger.state.may_recall(trial.request):
            self._queue += self._twins.pop((trial.configuration.name, trial.instance))[1:]
        elapsed = self._cores * max(seconds_out, 1e-9)
        if result is None and is_procedures(trial.request.stream):
            lose, seconds = self.ledger.state.procedure.lose, outcome.seconds or (0.0, elapsed)
            if (result := lose(trial.request, seconds, outcome.suspect, self.ledger.note)) is None:
                del self._flying[trial.request]
                return
        self._tell(trial, result or WORKER_KILLER)

    def _tell(self, trial: Trial, result: Result, cached: bool = False) -> None:
        del self._flying[trial.request]
        procedure = self.ledger.state.procedure
        if result.solution is not None and not procedure.improves(trial.request, result):
            result = replace(
                result, solution=None
            )  # only one that may be returned is worth its room
        name, now = trial.configuration.name, self.executor.now()
        if result.ending is not None and not self.ledger.state.oddities.wants(name):
            result = replace(result, ending=None)
        self.ledger.add(Run(trial.request, name, trial.instance, trial.seed, result, now, cached))

    def _review(self) -> None:
        if self.ledger.state.referee.disputes:
            for trial in self._disputes.hold():
                self._flying[trial.request] = trial
                self._queue.appendleft(trial)
        reason = self._reason()
        if self.ledger.recompute(urgent=reason is not None):
            for request in self._flying:
                if is_procedures(request.stream):
                    self.ledger.state.procedure.hand_out(request)
            reason = self._reason()
        if self.ledger.state.referee.disputes:  # hear them out first, if runs may still be made
            if self._disputes.deadlocked:
                reason = "blocked"
            elif self._spent() != "runs":
                reason = None
        self.stop_reason = reason

    def _reason(self) -> str | None:
        state = self.ledger.state
        procedure = state.procedure
        if procedure.reached:
            return "gamma" if procedure.goal.epsilon is None else "epsilon"
        if state.free_streak >= _FREE_STREAK and procedure.goal == Goal():
            return "settled"
        return procedure.halted or self._spent() or ("blocked" if state.hopeless else None)

    def _spent(self) -> str | None:
        spent = next((key for key, used in self._progress().items() if used >= 1), None)
        if spent is None and (limit := self.budget.cpu_seconds) and not self.executor.virtual:
            return "cpu_seconds" if self._billed + self._running() >= limit else None
        return spent

    @property
    def _billed(self) -> float:
        state = self.ledger.state
        return state.scored_seconds if self.budget.as_reported else state.cpu_seconds

    def _running(self) -> float:
        """About how much CPU the long runs in flight have had, so that a long cap overruns no budget."""
        now, state = self.executor.now(), self.ledger.state
        oldest = islice(self._timesheet.since.values(), self.executor.workers)
        seconds = sum(now - since for since in takewhile(lambda t: now - t > _LONG_RUN, oldest))
        return seconds * (
            state.cpu_seconds / state.run_seconds if state.run_seconds else self._cores
        )

    def _progress(self) -> dict[str, float]:
        """The fraction that is used of each budget that is set."""
        state, budget = self.ledger.state, self.budget
        budgets = (
            ("runs", budget.runs, state.runs),
            ("phases", budget.phases, state.procedure.phases),
            ("cpu_seconds", budget.cpu_seconds, self._billed),
            ("wall_seconds", budget.wall_seconds, self.executor.now()),
        )
        return {key: used / limit for key, limit, used in budgets if limit is not None}
