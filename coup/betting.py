"""Confidence bounds on a mean, by betting. docs/certificate.md has the proof.

For x_1..x_m in [0, 1], a gambler who doubts that the mean is as low as mu ends with the wealth

    W(mu) = sum over bets lambda of  weight(lambda) * product over j of (1 - lambda + lambda x_j / mu_j),

where mu_j is what the j-th draw would be expected to be: mu itself, or without replacement the mean
of what is left. At the true mean W is a non-negative martingale that starts at 1, so by Ville's
inequality it reaches 1/delta, at any m at all, with probability at most delta.
"""

import math

import numpy as np
from numpy.typing import NDArray

from coup.records import Interval

Floats = NDArray[np.float64]

# Part of the guarantee of every stored run: with other bets, a resume would spend delta twice.
BETS = np.array([0.99, 0.85, 0.65, 0.45, 0.3, 0.18, 0.1, 0.05, 0.02, 0.007, 0.002])
WEIGHTS = np.array([0.24, 0.14, 0.14, 0.14, 0.12, 0.09, 0.06, 0.035, 0.02, 0.01, 0.005])

_BETS, _KEPT, _LOG_WEIGHTS = BETS[:, None], 1 - BETS[:, None], np.log(WEIGHTS)
_GRID = 2048  # longer samples are rounded down onto this many steps, and counted


def lower(x: Floats, delta: float, population: int | None = None) -> float:
    """A lower bound on the mean that holds for every length of `x` at once, with chance 1 - delta.

    It never rises when an x_j falls, so values that are only known to be too low may stand in.
    With a `population`, `x` is drawn without replacement from so many values; then `delta` = 0
    gives the bound that is certain.
    """
    m, total = len(x), float(x.sum())
    certain = 0.0 if population is None else total / population
    if delta <= 0 or total < 1e-9 or m == population:
        return certain
    surprise, mean = -math.log(delta), total / m
    mu = max(certain + (mean - certain) / 20, _first_guess(x, mean, surprise))
    wealth, proven = _Wealth(x, population), certain
    # log W is convex and falls with mu, so a Newton step from anywhere ends at a proven mu.
    for _ in range(30):
        value, slope = wealth.log_and_slope(mu)
        step = (surprise - value) / slope if slope < 0 else -math.inf
        proven = max(proven, mu + step)
        if abs(step) < 0.1 * min(mean - mu, mu - certain) or mu - certain < 1e-7:
            break
        mu = max(proven, certain + (mu - certain) / 8)
    return proven


def upper(x: Floats, delta: float, population: int | None = None) -> float:
    return 1 - lower(1 - x, delta, population)


def interval(low: Floats, high: Floats, delta: float) -> Interval:
    """For the mean of values that are each known to lie from `low` to `high`."""
    return Interval(float((low + high).mean() / 2), lower(low, delta / 2), upper(high, delta / 2))


def upper_difference(
    high: Floats, low: Floats, delta: float, population: int | None = None
) -> float:
    """An upper bound on the mean of `high - low`, over the positions that both have."""
    m = min(len(high), len(low))
    return 1 - 2 * lower((1 + low[:m] - high[:m]) / 2, delta, population) if m else 1.0


def _first_guess(x: Floats, mean: float, surprise: float) -> float:
    """Roughly Bernstein's bound. It only saves Newton steps."""
    rate = (surprise + 1) / len(x)
    variance = max(0.0, float(x @ x) / len(x) - mean**2)
    return mean * math.exp(-math.sqrt(2 * variance * rate + (mean * rate) ** 2) / mean)


class _Wealth:
    def __init__(self, x: Floats, population: int | None) -> None:
        self._counts = np.ones(len(x))
        self._scale: Floats | float = 1.0  # mu_j = scale * mu - shift
        self._shift: Floats | float = 0.0
        if population is not None:
            left = population - np.arange(len(x))
            self._scale, self._shift = population / left, (np.cumsum(x) - x) / left
        elif len(x) > _GRID:
            counts = np.bincount((x * _GRID).astype(np.intp))
            (cells,) = counts.nonzero()
            x, self._counts = cells / _GRID, counts[cells].astype(float)
        self._stakes = _BETS * x

    def log_and_slope(self, mu: float) -> tuple[float, float]:
        """log W(mu), and its derivative."""
        expected = self._scale * mu - self._shift
        won = self._stakes / expected
        factors = _KEPT + won
        logs = np.log(factors) @ self._counts + _LOG_WEIGHTS
        slopes = (won / factors) @ (self._counts * (self._scale / expected))
        top = max(logs.tolist())
        shares = np.exp(logs - top)
        total = sum(shares.tolist())
        return top + math.log(total), -float(shares @ slopes) / total
