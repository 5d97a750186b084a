"""Copies a run's folder into one MLflow run, in batches and never twice."""

import json
from contextlib import suppress
from itertools import count
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException

from experiments.store import journal
from experiments.store.folder import CONFIG, PLOTS, REPORT, SOLUTION
from experiments.store.history import latest_settings, read_trajectory
from experiments.store.snapshot import RESULT, RunResult, read_result
from experiments.store.views import FINDING_COLUMNS, TRAJECTORY
from experiments.tracking import embedded
from experiments.tracking.location import (
    Bookmark,
    outside_uri,
    sqlite_uri,
    store_path,
    write_bookmark,
)
from experiments.wording.certificate import statements
from experiments.wording.workers import busyness

_ID_TAG = "coup.id"
_POINTS_A_BATCH = 60  # MLflow takes 1,000 metrics a call
_ARTIFACTS = (RESULT, CONFIG, TRAJECTORY, REPORT, SOLUTION, "validation.json", "ablation.json")
_MAY_CHANGE = (
    *("stop.", "executor.", "tracking.", "output_dir", "resume", "report", "scenario.answers"),
    *("procedure.search", "procedure.warm_start", "procedure.proposer"),
)

# The dashboard makes a section of each prefix.
METRICS = {
    "speedup_lower": "certificate/speedup_over_default_lower",
    "wins_lower": "certificate/wins_over_default_lower",
    "epsilon": "certificate/epsilon",
    "gamma": "certificate/gamma",
    "improvement_lower": "certificate/improvement_over_default_lower",
    "utility_lower": "incumbent/utility_lower",
    "utility_estimate": "incumbent/utility_estimate",
    "utility_upper": "incumbent/utility_upper",
    "pool_size": "search/pool_size",
    "incumbent_cap": "search/incumbent_cap",
    "largest_cap": "search/largest_cap",
    **{column: f"finding/{column}" for column in FINDING_COLUMNS},
    "cpu_seconds": "spent/cpu_seconds",
    "wall_seconds": "spent/wall_seconds",
    "runs": "spent/runs",
}


class Mirror:
    """A metric's step is the number of runs so far."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._header = folder, journal.read_header(folder)
        settings = latest_settings(folder)
        self._store = store = None if outside_uri() else store_path(folder)
        if store is not None:
            embedded.prepare(store)
        self._client = MlflowClient(sqlite_uri(store) if store else outside_uri())
        experiment = self._experiment(settings["tracking.experiment"])
        found = self._client.search_runs([experiment], f"tags.`{_ID_TAG}` = '{self._header['id']}'")
        run = found[0] if found else None
        run = run or self._client.create_run(
            experiment, self._milliseconds(0), {_ID_TAG: self._header["id"]}, folder.name
        )
        self._id = run.info.run_id
        self._bookmark = Bookmark(experiment, self._id, running=True)
        write_bookmark(folder, self._bookmark)
        self._step = run.data.metrics.get(METRICS["runs"], 0)
        self._shares = {
            key.removeprefix("workers/"): share
            for key, share in run.data.metrics.items()
            if key.startswith("workers/")
        }
        # A parameter cannot be logged again with another value, so what may change is a tag.
        parameters = [
            Param(key, _text(value))
            for key, value in self._header["settings"].items()
            if value not in (None, "", []) and not key.startswith(_MAY_CHANGE)
        ]
        self._client.log_batch(self._id, params=parameters)
        self._tag({k: v for k, v in settings.items() if k.startswith(_MAY_CHANGE)}, run.data.tags)
        self._client.update_run(self._id, "RUNNING")

    def update(self, last: bool) -> None:
        self._require_the_run()
        points = {p["runs"]: p for p in read_trajectory(self._folder) if p["runs"] > self._step}
        ordered = list(points.values())
        for start in range(0, len(ordered), _POINTS_A_BATCH):
            batch = ordered[start : start + _POINTS_A_BATCH]
            self._client.log_batch(self._id, [m for point in batch for m in self._metrics(point)])
            self._step = batch[-1]["runs"]
        if last or (self._folder / RESULT).exists():
            self._log_workers(result := read_result(self._folder))
            if last:
                self._conclude(result)

    def _require_the_run(self) -> None:
        if self._store is not None and not embedded.is_whole(self._store):
            raise OSError("its store has been deleted")
        if self._client.get_run(self._id).info.lifecycle_stage != "active":
            raise OSError("the run has been deleted there")

    def _log_workers(self, result: RunResult) -> None:
        """Shares of all the time so far."""
        shares = result.details.worker_time.shares() if result.details.worker_time else {}
        if shares and shares != self._shares:
            time = self._milliseconds(result.wall_seconds)
            metrics = [Metric(f"workers/{use}", s, time, result.runs) for use, s in shares.items()]
            self._client.log_batch(self._id, metrics)
            self._shares = shares

    def _metrics(self, point: dict[str, float]) -> list[Metric]:
        time, step = self._milliseconds(point["wall_seconds"]), int(point["runs"])
        return [
            Metric(key, point[name], time, step) for name, key in METRICS.items() if name in point
        ]

    def _milliseconds(self, wall_seconds: float) -> int:
        return int(1000 * (self._header["created"] + min(wall_seconds, 1e10)))

    def _conclude(self, result: RunResult) -> None:
        incumbent = result.certificate.incumbent
        self._tag(
            {
                "incumbent": incumbent and incumbent.name,
                "stop_reason": result.stop_reason,
                "mlflow.note.content": " ".join(
                    [*statements(result), busyness(result) or ""]
                ).strip(),
            },
            {},
        )
        for name in _ARTIFACTS:
            if (self._folder / name).exists():
                self._client.log_artifact(self._id, str(self._folder / name))
        if (self._folder / PLOTS).is_dir():
            self._client.log_artifacts(self._id, str(self._folder / PLOTS), PLOTS)
        if result.stop_reason is not None:
            ended = (self._folder / journal.JOURNAL).stat().st_mtime  # it may be closed much later
            self._client.set_terminated(self._id, end_time=int(1000 * ended))
            write_bookmark(self._folder, self._bookmark._replace(running=False))

    def _tag(self, tags: dict[str, object], existing: dict[str, str]) -> None:
        """A key that has lost its value is tagged only if it had one."""
        wanted = {k: v for k, v in tags.items() if v is not None or k in existing}
        batch = [RunTag(key, _text(value)) for key, value in wanted.items()]
        self._client.log_batch(self._id, tags=batch)

    def _experiment(self, name: str) -> str:
        """A deleted experiment keeps its name. Restoring it would bring back all its runs."""
        artifacts = embedded.artifact_root(self._store).as_uri() if self._store else None
        # The tag makes the dashboard open on runs and charts rather than on traces.
        kind = {"mlflow.experimentKind": "custom_model_development"}
        free, numbers = name, count(2)
        while True:
            if self._client.get_experiment_by_name(free) is None:
                with suppress(MlflowException):  # another run may just have made it
                    self._client.create_experiment(free, artifacts, kind)
            if (experiment := self._client.get_experiment_by_name(free)) is None:
                raise OSError(f"the experiment {free!r} cannot be created")
            if experiment.lifecycle_stage == "active":
                return str(experiment.experiment_id)
            free = f"{name} ({next(numbers)})"


def _text(value: object) -> str:
    return (value if isinstance(value, str) else json.dumps(value))[:5000]
