"""One configuration: its evidence, and the runs that it would make next."""

import math
from collections import deque

from coup.procedures.base import Setting
from coup.procedures.draws import Draws
from coup.procedures.positional.evidence import Evidence

_REVIEW_STEP = 0.03  # bounds and caps are reviewed when the draws have grown by this much


class Arm(Evidence):
    def __init__(self, draws: Draws, setting: Setting) -> None:
        super().__init__(draws, setting.utility, setting.reproducible)
        self._population = setting.population
        self.cap: float | None = None  # until it has results of its own
        self.reruns: deque[int] = deque()  # positions to run again at `cap`
        self.width = 1.0  # how much of its gap more draws could remove
        self.compared_with: tuple[int, int, int] | None = None  # what its gap was computed from
        self._reviewed = 0
        self._cursor = 0

    @property
    def issued(self) -> int:
        """The first position that has not been handed out."""
        draws = self.draws
        while self._cursor in draws.flying or draws.reported(self._cursor):
            self._cursor += 1
        return self._cursor

    @property
    def exhausted(self) -> bool:
        """Whether it has run on the whole of a finite stream."""
        return self.draws.prefix == self._population

    @property
    def spent(self) -> bool:
        """Whether no run could tell more about it."""
        return self.exhausted and self.next_position() is None and not self.draws.flying

    def begin_review(self) -> bool:
        """Whether enough has come in. Spacing reviews out keeps their cost per run constant."""
        progress = self.draws.prefix + self.narrowed
        last = self.exhausted and self.next_position() is None
        if progress - self._reviewed < max(1, _REVIEW_STEP * self.draws.prefix) and not last:
            return False
        self._reviewed = progress
        return True

    def next_position(self) -> int | None:
        draws, cap = self.draws, self.cap or 0.0
        while self.reruns and draws.known_at(self.reruns[0], cap):
            self.reruns.popleft()
        for position in self.reruns:
            if position not in draws.flying and not draws.known_at(position, cap):
                return position
        return None if self.issued == self._population else self.issued

    @property
    def hope(self) -> float:
        """A guess at how far its gap will fall once the runs that are out come back."""
        draws = self.draws
        if self._population is not None and self.next_position() is None:
            return math.inf
        ahead = len(draws.flying) + draws.count - draws.prefix
        return self.width * (1 - 1 / math.sqrt(1 + ahead / (draws.prefix + 2)))

    @property
    def cpu_seconds(self) -> float:
        """With a guess for the runs that are out."""
        draws = self.draws
        return draws.cpu_seconds * (1 + len(draws.flying) / max(1, draws.count))


class Arms(dict[int, Arm]):
    """Makes an arm when it is first looked up. An arm with no runs changes nothing."""

    def __init__(self, draws: dict[int, Draws], setting: Setting) -> None:
        self._draws, self._setting = draws, setting

    def __missing__(self, index: int) -> Arm:
        arm = self[index] = Arm(self._draws[index], self._setting)
        return arm
