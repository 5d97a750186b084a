"""Speeds up a repeated computation by learning which part of its search space is ever needed.

After Alabi, Kalai, Ligett, Musco, Tzamos and Vitercik, Learning to Prune (2019).
"""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from random import Random
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import dijkstra

from coup.betting import Floats
from coup.errors import InputError

__all__ = ["LinearProgram", "Pruner", "ShortestPath", "StringSearch"]

Input = TypeVar("Input")
Answer = TypeVar("Answer")

_TOLERANCE = 1e-7  # HiGHS's own, for feasibility


class Pruner(Generic[Input, Answer]):
    """Solves in full now and then, and otherwise only within what such rounds have needed.

    `solve_all(x)` returns the answer and the elements that it needed. `solve_within(x, needed)`
    returns an answer, or None. That answer may be wrong, unless `verify(x, answer)` is given.
    Round i is solved in full with chance `explore`: a number, or by default 1 / sqrt(i). With
    `retry`, so is a round in which the pruned search finds no answer.
    """

    def __init__(
        self,
        solve_all: Callable[[Input], tuple[Answer | None, Iterable[Hashable]]],
        solve_within: Callable[[Input, frozenset[Any]], Answer | None],
        verify: Callable[[Input, Answer], bool] | None = None,
        *,
        explore: float | None = None,
        retry: bool = True,
        seed: int = 0,
    ) -> None:
        if explore is not None and not 0 <= explore <= 1:
            raise InputError(f"explore={explore} must be a chance, from 0 to 1.")
        self._solve_all, self._solve_within, self._verify = solve_all, solve_within, verify
        self._explore, self._retry, self._random = explore, retry, Random(seed)
        self.needed: frozenset[Any] = frozenset()
        self.rounds = self.full_rounds = 0

    def solve(self, x: Input) -> Answer | None:
        self.rounds += 1
        chance = 1 / math.sqrt(self.rounds) if self._explore is None else self._explore
        if self._random.random() >= chance:
            answer = self._solve_within(x, self.needed)
            if answer is None and not self._retry:
                return None
            if answer is not None and (self._verify is None or self._verify(x, answer)):
                return answer
        answer, used = self._solve_all(x)
        self.full_rounds += 1
        if not self.needed.issuperset(used := list(used)):
            self.needed = self.needed.union(used)
        return answer


class ShortestPath(Pruner[ArrayLike, list[int]]):
    """`solve(weights)` gives the indices of the directed `edges` on a path; None if there is none."""

    def __init__(
        self,
        edges: Sequence[tuple[Hashable, Hashable]],
        source: Hashable,
        target: Hashable,
        **options: Any,
    ) -> None:
        super().__init__(self._in_all, self._within, **options)
        nodes = dict.fromkeys([source, target, *(end for edge in edges for end in edge)])
        number = {node: k for k, node in enumerate(nodes)}
        self._ends = np.array([[number[u], number[v]] for u, v in edges], dtype=int).reshape(-1, 2)
        self._target = number[target]
        self._whole = _Graph(self._ends, np.arange(len(edges)), self._target)
        self._part: tuple[object, _Graph] = None, self._whole

    def _in_all(self, weights: ArrayLike) -> tuple[list[int] | None, list[int]]:
        path = self._whole.path(self._checked(weights))
        return path, path or []

    def _within(self, weights: ArrayLike, needed: frozenset[int]) -> list[int] | None:
        if self._part[0] is not needed:
            edges = np.array(sorted(needed), dtype=int)
            self._part = needed, _Graph(self._ends, edges, self._target)
        return self._part[1].path(self._checked(weights))

    def _checked(self, weights: ArrayLike) -> Floats:
        array = np.asarray(weights, dtype=float)
        if array.shape != (len(self._ends),) or not array.min(initial=0) >= 0:
            raise InputError(f"There must be {len(self._ends)} weights, none negative or NaN.")
        return array


class _Graph:
    """Some of the edges, in compressed rows. The source is node 0."""

    def __init__(self, ends: np.ndarray, edges: np.ndarray, target: int) -> None:
        self._edges = edges[np.argsort(ends[edges, 0], kind="stable")]
        nodes, renumbered = np.unique([0, target, *ends[self._edges].ravel()], return_inverse=True)
        self._target, tails, self._heads = renumbered[1], renumbered[2::2], renumbered[3::2]
        self._rows = np.searchsorted(tails, np.arange(len(nodes) + 1))

    def path(self, weights: Floats) -> list[int] | None:
        rows, heads, costs = self._rows, self._heads, weights[self._edges]
        graph = sparse.csr_matrix((costs, heads, rows), shape=(len(rows) - 1,) * 2)
        distances, before = dijkstra(graph, indices=0, return_predecessors=True)
        if distances[self._target] == np.inf:
            return None
        path, node = [], self._target
        while node != 0:
            tail = before[node]
            parallel = (k for k in range(rows[tail], rows[tail + 1]) if heads[k] == node)
            path.append(int(self._edges[min(parallel, key=costs.__getitem__)]))
            node = tail
        return path[::-1]


class LinearProgram(Pruner[ArrayLike, Floats]):
    """`solve(c)` minimises c . x subject to `matrix` x <= `limits`; None if there is no optimum.

    `bounds` are as for SciPy's `linprog`, and are never pruned. With `verify`, no answer is wrong:
    an optimum under fewer constraints that meets them all is an optimum.
    """

    def __init__(
        self,
        matrix: Any,
        limits: ArrayLike,
        bounds: Any = (0, None),
        *,
        verify: bool = True,
        **options: Any,
    ) -> None:
        super().__init__(self._in_all, self._within, self._feasible if verify else None, **options)
        self._matrix, self._limits = sparse.csr_array(matrix), np.asarray(limits, dtype=float)
        self._bounds = bounds
        if self._limits.shape != self._matrix.shape[:1]:
            raise InputError(f"There must be a limit for each of the {self._matrix.shape[0]} rows.")

    def _in_all(self, c: ArrayLike) -> tuple[Floats | None, list[int]]:
        x = self._optimum(c, slice(None))
        return x, [] if x is None else np.flatnonzero(self._slack(x) <= _TOLERANCE).tolist()

    def _within(self, c: ArrayLike, needed: frozenset[int]) -> Floats | None:
        return self._optimum(c, np.array(sorted(needed), dtype=int))

    def _feasible(self, c: ArrayLike, x: Floats) -> bool:
        return bool((self._slack(x) >= -_TOLERANCE).all())

    def _slack(self, x: Floats) -> Floats:
        slack: Floats = self._limits - self._matrix @ x
        return slack

    def _optimum(self, c: ArrayLike, rows: slice | np.ndarray) -> Floats | None:
        if np.shape(c) != self._matrix.shape[1:]:
            raise InputError(
                f"There must be a cost for each of the {self._matrix.shape[1]} columns."
            )
        result = linprog(c, self._matrix[rows], self._limits[rows], bounds=self._bounds)
        return result.x if result.success else None


class StringSearch(Pruner[tuple[Any, Any], int]):
    """`solve((text, pattern))` gives the start of a match, or None. It may not be the first match."""

    def __init__(self, **options: Any) -> None:
        super().__init__(self._in_all, self._within, **options)

    @staticmethod
    def _in_all(x: tuple[Any, Any]) -> tuple[int | None, list[int]]:
        start = x[0].find(x[1])
        return (None, []) if start < 0 else (start, [start])

    @staticmethod
    def _within(x: tuple[Any, Any], needed: frozenset[int]) -> int | None:
        return min((start for start in needed if x[0].startswith(x[1], start)), default=None)
