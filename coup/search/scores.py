"""From runs to a noisy score for each configuration, free of how hard its instances were.

A capped run is censored: its log time is taken to be normal about a configuration's effect plus a
position's, and it scores what it can be expected to, given that it exceeded its cap.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special
from scipy.ndimage import gaussian_filter1d

from coup.betting import Floats
from coup.records import Status
from coup.search.algebra import inverse_of
from coup.search.records import Observation
from coup.utilities import Utility

Indices = NDArray[np.intp]

_LOG_TIMES = np.linspace(-7, 5, 121)  # in units of the utility's scale
_QUANTILES = np.array([[1 / 6], [1 / 2], [5 / 6]])
_ROUNDS = 8


@dataclass(frozen=True)
class Scores:
    configurations: list[int]
    runs: Indices
    means: Floats
    noise: Floats  # the covariance of the means' errors


def worth_curve(utility: Utility) -> Floats:
    """The utility, smoothed and tilted a little, so that the search has a slope where it is flat."""
    worths = np.array([utility(utility.scale * time) for time in np.exp(_LOG_TIMES).tolist()])
    smooth: Floats = gaussian_filter1d(worths, 2.5, mode="nearest")
    return 0.8 * smooth + np.linspace(0.2, 0, len(worths))


def score(observations: Sequence[Observation], curve: Floats, scale: float) -> Scores:
    indices, streams, positions, statuses, seconds = zip(*observations, strict=True)
    configurations, who = np.unique(indices, return_inverse=True)
    _, where = np.unique(np.array(positions) + (np.array(streams) << 40), return_inverse=True)
    capped = np.array([status is Status.CAPPED for status in statuses])
    failed = np.array([status.failed for status in statuses])
    logs = np.clip(np.log(np.array(seconds) / scale + 1e-9), _LOG_TIMES[0], _LOG_TIMES[-1])
    worths, ran = np.zeros(len(logs)), ~failed
    if ran.any():
        guesses = _uncensored(logs[ran], capped[ran], who[ran], where[ran])
        worths[ran] = np.interp(guesses, _LOG_TIMES, curve).mean(axis=0)
    means, noise = _adjusted_means(worths, who, where)
    return Scores(configurations.tolist(), np.bincount(who), means, noise)


def _two_way(y: Floats, who: Indices, where: Indices, by_place: Floats) -> tuple[Floats, Floats]:
    """One round of fitting y = mean + a[who] + b[where], shrunk towards 0: the fit, and b."""
    centred = y - y.mean()
    by_whom = np.bincount(who, centred - by_place[where]) / (np.bincount(who) + 0.5)
    by_place = np.bincount(where, centred - by_whom[who]) / (np.bincount(where) + 0.5)
    return y.mean() + by_whom[who] + by_place[where], by_place


def _residual_variance(residuals: Floats, who: Indices, where: Indices, usual: float) -> float:
    freedom = max(len(residuals) - 0.8 * (len(np.unique(who)) + len(np.unique(where))), 0)
    return float((residuals @ residuals + 3 * usual) / (freedom + 3))


def _uncensored(logs: Floats, capped: NDArray[np.bool_], who: Indices, where: Indices) -> Floats:
    """Three equally likely log times for each run, by expectation-maximisation."""
    guesses, by_place = np.tile(logs + 0.5 * capped, (3, 1)), np.zeros(where.max() + 1)
    for _ in range(_ROUNDS):
        fit, by_place = _two_way(guesses.mean(axis=0), who, where, by_place)
        errors = np.sqrt(((guesses - fit) ** 2).mean(axis=0))
        spread = np.sqrt(_residual_variance(errors, who, where, 0.5))
        beyond = special.ndtr(np.maximum((fit - logs)[capped] / spread, -8))
        tails = fit[capped] - spread * special.ndtri(_QUANTILES * beyond)
        guesses[:, capped] = np.maximum(tails, logs[capped])
    return guesses


def _adjusted_means(worths: Floats, who: Indices, where: Indices) -> tuple[Floats, Floats]:
    """Generalised least squares, with a random effect for each position."""
    by_place = np.zeros(where.max() + 1)
    for _ in range(_ROUNDS):
        fit, by_place = _two_way(worths, who, where, by_place)
    variance = _residual_variance(worths - fit, who, where, 0.01)
    ratio = variance / max(float(np.mean(by_place[where] ** 2)), 0.1 * variance)
    counts = sparse.csr_array((np.ones(len(who)), (who, where)))
    weighted = counts @ sparse.diags_array(1 / (np.bincount(where) + ratio))
    inverse = inverse_of(np.diag(np.bincount(who)) - (weighted @ counts.T).toarray())
    means = inverse @ (np.bincount(who, worths) - weighted @ np.bincount(where, worths))
    return means, variance * inverse
