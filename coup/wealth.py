"""A bound by betting that stays true when the mean drifts. docs/certificate.md has the proof.

Let x_t in [0, 1] have the mean mu_t, given all that came before it. For fixed odds b,

    W(m) = sum over b of  weight(b) * product over t of (1 + b x_t) / (1 + b m).

With mu_t in place of m, W is a martingale that starts at 1; and the product of (1 + b mu_t) is at
most (1 + b * average mu)^n. So, but for a chance of delta, no m at or above the average of mu_t so
far ever has W(m) >= 1/delta.
"""

import math

import numpy as np

from coup.betting import Floats

# Part of the guarantee of every stored run: with other odds, a resume would spend delta twice.
# At m = 1/2, odds b stake the share b / (2 + b) of the wealth.
_STAKES = np.array([0.99, 0.85, 0.65, 0.45, 0.3, 0.18, 0.1, 0.05, 0.02, 0.005])
WEIGHTS = np.array([0.27, 0.14, 0.15, 0.15, 0.12, 0.08, 0.045, 0.025, 0.013, 0.007])
ODDS = 2 * _STAKES / (1 - _STAKES)

# For wins and losses, where a single loss ruins a bold bet.
_SIGN_STAKES = np.array([0.95, 0.65, 0.42, 0.27, 0.12, 0.04])
_SIGN_WEIGHTS = np.array([0.14, 0.24, 0.35, 0.2, 0.05, 0.02])


class Wealth:
    """Values that are only known to be too low may stand in for the true ones."""

    def __init__(self, delta: float) -> None:
        self.count = 0
        self._logs = np.log(WEIGHTS * delta)  # of delta * weight * product of (1 + b x)

    def add(self, x: float) -> None:
        self.count += 1
        self._logs += np.log1p(ODDS * x)

    def lower(self) -> float:
        """A lower bound on the average of the means so far."""
        if not (n := self.count):
            return 0.0
        m = max(0.0, float((np.expm1(self._logs / n) / ODDS).max()))  # what one bet alone proves
        # log W is convex and falls with m, so a Newton step ends at an m that is proven.
        for _ in range(2):
            shares = np.exp(self._logs - n * np.log1p(ODDS * m))
            if (total := float(shares.sum())) <= 1:
                break
            m += math.log(total) * total / (n * float(shares @ (ODDS / (1 + ODDS * m))))
        return m


def lower_median(values: Floats, delta: float) -> float:
    """The largest r of which it is proven that more than half of all values are at least r.

    Only the true median can be the least r of which that is false, so one delta serves every r.
    """
    n = len(values)
    wins = np.arange(n + 1)[:, None]
    stakes = _SIGN_STAKES
    logs = np.log(_SIGN_WEIGHTS * delta) + wins * np.log1p(stakes) + (n - wins) * np.log1p(-stakes)
    enough = np.flatnonzero(np.logaddexp.reduce(logs, axis=1) >= 0)
    return float(np.sort(values)[n - enough[0]]) if len(enough) else 0.0
