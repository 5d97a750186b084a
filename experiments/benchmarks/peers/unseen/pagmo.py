"""pagmo's metaheuristics, each with a fixed number of evaluations."""

import math
from collections.abc import Mapping
from importlib import import_module
from typing import Any

_DIMENSIONS = 10
_EVALUATIONS = 2000


def function_number(seed: int) -> int:
    """Of the thirty in CEC 2014."""
    return 1 + seed % 30


def solve(parameters: Mapping[str, Any], number: int, seed: int) -> float:
    """The logarithm of the error. The least value of function k is 100 k."""
    pygmo, options = import_module("pygmo"), dict(parameters)
    name, size = options.pop("algorithm"), options.pop("population")
    options = {key.removeprefix(f"{name}_"): value for key, value in options.items()}
    evaluations = size * (2 if name == "bee_colony" else 1)  # in one generation
    method = getattr(pygmo, name)(gen=(_EVALUATIONS - size) // evaluations, seed=seed, **options)
    start = pygmo.population(pygmo.cec2014(number, _DIMENSIONS), size, seed=seed)
    best = pygmo.algorithm(method).evolve(start).champion_f[0]
    return math.log10(max(best - 100 * number, 0) + 1e-3)
