"""Schedules: cross-validated on ASlib's tables, learnt online, and run with real solvers."""

import argparse
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from random import Random
from statistics import fmean

import numpy as np

from coup.records import Configuration
from coup.schedules.fitting import Recipe
from coup.schedules.online import FEEDBACK, OnlineGreedy
from coup.schedules.schedule import Runtimes, Schedule, Step, alone
from coup.utilities import LogLaplace
from executors.schedules.runner import ScheduleRunner
from experiments.benchmarks.common import machine, print_table
from experiments.readers.tables import read_arff, read_table
from experiments.scenarios import formulas
from experiments.schedules.assessment import cross_validated
from experiments.schedules.options import Options
from experiments.schedules.training_set import from_table
from experiments.settings.schema import ScenarioSettings
from experiments.terminal.cli import guarded
from experiments.wiring.target import build_target

_UTILITY = LogLaplace(60)
_ORDERS = 3
_FEATURES = 8
_SOLVERS = (
    "minisat -verb=0 -no-luby {instance}",
    "minisat -verb=0 -no-luby -phase-saving=0 -var-decay=0.99 {instance}",
    "cadical -q -n --sat {instance}",
    "cadical -q -n --rephaseint=10 --walkreleff=1000 {instance}",
)
_REAL_INSTANCES, _REAL_CUTOFF, _VARIABLES = 50, 1.0, 190


def offline(tables: list[Path]) -> None:
    rows = []
    for table in tables:
        start = time.process_time()
        figures = cross_validated(from_table(table, Options(), 0), Recipe(_UTILITY))
        names = "single_best", "schedule", "virtual_best"
        cells = [f"{figures['utility'][n]:.4f} ({figures['solved'][n]:,.0f})" for n in names]
        rows.append([table.name, *cells, f"{time.process_time() - start:.0f}"])
    header = ["Table", "Single best", "Schedule", "Virtual best", "CPU seconds"]
    print_table(f"Cross-validated utility (solved); {machine()}", header, rows)


def online(tables: list[Path]) -> None:
    rows = []
    for table in tables:
        training = from_table(table, Options(), 0)
        solved = cross_validated(training, Recipe(lambda _: 1.0, "refined"))["solved"]
        runtimes, features = training.runtimes, _features(table)
        learnt = [_stream(runtimes, feedback, None) for feedback in FEEDBACK]
        tagged = f"{_stream(runtimes, 'full', features):,.0f}" if features else ""
        counts = [solved["single_best"], solved["schedule"], *learnt]
        rows.append([table.name, *(f"{count:,.0f}" for count in counts), tagged])
    header = ["Table", "Single best", "Offline", *FEEDBACK, "full, with features"]
    print_table(f"Solved in one pass, the mean of {_ORDERS} random orders", header, rows)


def _stream(runtimes: Runtimes, feedback: str, features: Sequence[list[str]] | None) -> float:
    solved = 0
    for seed in range(_ORDERS):
        learner = OnlineGreedy(runtimes.solvers, runtimes.cutoff, feedback, seed=seed)  # type: ignore[arg-type]
        for x in np.random.default_rng(seed).permutation(len(runtimes.weights)).tolist():
            times = runtimes.times[:, x, 0].tolist()
            plan = learner.plan(features[x] if features else ())
            legs = plan.schedule.legs(runtimes.cutoff)
            finishes = (Step(g.solver, times[g.solver]) for g in legs if times[g.solver] <= g.until)
            winner = next(finishes, None)
            learner.learn(plan, winner, times if plan.wants_times else None)
            solved += winner is not None
    return solved / _ORDERS


def _features(table: Path) -> list[list[str]] | None:
    """For the first few of ASlib's features: whether an instance's is above the median."""
    if not (path := table / "feature_values.arff").exists():
        return None
    rows = {str(row["instance_id"]): row for row in read_arff(path, ["instance_id"])}
    ordered = [rows[name] for name in read_table(table).instances]
    names = list(ordered[0])[2 : 2 + _FEATURES]
    medians = {n: np.median([row[n] for row in ordered if row[n] is not None]) for n in names}
    return [[f"{n} {row[n] > medians[n]}" for n in names if row[n] is not None] for row in ordered]


def real(_: list[Path]) -> None:
    """An unseen instance's time is predicted from each solver's own, measured just before."""
    settings = [ScenarioSettings(command=words, success_codes=[10, 20]) for words in _SOLVERS]
    members = [(build_target(one, {}), Configuration("", {})) for one in settings]
    recipe, seconds = Recipe(LogLaplace(0.1)), defaultdict[str, list[float]](list)
    with tempfile.TemporaryDirectory() as folder, closing(ScheduleRunner(members)) as runner:

        def run(schedule: Schedule, seed: int) -> float:
            path = Path(folder, "f.cnf")
            path.write_text(formulas.dimacs(formulas.three_sat(Random(seed), _VARIABLES)))
            attempt = runner.solve(schedule, str(path), 1)
            return np.inf if attempt.winner is None else attempt.cpu_seconds

        def apart(seeds: range) -> Runtimes:
            times = [[run(alone(h, _REAL_CUTOFF), k) for h in range(len(members))] for k in seeds]
            return Runtimes(np.array(times).T, _REAL_CUTOFF)

        training = apart(range(_REAL_INSTANCES))
        schedule = recipe.schedule(training)
        for seed in range(_REAL_INSTANCES, 2 * _REAL_INSTANCES):
            unseen = apart(range(seed, seed + 1))
            seconds["The single best"].append(recipe.single(training).solve_times(unseen)[0])
            seconds["The schedule, predicted"].append(schedule.solve_times(unseen)[0])
            seconds["The schedule, measured"].append(run(schedule, seed))
    rows = (
        [
            name,
            f"{np.minimum(t, _REAL_CUTOFF).mean():.4f}",
            f"{fmean(map(recipe.worth, t)):.3f}",
            np.isfinite(t).sum(),
        ]
        for name, t in seconds.items()
    )
    turns = ", ".join(_SOLVERS[step.solver].split()[0] for step in schedule.steps)
    title = f"{_REAL_INSTANCES} unseen formulas; the turns are {turns}; {machine()}"
    print_table(title, ["", "Mean CPU seconds", "Utility", "Solved"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (offline, online, real)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA_DIR", help="holds aslib/")
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    arguments = parser.parse_args()
    tables = sorted(path for path in (arguments.data / "aslib").iterdir() if path.is_dir())
    for part in arguments.only:
        parts[part](tables)


if __name__ == "__main__":
    guarded(main)
