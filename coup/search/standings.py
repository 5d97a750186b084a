"""Who leads, by a belief about every configuration's score."""

from dataclasses import dataclass

import numpy as np

from coup.betting import Floats
from coup.search.algebra import inverse_of
from coup.search.records import Advice, History
from coup.search.scores import Scores

_PROVEN_RUNS = 8  # that a configuration needs before it may lead, once there are runs to spare
_RUNS_FOR_EACH = 50  # each of those is asked for once the search has had this many more
# In standard deviations. On the test bed, a leader with less gains next to nothing on average, and
# one in six is clearly worse than the default.
_OVER_THE_DEFAULT = 1.25
_CONTENDERS = 4  # the leader and those nearest to it; more would each get too few runs


@dataclass(frozen=True)
class Standings:
    scores: Scores
    means: Floats
    covariance: Floats

    @classmethod
    def unmodelled(cls, scores: Scores) -> "Standings":
        """Each configuration by its own runs, drawn towards the mean of all."""
        centred = scores.means - scores.means.mean()
        signal = max(float(centred.var() - np.diag(scores.noise).mean()), centred.var() / 4, 1e-6)
        prior = signal * np.eye(len(centred)) + 0.1
        gain = prior @ inverse_of(prior + scores.noise)
        return cls(scores, gain @ centred, prior - gain @ prior)

    def doubts(self, k: int) -> Floats:
        """Standard deviations of each one's difference from the k-th."""
        variances = np.diag(self.covariance) + self.covariance[k, k] - 2 * self.covariance[k]
        return np.asarray(np.sqrt(np.maximum(variances, 1e-12)))

    def cautious(self, history: History) -> Floats:
        """What each would be bet on for. It is minus infinity for one that was caught."""
        names = [history.configurations[index].name for index in self.scores.configurations]
        centre = self.covariance.mean(axis=0)
        doubt = np.sqrt(np.maximum(np.diag(self.covariance) - 2 * centre + centre.mean(), 0))
        return np.where([name in history.barred for name in names], -np.inf, self.means - doubt / 2)

    def advice(self, history: History) -> Advice:
        indices, runs, standing = (
            self.scores.configurations,
            self.scores.runs,
            self.cautious(history),
        )
        needed = min(_PROVEN_RUNS, len(history.observations) // _RUNS_FOR_EACH, runs.max())
        proven = np.where(runs >= needed, standing, -np.inf)
        if proven.max() == -np.inf:
            return Advice([])
        best = int(proven.argmax())
        where: dict[int | None, int] = {index: k for k, index in enumerate(indices)}
        if (k := where.get(history.default)) is not None and standing[k] > -np.inf:
            clear = self.means[best] - self.means[k] > _OVER_THE_DEFAULT * self.doubts(best)[k]
            best = best if clear else k
        behind, doubts = self.means[best] - self.means, self.doubts(best)
        edge, margin = 9.0, 1.0
        if (k := where.get(history.incumbent)) is not None:
            edge, margin = float(behind[k] / doubts[k]), float(behind[k])
        gain = float((behind - doubts)[where[history.former]]) if history.former in where else None
        others = [index for index in self._nearest(best, standing) if index != indices[best]]
        return Advice(
            [], indices[best], edge, margin, gain, [*others[: _CONTENDERS - 1], indices[best]]
        )

    def finalists(self, history: History) -> list[int]:
        """Those most likely to be the best, however few runs they have had."""
        standing = self.cautious(history)
        return self._nearest(int(standing.argmax()), standing)[
            : max(_CONTENDERS, history.wanted // 2)
        ]

    def _nearest(self, k: int, standing: Floats) -> list[int]:
        """All that were not caught, by their chance of being ahead of the k-th."""
        order = np.argsort((self.means[k] - self.means) / self.doubts(k), kind="stable")
        return [self.scores.configurations[j] for j in order[standing[order] > -np.inf].tolist()]
