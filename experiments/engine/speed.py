"""Notices when the machine's speed has changed, from runs of one configuration at different times."""

import math
from collections import deque

import numpy as np

from coup.records import FIRST_FRESH_STREAM, Status
from experiments.store.journal import Run

_KEPT = 4000  # runs, the latest
_FEWEST = 15  # on either side of a change
_SURPRISE, _LEAST_RATIO = 4.5, 1.15  # standard errors, and a factor, that a change must exceed


class SpeedWatch:
    """It looks at bouts only, since the search's caps follow the times and so hide a change."""

    def __init__(self) -> None:
        self._runs: deque[tuple[str, str, float, float]] = deque(maxlen=_KEPT)

    def add(self, run: Run) -> None:
        if run.request.stream >= FIRST_FRESH_STREAM and run.result.status is Status.SOLVED:
            self._runs.append((run.name, run.instance, math.log(run.result.seconds + 1e-6), run.at))

    def change(self) -> tuple[float, float] | None:
        """The likeliest single change: how many times as long runs took after it, and when."""
        if len(self._runs) < 2 * _FEWEST:
            return None
        names, instances, logs, times = zip(*self._runs, strict=True)
        pairs = list(zip(names, instances, strict=True))
        keys = (
            pairs if len(set(pairs)) < len(pairs) / 2 else names
        )  # hard instances cancel, if they recur
        numbers: dict[object, int] = {}
        group = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        sizes, y = np.bincount(group), np.array(logs)
        y -= (np.bincount(group, y) / sizes)[group]
        # With the first k runs as "before", `contrast` is that indicator's scatter within groups.
        seen = np.zeros(len(y))
        order = np.argsort(group, kind="stable")
        seen[order] = np.arange(len(y)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        contrast = np.cumsum(1 - (2 * seen + 1) / sizes[group])
        shift = -np.cumsum(y) / np.maximum(contrast, 1e-9)
        spread = math.sqrt(float(y @ y) / max(1, len(y) - len(sizes))) + 1e-9
        surprise = np.where(contrast >= _FEWEST / 2, np.abs(shift) * np.sqrt(np.abs(contrast)), 0)
        k = int(surprise.argmax())
        if surprise[k] < _SURPRISE * spread or abs(shift[k]) < math.log(_LEAST_RATIO):
            return None
        return math.exp(shift[k]), times[k]
