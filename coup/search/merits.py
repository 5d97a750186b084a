"""Puts costs on one scale for the search, whatever their units and however instances differ.

Ranks alone are robust, but blind to a configuration that gains much on a few instances and ties on
the rest. Sizes alone are at the mercy of one outlier. So a run scores some of each.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from coup.betting import Floats

Indices = NDArray[np.intp]

_ROUNDS = 8  # by which the strengths have settled
_BY_SIZE = 0.7  # of a score
_USUAL = 0.8  # the quantile of the distances from an instance's median that counts as 1
# In that unit: the most that a loss counts, since how bad a poor run is matters little; from where a
# gain counts by its logarithm; and the most that it counts.
_WORST, _LARGE, _BEST = 1.5, 8.0, 40.0


def standardised(merits: Floats, who: Indices, instance: Indices) -> Floats:
    """With mean 0 and variance about 1. Higher is better; a run with no cost has minus infinity."""
    ranked = _by_rank(merits, who, instance)
    sizes = _by_size(merits, instance)
    if sizes is None:
        return ranked
    usual = _medians(ranked, instance)  # the strength of the company on each instance
    sizes *= (ranked - usual).std() / sizes.std()
    mixed: Floats = _BY_SIZE * (usual + sizes) + (1 - _BY_SIZE) * ranked
    return mixed


def _by_size(merits: Floats, instance: Indices) -> Floats | None:
    """Distances from each instance's median, softly bounded. None if there are none to speak of."""
    sane = np.abs(merits) < 1e100
    sizes = np.where(merits > 0, _BEST, -_WORST)
    if not sane.any():
        return None
    middles = _medians(merits[sane], instance[sane])
    gaps = merits[sane] - middles
    if not gaps.any():
        return None
    if (merits[sane] < 0).all() or (merits[sane] > 0).all():
        gaps = min(gaps, gaps / np.abs(middles), key=lambda g: _unevenness(g, instance[sane]))
    gaps = gaps / np.quantile(np.abs(gaps[gaps != 0]), _USUAL)
    gains = np.minimum(_LARGE * np.arcsinh(gaps / _LARGE), _BEST)
    sizes[sane] = np.where(gaps < 0, _WORST * np.tanh(gaps / _WORST), gains)
    return sizes


def _unevenness(gaps: Floats, instance: Indices) -> float:
    """How much instances differ in spread. Gaps count as shares of the cost if that lessens it."""
    spreads = np.bincount(instance, np.abs(gaps)) / np.maximum(np.bincount(instance), 1)
    return float(np.log(spreads[spreads > 0]).var())


def _medians(values: Floats, instance: Indices) -> Floats:
    """For each run, that of its instance."""
    ordered, counts = values[np.lexsort((values, instance))], np.bincount(instance)
    first, count = (np.cumsum(counts) - counts)[instance], counts[instance]
    middles: Floats = (ordered[first + (count - 1) // 2] + ordered[first + count // 2]) / 2
    return middles


def _by_rank(merits: Floats, who: Indices, instance: Indices) -> Floats:
    """A rank says less among weak rivals, so each is placed by the strength of those that it is among."""
    counts = np.bincount(instance)
    _, level = np.unique(merits, return_inverse=True)
    _, tie, ties = np.unique(
        instance * len(merits) + level, return_inverse=True, return_counts=True
    )
    ranks = (np.cumsum(ties) - ties / 2)[tie] - (np.cumsum(counts) - counts)[instance]
    normal = special.ndtri((ranks + 0.125) / (counts[instance] + 0.25))  # Blom's scores
    placed: Floats = normal
    for _ in range(_ROUNDS):
        strength = (np.bincount(who, placed) / (np.bincount(who) + 0.3))[who]
        noise = max(float(np.mean((placed - strength) ** 2)), 0.02)
        company = (np.bincount(instance, strength) / counts)[instance]
        spread = np.bincount(instance, (strength - company) ** 2) / np.maximum(counts - 1, 1)
        placed = company + np.sqrt(spread[instance] + noise) * normal
        placed = (placed - placed.mean()) / max(float(placed.std()), 1e-9)
    return placed
