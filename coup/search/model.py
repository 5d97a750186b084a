"""A Gaussian process for a configuration's score, which learns how much each parameter matters.

    score(x) = constant + weights . features(x) + interactions(x) + an effect of x alone

With runs as noisy as solvers' are, the linear part does most of the work: every run of every
configuration says a little about every parameter.
"""

import numpy as np

from coup.betting import Floats
from coup.search.algebra import inverse_of
from coup.search.encoding import Encoding
from coup.search.records import History
from coup.search.scores import Scores
from coup.search.standings import Standings

_ROUNDS = 3  # more predict no better on the test bed
_REACH = 1.5  # two random configurations' interactions correlate by exp(-this)
_SLACK = 0.25  # of a poor configuration's shortfall, how much the model need not explain


class Model:
    def __init__(self, encoding: Encoding, scores: Scores, history: History) -> None:
        self._encoding = encoding
        self.configurations, self.runs = scores.configurations, scores.runs
        known = [history.configurations[index].parameters for index in self.configurations]
        self._x = encoding.features(encoding.places(known))
        self._centre = float(np.median(scores.means))
        self._y = scores.means - self._centre
        self._noise = scores.noise + np.diag((_SLACK * np.minimum(self._y, 0)) ** 2)
        self.standings = Standings(scores, *self._fit())

    def _fit(self) -> tuple[Floats, Floats]:
        """MacKay's updates of each part's variance, drawn towards a modest share of the signal."""
        x, blocks = self._x, self._encoding.block_of
        signal = max(float(np.mean(self._y**2) - np.diag(self._noise).mean()), 4e-4)
        usual = 0.15 * signal / blocks[-1]
        self._amplitudes = np.full(blocks[-1] + 1, signal / blocks[-1])
        self._joint, self._own = 0.3 * signal, 0.02 * signal
        for _ in range(_ROUNDS):
            inverse, closeness, _ = self._solve()
            alpha, a = self._alpha, self._amplitudes
            explained = np.bincount(blocks, (x.T @ alpha) ** 2)
            freedom = np.bincount(blocks, ((inverse @ x) * x).sum(axis=0))
            self._amplitudes = _updated(a, explained, freedom, usual)
            joint = alpha @ closeness @ alpha, (inverse * closeness).sum()
            self._joint = float(_updated(self._joint, *joint, 0.1 * signal))
            self._own = float(_updated(self._own, alpha @ alpha, inverse.trace(), 0.01 * signal))
        self._inverse, _, prior = self._solve()
        return prior @ self._alpha, prior - prior @ self._inverse @ prior

    def risks(self, p: int) -> Floats:
        """Standard deviations of the gain from moving parameter `p` off its default, over its grid."""
        moves, variance = self._encoding.departures[p], self._amplitudes[p]
        x = self._x[:, self._encoding.block_of == p]
        covariance = variance * np.eye(x.shape[1]) - variance**2 * x.T @ self._inverse @ x
        variances: Floats = ((moves @ covariance) * moves).sum(axis=1)
        return np.sqrt(np.maximum(variances, 0))

    def _solve(self) -> tuple[Floats, Floats, Floats]:
        x, closeness = self._x, self._closeness(self._x)
        prior = (x * self._variances) @ x.T + self._joint * closeness + 0.1
        prior[np.diag_indices_from(prior)] += self._own
        inverse = inverse_of(prior + self._noise)
        self._alpha = inverse @ self._y
        return inverse, closeness, prior

    @property
    def _variances(self) -> Floats:
        """Of each weight, before any run."""
        return self._amplitudes[self._encoding.block_of]

    def _closeness(self, x: Floats) -> Floats:
        """Of each row to each known configuration. The parameters that matter are those that interact."""
        relevance = np.sqrt(_REACH * self._variances / self._amplitudes.sum())
        new, known = x * relevance, self._x * relevance
        squares = (new**2).sum(axis=1)[:, None] + (known**2).sum(axis=1) - 2 * new @ known.T
        closeness: Floats = np.exp(-squares / 2)
        return closeness

    def belief(self, random: np.random.Generator, boldness: float) -> "Belief":
        """The posterior mean at `boldness` 0; at 1, weights sampled by Matheron's rule."""
        n, variances = len(self._y), self._variances
        weights = boldness * np.sqrt(variances) * random.standard_normal(len(variances))
        errors = np.sqrt(np.diag(self._noise) + self._own) * random.standard_normal(n)
        alpha = self._inverse @ (self._y - self._x @ weights - boldness * errors)
        return Belief(self, weights + variances * (self._x.T @ alpha), alpha)

    def interactions(self, x: Floats, alpha: Floats) -> Floats:
        return self._centre + 0.1 * float(alpha.sum()) + self._joint * self._closeness(x) @ alpha


class Belief:
    """One guess at the score of every configuration."""

    def __init__(self, model: Model, weights: Floats, alpha: Floats) -> None:
        self._model, self.weights, self._alpha = model, weights, alpha

    def __call__(self, features: Floats) -> Floats:
        return features @ self.weights + self._model.interactions(features, self._alpha)


def _updated(
    variance: Floats | float,
    explained: np.ndarray | float,
    freedom: np.ndarray | float,
    usual: float,
) -> Floats:
    return np.asarray((variance**2 * explained + usual) / (variance * freedom + 1))
