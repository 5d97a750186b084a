"""One configuration under the bounds and doubling rules of UP, OUP and COUP."""

from collections.abc import Callable

from coup.procedures.draws import Draws
from coup.records import Interval
from coup.utilities import Utility

Radius = Callable[[int, int], float]  # alpha(m, l), after m draws at the l-th cap
Doubling = Callable[[float, float, float], bool]  # of alpha, u(cap) and the fraction finished


def original(alpha: float, u: float, finished: float) -> bool:
    return 2 * alpha <= u * (1 - finished)


def balanced(alpha: float, u: float, finished: float) -> bool:
    return 2 * (1 - u) * alpha <= u * (1 - finished + alpha)


DOUBLING: dict[str, Doubling] = {"original": original, "balanced": balanced}


class Bounds:
    """Makes the published visits in order, each as soon as the results that it needs are in.

    A visit needs positions 0..m, all known at its one cap. Results that arrive early wait for
    their turn, so fast runs cannot make the bounds too optimistic.
    """

    def __init__(
        self, draws: Draws, utility: Utility, initial_cap: float, doubling: Doubling, alpha: Radius
    ) -> None:
        self._draws, self._u, self._initial_cap = draws, utility, initial_cap
        self._doubling, self._alpha = doubling, alpha
        self.m = 0
        self.ucb, self.lcb = 1.0, 0.0
        self._level = 1  # l = log2(cap / initial cap) + 1
        self._total, self._finished = 0.0, 0  # m U-hat and m F
        self._next_level = 1
        self._known = 0  # positions below this are known at the next visit's cap
        self._cursor = 0  # positions below this are known at that cap, or in flight
        self._plan_visit()

    @property
    def next_cap(self) -> float:
        return self._cap(self._next_level)

    @property
    def ahead(self) -> int:
        """Runs that are in flight or reported, and not yet in the bounds."""
        return len(self._draws.flying) + self._draws.count - self.m

    @property
    def hoped_ucb(self) -> float:
        """A guess at the UCB once those runs are in. It only guides the choice of runs."""
        if not self.ahead:
            return self.ucb
        m = max(self.m, 1)
        shrink = self._alpha(m, self._level) - self._alpha(m + self.ahead, self._level)
        return self.ucb - (1 - self._u(self._cap(self._level))) * shrink - 1e-9 * self.ahead

    @property
    def interval(self) -> Interval:
        mean = self._total / self.m if self.m else 0.5
        capped = self._u(self._cap(self._level)) * (1 - self._finished / self.m) if self.m else 0
        return Interval(min(max(mean - capped / 2, self.lcb), self.ucb), self.lcb, self.ucb)

    def next_position(self) -> int:
        """The first position to run at `next_cap`: reruns come first, then new draws."""
        draws, cap = self._draws, self.next_cap
        while self._cursor in draws.flying or draws.known_at(self._cursor, cap):
            self._cursor += 1
        return self._cursor

    def update(self, position: int) -> None:
        """Make every visit that the result at `position` allows."""
        if not self._draws.known_at(position, self.next_cap):
            self._cursor = min(self._cursor, position)
        while True:
            while self._known <= self.m and self._draws.known_at(self._known, self.next_cap):
                self._known += 1
            if self._known <= self.m:
                return
            self._visit()

    def restart(self) -> None:
        """Forget the bounds and compute them again, because alpha has changed."""
        self.ucb, self.lcb = 1.0, 0.0
        if self.m:
            self._tighten()
        self._plan_visit()
        self.update(self.m)

    def _cap(self, level: int) -> float:
        return self._initial_cap * 2.0 ** (level - 1)

    def _plan_visit(self) -> None:
        finished = self._finished / self.m if self.m else 0.0
        alpha = self._alpha(self.m + 1, self._level)
        level = self._level + self._doubling(alpha, self._u(self._cap(self._level)), finished)
        if level != self._next_level:
            self._next_level, self._known, self._cursor = level, 0, 0

    def _visit(self) -> None:
        first = self.m
        if self._next_level != self._level:
            self._level, self._total, self._finished, first = self._next_level, 0.0, 0, 0
        self.m += 1
        cap = self._cap(self._level)
        # A failure enters as a capped run does. Entering it as 0 would make the UCB false.
        for seconds in self._draws.time[first : self.m]:
            self._total += self._u(min(seconds, cap))
            self._finished += seconds < cap
        self._tighten()
        self._plan_visit()

    def _tighten(self) -> None:
        mean, finished = self._total / self.m, self._finished / self.m
        alpha, u = self._alpha(self.m, self._level), self._u(self._cap(self._level))
        self.ucb = min(self.ucb, mean + (1 - u) * alpha)
        self.lcb = max(self.lcb, mean - alpha - u * (1 - finished))
