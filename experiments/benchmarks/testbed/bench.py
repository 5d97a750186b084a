"""Runs tools on the test bed, and prints their regret beside that of the stored peers.

A peer's results are stored and never measured twice. Ours are measured each time.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from coup.errors import InputError
from experiments.benchmarks.common import in_parallel
from experiments.benchmarks.peers.plot import draw
from experiments.benchmarks.peers.results import Entry, Results
from experiments.benchmarks.peers.tools import TOOLS, is_ours, sittings, tune
from experiments.benchmarks.testbed.problems import PEER_RESULTS, PROBLEMS, problem
from experiments.benchmarks.testbed.tables import Regrets, show_problems
from experiments.terminal.cli import count

BUDGETS = (100.0, 300.0, 1000.0, 3000.0)
Sitting = tuple[str, str, Sequence[float], int]  # problem, tool, budgets, seed


def measure(sitting: Sitting) -> list[Entry]:
    """An entry's score is the model's exact loss."""
    name, tool, budgets, seed = sitting
    posed = problem(name)
    marks = [budget * posed.landmarks.unit for budget in budgets]
    arena, overhead = tune(tool, posed.task, seed, marks, budgets[-1])
    *early, last = (
        Entry(name, tool, budget, seed, round(posed.model.loss(values), 7))
        for budget, values in zip(budgets, arena.readings, strict=True)
    )
    return [
        *early,
        replace(last, runs=arena.runs, overhead=round(overhead, 2), note=arena.note or None),
    ]


def _store_peers(given: argparse.Namespace, names: Sequence[str], results: Results) -> None:
    peers = [tool for tool in given.tools if not is_ours(tool)]
    for seed, tool, name in product(range(given.seeds), peers, names):
        due = [budget for budget in given.budgets if (name, tool, budget, seed) not in results]
        for budgets in sittings(tool, due):
            print(f"tune {name} with {tool}, budget {budgets[-1]:g}, seed {seed}", flush=True)
            results.keep(measure((name, tool, budgets, seed)))


def _measure_ours(given: argparse.Namespace, names: Sequence[str]) -> list[Entry]:
    cells = product(range(given.seeds), filter(is_ours, given.tools), given.budgets, names)
    due: list[Sitting] = [(name, tool, [budget], seed) for seed, tool, budget, name in cells]
    alone = given.processes == 1
    measured = map(measure, due) if alone else in_parallel(measure, due, given.processes)
    return [entry for entries in measured for entry in entries]


def _chosen(given: argparse.Namespace) -> list[str]:
    names = given.problems or [n for n, setup in PROBLEMS.items() if setup.aside == given.aside]
    if not given.aside and (aside := [name for name in names if PROBLEMS[name].aside]):
        raise InputError(f"{aside[0]} is set aside for a final look. To take it, add --aside.")
    return list(names)


def main() -> None:
    parser = argparse.ArgumentParser(f"python -m {__package__}", description=__doc__)
    add = parser.add_argument
    add("--problems", nargs="+", choices=PROBLEMS)
    add("--aside", action="store_true", help="the problems that are set aside, and not the others")
    add("--budgets", type=count, nargs="+", default=BUDGETS, help="in mean runs of the default")
    add("--seeds", type=count, default=20)
    add("--tools", nargs="*", choices=TOOLS, default=["paired"], help="those to run")
    add("--processes", type=count, default=1, help="for our own tool")
    add("--results", type=Path, default=PEER_RESULTS, metavar="FILE", help="the peers'")
    add("--fold", type=Path, metavar="FILE", help="first take over the results in another file")
    add("--plot", type=Path, metavar="FILE", help="draw mean regret against budget there")
    add("--no-tables", action="store_true", help="only store the peers' results")
    add("--list", action="store_true", help="only describe the problems")
    given = parser.parse_args()
    if given.list:
        show_problems(list(PROBLEMS))
        return
    names, results = _chosen(given), Results(given.results)
    if given.fold:
        results.fold(given.fold)
    _store_peers(given, names, results)
    if not given.no_tables:
        regrets = Regrets([*_measure_ours(given, names), *results.values()], names, given.budgets)
        regrets.show()
        if given.plot:
            draw([regrets.panel(", ".join(names))], given.plot)
