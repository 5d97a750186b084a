"""Which cap to use, and which capped draws to rerun. No choice here can make a bound false."""

import math
from dataclasses import dataclass

import numpy as np

from coup.betting import Floats
from coup.procedures.positional.evidence import Evidence
from coup.utilities import Utility

_NEGLIGIBLE = 1e-6  # no run is continued once its answer is worth only this
_RECENT = 256  # draws that a choice looks at
_VARIANCE = 0.3  # twice a typical variance of the differences
_RECOVERABLE = 0.6  # of what the candidate's capped draws could be worth, how much they are
_RERUN_PREMIUM = 1.5


@dataclass(frozen=True)
class Choice:
    cap: float
    price: float  # the slack that a CPU second spent on new draws at that cap is as good as


class Caps:
    """Picks the cap at which a proof costs least.

    A rival is ruled out once its mean `hi` is proven below the candidate's mean `lo` plus epsilon.
    With `slack` between the two, that takes about (variance + slack) / slack^2 draws, up to a
    factor. A higher cap widens the slack, and makes each draw dearer.
    """

    def __init__(self, utility: Utility, initial_cap: float) -> None:
        self._u = utility
        worthless, negligible = utility.time_worth(0), utility.time_worth(_NEGLIGIBLE)
        longest = worthless if worthless <= 2 * negligible else negligible
        self._longest = min(max(longest, 1e-9 * utility.scale), 1e9 * utility.scale)
        steps = max(0, math.ceil(2 * math.log2(self._longest / initial_cap)))
        self._ladder = np.append(initial_cap * 2 ** (np.arange(steps) / 2), self._longest)
        self._worth = np.array([utility(cap) for cap in self._ladder.tolist()])

    def blind(self, epsilon: float) -> float:
        """Before anything is known: the cap that leaves half of epsilon."""
        return float(self._ladder[min((self._worth > epsilon / 2).sum(), len(self._ladder) - 1)])

    def for_rival(self, evidence: Evidence, room: float) -> Choice:
        """`room` is the slack if no run were capped. Capping raises a rival's `hi`."""
        cost, could_be, known = self._outlook(evidence)
        return self._cheapest(cost, room - (could_be - known))

    def for_candidate(self, evidence: Evidence, room: float) -> Choice:
        """Capping lowers the candidate's `lo`, but only where a run would have finished."""
        cost, could_be, known = self._outlook(evidence)
        choice = self._cheapest(cost, room - _RECOVERABLE * could_be - known)
        return Choice(choice.cap, choice.price / _RECOVERABLE)

    def reruns(self, evidence: Evidence, choice: Choice) -> list[int]:
        """The capped draws whose rerun buys more slack for its CPU than new draws do."""
        gain = evidence.hi - evidence.lo - self._u(choice.cap)
        worthwhile = gain > _RERUN_PREMIUM * choice.price * choice.cap
        return _positions(worthwhile & (evidence.times < choice.cap))

    def last_resort(self, evidence: Evidence, cap: float) -> tuple[float, list[int]]:
        """When the stream has no new draws left, only higher caps can tell more."""
        times = np.where(evidence.hi > evidence.lo, evidence.times, np.inf)
        shortest = float(times.min())
        if shortest >= self._longest:
            return cap, []
        cap = min(max(cap, 2 * shortest), self._longest)
        return cap, _positions(times <= max(shortest, cap / 2))

    def _outlook(self, evidence: Evidence) -> tuple[Floats, Floats, Floats]:
        """Per draw, at each cap: the cost, and what the capped draws could and are known to be worth.

        A draw that was capped is taken never to finish. One more such draw is imagined, and one
        instant success, so that early luck cannot set the cap far too low.
        """
        lo, times = evidence.lo[-_RECENT:], evidence.times[-_RECENT:]
        finished = np.sort(times[lo > 0])
        below = np.searchsorted(finished, self._ladder)
        capped = len(lo) + 1 - int(np.isinf(times).sum()) - below
        cost = np.append(0.0, finished.cumsum())[below] + capped * self._ladder
        worth = np.append(0.0, np.sort(lo)[::-1].cumsum())
        m = len(lo) + 2
        return cost / m, capped * self._worth / m, (worth[-1] - worth[below]) / m

    def _cheapest(self, cost: Floats, slack: Floats) -> Choice:
        slack = np.maximum(slack, 1e-12)
        total = cost * (_VARIANCE + slack) / slack**2
        k = int(total.argmin()) if slack.max() > 1e-12 else -1
        return Choice(float(self._ladder[k]), float(slack[k] / (2 * cost[k])))


def _positions(chosen: np.ndarray) -> list[int]:
    return [int(position) for position in chosen.nonzero()[0]]
