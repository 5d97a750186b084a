"""Compares tools on any scenario, for runtime or quality. The same command continues.

Without test instances or a generator, half of the instances are held out.
"""

import argparse
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import yaml

from experiments.benchmarks.peers.comparison import Comparison
from experiments.benchmarks.peers.plot import draw
from experiments.benchmarks.peers.results import Results
from experiments.benchmarks.peers.tasks import load_task
from experiments.benchmarks.peers.tools import PEERS, TOOLS
from experiments.terminal.cli import count


def options(module: str, description: str | None) -> argparse.ArgumentParser:
    """Those that `carry_out` reads, and where the results are kept."""
    made = argparse.ArgumentParser(f"python -m {module}", description=description)
    add = made.add_argument
    add("--seeds", type=count, default=5)
    add("--tests", type=count, default=100, help="test runs for each seed")
    add("--tools", nargs="*", choices=TOOLS, default=["paired", *PEERS], help="those to run")
    add("--again", action="store_true", help="replace the stored results of --tools")
    add("--results", type=Path, default=Path("outputs/peers.jsonl"), metavar="FILE")
    add("--plot", type=Path, metavar="FILE", help="draw regret against budget there")
    return made


def parser(module: str, description: str | None) -> argparse.ArgumentParser:
    made = options(module, description)
    add = made.add_argument
    add("--scenario", nargs="+", metavar="FILE", help="or the name of a built-in scenario")
    add("--set", nargs="+", default=[], metavar="KEY=VALUE", help="such as utility.scale=10")
    add("--budgets", type=float, nargs="+", help="CPU seconds for runtime, and runs for quality")
    add("--in-process", action="store_true", help="call a quality function with no guard or limit")
    add("--fold", type=Path, metavar="FILE", help="first take over the results in another file")
    return made


def compare(made: argparse.ArgumentParser, words: Sequence[str] | None = None) -> None:
    given = made.parse_args(words)
    if not given.scenario or not given.budgets or min(given.budgets) <= 0:
        made.error("give --scenario, and positive --budgets")
    typed = {key: yaml.safe_load(text) for key, _, text in (w.partition("=") for w in given.set)}
    results = Results(given.results)
    if given.fold:
        results.fold(given.fold)
    comparisons = [
        Comparison(
            " ".join([name, *given.set]),
            load_task(name, typed, given.in_process),
            *(results, given.budgets, given.tests),
        )
        for name in given.scenario
    ]
    carry_out(comparisons, given)


def carry_out(comparisons: Sequence[Comparison], given: argparse.Namespace) -> None:
    """Seed by seed, so that a drift in the machine's speed hits all tools alike."""
    for seed, comparison in product(range(given.seeds if given.tools else 0), comparisons):
        for tool in given.tools:
            comparison.tune(tool, seed, given.again)
        comparison.score(seed)
    tools = list(dict.fromkeys([*given.tools, "paired", *PEERS, *TOOLS]))
    for comparison in comparisons:
        comparison.show(tools, given.seeds)
    if given.plot:
        draw([comparison.panel(tools, given.seeds) for comparison in comparisons], given.plot)


def main() -> None:
    compare(parser("experiments.benchmarks.peers", __doc__))
