"""A sum of regression trees of one depth, stored as three small arrays."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from experiments.benchmarks.testbed.points import Array

DEPTH = 5
_INNER = 2**DEPTH - 1


@dataclass(frozen=True)
class Forest:
    """A row for each tree. Node k has the children 2k + 1 and 2k + 2."""

    columns: NDArray[Any]
    thresholds: NDArray[Any]
    leaves: NDArray[Any]

    def __call__(self, rows: Array) -> Array:
        trees, starts = np.arange(len(self.leaves)), rows.shape[1] * np.arange(len(rows))[:, None]
        nodes = np.zeros((len(rows), len(trees)), np.intp)
        for _ in range(DEPTH):
            at = nodes + _INNER * trees
            nodes = (
                2 * nodes
                + 1
                + (rows.take(starts + self.columns.take(at)) > self.thresholds.take(at))
            )
        return np.asarray(self.leaves.take(nodes - _INNER + (_INNER + 1) * trees).sum(1, float))

    @classmethod
    def of(cls, boosted: Any) -> Self:
        """From scikit-learn's gradient boosting. A leaf that comes early is repeated below."""
        trees = [estimator.tree_ for estimator in boosted.estimators_[:, 0]]
        columns = np.zeros((len(trees), _INNER), np.uint16)
        thresholds = np.zeros((len(trees), _INNER), np.float16)
        leaves = np.zeros((len(trees), _INNER + 1), np.float16)
        for k, tree in enumerate(trees):
            nodes = [0]
            for place in range(_INNER):
                node = nodes[place]
                if tree.children_left[node] < 0:
                    nodes += [node, node]
                else:
                    columns[k, place], thresholds[k, place] = (
                        tree.feature[node],
                        tree.threshold[node],
                    )
                    nodes += [tree.children_left[node], tree.children_right[node]]
            leaves[k] = boosted.learning_rate * tree.value[nodes[_INNER:], 0, 0]
        return cls(columns, thresholds, leaves)
