"""Configurations as vectors, with a block of features for each parameter."""

from collections.abc import Mapping, Sequence
from random import Random

import numpy as np

from coup.betting import Floats
from coup.records import Value
from coup.spaces.parameters import Categorical, Numeric, Ordinal, Parameter
from coup.spaces.space import Space, Values

_STEPS = 9  # at which a number's range is tried
_MOST_CHOICES = 40  # beyond this, choices share features
_REMEMBERED = 4096  # configurations whose places are kept from fit to fit
_WAVES = np.array([0.7, 0.45, 0.3])
_END = 1 / 12  # of a range. Much often happens there, as when a decay nears 1


def _smooth(shares: Floats) -> Floats:
    """A slope, ever fainter waves, and a bend at each end, over [0, 1]."""
    waves = _WAVES * np.cos(np.pi * np.outer(shares, [2, 3, 4]))
    ends = [np.exp(-gaps / _END) for gaps in (shares, 1 - shares)]
    return np.column_stack([2.8 * (shares - 0.5), waves, *ends])


class Axis:
    """A parameter's values, placed from 0 to 1. Its features' variances add up to about 1."""

    def __init__(self, parameter: Parameter) -> None:
        self.parameter = parameter
        self._count = len(parameter.choices) if isinstance(parameter, Categorical) else _STEPS
        self.grid: np.ndarray = np.linspace(0, 1, self._count)
        self.home = np.nan  # the default's place

    def settle(self, home: float) -> None:
        if not np.isnan(home):
            self.home, self.grid = home, np.union1d(self.grid[~np.isclose(self.grid, home)], [home])

    def place(self, values: Mapping[str, Value]) -> float:
        """NaN if the parameter is inactive."""
        parameter, value = self.parameter, values.get(self.parameter.name)
        if value is None:
            return np.nan
        if isinstance(parameter, Categorical):
            return parameter.choices.index(value) / max(1, self._count - 1)
        assert isinstance(parameter, Numeric)
        return parameter.share_of(float(value), values)

    def value(self, place: float, others: Mapping[str, Value]) -> Value:
        if isinstance(self.parameter, Categorical):
            return self.parameter.choices[round(place * (self._count - 1))]
        assert isinstance(self.parameter, Numeric)
        default = self.parameter.default
        if place == self.home and default is not None and not self.parameter.bounded_by:
            return default
        return self.parameter.at(place, others)

    def blur(self, place: float, random: Random) -> float:
        """Somewhere in the same cell of the grid."""
        if isinstance(self.parameter, Categorical) or place == self.home:
            return place
        return min(max(place + (random.random() - 0.5) / (_STEPS - 1), 0.0), 1.0)

    def near(self, place: float, random: Random) -> float:
        """A normal step of a quarter of the range, reflected at its ends. A choice mostly stays."""
        if isinstance(self.parameter, Categorical):
            return float(random.choice(self.grid.tolist())) if random.random() < 0.4 else place
        return abs((place + random.gauss(0, 0.25) + 1) % 2 - 1)

    def features(self, places: Floats) -> Floats:
        """All 0 where the parameter is inactive."""
        known = np.nan_to_num(places)
        block: Floats
        if isinstance(self.parameter, Categorical) and not isinstance(self.parameter, Ordinal):
            kinds = min(self._count, _MOST_CHOICES)
            chosen = np.rint(known * (self._count - 1)).astype(int) % kinds
            block = (np.eye(kinds)[chosen] - 1 / kinds) * np.sqrt(kinds / max(1, kinds - 1))
        else:
            block = _smooth(known)
        block[np.isnan(places)] = 0
        return block


class Encoding:
    """The last feature, a block by itself, is the distance from the default."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.axes = [Axis(parameter) for parameter in space.parameters.values()]
        self._index = {name: p for p, name in enumerate(space.parameters)}
        self._remembered: dict[object, Floats] = {}
        self._home = None if space.default is None else self.places([space.default])[0]
        for axis, home in zip(self.axes, () if self._home is None else self._home, strict=False):
            axis.settle(home)
        self.grids = [self._block(p, axis.grid) for p, axis in enumerate(self.axes)]
        self.departures = [self._departures(p) for p in range(len(self.axes))]
        widths = [block.shape[1] for block, _ in self.grids]
        self.block_of = np.repeat(np.arange(len(widths) + 1), [*widths, 1])  # of each feature
        self._starts = np.cumsum([0, *widths])

    def places(self, configurations: Sequence[Mapping[str, Value]]) -> Floats:
        if len(self._remembered) > _REMEMBERED:
            self._remembered.clear()
        return np.array([self._locate(values) for values in configurations])

    def _locate(self, values: Mapping[str, Value]) -> Floats:
        if (key := tuple(values.items())) not in self._remembered:
            self._remembered[key] = np.array([axis.place(values) for axis in self.axes])
        return self._remembered[key]

    def features(self, places: Floats) -> Floats:
        blocks, distances = zip(
            *(self._block(p, places[:, p]) for p in range(len(self.axes))), strict=True
        )
        return np.column_stack([*blocks, np.sum(distances, axis=0)])

    def effects(self, weights: Floats) -> list[Floats]:
        """What a linear model adds for each parameter, at each point of its grid."""
        return [
            block @ weights[start : start + block.shape[1]] + distance * weights[-1]
            for start, (block, distance) in zip(self._starts, self.grids, strict=False)
        ]

    def moved(
        self, base: Mapping[str, Value], moves: Mapping[int, float], random: Random
    ) -> Values | None:
        """`base` with some parameters put in other places; None if that is forbidden."""

        def choose(parameter: Parameter, others: Values) -> Value:
            p = self._index[parameter.name]
            if p in moves:
                return self.axes[p].value(moves[p], others)
            if parameter.bounded_by:  # it keeps its place in a range that may have moved
                place = self.axes[p].place(base)
                return self.axes[p].value(random.random() if np.isnan(place) else place, others)
            value = base.get(parameter.name, parameter.default)
            return parameter.sample(random, others) if value is None else value

        return self.space.build(choose)

    def _departures(self, p: int) -> Floats:
        """How the features change from the default to each point of the grid; 0 without a default."""
        block, axis = self.grids[p][0], self.axes[p]
        return 0 * block if np.isnan(axis.home) else block - axis.features(np.array([axis.home]))

    def _block(self, p: int, places: Floats) -> tuple[Floats, Floats]:
        """A parameter's features, and its part of the distance from the default."""
        block = self.axes[p].features(places)
        if self._home is None:
            return block, np.zeros(len(block))
        squares = ((block - self.axes[p].features(self._home[p : p + 1])) ** 2).sum(axis=1)
        return block, np.minimum(squares / 2, 1) * ~np.isnan(places) * 2 / np.sqrt(len(self.axes))
