"""Configurations as rows of numbers, and their neighbours."""

from collections.abc import Mapping
from random import Random

import numpy as np
from numpy.typing import NDArray

from coup.records import Value
from coup.spaces.parameters import Categorical, Numeric, Ordinal, Parameter
from coup.spaces.space import Space, Values

Array = NDArray[np.float64]
INACTIVE = -1.0


def encode(space: Space, values: Mapping[str, Value]) -> Array:
    """Columns run from 0 to 1. Three or more unordered choices have a column each."""
    row: list[float] = []
    for name, p in space.parameters.items():
        value = values.get(name)
        if isinstance(p, Categorical) and not isinstance(p, Ordinal) and len(p.choices) > 2:
            row += [float(value == choice) for choice in p.choices]
        elif value is None:
            row.append(INACTIVE)
        elif isinstance(p, Categorical):
            row.append(p.choices.index(value) / max(1, len(p.choices) - 1))
        else:
            assert isinstance(p, Numeric)
            row.append(p.share_of(float(value), values))
    return np.array(row)


def neighbour(space: Space, values: Values, random: Random, changes: int = 1) -> Values:
    """With up to so many parameters drawn again or, if they are numbers, perhaps only nudged."""

    def choose(p: Parameter, others: Values) -> Value:
        if p.name not in values:
            return p.sample(random, others)
        if p.name not in changed:
            return values[p.name]
        if isinstance(p, Numeric) and random.random() < 0.5:
            return p.at(p.share_of(float(values[p.name]), others) + random.gauss(0, 0.1), others)
        return p.sample(random, others)

    while True:
        changed = random.choices(list(values), k=changes)
        if (built := space.build(choose)) is not None:
            return built
