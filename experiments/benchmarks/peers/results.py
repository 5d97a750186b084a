"""Tuning runs and their scores, in one file with a line for each."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import fmean, stdev

from scipy.special import stdtrit

from coup.errors import InputError
from coup.records import Value
from experiments.store.files import replace_text
from experiments.store.versions import refuse_newer

FORMAT_VERSION = 1
Key = tuple[str, str, float, int]


@dataclass(frozen=True)
class Entry:
    problem: str
    tool: str
    budget: float
    seed: int
    score: float | None = None  # the mean utility or cost of its incumbent, on unseen instances
    tests: int | None = None  # how many
    failures: int | None = None  # test runs without a finite cost, which the score leaves out
    runs: int | None = None  # as for `overhead`, only where a tuning run ended
    overhead: float | None = None  # the tool's own CPU seconds
    note: str | None = None
    incumbent: Sequence[Value | None] | None = None  # in the space's order; None where inactive

    @property
    def key(self) -> Key:
        return self.problem, self.tool, self.budget, self.seed


class Results(dict[Key, Entry]):
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            lines = path.read_text().splitlines() if path.exists() else ["{}"]
            header, *rows = map(json.loads, lines)
            refuse_newer(path, header.get("format_version", 1), FORMAT_VERSION)
            entries = [Entry(**row) for row in rows]
        except InputError:
            raise
        except (ValueError, TypeError, AttributeError) as error:
            raise InputError(f"{path} is damaged: {error}. Delete it to measure again.") from None
        super().__init__({entry.key: entry for entry in entries})

    def keep(self, entries: Iterable[Entry]) -> None:
        self.update({entry.key: entry for entry in entries})
        rows = [
            {k: v for k, v in asdict(self[key]).items() if v is not None} for key in sorted(self)
        ]
        lines = [{"format_version": FORMAT_VERSION}, *rows]
        self.path.parent.mkdir(parents=True, exist_ok=True)
        replace_text(self.path, "".join(json.dumps(x, separators=(",", ":")) + "\n" for x in lines))

    def fold(self, other: Path) -> None:
        """Take over what was measured elsewhere."""
        if not other.is_file():
            raise InputError(f"There is no file {other}.")
        self.keep(Results(other).values())

    def of(self, problem: str, tool: str, budget: float) -> list[Entry]:
        return [entry for key, entry in self.items() if key[:3] == (problem, tool, budget)]


def standard_error(values: Sequence[float]) -> float:
    """Of their mean; 0 where a single value cannot tell."""
    return stdev(values) / math.sqrt(len(values)) if len(values) > 1 else 0.0


def radius_of_a_sum(cells: Sequence[Sequence[float]]) -> float:
    """Welch's 95% interval for a sum or difference of their means. Each has two values or more."""
    variances = [standard_error(cell) ** 2 for cell in cells]
    unevenness = sum(v**2 / (len(cell) - 1) for v, cell in zip(variances, cells, strict=True))
    freedom = sum(variances) ** 2 / unevenness if unevenness else 1.0
    return float(stdtrit(freedom, 0.975) * math.sqrt(sum(variances)))


def mean_and_radius(values: Sequence[float], digits: int = 3) -> str:
    """With Student's 95% interval."""
    if len(values) < 2:
        return f"{values[0]:.{digits}f}" if values else ""
    radius = stdtrit(len(values) - 1, 0.975) * standard_error(values)
    return f"{fmean(values):.{digits}f} ± {radius:.{digits}f}"
