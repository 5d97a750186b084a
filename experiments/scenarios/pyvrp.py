"""PyVRP's iterated local search, as a function that returns the length of the routes that it found.

A run ends after a fixed amount of work, so load cannot change its cost. Work is counted in moves
evaluated. Were it counted in iterations, the dearest iteration would simply be the best.
"""

import warnings
from collections.abc import Mapping
from typing import Any

from coup.errors import InputError
from experiments.scenarios.routes import Routing

try:
    import pyvrp
    from pyvrp import search
    from pyvrp.exceptions import PenaltyBoundWarning
except ModuleNotFoundError as error:
    raise InputError(
        f"scenario=pyvrp needs PyVRP ({error}). Install the `pyvrp` extra: "
        "pip install -e '.[pyvrp]'"
    ) from None

MOVES = 150_000
_MOVES_AN_ITERATION = 500  # what the rest of an iteration takes, roughly
_OPTIONAL_OPERATORS = {
    "relocate_pairs": search.Relocate2,
    "swap": search.Swap11,
    "swap_pair_with_one": search.Swap21,
    "swap_pairs": search.Swap22,
    "swap_tails": search.SwapTails,
}


def solve(parameters: Mapping[str, Any], instance: Routing, seed: int) -> float:
    data, random = _data(instance), pyvrp.RandomNumberGenerator(seed=seed)
    local = _local_search(parameters, data, random)
    prohibitive = pyvrp.CostEvaluator([10**6], 0, 0)  # so that the first solution is feasible
    first = local(pyvrp.Solution.make_random(data, random), prohibitive, exhaustive=True)
    acceptance = pyvrp.IteratedLocalSearchParams(
        history_length=parameters["history_length"],
        exhaustive_on_best=parameters["exhaustive_on_best"],
    )
    moves = 0

    def stop(best_cost: float) -> bool:
        nonlocal moves
        moves += int(local.statistics.num_moves) + _MOVES_AN_ITERATION
        return moves >= MOVES

    algorithm = pyvrp.IteratedLocalSearch(data, _penalties(parameters), local, first, acceptance)
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        return float(algorithm.run(stop, collect_stats=False).cost())


def _local_search(parameters: Mapping[str, Any], data: Any, random: Any) -> Any:
    neighbourhood = search.NeighbourhoodParams(
        num_neighbours=parameters["num_neighbours"],
        symmetric_proximity=parameters["symmetric_proximity"],
    )
    perturbation = search.PerturbationParams(
        parameters["min_perturbations"], parameters["max_perturbations"]
    )
    neighbours = search.compute_neighbours(data, neighbourhood)
    local = search.LocalSearch(data, random, neighbours, search.PerturbationManager(perturbation))
    local.add_operator(search.Relocate1(data))
    for name, operator in _OPTIONAL_OPERATORS.items():
        if parameters[name]:
            local.add_operator(operator(data))
    return local


def _penalties(parameters: Mapping[str, Any]) -> Any:
    rules = pyvrp.PenaltyParams(
        solutions_between_updates=parameters["solutions_between_updates"],
        target_feasible=parameters["target_feasible"],
    )
    return pyvrp.PenaltyManager(([parameters["load_penalty"]], 1, 1), rules)


def _data(instance: Routing) -> Any:
    clients = [pyvrp.Client(k, [demand]) for k, demand in enumerate(instance.demands) if k]
    vehicles = 3 + 3 * sum(instance.demands) // (2 * instance.capacity)
    distances: Any = instance.distances
    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in instance.places.tolist()],
        clients,
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(vehicles, [instance.capacity])],
        [distances],
        [0 * distances],
    )
