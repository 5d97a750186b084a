"""The stored form of a model that was fitted to real runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coup.spaces.space import Space
from coup.utilities import Utility
from experiments.benchmarks.testbed.forest import Forest
from experiments.benchmarks.testbed.model import Model
from experiments.benchmarks.testbed.points import Array
from experiments.benchmarks.testbed.sources import Source

MODELS = Path(__file__).with_name("models")
PARTS = ("columns", "thresholds", "leaves")


def fitted_model(
    arrays: Mapping[str, Any], source: Source, space: Space, utility: Utility | None
) -> Model:
    """A forest's input is a configuration's row, followed by the `traits` of a kind of instance."""
    traits = arrays["traits"]
    effect, crash = (
        Forest(*(_widened(arrays[f"{name}_{part}"]) for part in PARTS))
        if f"{name}_leaves" in arrays
        else None
        for name in ("effect", "crash")
    )

    def surface(row: Array) -> tuple[Array, Array]:
        assert effect is not None
        rows = np.hstack([np.tile(row, (len(traits), 1)), traits])
        return effect(rows), np.clip(crash(rows), 0, 1) if crash else np.zeros(len(traits))

    return Model(
        space=space,
        surface=surface,
        hardness=arrays["hardness"],
        kinds=arrays["kinds"],
        noise=_widened(arrays["noise"]),
        anchors=arrays["anchors"],
        utility=utility,
        logarithmic=source.logarithmic,
        seeded=source.seeded,
        failure=float(arrays["failure"]),
    )


def _widened(stored: Any) -> Any:
    return stored.astype(float if stored.dtype.kind == "f" else np.intp)
