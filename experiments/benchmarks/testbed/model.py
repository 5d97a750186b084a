"""A solver's stand-in. A run's level is the logarithm of its time, or its cost or that logarithm.

    level = the instance's hardness + the configuration's effect on its kind of instance + noise

Noise is one of a few equally likely values, so that expected values are exact.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coup.records import Result, Status, Trial, Value
from coup.spaces.space import Space
from coup.streams import stable_hash
from coup.utilities import Utility
from executors.targets.base import Target
from executors.targets.table import replayed
from experiments.benchmarks.testbed.points import Array, encode

Surface = Callable[[Array], tuple[Array, Array]]  # a row's effect and chance of a crash, by kind
QUANTILES = (np.arange(64) + 0.5) / 64
_QUALITY_SECONDS = 0.05
_REMEMBERED = 2000


@dataclass(kw_only=True)
class Model(Target):
    """Training instances are called 0, 1 and so on. They go round the first half of `hardness`."""

    space: Space
    surface: Surface
    hardness: Array
    kinds: NDArray[np.intp]  # of each instance
    noise: Array  # by kind, at a low and a high effect, and by quantile
    anchors: Array  # by kind, those two effects
    utility: Utility | None  # None: quality
    logarithmic: bool = True
    seeded: bool = True  # if not, the noise is fixed by the configuration and the instance
    failure: float = 0.0  # for quality, the effect that a crash counts as in `loss`
    _known: dict[Any, tuple[int, Array, Array]] = field(default_factory=dict, repr=False)

    def run(self, trial: Trial) -> Result:
        identity, levels, crashes = self._look_up(trial.parameters)
        instance = int(trial.instance) % (len(self.hardness) // 2)
        luck = stable_hash(identity, trial.instance, trial.seed * self.seeded)
        kind, (luck, quantile) = self.kinds[instance], divmod(luck, len(QUANTILES))
        level = float(self.hardness[instance] + levels[kind, quantile])
        value = math.exp(level) if self.logarithmic else level
        seconds = _QUALITY_SECONDS if self.utility is None else value
        if luck % 2**32 < crashes[kind] * 2**32 and seconds / 2 < trial.cap:
            return Result(Status.CRASHED, seconds / 2, seconds / 2, detail="a modelled crash")
        if self.utility is None:
            return Result(Status.SOLVED, seconds, seconds, cost=value)
        return replayed(seconds, trial.cap)

    def loss(self, values: Mapping[str, Value]) -> float:
        """On the unseen instances: the expected level of the cost, or the utility negated."""
        levels, crashes, hardness = self._unseen(values)
        if self.utility is None:
            ended, crashed = levels.mean(1), hardness + self.failure
        else:
            ended, crashed = -np.interp(levels, *self._worths).mean(1), 0 * hardness
        return float((ended + crashes * (crashed - ended)).mean())

    def mean_seconds(self, values: Mapping[str, Value], cap: float) -> float:
        return float(np.minimum(np.exp(self._unseen(values)[0]), cap).mean())

    def _unseen(self, values: Mapping[str, Value]) -> tuple[Array, Array, Array]:
        _, levels, crashes = self._look_up(values)
        unseen = slice(len(self.kinds) // 2, None)
        hardness, kinds = self.hardness[unseen], self.kinds[unseen]
        return hardness[:, None] + levels[kinds], crashes[kinds], hardness

    def _look_up(self, values: Mapping[str, Value]) -> tuple[int, Array, Array]:
        key = tuple(values.items())
        if (known := self._known.get(key)) is None:
            if len(self._known) >= _REMEMBERED:
                self._known.clear()
            row = encode(self.space, values)
            (effects, crashes), (low, high) = self.surface(row), self.anchors.T
            share = np.clip((effects - low) / (high - low + 1e-9), 0, 1)[:, None]
            levels = effects[:, None] + (1 - share) * self.noise[:, 0] + share * self.noise[:, 1]
            known = self._known[key] = stable_hash(row.round(9).tobytes()), levels, crashes
        return known

    @cached_property
    def _worths(self) -> tuple[Array, Array]:
        assert self.utility is not None
        levels = math.log(self.utility.scale) + np.linspace(-10, 10, 1001)
        return levels, np.array([self.utility(math.exp(level)) for level in levels])
