"""Learning to prune against the unpruned solver, which takes each round's input straight after it."""

import argparse
import inspect
import math
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from coup.pruning import LinearProgram, Pruner, ShortestPath, StringSearch
from experiments.benchmarks.common import machine, print_table
from experiments.terminal.cli import guarded

# What makes the pruner, a round's input, the cost of an answer to it, and the size of the universe
Task = tuple[Callable[..., Pruner[Any, Any]], Callable[[], Any], Callable[[Any, Any], float], int]

_ROUNDS, _REPEATS, _SIDE = 100, 5, 100


def routing(random: np.random.Generator) -> Task:
    """Across a grid of streets, each of which takes up to 5% more or less from day to day."""
    steps = product(range(_SIDE), range(_SIDE), ((0, 1), (1, 0), (0, -1), (-1, 0)))
    edges = [
        ((x, y), (x + i, y + j))
        for x, y, (i, j) in steps
        if 0 <= x + i < _SIDE and 0 <= y + j < _SIDE
    ]
    usual = random.lognormal(0, 1, len(edges))
    return (
        partial(ShortestPath, edges, (10, 10), (80, 70)),
        lambda: usual * random.uniform(0.95, 1.05, len(edges)),
        lambda weights, path: float(weights[path].sum()),
        len(edges),
    )


def auction(random: np.random.Generator, verify: bool) -> Task:
    """The relaxation of an auction with 200 bids on 1,000 goods, whose prices move by up to 5%."""
    bundles = random.random((1000, 200)) < 0.02
    usual = bundles.sum(axis=0) * random.uniform(0.5, 1.5, 200)
    return (
        partial(LinearProgram, 1.0 * bundles, random.uniform(1, 2, 1000), (0, 1), verify=verify),
        lambda: -usual * random.uniform(0.95, 1.05, 200),
        lambda c, x: float(c @ x),
        1000,
    )


def search(random: np.random.Generator) -> Task:
    """For one of five names, in the source of Python's argparse."""
    text = inspect.getsource(argparse)
    names = "def parse_args", "def format_help", "def error", "def exit", "class Namespace"
    return StringSearch, lambda: (text, str(random.choice(names))), lambda _, at: at, len(text)


def _measure(make_task: Callable[[np.random.Generator], Task]) -> list[str]:
    seconds, wrong, kept, excess = np.zeros(2), 0, 0.0, 0.0
    for seed in range(_REPEATS):
        make, draw, cost, size = make_task(np.random.default_rng(seed))
        pruned, plain = make(seed=seed), make(explore=1)
        for _ in range(_ROUNDS):
            x, costs = draw(), []
            for k, solver in enumerate((pruned, plain)):
                start = time.process_time()
                answer = solver.solve(x)
                seconds[k] += time.process_time() - start
                costs.append(cost(x, answer))
            wrong += not math.isclose(*costs, rel_tol=1e-7)
            excess = max(excess, abs(costs[0] / costs[1] - 1))
        kept += len(pruned.needed) / size / _REPEATS
    share = wrong / _ROUNDS / _REPEATS
    return [f"{kept:.1%}", f"{seconds[1] / seconds[0]:.1f}", f"{share:.1%}", f"{excess:.2%}"]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    tasks: dict[str, Callable[[np.random.Generator], Task]] = {
        "Shortest path": routing,
        "Linear program": partial(auction, verify=False),
        "Linear program, verified": partial(auction, verify=True),
        "String search": search,
    }
    print_table(
        f"{_REPEATS} streams of {_ROUNDS} rounds; {machine()}",
        ["Task", "Kept", "Speed-up", "Wrong", "Largest error in cost"],
        [[name, *_measure(task)] for name, task in tasks.items()],
    )


if __name__ == "__main__":
    guarded(main)
