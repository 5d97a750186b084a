"""Our own procedures, through the product's loop. Every comparison runs them here."""

from dataclasses import replace

from coup.clerk import Clerk
from experiments.benchmarks.peers.arena import Arena
from experiments.benchmarks.simulation import WatchedLedger
from experiments.engine.loop import Loop
from experiments.engine.scheduler import on_a_thread
from experiments.engine.state import State
from experiments.settings.schema import Tree, validate
from experiments.store.journal import Run
from experiments.wiring.job import build_job


def tune(arena: Arena) -> None:
    _tune(arena, {})


def tune_on_half(arena: Arena) -> None:
    """Told of the smaller budget, so that it ends with a duel, as it would for a user."""
    _tune(arena, _stop(arena, arena.budget / 2))


def tune_unguided(arena: Arena) -> None:
    _tune(arena, {"procedure.search": 0})


def tune_with_coup(arena: Arena) -> None:
    _tune(arena, {"procedure.name": "coup"})


def _stop(arena: Arena, budget: float) -> Tree:
    return {"stop.cpu_seconds": budget} if arena.timed else {"stop.runs": int(budget)}


def _tune(arena: Arena, keys: Tree) -> None:
    """The job's own target is not used: runs go to the arena's executor."""
    task = arena.task
    job = build_job(validate(task.keys | {"seed": arena.seed} | _stop(arena, arena.budget) | keys))
    problem = replace(job.problem, instances=task.instances)

    def read(state: State) -> None:
        if (index := state.procedure.claim.incumbent) is not None:
            arena.incumbent = problem.pool[index].parameters

    def watch(state: State, run: Run) -> None:
        if not run.cached:
            arena.charge(run.result)
        if len(arena.marks) > 1:
            read(state)

    ledger = WatchedLedger(State(problem), watch)
    clerk = Clerk() if task.simulated else Clerk(on_a_thread)
    Loop(ledger, arena.executor, job.budget, clerk).step()
    read(ledger.state)
