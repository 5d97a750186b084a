"""Where results go: to the journal first, and then into the state."""

import time
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from coup.errors import InputError
from coup.problem import Problem
from coup.procedures.base import Goal
from experiments.engine.state import State
from experiments.store import journal
from experiments.store.journal import Record, Run
from experiments.store.upgrade import upgrade_record
from experiments.store.views import Views


class Ledger:
    """Holds the state and takes every result in. This one stores nothing; see `StoredLedger`."""

    def __init__(self, state: State) -> None:
        self.state = state

    def add(self, run: Run) -> None:
        self.state.apply(run)

    def note(self, record: Record) -> None:
        self.state.procedure.note(record)

    def rule(self, instance: str, truth: str) -> None:
        for name in self.state.referee.rule(instance, truth):
            self.state.procedure.bar(name)

    def recompute(self, urgent: bool) -> bool:
        """Bring the state in line with verdicts on earlier results. Whether it was replaced."""
        return False


class StoredLedger(Ledger):
    """Opens a folder's journal and replays it. A new run is one whose journal has only a header."""

    def __init__(self, folder: Path, problem: Problem, answers: Mapping[str, str]) -> None:
        self._folder, self._problem, self._answers = folder, problem, answers
        self._described: set[str] = set()  # configurations whose parameters are in the journal
        self._stale = False
        self._next_replay = 0.0
        self.writer = journal.Writer(folder)
        try:
            super().__init__(self._replay())
        except BaseException:
            self.writer.close()
            raise

    def begin(self, goal: Goal, settings: Record) -> None:
        """Note that the run starts or resumes, and with what."""
        if (upgrade := upgrade_record(self._folder)) is not None:
            self.note(upgrade)
            self.views.inherit(upgrade["trajectory"])
        given = {"goal": asdict(goal), "settings": settings, "answers": dict(self._answers)}
        self.writer.append({"type": "start", "time": time.time(), **given})
        self.state.procedure.aim(goal)
        self.state.procedure.resume()

    def add(self, run: Run) -> None:
        if run.name not in self._described:
            parameters = dict(self._problem.pool[run.request.configuration].parameters)
            self.writer.append(
                {"type": "configuration", "name": run.name, "parameters": parameters}
            )
            self._described.add(run.name)
        self.writer.append(run.record())
        self._show(self.state.apply(run), self.state)

    def note(self, record: Record) -> None:
        self.writer.append(record)
        super().note(record)

    def rule(self, instance: str, truth: str) -> None:
        self.writer.append({"type": "verdict", "instance": instance, "answer": truth})
        super().rule(instance, truth)
        self._stale = True

    def recompute(self, urgent: bool) -> bool:
        """Those who were caught are barred at once, so replays can wait to keep their cost down."""
        if not self._stale or not (urgent or time.monotonic() >= self._next_replay):
            return False
        start = time.monotonic()
        self.views.close()
        self.state, self._stale = self._replay(), False
        self._next_replay = start + 10 * (time.monotonic() - start)
        return True

    def _replay(self) -> State:
        notes = journal.read(self._folder, skip_runs=True)
        verdicts = {note["instance"]: note["answer"] for note in notes if note["type"] == "verdict"}
        state = State(self._problem, {**verdicts, **self._answers})
        self.views = Views(self._folder, with_costs=self._problem.costs is not None)
        described = None
        for record in journal.read(self._folder):
            if record["type"] == "run":
                run = Run.of(record)
                self._check(run, described)
                self._show(state.apply(run), state)
            elif record["type"] == "start":
                state.procedure.aim(Goal(**record["goal"]))
                state.procedure.resume()
            elif record["type"] == "stop":
                state.wall_seconds = record["at"]
            elif record["type"] not in ("header", "configuration", "verdict"):
                state.procedure.note(record)
                self.views.inherit(record.get("trajectory", ()))
            described = record if record["type"] == "configuration" else None
        return state

    def _show(self, run: Run, state: State) -> None:
        if not run.cached:
            self.views.add_run(run)
            if state.runs >= self.views.next_point:
                self.views.add_point(state.runs, state.point())

    def _check(self, run: Run, described: Record | None) -> None:
        """The pool must give again the configurations that were run."""
        member = self._problem.pool[run.request.configuration]
        if described is not None:
            self._described.add(run.name)
        if member.name != run.name or (described and described["parameters"] != member.parameters):
            raise InputError(
                f"scenario.space no longer gives the configuration {run.name} that the journal in "
                f"{self._folder} holds, so the run cannot be continued."
            )

    def close(self) -> None:
        self.views.close()
        self.writer.close()
