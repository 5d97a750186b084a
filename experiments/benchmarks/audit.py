"""Counts the seeded runs in which a certificate is false at any moment. Exits 1 if over delta."""

import argparse
import math
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from statistics import NormalDist, median
from unittest import mock

from coup import betting
from coup.methods import Method
from coup.problem import Problem
from coup.procedures.base import Goal
from coup.procedures.published import Oup
from coup.records import Configuration, Instance
from coup.streams import stable_hash
from experiments.benchmarks.audit_cases import CASES, EPSILON, INSTANCES, CaseTarget
from experiments.benchmarks.audit_search import SEARCH_CASES, audit_search
from experiments.benchmarks.common import in_parallel, machine, print_table
from experiments.benchmarks.simulation import simulate
from experiments.engine.state import State
from experiments.store.journal import Run
from experiments.terminal.cli import guarded
from experiments.wiring.job import Budget

_GAMMA = 0.3
_RUNS = 900  # at most, in one audited run


@dataclass(frozen=True)
class Cell:
    case: str
    procedure: str
    delta: float
    workers: int
    sampled: bool = False
    reruns: bool = True
    deterministic: bool = False
    broken: bool = False

    @property
    def variant(self) -> str:
        if self.procedure != "paired":
            return self.procedure
        if self.case in SEARCH_CASES:
            return "paired, guided" + ", deterministic" * self.deterministic
        mode = "deterministic" if self.deterministic else "reruns" if self.reruns else "no reruns"
        return f"paired, {'sampled' if self.sampled else 'finite'}, {mode}"


@dataclass(frozen=True)
class Tally:
    """Shares of the runs. The two statements beside a certificate are checked as each run ends."""

    false: float
    missed_interval: float
    false_improvement: float
    median_epsilon: float

    @property
    def worst(self) -> float:
        return max(self.false, self.missed_interval, self.false_improvement)


def cells() -> Iterator[Cell]:
    for name, case in CASES.items():
        for delta, workers in product((0.05, 0.5), (1, 64)):
            paired = Cell(name, "paired", delta, workers, reruns=False)
            yield from (paired, replace(paired, sampled=True))
            if case.noisy or (delta, workers) not in ((0.05, 1), (0.5, 64)):
                continue
            yield from (replace(paired, reruns=True, deterministic=d) for d in (False, True))
            yield from (
                Cell(name, procedure, delta, workers) for procedure in ("naive", "up", "oup")
            )
            yield Cell(name, "coup", delta, workers, sampled=True)
    for name in SEARCH_CASES:
        yield from (
            Cell(name, "paired", delta, workers) for delta, workers in ((0.05, 1), (0.5, 64))
        )
    yield _LUCKY


_LUCKY = Cell("lucky and worse", "paired", 0.05, 1, deterministic=True)
BROKEN = {
    "duels answered from recorded times": replace(_LUCKY, broken=True),
    "paired with a normal approximation": Cell("near ties", "paired", 0.05, 1, broken=True),
    "oup with a tenth of its radius": Cell("near ties", "oup", 0.05, 1, broken=True),
}


def _normal_lower(x: betting.Floats, delta: float, population: int | None = None) -> float:
    if len(x) < 2:
        return 0.0
    return float(x.mean() + NormalDist().inv_cdf(delta) * x.std() / math.sqrt(len(x)))


def _sabotage(cell: Cell) -> AbstractContextManager[object]:
    if not cell.broken:
        return nullcontext()
    if cell.case in SEARCH_CASES:
        return mock.patch.object(State, "may_recall", lambda *_: True)  # noqa: PT008
    if cell.procedure == "paired":
        return mock.patch.object(betting, "lower", _normal_lower)
    alpha = Oup._alpha
    return mock.patch.object(Oup, "_alpha", lambda *arguments: alpha(*arguments) / 10)


