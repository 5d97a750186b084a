"""The tools, and one tuning run of any of them."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from threadpoolctl import threadpool_limits

from experiments.benchmarks.peers.arena import Arena, OutOfBudgetError
from experiments.benchmarks.peers.in_process import InProcess
from experiments.benchmarks.peers.tasks import Task

TOOLS = {
    "paired": "ours:tune",
    "paired-half": "ours:tune_on_half",
    "unguided": "ours:tune_unguided",
    "coup": "ours:tune_with_coup",
    "smac": "with_smac:tune",
    "irace": "with_irace:tune",
    "optuna": "with_optuna:tune",
    "random": "with_optuna:tune_at_random",
}
PEERS = ("irace", "optuna", "smac")


def is_ours(tool: str) -> bool:
    return TOOLS[tool].startswith("ours:")


def sittings(tool: str, budgets: Sequence[float]) -> list[list[float]]:
    """SMAC makes no plans for its budget, so one run of it is read at each. The others start anew."""
    return [sorted(budgets)] if tool == "smac" and budgets else [[b] for b in sorted(budgets)]


def tune(
    tool: str, task: Task, seed: int, marks: Sequence[float], expected_runs: float = math.inf
) -> tuple[Arena, float]:
    """The closed arena, and the tool's own CPU seconds: those of this process and of R."""
    module, name = TOOLS[tool].split(":")
    function = getattr(import_module(f"{__package__}.{module}"), name)
    with task.executor(task.workers if is_ours(tool) else 1) as executor, threadpool_limits(1):
        arena, before = Arena(task, executor, seed, marks, expected_runs), cpu_seconds()
        with suppress(OutOfBudgetError):
            function(arena)
        overhead = cpu_seconds() - before
    arena.close()
    return arena, overhead - arena.cpu_seconds * isinstance(task.target, InProcess)


def cpu_seconds() -> float:
    """Of this process, and of its children that have ended."""
    return sum(os.times()[:4])
