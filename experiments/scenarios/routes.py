"""Capacitated vehicle routing: serve every client from one depot, over the least distance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

CLIENTS = 60
_SIDE = 1000


@dataclass(frozen=True)
class Routing:
    """The depot comes first, and has no demand."""

    places: NDArray[np.float64]
    distances: NDArray[np.int64]
    demands: tuple[int, ...]
    capacity: int


def routing(seed: int) -> Routing:
    """Clients are scattered for even seeds and clustered for odd ones; a route holds 6 to 12."""
    random = np.random.default_rng(seed)
    places = random.uniform(0, _SIDE, (1 + CLIENTS, 2))
    if seed % 2:
        towns = random.uniform(0, _SIDE, (8, 2))
        places[1:] = random.normal(random.choice(towns, CLIENTS), _SIDE / 12)
    places[0] = _SIDE / 2
    distances = np.linalg.norm(places[:, None] - places, axis=2).round().astype(np.int64)
    demands = random.integers(1, 101, CLIENTS)
    capacity = round(demands.mean() * random.uniform(6, 12))
    return Routing(places, distances, (0, *demands.tolist()), capacity)
