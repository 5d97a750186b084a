"""What one configuration's runs say of its utility at each position."""

from array import array

import numpy as np

from coup.betting import Floats
from coup.procedures.draws import FINAL, Draws
from coup.records import Request, Result
from coup.utilities import Utility


class Evidence:
    """The true utility at position j lies in [lo[j], hi[j]].

    That is [u(t), u(t)] if the run finished, [0, u(cap)] if it was capped, and [0, 0] if it failed.
    Only the unbroken prefix is shown, since the runs that are still out are the slow ones.
    """

    def __init__(self, draws: Draws, utility: Utility, reproducible: bool) -> None:
        self.draws, self._u, self._reproducible = draws, utility, reproducible
        self._lo, self._hi = array("d"), array("d")
        self.narrowed = 0  # how many reruns have come back

    def record(self, request: Request, result: Result) -> bool:
        """Whether it was news. Unless runtimes repeat, a position's first result stands."""
        draws, position = self.draws, request.position
        if draws.known_at(position, request.cap if self._reproducible else 0.0):
            return False
        self.narrowed += draws.reported(position)
        draws.record(position, request.cap, result)
        if (missing := position + 1 - len(self._lo)) > 0:
            self._lo.extend([0.0] * missing)
            self._hi.extend([1.0] * missing)
        seconds = draws.time[position]
        self._hi[position] = worth = self._u(seconds) if seconds < np.inf else 0.0
        self._lo[position] = worth if draws.state[position] == FINAL else 0.0
        return True

    @property
    def lo(self) -> Floats:
        return np.frombuffer(self._lo[: self.draws.prefix])

    @property
    def hi(self) -> Floats:
        return np.frombuffer(self._hi[: self.draws.prefix])

    @property
    def times(self) -> Floats:
        """Each runtime, or the cap that it is known to exceed."""
        return np.frombuffer(self.draws.time[: self.draws.prefix])
