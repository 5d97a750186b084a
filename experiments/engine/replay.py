"""What a journal amounts to, as far as it has been read."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from coup.errors import InputError
from coup.procedures.base import Goal
from experiments.engine.state import State
from experiments.store import journal
from experiments.store.journal import Cursor, Record, Run
from experiments.store.views import Trajectory

Show = Callable[[Run], None]  # is given each run that was paid for, as judged


@dataclass
class Replay:
    state: State
    cursor: Cursor = field(default_factory=Cursor)
    trajectory: Trajectory = field(default_factory=Trajectory)
    described: set[str] = field(default_factory=set)  # whose parameters are in the journal

    def advance(self, folder: Path, show: Show = lambda _: None, until: float = math.inf) -> None:
        """Take in the records up to a length of the journal."""
        state, description = self.state, None
        for record in journal.read(folder, self.cursor, until):
            if (kind := record["type"]) == "run":
                run = Run.of(record)
                self._check(run, description, folder)
                self.take(run, show)
            elif kind == "start":
                state.procedure.aim(Goal(**record["goal"]))
                state.procedure.resume()
            elif kind == "stop":
                state.wall_seconds = record["at"]
            elif kind not in ("header", "configuration", "verdict"):
                state.procedure.note(record)
                self.trajectory.inherit(record.get("trajectory", ()))
            description = record if kind == "configuration" else None

    def take(self, run: Run, show: Show) -> None:
        state = self.state
        if not (run := state.apply(run)).cached:
            show(run)
            if state.runs >= self.trajectory.next_point:
                self.trajectory.add(state.runs, state.point())

    def _check(self, run: Run, description: Record | None, folder: Path) -> None:
        """The pool must give again the configurations that were run."""
        member = self.state.problem.pool[run.request.configuration]
        if description is not None:
            self.described.add(run.name)
        changed = description is not None and description["parameters"] != member.parameters
        if changed or member.name != run.name:
            raise InputError(
                f"scenario.space no longer gives the configuration {run.name} that the journal in "
                f"{folder} holds, so the run cannot be continued."
            )
