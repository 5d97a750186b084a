"""Runs a second on Ray, with MLflow on, against a plain process pool making the same calls."""

import argparse
import math
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import psutil

from executors.machine import usable_cores
from experiments.benchmarks.common import machine, print_table
from experiments.settings.schema import Tree, validate
from experiments.store import journal
from experiments.store.snapshot import RunResult
from experiments.terminal.cli import guarded
from experiments.workflows.driver import drive

_WARM_UP = 15.0  # seconds, in which MLflow creates its store
_PARTS = {  # by a word of the command line
    "Guards": "executors.processes",
    "Workers": "ray::Worker",
    "Scheduler": "ray::Scheduler",
    "MLflow": "experiments.tracking",
    "Driver": __spec__.name,
}
_REST = "Ray's own"
_SPIN = "import sys, time\nwhile time.process_time() < float(sys.argv[1]): sum(range(200))"


def _solver(seconds: float) -> list[str]:
    return [sys.executable, "-IS", "-c", _SPIN, str(seconds)]


def _pool_worker(task: tuple[float, float]) -> float:
    seconds, window = task
    start, runs = time.monotonic(), 0
    while time.monotonic() - start < window:
        subprocess.run(_solver(seconds), capture_output=True, check=True)
        runs += 1
    return runs / (time.monotonic() - start)


def pool_rate(seconds: float, window: float) -> float:
    """Each process calls the solver back to back, with no queue to wait for."""
    with get_context("spawn").Pool(usable_cores()) as pool:
        return sum(pool.map(_pool_worker, [(seconds, window)] * usable_cores(), 1))


def _cpu_by_part() -> dict[str, float]:
    """Of what this process has started, without the solvers. A guard is nobody's child."""
    this, used = psutil.Process(), defaultdict[str, float](float)
    ours = {this, *this.children(recursive=True)}
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            words = " ".join(process.cmdline())
            part = next((part for part, sign in _PARTS.items() if sign in words), _REST)
            guard = part == "Guards" and process.create_time() > this.create_time()
            if (guard or process in ours) and _SPIN not in words:
                used[part] += sum(process.cpu_times()[:2])
    return used


def _keys(folder: Path, window: float) -> Tree:
    return {"output_dir": str(folder / "run"), "stop.wall_seconds": _WARM_UP + window}


def ray_rate(seconds: float, window: float) -> tuple[float, dict[str, float]]:
    """Through the whole product; and each part's CPU seconds a run.

    Equal configurations keep `paired` busy.
    """
    marks: list[tuple[int, dict[str, float]]] = []

    def mark(result: RunResult) -> None:
        due = _WARM_UP + (0, window - 2)[len(marks)] if len(marks) < 2 else math.inf
        if result.wall_seconds >= due:
            marks.append((result.runs, _cpu_by_part()))

    with tempfile.TemporaryDirectory() as scratch:
        keys = _keys(Path(scratch), window) | {
            "scenario.command": [*_solver(seconds), "{params}"],
            "scenario.configurations": [{"k": k} for k in range(20)],
            "scenario.instances": ["a", "b"],
            "utility.name": "step",
            "utility.scale": 10 * seconds,
            "initial_cap": 10 * seconds,
        }
        records = journal.read(drive(validate(keys), mark).folder)
        runs = [r for r in records if r["type"] == "run" and r["at"] >= _WARM_UP]
    assert all(run["status"] == "solved" for run in runs)
    workers = usable_cores()  # the first and the last round of results mark the ends
    span = sum(r["at"] for r in runs[-workers:]) - sum(r["at"] for r in runs[:workers])
    (first, before), (last, after) = marks
    costs = {part: (after[part] - before[part]) / (last - first) for part in (*_PARTS, _REST)}
    return float((len(runs) - workers) * workers / span), costs


def scheduler_rates(window: float) -> tuple[float, float]:
    """Results a second with runs that take no time: as seen, and per CPU second of the actor."""
    marks: list[tuple[float, int, float]] = []
    actors: list[psutil.Process] = []

    def mark(result: RunResult) -> None:
        if not actors:
            children = psutil.Process().children(recursive=True)
            actors.extend(p for p in children if p.name().startswith("ray::Scheduler"))
        if result.wall_seconds >= _WARM_UP:
            marks.append((result.wall_seconds, result.runs, sum(actors[0].cpu_times()[:2])))

    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch, "table.csv")
        table.write_text("configuration,a,b\n" + "".join(f"c{k},0.01,0.02\n" for k in range(1000)))
        keys = {"scenario.name": "table", "scenario.path": str(table), "utility.scale": 0.02}
        drive(validate(_keys(Path(scratch), window) | keys), mark)
    wall, runs, cpu = (last - first for first, last in zip(marks[0], marks[-1], strict=True))
    return runs / wall, runs / cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--window", type=float, default=30.0, help="seconds for each measurement")
    parser.add_argument("--lengths", type=float, nargs="*", default=[0.05, 1.0], help="of the runs")
    arguments = parser.parse_args()
    rows, window = [], arguments.window
    for seconds in arguments.lengths:  # the pool goes before and after, in case the machine drifts
        before, (ours, costs) = pool_rate(seconds, window / 2), ray_rate(seconds, window)
        plain = (before + pool_rate(seconds, window / 2)) / 2
        rows.append([f"{seconds:g} s", f"{plain:.2f}", f"{ours:.2f}", f"{ours / plain:.1%}"])
        rows[-1] += [f"{1000 * cost:.2f}" for cost in costs.values()]
    header = ["Run", "Process pool", "Ray", "Ratio", *_PARTS, _REST]
    print_table(f"Runs a second, and CPU milliseconds a run; {machine()}", header, rows)
    seen, alone = scheduler_rates(window / 2)
    print(
        f"\nThe scheduler actor took {seen:,.0f} results a second while sharing the cores, and "
        f"{alone:,.0f} per CPU second of its own.\nWith a core to itself it can feed about "
        f"{alone:,.0f} workers at 1 s runs, and {60 * alone:,.0f} at 60 s runs."
    )


if __name__ == "__main__":
    guarded(main)