def _problem(cell: Cell, seed: int) -> Problem:
    case = CASES[cell.case]
    few = len(case.rows) < 5
    epsilon = EPSILON if cell.procedure != "naive" else 0.3 if few else 0.65
    return Problem(
        configurations=[Configuration(str(k), {}) for k in range(len(case.rows))],
        default=str(len(case.rows) - 1) if not cell.sampled else "0",
        instances=[Instance(str(k)) for k in range(INSTANCES)],
        utility=case.utility,
        method=Method(cell.procedure),
        goal=Goal(epsilon, _GAMMA if cell.sampled else None),
        sampling="sampled" if cell.sampled else "finite",
        reproducible=cell.reruns,
        deterministic=cell.deterministic,
        delta=cell.delta,
        seed=seed,
        initial_cap=case.utility.scale / 4,
    )


def _audit_one(cell: Cell, truths: list[float], seed: int) -> tuple[bool, bool, bool, float]:
    problem, ranked, false = _problem(cell, seed), sorted(truths, reverse=True), False

    def watch(state: State, _: Run) -> None:
        nonlocal false
        claim = state.procedure.claim
        if claim.incumbent is not None and claim.epsilon is not None:
            best = ranked[min(int((claim.gamma or 0) * len(ranked)), len(ranked) - 1)]
            ours = truths[int(problem.pool[claim.incumbent].name)]
            false |= best - ours > claim.epsilon + 1e-9

    budget = Budget(runs=None if cell.procedure == "naive" else _RUNS)
    loop = simulate(problem, CaseTarget(CASES[cell.case], seed), cell.workers, budget, watch)
    end = loop.ledger.state.certificate()
    assert end.incumbent and end.utility and end.improvement_over_default  # noqa: PT018
    ours, default = (truths[int(str(name))] for name in (end.incumbent.name, problem.default))
    missed = not end.utility.lower - 1e-9 <= ours <= end.utility.upper + 1e-9
    overstated = end.improvement_over_default.lower > ours - default + 1e-9
    return false, missed, overstated, 1.0 if end.epsilon is None else end.epsilon


def audit(task: tuple[Cell, int]) -> Tally:
    cell, count = task
    if cell.case in SEARCH_CASES:
        one = partial(
            audit_search, SEARCH_CASES[cell.case], cell.delta, cell.workers, cell.deterministic
        )
    else:
        one = partial(_audit_one, cell, CASES[cell.case].truths)
    first = stable_hash(cell.case, cell.variant, cell.delta, cell.workers) % 10**9  # its own seeds
    with _sabotage(cell):
        *errors, epsilons = zip(*map(one, range(first, first + count)), strict=True)
    false, missed, overstated = (sum(error) / count for error in errors)
    return Tally(false, missed, overstated, median(epsilons))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="seeded runs for each case")
    parser.add_argument("--processes", type=int)
    parser.add_argument("--only", default="", help="those whose case or procedure holds this text")
    arguments = parser.parse_args()
    sound = [cell for cell in cells() if arguments.only in f"{cell.case} {cell.variant}"]
    broken = {name: c for name, c in BROKEN.items() if arguments.only in f"{c.case} {c.variant}"}
    everything = [*sound, *broken.values()]
    tasks = [(cell, arguments.runs) for cell in everything]
    tallies = dict(zip(everything, in_parallel(audit, tasks, arguments.processes), strict=True))
    figures = ["False certificate", "Interval missed", "Gain overstated", "Median final ε"]

    def shown(cell: Cell) -> list[str]:
        return [f"{figure:.3f}" for figure in vars(tallies[cell]).values()]

    print_table(
        f"Shares of {arguments.runs:,} runs; {machine()}",
        ["Case", "Procedure", "δ", "Workers", *figures],
        ([c.case, c.variant, c.delta, c.workers, *shown(c)] for c in sound),
    )
    rows = ([name, cell.delta, *shown(cell)] for name, cell in broken.items())
    print_table("Broken on purpose, and so to be caught", ["Fault", "δ", *figures], rows)
    over = [cell for cell in sound if tallies[cell].worst > cell.delta]
    escaped = [name for name, cell in broken.items() if tallies[cell].false <= cell.delta]
    print(f"\n{len(over)} of {len(sound)} exceed delta; {len(escaped)} faults escaped.")
    sys.exit(1 if over or escaped else 0)


if __name__ == "__main__":
    guarded(main)
