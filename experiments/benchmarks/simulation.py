"""Runs the loop on a virtual clock and keeps nothing on disk: for benchmarks and statistical tests."""

from collections.abc import Callable
from typing import Any

from coup.methods import Method
from coup.problem import Problem
from coup.procedures.base import Goal
from coup.records import Configuration, Instance
from coup.utilities import Utility
from executors.simulated import SimulatedExecutor
from executors.targets.base import Target
from experiments.engine.ledger import Ledger
from experiments.engine.loop import Loop
from experiments.engine.state import State
from experiments.readers.tables import Table
from experiments.store.journal import Run
from experiments.wiring.job import Budget

Watch = Callable[[State, Run], None]


class WatchedLedger(Ledger):
    def __init__(self, state: State, watch: Watch) -> None:
        super().__init__(state)
        self._watch = watch

    def add(self, run: Run) -> None:
        super().add(run)
        self._watch(self.state, run)


def simulate(
    problem: Problem,
    target: Target,
    workers: int = 1,
    budget: Budget | None = None,
    watch: Watch | None = None,
) -> Loop:
    """The loop, once it has stopped. `watch` is called after every result."""
    ledger = Ledger(State(problem)) if watch is None else WatchedLedger(State(problem), watch)
    loop = Loop(ledger, SimulatedExecutor(target, workers), budget or Budget())
    loop.step()
    return loop


def table_problem(
    table: Table, utility: Utility, method: Method, goal: Goal, **options: Any
) -> Problem:
    return Problem(
        configurations=[Configuration(name, {}) for name in table.cells],
        instances=[Instance(name) for name in table.instances],
        utility=utility,
        method=method,
        goal=goal,
        **{"reproducible": True, **options},
    )
