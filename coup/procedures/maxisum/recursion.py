"""The optimal choice of the next run, when outcomes are uniform on a finite scale beforehand.

A candidate's type is (c, s): its number of tests, and the sum of its outcomes' excess over their
mean. Excesses are whole numbers here, so that equal types are recognised.
"""

from collections.abc import Iterable, Sequence

Type = tuple[int, int]
History = tuple[Type, ...]

FRESH: Type = (0, 0)
MOST_STATES = 150_000
MOST_RUNS = 150


class TooLargeError(Exception):
    """The recursion cannot be finished."""


class Recursion:
    def __init__(self, excesses: Sequence[int], tests: int) -> None:
        self._excesses, self._m = excesses, tests
        self.symmetric = sorted(excesses) == sorted(-v for v in excesses)
        self._memo: dict[tuple[History, int], float] = {}

    def value(self, history: Iterable[Type], n: int) -> float:
        """W: the expected excess of the candidate that is returned after n more runs."""
        if n == 0:
            return max([0, *(s for _, s in history)])
        if n > MOST_RUNS or len(self._memo) > MOST_STATES:
            raise TooLargeError
        pruned = self._pruned(history, n)
        if (key := (pruned, n)) not in self._memo:
            self._memo[key] = max(self.q(pruned, t, n) for t in self._options(pruned, n))
        return self._memo[key]

    def q(self, history: History, tested: Type, n: int) -> float:
        others = list(history)
        if tested != FRESH:
            others.remove(tested)
        (c, s), excesses = tested, self._excesses
        return sum(self.value([*others, (c + 1, s + v)], n - 1) for v in excesses) / len(excesses)

    def best(self, history: Iterable[Type], n: int) -> Type:
        """The type to test next."""
        kept = tuple(t for t in history if t[1] > 0)
        options = self._options(kept, n)
        return max(options, key=lambda t: self.q(kept, t, n)) if len(options) > 1 else options[0]

    def _open(self, history: Iterable[Type]) -> list[Type]:
        """The best first."""
        return sorted(
            ((c, s) for c, s in history if s > 0 and c < self._m), key=lambda t: (-t[1], t[0])
        )

    def _is_small(self, open_types: list[Type], n: int) -> bool:
        """Whether the budget could go to any one candidate."""
        return n <= self._m - max((c for c, _ in open_types), default=0)

    def _pruned(self, history: Iterable[Type], n: int) -> History:
        history = list(history)
        open_types = self._open(history)
        complete = max((s for c, s in history if c >= self._m), default=0)
        if self._is_small(open_types, n):
            open_types = open_types[: n + 1]
        kept = [(c if c > self._m - n else 0, s) for c, s in open_types]
        if complete > 0 and sum(s >= complete for _, s in open_types) <= n:
            kept.append((self._m, complete))
        return tuple(sorted(kept))

    def _options(self, history: History, n: int) -> list[Type]:
        open_types = self._open(history)
        if not open_types or n > sum(self._m - c for c, _ in open_types):
            return [FRESH]
        lead = open_types[0][1] - (open_types[1][1] if len(open_types) > 1 else 0)
        if self._is_small(open_types, n) and (self.symmetric or lead >= n * max(self._excesses)):
            return open_types[:1]
        return [*dict.fromkeys(open_types), FRESH]
