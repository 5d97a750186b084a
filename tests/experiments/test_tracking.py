import json
import socket
from pathlib import Path

import pytest
from mlflow import MlflowClient

from experiments.store.worker_time import USES
from experiments.tracking.location import sqlite_uri
from experiments.tracking.mirror import METRICS
from tests.support.commands import call, result, tune


def only_run(client):
    (run,) = client.search_runs([client.get_experiment_by_name("coup").experiment_id])
    return run


def test_mlflow_is_a_view_that_survives_an_outage_and_a_resume(table, monkeypatch):
    keys = [key for key in table if key != "tracking=none"]
    folder = Path("odd ?%20 é").absolute()
    ended = call(
        *keys, "procedure=coup", "stop.runs=300", "scenario.default=slow", f"output_dir='{folder}'"
    )
    assert "mlflow server --backend-store-uri" in ended.out
    assert "Warning" not in ended.err
    link = ended.out.split()[-1]
    assert (folder / "mlflow.db").exists()

    with socket.socket() as closed, monkeypatch.context() as patch:
        closed.bind(("127.0.0.1", 0))  # ours, and refusing connections
        patch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{closed.getsockname()[1]}")
        ended = call(f"resume='{folder}'", "stop.runs=600")
    assert (ended.code, result(folder)["runs"]) == (0, 600)
    assert "python -m experiments.tracking" in ended.err
    assert "secret" not in ended.err + ended.out + (folder / "journal.jsonl").read_text()

    found = tune(f"resume='{folder}'", "stop.runs=900", folder=folder)
    client = MlflowClient(sqlite_uri(folder / "mlflow.db"))
    run = only_run(client)
    others = ("finding/", "certificate/speedup", "certificate/wins")  # which coup does not give
    curves = {m for m in METRICS.values() if not m.startswith(others)}
    assert set(run.data.metrics) == curves | {f"workers/{use}" for use in USES}
    assert run.data.metrics["workers/busy"] == pytest.approx(1)
    assert run.data.metrics["certificate/epsilon"] == found["epsilon"]
    assert (run.data.params["procedure.name"], run.data.tags["stop.runs"]) == ("coup", "900")
    assert run.info.status == "FINISHED"
    assert f"/#/experiments/{run.info.experiment_id}/runs/{run.info.run_id}/" in link
    steps = [point.step for point in client.get_metric_history(run.info.run_id, "spent/runs")]
    assert len(steps) == len(set(steps))
    assert any(300 < step < 600 for step in steps)
    artifact = client.download_artifacts(run.info.run_id, "result.json", ".")
    assert json.loads(Path(artifact).read_text()) == found
