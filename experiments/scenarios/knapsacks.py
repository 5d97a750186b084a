"""Multidimensional knapsacks: choose items that fit every capacity, for the highest total profit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

ITEMS, CAPACITIES = 80, 10


@dataclass(frozen=True)
class Knapsack:
    profits: NDArray[np.int64]
    weights: NDArray[np.int64]  # by item, then by capacity
    capacities: NDArray[np.int64]


def knapsack(seed: int) -> Knapsack:
    """Profits follow weights closely, which makes the best choice hard to find and to prove."""
    random = np.random.default_rng(seed)
    weights = random.integers(1, 1001, (ITEMS, CAPACITIES))
    profits = weights.sum(1) // CAPACITIES + random.integers(0, 501, ITEMS)
    return Knapsack(
        profits, weights, (weights.sum(0) * random.uniform(0.15, 0.35)).astype(np.int64)
    )
