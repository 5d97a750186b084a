"""minimize, multistart and maxisum, each on real work beside its plain baseline."""

import argparse
import sys
import tempfile
from collections import defaultdict
from itertools import product
from pathlib import Path
from random import Random
from statistics import fmean, stdev

from coup.methods import Method
from coup.problem import Problem
from coup.procedures import multistart as bandits
from coup.procedures.base import Goal
from coup.records import Configuration, Instance, Result, Status, Trial
from coup.utilities import Step
from executors.targets.base import Target
from executors.targets.table import TableTarget
from experiments.benchmarks.common import machine, print_table
from experiments.benchmarks.simulation import simulate, table_problem
from experiments.readers.tables import read_table
from experiments.scenarios import colouring, tardiness
from experiments.settings.schema import validate
from experiments.terminal.cli import guarded
from experiments.wiring.job import Budget
from experiments.workflows.driver import drive

_VERTICES, _QUERY_SECONDS = (45, 55, 65, 80), 4
_DECIDER = [sys.executable, "-m", colouring.__name__, "{instance}", "{k}"]
_STARTS, _JOB_SETS = 2000, 10
_DEADLINE, _TRIES = 0.015, 400


def minimize(_: Path) -> None:
    strategies = {
        "ramp_up": {},
        "s1": {},
        "s2": {},
        "s3": {"beta": 0.25, "gamma": 0.25, "rho": 0.75},
    }
    rows = []
    for vertices in _VERTICES:
        rows.append([str(vertices)])
        for strategy, options in strategies.items():
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "g.col").write_text(colouring.random_graph(vertices, 0))
                keys = {
                    "scenario.command": _DECIDER,
                    "scenario.instances": f"{folder}/g.col",
                    "procedure.name": "minimize",
                    "procedure.strategy": strategy,
                    "procedure.upper": vertices // 3,
                    **{f"procedure.{key}": value for key, value in options.items()},
                    **{"executor.name": "local", "executor.workers": 1, "tracking.name": "none"},
                    **{"initial_cap": 0.1, "stop.wall_seconds": _QUERY_SECONDS, "report": False},
                }
                result = drive(validate(keys | {"output_dir": f"{folder}/run"}))
            low, high = (result.details.figures[end] for end in ("lower", "upper"))
            interval = f"{low} to {high}" if high else f"at least {low}"
            rows[-1].append(f"{low}, in {result.cpu_seconds:.1f} s" if low == high else interval)
    title = f"The chromatic number, after {_QUERY_SECONDS} s; {machine()}"
    print_table(title, ["Vertices", *strategies], rows)


class _Dispatcher(Target):
    """In this process, since a fork would cost ten times the run."""

    def run(self, trial: Trial) -> Result:
        cost, _ = tardiness.dispatch(trial.parameters, trial.instance, trial.seed)
        return Result(Status.SOLVED, 0.001, 0.001, answer=str(cost))


def multistart(_: Path) -> None:
    arms = [
        Configuration(f"{r} {b}", {"rule": r, "bias": b})
        for r, b in product(tardiness.RULES, (3, 10))
    ]
    costs: defaultdict[str, list[float]] = defaultdict(list)
    for k, strategy in product(range(_JOB_SETS), bandits.STRATEGIES):
        method = Method("multistart", strategy=strategy, runs=_STARTS)
        problem = Problem(
            configurations=arms,
            instances=[Instance(f"jobs {k}")],
            utility=Step(1),
            method=method,
            seed=k,
        )
        loop = simulate(problem, _Dispatcher(), budget=Budget(runs=_STARTS))
        finding = loop.ledger.state.procedure.finding()
        assert finding is not None
        costs[strategy].append(float(finding.figures["quality"] or 0))
    best = [min(column) for column in zip(*costs.values(), strict=True)]
    regrets = {
        s: [cost - least for cost, least in zip(row, best, strict=True)] for s, row in costs.items()
    }
    rows = ([strategy, f"{sum(row):,.0f}", row.count(0)] for strategy, row in regrets.items())
    title = f"Weighted tardiness: {_JOB_SETS} instances, {len(arms)} rules, {_STARTS:,} runs"
    print_table(title, ["Strategy", "Total excess over the best found", "Times best"], rows)


def maxisum(data: Path) -> None:
    """Uniform allocation is given the number of configurations that turns out best for it."""
    table, deadline = read_table(data / "minisat" / "runtimes.csv"), Step(_DEADLINE)
    met = {n: [deadline(cell[0]) for cell in row.values()] for n, row in table.cells.items()}

    def bayes(runs: int, seed: int) -> float:
        method = Method("maxisum", runs=runs)
        problem = table_problem(table, deadline, method, Goal(), sampling="sampled", seed=seed)
        end = simulate(problem, TableTarget(table.cells), budget=Budget(runs=runs)).ledger.state
        return fmean(met[problem.pool[end.procedure.claim.incumbent or 0].name])

    def uniform(runs: int, count: int, seed: int) -> float:
        random = Random(seed)
        tests = random.sample(range(len(table.instances)), runs // count)
        return fmean(
            met[max(random.sample(list(met), count), key=lambda n: sum(met[n][j] for j in tests))]
        )

    rows = []
    for runs in (10, 20, 40, 80):
        plain = [[uniform(runs, count, seed) for seed in range(_TRIES)] for count in (2, 3, 5, 10)]
        results = [bayes(runs, seed) for seed in range(_TRIES)], max(plain, key=fmean)
        rows.append(
            [runs, *(f"{fmean(r):.3f} ± {2 * stdev(r) / _TRIES**0.5:.3f}" for r in results)]
        )
    shares = [fmean(row) for row in met.values()]
    title = (
        f"Share of instances solved in {_DEADLINE} s by the configuration returned, over {_TRIES} seeds "
        f"(a random one: {fmean(shares):.3f}; the best: {max(shares):.3f})"
    )
    print_table(title, ["Runs", "maxisum", "Uniform allocation"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (minimize, multistart, maxisum)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=parts)
    parser.add_argument(
        "data", type=Path, nargs="?", default=Path(), help="for maxisum: holds minisat/"
    )
    arguments = parser.parse_args()
    parts[arguments.method](arguments.data)


if __name__ == "__main__":
    guarded(main)
