"""OR-Tools' routing library, with a fixed time for each instance."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from experiments.scenarios.routes import Routing

_MILLISECONDS = 20
_SAVINGS = {"arc_coefficient": "arc_coefficient", "savings_neighbors_ratio": "neighbors_ratio"}


def solve(parameters: Mapping[str, Any], instance: Routing, seed: int) -> float:
    """The distance driven. Where nothing is found in time, each client has a trip of its own."""
    library = import_module("ortools.constraint_solver.pywrapcp")
    vehicles = 2 + sum(instance.demands) // instance.capacity
    manager = library.RoutingIndexManager(len(instance.demands), vehicles, 0)
    model = library.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(instance.distances.tolist()))
    model.AddVectorDimension(list(instance.demands), instance.capacity, True, "load")
    model.solver().ReSeed(seed % 2**31)
    search = library.DefaultRoutingSearchParameters()
    search.time_limit.FromMilliseconds(_MILLISECONDS)
    for name, value in parameters.items():
        if name in _SAVINGS:
            setattr(search.savings_parameters, _SAVINGS[name], value)
        elif hasattr(search.local_search_operators, name):
            setattr(search.local_search_operators, name, "BOOL_TRUE" if value else "BOOL_FALSE")
        else:
            setattr(search, name, value)
    found = model.SolveWithParameters(search)
    return float(found.ObjectiveValue() if found else 2 * instance.distances[0].sum())
