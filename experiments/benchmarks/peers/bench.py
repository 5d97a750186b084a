"""Tunes real solvers with each tool on one budget of solver CPU, and scores on unseen instances.

Each finished tuning run and each score is kept in FOLDER, so the same command continues.
The FOLDER docs/peers stands for the published results, which are in published.json.
"""

import argparse
import json
import os
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from random import Random
from statistics import fmean
from typing import Any

from coup.errors import InputError
from experiments.benchmarks.common import machine, print_table
from experiments.benchmarks.peers.results import mean_and_radius
from experiments.benchmarks.peers.tasks import load_task
from experiments.benchmarks.peers.tools import TOOLS, tune
from experiments.engine.batch import run_all
from experiments.store.files import lock, replace_json
from experiments.store.versions import refuse_newer

SOLVERS = ("highs", "minisat", "cadical")
FORMAT_VERSION = 1  # also that of a file that names none


@cache
def _published() -> Any:
    return json.loads(Path(__file__).with_name("published.json").read_text())


@dataclass(frozen=True)
class Bench:
    folder: Path
    marks: tuple[float, ...]
    tests: int

    def path(self, solver: str, seed: int, what: str) -> Path:
        return self.folder / "-".join(f"{m:g}" for m in self.marks) / f"{solver}.{seed}.{what}.json"

    def load(self, solver: str, seed: int, what: str) -> Any:
        path = self.path(solver, seed, what)
        if not path.exists():
            published = self.folder.parts[-2:] == ("docs", "peers")
            return _published().get(str(path.relative_to(self.folder))) if published else None
        try:
            kept = json.loads(path.read_text())
        except ValueError as error:
            raise InputError(f"{path} is damaged: {error}. Delete it to measure again.") from None
        refuse_newer(path, kept.get("format_version", 1), FORMAT_VERSION)
        return kept

    def keep(self, solver: str, seed: int, what: str, **fields: Any) -> None:
        replace_json(self.path(solver, seed, what), {"format_version": FORMAT_VERSION, **fields})

    def tune(self, solver: str, seed: int, tool: str) -> None:
        arena, overhead = tune(tool, load_task(solver), seed, self.marks)
        figures = {"runs": arena.runs, "cpu_seconds": arena.cpu_seconds, "overhead": overhead}
        self.keep(solver, seed, tool, readings=arena.readings, **figures)

    def score(self, solver: str, seed: int, tools: list[str]) -> None:
        """All incumbents take turns on each instance, so that the machine's drift hits them alike."""
        task = load_task(solver)
        readings = {tool: self.load(solver, seed, tool)["readings"] for tool in tools}
        with task.executor() as executor:
            readings["default"] = [task.starts[0]] * len(self.marks)
            worths: dict[str, list[float]] = {
                json.dumps(v): [] for r in readings.values() for v in r
            }
            for k in range(seed * self.tests, (seed + 1) * self.tests):
                for key in Random(k).sample(list(worths), len(worths)):
                    trial = task.trial(
                        json.loads(key), task.test_instance(k), k + 1, 5 * task.cutoff
                    )
                    worths[key].append(-task.loss(run_all(executor, [trial])[0]))
        scores = {t: [fmean(worths[json.dumps(v)]) for v in r] for t, r in readings.items()}
        self.keep(solver, seed, "scores", of=readings, tests=self.tests, scores=scores)

    def is_scored(self, solver: str, seed: int, tools: list[str]) -> bool:
        kept = self.load(solver, seed, "scores")
        if kept is None or kept.get("tests") != self.tests:
            return False
        return all(kept["of"].get(t) == self.load(solver, seed, t)["readings"] for t in tools)

    def show(self, solver: str, seeds: range, tools: list[str]) -> None:
        scores = [self.load(solver, seed, "scores")["scores"] for seed in seeds]
        rows = []
        for tool in [*tools, "default"]:
            row = [
                tool,
                *(mean_and_radius([s[tool][k] for s in scores]) for k in range(len(self.marks))),
            ]
            behind = [s[tools[0]][-1] - s[tool][-1] for s in scores]
            tuned = [self.load(solver, seed, tool) or {} for seed in seeds]
            costs = (fmean(t.get(key, 0) for t in tuned) for key in ("runs", "overhead"))
            rows.append([*row, mean_and_radius(behind), *(f"{cost:,.0f}" for cost in costs)])
        title = f"{solver}: mean test utility ± 95% over {len(seeds)} seeds; {machine()}"
        marks = [f"At {mark:g} s" for mark in self.marks]
        print_table(title, ["Tool", *marks, f"Behind {tools[0]}", "Runs", "Overhead, s"], rows)


def _apart(bench: Bench, step: str, solver: str, seed: int, what: Any) -> None:
    """In a process of its own; and not at all if another command on this folder is at it."""
    path = bench.path(solver, seed, what if step == "tune" else "scores")
    path.parent.mkdir(parents=True, exist_ok=True)
    with suppress(InputError), lock(path.with_suffix(".lock")):
        print(f"{step} {path.stem}", flush=True)
        child = get_context("spawn").Process(target=_step, args=(bench, step, solver, seed, what))
        child.start()
        child.join()
        if child.exitcode:
            raise OSError(f"{path.stem} failed")


def _step(bench: Bench, step: str, *arguments: Any) -> None:
    getattr(bench, step)(*arguments)


def main() -> None:
    parser = argparse.ArgumentParser("python -m experiments.benchmarks.peers", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("outputs/peers"))
    parser.add_argument("--marks", type=float, nargs="+", default=[60, 180], help="CPU seconds")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--tests", type=int, default=100, help="test instances for each seed")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=list(TOOLS))
    parser.add_argument("--no-scores", action="store_true", help="only tune")
    parser.epilog = "For any other scenario, see --scenario FILE --help."
    given = parser.parse_args()
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", LOKY_MAX_CPU_COUNT="1")
    bench, seeds = Bench(given.folder, tuple(sorted(given.marks)), given.tests), range(given.seeds)
    for seed, solver, tool in product(seeds, given.solvers, given.tools):
        if bench.load(solver, seed, tool) is None:
            _apart(bench, "tune", solver, seed, tool)
    cells = list(product(given.solvers, seeds))
    if given.no_scores or not all(bench.load(s, k, t) for s, k in cells for t in given.tools):
        return
    for solver, seed in cells:
        if not bench.is_scored(solver, seed, given.tools):
            _apart(bench, "score", solver, seed, given.tools)
    if all(bench.is_scored(s, k, given.tools) for s, k in cells):
        for solver in given.solvers:
            bench.show(solver, seeds, given.tools)
