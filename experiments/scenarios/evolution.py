"""SciPy's differential evolution, as a function that returns the logarithm of its error.

A run ends after a fixed number of evaluations, so load cannot change its cost.
"""

from collections.abc import Mapping
from typing import Any

import scipy.stats.qmc  # noqa: F401  (or each run that starts from Halton's points would load it)
from scipy.optimize import differential_evolution

from experiments.scenarios.landscapes import Landscape, log_error

EVALUATIONS = 800


def solve(parameters: Mapping[str, Any], instance: Landscape, seed: int) -> float:
    population = parameters["popsize"] * len(instance.optimum)
    mutation = parameters["mutation"]
    found = differential_evolution(
        lambda columns: instance(columns.T),
        instance.bounds,
        strategy=parameters["base"] + parameters["crossover"],
        maxiter=EVALUATIONS // population - 1,
        popsize=parameters["popsize"],
        mutation=(mutation, mutation + parameters["spread"]) if parameters["dither"] else mutation,
        recombination=parameters["recombination"],
        init=parameters["init"],
        seed=seed,
        tol=0,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    return log_error(found.fun)
