"""From runs to a noisy score for each configuration, free of how hard its instances were.

A capped run is censored: its log time is taken to be normal about a configuration's effect plus an
instance's, and it scores what it can be expected to, given that it exceeded its cap.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special
from scipy.ndimage import gaussian_filter1d

from coup.betting import Floats
from coup.objectives import Anytime, Costed, Objective, Observation, Runtime, cut_at
from coup.records import Status
from coup.search.algebra import inverse_of
from coup.search.merits import Indices, standardised
from coup.search.records import History
from coup.utilities import Utility

_LOG_TIMES = np.linspace(-14, 5, 191)  # in units of the utility's scale
_QUANTILES = np.array([[1 / 6], [1 / 2], [5 / 6]])
_ROUNDS = 8  # of each iteration below, which has settled by then
_RECENT = 200  # anytime runs, whose cuts say where all are compared
_MOST_CONFIGURATIONS = 500  # a fit then takes about a tenth of a second
_SPREAD = 0.18  # of the runs' scores at least, since the model's priors are made for that


@dataclass(frozen=True)
class Scores:
    configurations: list[int]
    runs: Indices
    means: Floats
    noise: Floats  # the covariance of the means' errors


@lru_cache(maxsize=8)
def worth_curve(utility: Utility) -> Floats:
    """The utility, smoothed and tilted a little, so that the search has a slope where it is flat."""
    worths = np.array([utility(utility.scale * time) for time in np.exp(_LOG_TIMES).tolist()])
    smooth: Floats = gaussian_filter1d(worths, 2.5, mode="nearest")
    return 0.8 * smooth + np.linspace(float(np.ptp(_LOG_TIMES)) / 60, 0, len(worths))


def score(history: History, objective: Objective) -> Scores:
    kept = _most_telling(history)
    runs = [run for run in history.observations if run.configuration in kept]
    configurations, who = np.unique([run.configuration for run in runs], return_inverse=True)
    where = _numbered([run.instance or run[1:3] for run in runs])
    if isinstance(objective, Runtime):
        worths = _by_time(runs, objective.utility, who, where)
    elif isinstance(objective, Anytime):  # all are cut alike, or the longer runs would look better
        cuts = [cut for run in runs[-_RECENT:] if (cut := cut_at(run)) < np.inf]
        cut = float(np.quantile(cuts, 0.25)) if cuts else np.inf
        worths = np.array([objective.guess(run, cut) for run in runs])
    else:
        assert isinstance(objective, Costed)
        merits = np.array([objective.merit(run.cost) for run in runs])
        worths = _SPREAD * standardised(merits, who, where)
    worths = worths * max(1.0, _SPREAD / max(float(worths.std()), 1e-9))
    means, noise = _adjusted_means(worths - worths.mean(), who, where)
    return Scores(configurations.tolist(), np.bincount(who), means, noise)


def _numbered(keys: Sequence[object]) -> Indices:
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _most_telling(history: History) -> set[int]:
    """The configurations with the most runs, and the latest. The cost of a fit is cubic in them."""
    counts = Counter(run.configuration for run in history.observations)
    kept = {index for index, _ in counts.most_common(2 * _MOST_CONFIGURATIONS // 3)}
    kept |= {index for index in (history.incumbent, history.former) if index is not None}
    for index in reversed(counts):
        if len(kept) >= _MOST_CONFIGURATIONS:
            break
        kept.add(index)
    return kept


def _by_time(runs: Sequence[Observation], utility: Utility, who: Indices, where: Indices) -> Floats:
    capped = np.array([run.status is Status.CAPPED for run in runs])
    ran = np.array([not run.status.failed for run in runs])
    times = np.array([run.seconds for run in runs]) / utility.scale
    logs = np.clip(np.log(times + 1e-9), _LOG_TIMES[0], _LOG_TIMES[-1])
    worths = np.zeros(len(logs))
    if ran.any():
        guesses = _uncensored(logs[ran], capped[ran], who[ran], where[ran])
        worths[ran] = np.interp(guesses, _LOG_TIMES, worth_curve(utility)).mean(axis=0)
    return worths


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
    """Generalised least squares, with a random effect for each instance."""
    by_place = np.zeros(where.max() + 1)
    for _ in range(_ROUNDS):
        fit, by_place = _two_way(worths, who, where, by_place)
    variance = _residual_variance(worths - fit, who, where, 0.006)
    ratio = variance / max(float(np.mean(by_place[where] ** 2)), 0.1 * variance)
    counts = sparse.csr_array((np.ones(len(who)), (who, where)))
    weighted = counts @ sparse.diags_array(1 / (np.bincount(where) + ratio))
    inverse = inverse_of(np.diag(np.bincount(who)) - (weighted @ counts.T).toarray())
    means = inverse @ (np.bincount(who, worths) - weighted @ np.bincount(where, worths))
    return means, variance * inverse
