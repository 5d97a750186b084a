"""Our own procedures, through the product's loop."""

from coup.clerk import Clerk
from experiments.benchmarks.peers.arena import Arena, solver_job
from experiments.benchmarks.simulation import WatchedLedger
from experiments.engine.loop import Loop
from experiments.engine.scheduler import on_a_thread
from experiments.engine.state import State
from experiments.settings.schema import Tree
from experiments.store.journal import Run


def tune(arena: Arena) -> None:
    _tune(arena, {})


def tune_on_half(arena: Arena) -> None:
    """Told of the smaller budget, so that it ends with a duel, as it would for a user."""
    _tune(arena, {"stop.cpu_seconds": arena.budget / 2})


def tune_unguided(arena: Arena) -> None:
    _tune(arena, {"procedure.search": 0})


def tune_with_coup(arena: Arena) -> None:
    _tune(arena, {"procedure.name": "coup"})


def _tune(arena: Arena, keys: Tree) -> None:
    job = solver_job(arena.solver, {"seed": arena.seed, "stop.cpu_seconds": arena.budget, **keys})

    def watch(state: State, run: Run) -> None:
        if (index := state.procedure.claim.incumbent) is not None:
            arena.incumbent = job.problem.pool[index].parameters
        arena.charge(run.result)

    clerk = Clerk(on_a_thread)
    Loop(WatchedLedger(State(job.problem), watch), arena.executor, job.budget, clerk).step()
