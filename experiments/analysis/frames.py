"""A run's folder as pandas frames."""

import os
from dataclasses import dataclass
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
    configurations = pd.DataFrame(
        [dict(configuration.parameters) for configuration in stored.configurations.values()],
        index=pd.Index(list(stored.configurations), name="configuration"),
    )
    runs = pd.DataFrame(rows, columns=[*RUN_COLUMNS, "node"])
    if stored.has_costs:
        runs["cost"] = pd.Series([r.result.cost for r in stored.runs if not r.cached], dtype=float)
    return RunFrames(stored.result, runs, configurations, _trajectory(stored.folder / TRAJECTORY))


def _trajectory(path: Path) -> pd.DataFrame:
    if not path.exists():
        return pd.DataFrame(columns=list(TRAJECTORY_COLUMNS))
    return pd.read_csv(path, converters={"incumbent": lambda name: name.removeprefix("'")})
