"""Runs the real loop in a world, and judges its certificate after every result."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from random import Random
from typing import Literal
from unittest import mock

from coup.methods import Method
from coup.problem import Problem
from coup.procedures.base import Goal
from coup.records import Configuration, Instance, Status, Value
from coup.search.records import Advice, History, Proposal
from coup.spaces.parameters import Categorical, Real
from coup.spaces.space import Space
from experiments.benchmarks.audit import truth
from experiments.benchmarks.audit.machines import Conditions, KilledError, Machine
from experiments.benchmarks.audit.truth import Verdict
from experiments.benchmarks.audit.worlds import World
from experiments.engine.ledger import Ledger
from experiments.engine.loop import Loop
from experiments.engine.state import State
from experiments.store.journal import Record, Run
from experiments.wiring.job import Budget

_MOST_RESULTS = 10  # times the budget: those from the cache spend none of it


class _EndedError(Exception):
    """There is nothing more to learn from this run."""


class _Journal(Ledger):
    """Replays from memory, after a verdict or a kill, as `StoredLedger` does from disk."""

    def __init__(self, problem: Problem, watch: Callable[[State], None]) -> None:
        super().__init__(State(problem))
        self._watch, self._stale = watch, False
        self._entries: list[Run | Record | None] = []  # None is a resume
        self._verdicts: dict[str, str] = {}

    def add(self, run: Run) -> None:
        self._entries.append(run)
        super().add(run)
        self._watch(self.state)

    def note(self, record: Record) -> None:
        self._entries.append(record)
        super().note(record)

    def rule(self, instance: str, truth: str) -> None:
        self._verdicts[instance], self._stale = truth, True
        super().rule(instance, truth)

    def recompute(self, urgent: bool) -> bool:
        if stale := self._stale:
            self._replay(self.state.problem)
        return stale

    def resume(self) -> None:
        self._entries.append(None)
        self._replay(replace(self.state.problem))  # a new process has a new pool

    def _replay(self, problem: Problem) -> None:
        self.state, self._stale = State(problem, self._verdicts), False
        for entry in self._entries:
            if entry is None:
                self.state.procedure.resume()
            elif isinstance(entry, Run):
                self.state.apply(entry)
            else:
                self.state.procedure.note(entry)
        self._watch(self.state)


def _back_the_luckiest(_: Problem, history: History) -> Advice:
    """An adviser that proposes copies of row 1, and is sure of whichever has failed least."""
    luck: dict[int, int] = {}
    for run in history.observations:
        if run.configuration < 0:
            score = 1 if run.status is Status.SOLVED else -9
            luck[run.configuration] = luck.get(run.configuration, 0) + score
    random = Random(len(history.observations))
    copies: list[dict[str, Value]] = [
        {"row": "1", "x": random.random()} for _ in range(history.wanted)
    ]
    leader = max(luck, key=luck.__getitem__, default=None)
    return Advice([Proposal(copy, "best guess") for copy in copies], leader, 9.0, 1.0, 0.0)


@dataclass(frozen=True)
class WholeRun:
    """A pool is the world's rows, or samples of them; or copies of row 0, with row 1 proposed."""

    world: World
    pool: Literal["finite", "sampled", "searched"] = "finite"
    procedure: str = "paired"
    runs: int | None = 400
    goal: Goal = field(default_factory=Goal)
    conditions: Conditions = field(default_factory=Conditions)
    deterministic: bool = False
    reproducible: bool = False

    def problem(self, delta: float, seed: int) -> Problem:
        world, searched = self.world, self.pool == "searched"
        rows = [Configuration(str(k), {"row": k}) for k in range(len(world.rows))]
        kind = Categorical("row", ["0", "1"], weights=[1, 0], default="0")
        return Problem(
            space=Space([kind, Real("x", 0, 1, default=0.5)]) if searched else None,
            configurations=() if searched else rows,
            default=None if searched else "0",
            instances=[Instance(str(k)) for k in range(world.instances)],
            utility=world.utility,
            costs=None if world.measure == "runtime" else world.objective,
            method=Method(self.procedure),
            goal=self.goal,
            sampling="finite" if self.pool == "finite" else "sampled",
            deterministic=self.deterministic,
            reproducible=self.reproducible,
            delta=delta,
            seed=seed,
            initial_cap=world.utility.scale / 4,
        )

    def __call__(self, delta: float, workers: int, seed: int) -> Verdict:
        return self.play(delta, workers, seed)[0]

    def play(self, delta: float, workers: int, seed: int) -> tuple[Verdict, State]:
        machine = Machine(self.world, self.conditions, workers, seed)
        pool = (0,) if self.pool == "searched" else tuple(range(len(self.world.rows)))
        verdict, results = Verdict((), False), 0

        def watch(state: State) -> None:
            nonlocal verdict, results
            results += 1
            if (said := state.conclusion()).incumbent is not None:
                ours = int(said.incumbent.parameters["row"])
                facts = truth.facts(self.world, ours, machine.speeds, pool)
                false = [*truth.falsehoods(said, facts, ours == 0 and self.pool != "searched")]
                verdict = Verdict(
                    (*false, *["returned"] * (said.incumbent.name in state.referee.caught)),
                    verdict.certified or (said.epsilon is not None and said.epsilon < 1),
                    verdict.improved or truth.beats_the_default(said),
                )
            if verdict.false or (self.runs and results > _MOST_RESULTS * self.runs):
                raise _EndedError

        adviser = mock.patch.object(Problem, "advise", _back_the_luckiest)
        with adviser if self.pool == "searched" else nullcontext(), suppress(_EndedError):
            journal = _Journal(self.problem(delta, seed), watch)
            while True:
                try:
                    Loop(journal, machine, Budget(runs=self.runs)).step()
                except KilledError:
                    machine.close()
                    journal.resume()
                else:
                    watch(journal.state)
                    break
        return verdict, journal.state
