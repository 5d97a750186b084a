"""Where results go: to the journal first, and then into the state."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from coup.problem import Problem
from coup.procedures.base import Goal
from experiments.engine import keeper
from experiments.engine.checkpoint import Checkpoint
from experiments.engine.replay import Replay
from experiments.engine.state import State
from experiments.store import journal
from experiments.store.journal import Record, Run
from experiments.store.upgrade import upgrade_record
from experiments.store.views import Extent, RunSheet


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
        # As a resume will have it, so that one checkpoint serves both.
        plan = journal.read_header(folder).get("plan", problem.plan)
        self._folder, self._problem, self._answers = folder, replace(problem, plan=plan), answers
        self._stale = False
        self._next_replay = 0.0
        self.writer = journal.Writer(folder, self._restore)

    def _restore(self, folder: Path) -> journal.Cursor:
        """From the checkpoint, if that will do. After a long replay there is a new one."""
        truths = self._truths()
        checkpoint = Checkpoint(folder, self._problem, truths)
        replay, kept = checkpoint.load() or (Replay(State(self._problem, truths)), None)
        covered = replay.cursor.lines
        self._catch_up(replay, kept)
        if replay.cursor.lines - covered >= keeper.SPACING:
            self._sheet.publish()
            with suppress(Exception):  # the keeper will try too, and its failure is reported
                checkpoint.save(replay, self._sheet.extent)
                covered = replay.cursor.lines
        self.keeper = keeper.Keeper(checkpoint, covered)
        return replay.cursor

    def _truths(self) -> dict[str, str]:
        verdicts = journal.find(self._folder, "verdict")
        return {**{note["instance"]: note["answer"] for note in verdicts}, **self._answers}

    def _catch_up(self, replay: Replay, kept: Extent | None = None) -> None:
        self._replay, self.state = replay, replay.state
        self._sheet = RunSheet(self._folder, self._problem.costs is not None, kept)
        try:
            replay.advance(self._folder, self._sheet.add)
        except BaseException:
            self._sheet.close()
            raise

    def begin(self, goal: Goal, settings: Record) -> None:
        """Note that the run starts or resumes, and with what."""
        if (upgrade := upgrade_record(self._folder)) is not None:
            self.note(upgrade)
            self._replay.trajectory.inherit(upgrade["trajectory"])
        given = {"goal": asdict(goal), "settings": settings, "answers": dict(self._answers)}
        self.writer.append({"type": "start", "time": time.time(), **given})
        self.state.procedure.aim(goal)
        self.state.procedure.resume()

    def add(self, run: Run) -> None:
        if run.name not in self._replay.described:
            parameters = dict(self._problem.pool[run.request.configuration].parameters)
            self.writer.append(
                {"type": "configuration", "name": run.name, "parameters": parameters}
            )
            self._replay.described.add(run.name)
        self.writer.append(run.record())
        self._replay.take(run, self._sheet.add)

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
        start, truths = time.monotonic(), self._truths()
        self._sheet.close()
        self.keeper.close()
        self.keeper = keeper.Keeper(Checkpoint(self._folder, self._problem, truths), 0)
        self._catch_up(Replay(State(self._problem, truths)))
        self._stale, self._next_replay = False, start + 10 * (time.monotonic() - start)
        return True

    def end(self, reason: str, at: float) -> None:
        self._replay.trajectory.add(self.state.runs, self.state.point())
        self.writer.append({"type": "stop", "reason": reason, "at": at})
        self.keeper.close()

    def publish(self) -> None:
        """Make the journal durable, and bring its views up to date."""
        self.writer.sync()
        self._sheet.publish()
        self._replay.trajectory.publish(self._folder)
        if not self._stale:
            self.keeper.follow(self.writer, self._sheet.extent)

    def close(self) -> None:
        self.keeper.close()
        self._sheet.close()
        self.writer.close()
