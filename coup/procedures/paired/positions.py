"""On which instances the search runs a newcomer. The proof draws its own, and never chooses."""

from collections.abc import Callable, Sequence
from random import Random

from coup.objectives import Objective, Runtime

_FIRST_POSITIONS = 3
_RUNS_A_POSITION = (
    16  # enough to know its hardness. With many more, the search fits a few instances
)
_LOOKED_AT = 16  # positions, for one choice
_LITTLE_AT_STAKE = 0.8  # a run that is worth more than this has little left to gain


def positions_after(runs: int) -> int:
    """There are ever more, so that the search does not fit the first few."""
    return _FIRST_POSITIONS + runs // _RUNS_A_POSITION


class Positions:
    def __init__(self, objective: Objective) -> None:
        self._easy = objective.cap(_LITTLE_AT_STAKE) if isinstance(objective, Runtime) else None

    def cheap(self, among: Sequence[int], seconds: Callable[[int], float], luck: Random) -> int:
        """A run that takes k times as long costs k times as much, and has about 1/k as much at stake.

        So chances fall as the square of the time. They are level over the quickest quarter, and over
        all that is easy, or the search would dwell on instances that any configuration solves at once.
        """
        if self._easy is None:
            return luck.choice(among)
        some = luck.sample(among, min(len(among), _LOOKED_AT))
        times = [seconds(position) for position in some]
        level = max(sorted(times)[len(times) // 4], self._easy)
        return luck.choices(some, [min(1.0, level / time) ** 2 for time in times])[0]
