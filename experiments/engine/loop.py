"""The one loop: ask the procedure, run on the executor, journal, and tell."""

import math
import time
from collections import Counter, deque
from dataclasses import replace

from coup.clerk import Clerk
from coup.procedures.base import Goal
from coup.records import Request, Result, Status, Trial, is_procedures
from executors.base import Executor, Outcome
from experiments.engine.disputes import Disputes
from experiments.engine.ledger import Ledger
from experiments.store.journal import Run
from experiments.wiring.job import Budget

LOSSES_ALLOWED = 3  # a run that kills its worker this often has crashed
WORKER_KILLER = Result(Status.CRASHED, 0.0, 0.0, detail=f"its worker died {LOSSES_ALLOWED} times")
_FREE_STREAK = 100_000  # with no goal, this many cached answers in a row mean that nothing is left
_WAIT = 0.25


class Loop:
    def __init__(
        self, ledger: Ledger, executor: Executor, budget: Budget, clerk: Clerk | None = None
    ) -> None:
        self.ledger, self.executor, self.budget = ledger, executor, budget
        self.stop_reason: str | None = None
        self._flying: dict[Request, Trial] = {}  # all that is asked for and not yet told
        self._submitted = 0
        self._queue: deque[Trial] = deque()  # to be run before anything new is asked for
        self._losses: Counter[Request] = Counter()
        self._twins: dict[tuple[str, str], list[Trial]] = {}  # waiting for an equal run's result
        self._disputes = Disputes(ledger)
        self._clerk = clerk or Clerk()

    def step(self, seconds: float = math.inf) -> None:
        """Work for about this many real seconds, or until there is a reason to stop."""
        deadline = time.monotonic() + seconds
        self._review()
        while self.stop_reason is None and (left := deadline - time.monotonic()) > 0:
            progress = max(self._progress().values(), default=None)
            self._clerk.attend(self.ledger.state.procedure, self.ledger.note, progress)
            answered = self._fill()
            for outcome in self.executor.collect(0 if answered else min(left, _WAIT)):
                self._receive(outcome)
            self._review()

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
            self.executor.submit(trial)
        return False

    def _next_trial(self) -> Trial | None:
        state = self.ledger.state
        if self.budget.runs is not None and state.runs + self._submitted >= self.budget.runs:
            return None
        if self._queue:
            return self._queue.popleft()
        crowded = len(self._flying) > 4 * (self._submitted + 1)  # with twins that wait
        if crowded or (state.referee.disputes and self._reason() is not None):
            return None
        if (request := state.procedure.ask()) is None:
            return None
        trial = self._flying[request] = state.problem.trial(request)
        return trial

    def _receive(self, outcome: Outcome) -> None:
        trial, result = outcome.trial, outcome.result
        self._submitted -= 1
        if self._twins and self.ledger.state.may_recall(trial.request):
            self._queue += self._twins.pop((trial.configuration.name, trial.instance))[1:]
        if result is None:
            self._losses[trial.request] += outcome.suspect
            if self._losses[trial.request] < LOSSES_ALLOWED:
                self._queue.appendleft(trial)
                return
            result = WORKER_KILLER
        self._tell(trial, result)

    def _tell(self, trial: Trial, result: Result, cached: bool = False) -> None:
        del self._flying[trial.request]
        self._losses.pop(trial.request, None)
        procedure = self.ledger.state.procedure
        if result.solution is not None and not procedure.improves(trial.request, result):
            result = replace(
                result, solution=None
            )  # only one that may be returned is worth its room
        name, now = trial.configuration.name, self.executor.now()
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
                    self.ledger.state.procedure.reserve(request)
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
        if procedure.goal.met_by(procedure.claim):
            return "gamma" if procedure.goal.epsilon is None else "epsilon"
        if state.free_streak >= _FREE_STREAK and procedure.goal == Goal():
            return "settled"
        return procedure.halted or self._spent() or ("blocked" if state.hopeless else None)

    def _spent(self) -> str | None:
        return next((key for key, used in self._progress().items() if used >= 1), None)

    def _progress(self) -> dict[str, float]:
        """The fraction that is used of each budget that is set."""
        state, budget = self.ledger.state, self.budget
        budgets = (
            ("runs", budget.runs, state.runs),
            ("phases", budget.phases, state.procedure.phases),
            ("cpu_seconds", budget.cpu_seconds, state.cpu_seconds),
            ("wall_seconds", budget.wall_seconds, self.executor.now()),
        )
        return {key: used / limit for key, limit, used in budgets if limit is not None}
