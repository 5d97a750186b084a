"""Standard test functions for continuous optimisation, shifted at random. The least of each is 0."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
BOUND = 5.0


def _sphere(z: Array) -> Array:
    return np.asarray((z**2).sum(-1))


def _ellipsoid(z: Array) -> Array:
    return _sphere(z * np.logspace(0, 2, z.shape[-1]))


def _schwefel(z: Array) -> Array:
    return _sphere(z.cumsum(-1))


def _rosenbrock(z: Array) -> Array:
    return 100 * _sphere(z[..., 1:] + 1 - (z[..., :-1] + 1) ** 2) + _sphere(z[..., :-1])


def _rastrigin(z: Array) -> Array:
    return _sphere(z) + 20 * _sphere(np.sin(np.pi * z))


def _ackley(z: Array) -> Array:
    bowl = np.exp(-0.2 * np.sqrt((z**2).mean(-1)))
    return np.asarray(20 * (1 - bowl) + np.e - np.exp(np.cos(2 * np.pi * z).mean(-1)))


FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "sphere": _sphere,
    "ellipsoid": _ellipsoid,
    "schwefel": _schwefel,
    "rosenbrock": _rosenbrock,
    "rastrigin": _rastrigin,
    "ackley": _ackley,
}


@dataclass(frozen=True)
class Landscape:
    function: str
    optimum: Array

    def __call__(self, points: Array) -> Array:
        """Of one point, or of each row."""
        return FUNCTIONS[self.function](points - self.optimum)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(-BOUND, BOUND)] * len(self.optimum)


def landscape(seed: int) -> Landscape:
    """The functions take turns, in 5 to 10 dimensions."""
    random = np.random.default_rng(seed)
    optimum = random.uniform(-0.8 * BOUND, 0.8 * BOUND, random.integers(5, 11))
    return Landscape(list(FUNCTIONS)[seed % len(FUNCTIONS)], optimum)


def log_error(value: float) -> float:
    """Each further digit counts alike, so that no function drowns the rest. Eight are enough."""
    return float(np.log10(max(value, 1e-8)))
