"""A run's folder as pandas frames."""

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from experiments.analysis.stored import StoredRun
from experiments.store.snapshot import RunResult
from experiments.store.views import RUN_COLUMNS, TRAJECTORY, TRAJECTORY_COLUMNS


@dataclass(frozen=True)
class RunFrames:
    """`runs` and `trajectory` have the columns of the CSV files; `configurations` one a parameter."""

    result: RunResult
    runs: pd.DataFrame
    configurations: pd.DataFrame
    trajectory: pd.DataFrame


def load(folder: str | os.PathLike[str]) -> RunFrames:
    """Read a run, finished or not. Names are as given, without the guard that the CSV files add."""
    stored = StoredRun(Path(folder))
    rows = [
        (
            *(run.name, run.instance, run.seed, run.request.stream, run.request.position),
            *(run.request.cap, str(run.result.status), run.result.cpu_seconds),
            *(run.result.wall_seconds, run.result.node),
        )
        for run in stored.runs
        if not run.cached
    ]
    runs = pd.DataFrame(rows, columns=[*RUN_COLUMNS, "node"])
    if stored.has_costs:
        runs["cost"] = pd.Series([r.result.cost for r in stored.runs if not r.cached], dtype=float)
    result = replace(stored.result, certificate=stored.result.certificate.as_given())
    return RunFrames(result, runs, _configurations(stored), _trajectory(stored.folder / TRAJECTORY))


def _configurations(stored: StoredRun) -> pd.DataFrame:
    """A value of None stays None, where an inactive parameter is NaN."""
    index = pd.Index(list(stored.configurations), name="configuration")
    rows = [configuration.as_given() for configuration in stored.configurations.values()]
    frame = pd.DataFrame(rows, index=index)
    for name in {name for row in rows for name, value in row.items() if value is None}:
        frame[name] = pd.Series([row.get(name, math.nan) for row in rows], index, dtype=object)
    return frame


def _trajectory(path: Path) -> pd.DataFrame:
    if not path.exists():
        return pd.DataFrame(columns=list(TRAJECTORY_COLUMNS))
    return pd.read_csv(path, converters={"incumbent": lambda name: name.removeprefix("'")})
