"""Notices when the machine's speed has changed, from runs of one configuration at different times."""

import math
from collections import Counter, deque

import numpy as np

from coup.records import FIRST_FRESH_STREAM, Status
from experiments.store.journal import Run

_KEPT = 4000  # runs, the latest
_FEWEST = 15  # on either side of a change
_SURPRISE, _LEAST_RATIO = 4.5, 1.15  # standard errors, and a factor, that a change must exceed


class SpeedWatch:
    """It looks at bouts only, since the search's caps follow the times and so hide a change."""

    def __init__(self) -> None:
        self._runs: deque[tuple[str, str, float, float, object]] = deque(maxlen=_KEPT)

    def add(self, run: Run) -> None:
        if run.request.stream >= FIRST_FRESH_STREAM and run.result.status is Status.SOLVED:
            bout, log = (
                (run.request.stream, run.request.position),
                math.log(run.result.seconds + 1e-6),
            )
            self._runs.append((run.name, run.instance, log, run.at, bout))

    def _independent(self) -> list[tuple[object, float, float]]:
        """Each run's group, log time and moment. Within a group, only noise and the machine differ."""
        if (
            len({run[:2] for run in self._runs}) < len(self._runs) / 2
        ):  # instances recur, and so cancel
            return [(run[:2], run[2], run[3]) for run in self._runs]
        counts = Counter(run[0] for run in self._runs)
        by_bout = {run[4]: run for run in sorted(self._runs, key=lambda run: counts[run[0]])}
        return [
            (run[0], run[2], run[3]) for run in sorted(by_bout.values(), key=lambda run: run[3])
        ]

    def change(self) -> tuple[float, float] | None:
        """The likeliest single change: how many times as long runs took after it, and when."""
        if len(runs := self._independent()) < 2 * _FEWEST:
            return None
        keys, logs, times = zip(*runs, strict=True)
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
