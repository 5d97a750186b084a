"""Holds MLflow's account of a finished run against its journal."""

import os
from pathlib import Path

from experiments.benchmarks.soaking.subject import SoakError
from experiments.store.snapshot import read_result
from experiments.tracking.location import QUIET, sqlite_uri, store_path


def verify_tracking(folder: Path, runs: int) -> None:
    os.environ.update(QUIET)
    from mlflow import MlflowClient  # noqa: PLC0415  (it reads those variables as it loads)

    client = MlflowClient(sqlite_uri(store_path(folder)))
    found = client.search_runs([each.experiment_id for each in client.search_experiments()])
    if len(found) != 1:
        raise SoakError(f"MLflow has {len(found)} runs")
    info, metrics = found[0].info, found[0].data.metrics
    told = info.status, metrics.get("spent/runs"), metrics.get("certificate/epsilon")
    if told != (true := ("FINISHED", runs, read_result(folder).certificate.epsilon)):
        raise SoakError(f"MLflow's status, runs and epsilon are {told}, and not {true}")
    steps = [point.step for point in client.get_metric_history(info.run_id, "spent/runs")]
    if len(steps) != len(set(steps)):
        raise SoakError("MLflow has a point of the trajectory twice")
