"""What a certificate costs: `paired` against the published procedures, and the scheduler itself."""

import argparse
import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import geometric_mean, median

from coup.errors import InputError
from coup.methods import Method
from coup.procedures.base import Goal
from executors.targets.table import TableTarget
from experiments.benchmarks import overhead
from experiments.benchmarks.common import cached_table, in_parallel, machine, print_table
from experiments.benchmarks.oracle import oracle_cost
from experiments.benchmarks.simulation import simulate, table_problem
from experiments.terminal.cli import guarded
from experiments.wiring.utility import FAMILIES

UTILITIES = ("log_laplace", "uniform")
PARTS = ("finite", "sampled", "workers", "overhead")


@dataclass(frozen=True)
class Task:
    path: Path
    utility: str
    procedure: str
    goal: Goal
    seed: int
    reproducible: bool = True
    workers: int = 1


def cost(task: Task) -> tuple[float, float]:
    """Virtual CPU and wall seconds to the goal. A goal with a gamma means the MiniSat table."""
    table, sampled = cached_table(task.path), task.goal.gamma is not None
    utility = FAMILIES[task.utility](0.03 if sampled else 60.0)
    if task.procedure == "oracle":
        return oracle_cost(table, utility, task.goal), math.nan
    problem = table_problem(
        table,
        utility,
        Method(task.procedure),
        task.goal,
        seed=task.seed,
        reproducible=task.reproducible,
        sampling="sampled" if sampled else "finite",
        initial_cap=0.001 if sampled else 1.0,
    )
    loop = simulate(problem, TableTarget(table.cells), task.workers)
    assert loop.stop_reason == "epsilon"
    return loop.ledger.state.cpu_seconds, loop.ledger.state.wall_seconds


def _medians(groups: list[list[Task]], figure: int) -> list[float]:
    costs = iter(in_parallel(cost, [task for group in groups for task in group]))
    return [median(next(costs)[figure] for _ in group) for group in groups]


def _compare(paths: list[Path], baseline: str, goal: Goal, seeds: range) -> None:
    cases = list(product(paths, UTILITIES))
    variants = ((baseline, True), ("paired", False), ("oracle", False))
    groups = [
        [
            Task(path, utility, name, goal, seed, reruns)
            for seed in seeds[: 1 if name == "oracle" else None]
        ]
        for path, utility in cases
        for name, reruns in variants
    ]
    cpu = _medians(groups, 0)
    old = cpu[0::3]
    ratios = [[a / b for a, b in zip(old, cpu[k::3], strict=True)] for k in (1, 2)]
    rows = [
        [path.name, utility, f"{old[k]:,.0f}", *(f"{column[k]:.1f}" for column in ratios)]
        for k, (path, utility) in enumerate(cases)
    ]
    for name, summarise in (("geometric mean", geometric_mean), ("smallest", min)):
        rows.append([name, "", "", *(f"{summarise(column):.1f}" for column in ratios)])
    header = ["Table", "Utility", f"{baseline} CPU s", "Over paired's", "Over the oracle's"]
    print_table(f"CPU of {baseline}, to {goal}", header, rows)


def _workers(path: Path, seeds: range) -> None:
    counts, goal = (1, 8, 64, 256), Goal(0.1, 0.02)
    rows = []
    for utility in UTILITIES:
        groups = [[Task(path, utility, "paired", goal, s, False, n) for s in seeds] for n in counts]
        alone, *together = _medians(groups, 1)
        rows.append([utility, *(f"{alone / w:.1f}" for w in together)])
    header = ["Utility", *(f"{n:,} workers" for n in counts[1:])]
    print_table(f"Speed-up in virtual wall time, to {goal}", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA_DIR", help="holds aslib/ and minisat/")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    arguments = parser.parse_args()
    seeds, minisat = range(arguments.seeds), arguments.data / "minisat" / "runtimes.csv"
    aslib = sorted(path.parent for path in arguments.data.glob("aslib/*/algorithm_runs.arff"))
    if "finite" in arguments.only and not aslib:
        raise InputError(f"{arguments.data / 'aslib'} holds no ASlib tables.")
    print(f"delta = 0.05; every draw charged; medians of {len(seeds)} seeds; {machine()}")
    if "finite" in arguments.only:
        _compare(aslib, "oup", Goal(0.05), seeds)
    if "sampled" in arguments.only:
        _compare([minisat], "coup", Goal(0.1, 0.05), seeds)
    if "workers" in arguments.only:
        _workers(minisat, seeds)
    if "overhead" in arguments.only:
        overhead.report()


if __name__ == "__main__":
    guarded(main)
