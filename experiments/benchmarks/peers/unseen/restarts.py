"""One of NLopt's methods, restarted near its best point until a fixed number of evaluations."""

import math
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from experiments.scenarios.landscapes import Landscape, log_error

_EVALUATIONS = 300


def solve(parameters: Mapping[str, Any], instance: Landscape, seed: int) -> float:
    nlopt, random = import_module("nlopt"), np.random.default_rng(seed)
    low, high = np.array(instance.bounds, float).T
    best, where, used, step = math.inf, low, 0, parameters["step"]

    def height(x: Any, _: object = None) -> float:
        nonlocal best, where, used
        value, used = float(instance(x)), used + 1
        if value < best and used <= _EVALUATIONS:
            best, where = value, x.copy()
        return value

    for _ in range(parameters["samples"]):
        height(random.uniform(low, high))
    nlopt.srand(seed)
    start = where
    while used < _EVALUATIONS:
        solver = nlopt.opt(getattr(nlopt, parameters["method"]), len(low))
        solver.set_min_objective(height)
        solver.set_lower_bounds(low)
        solver.set_upper_bounds(high)
        solver.set_population(parameters.get("population", 0))
        solver.set_initial_step(max(step, 1e-6) * (high - low))
        solver.set_xtol_rel(parameters["tolerance"])
        solver.set_maxeval(
            min(round(parameters["start_share"] * _EVALUATIONS), _EVALUATIONS - used)
        )
        with suppress(nlopt.RoundoffLimited, nlopt.runtime_error):
            solver.optimize(start)
        step, used = step * parameters["shrink"], used + 1
        start = np.clip(
            where + parameters["kick"] * (high - low) * random.normal(size=len(low)), low, high
        )
    return log_error(best)
