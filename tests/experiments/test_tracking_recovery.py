"""Folders get moved, and things get deleted in MLflow."""

import json
import re
import shutil
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from mlflow import MlflowClient
from playwright.sync_api import sync_playwright

from experiments.store import journal
from experiments.tracking.follower import Follower
from experiments.tracking.location import (
    Bookmark,
    dashboard,
    read_bookmark,
    sqlite_uri,
    store_path,
    write_bookmark,
)
from tests.support.commands import call, result, tune
from tests.support.paths import needs
from tests.support.processes import eventually


def stored(folder, store):
    folder.mkdir(parents=True)
    journal.create(folder, {"settings": {"output_dir": str(folder), "tracking.store": store}})
    return folder


@pytest.mark.parametrize(
    ("store", "expected"),
    [
        ("mlflow.db", "new/run/mlflow.db"),
        ("../mlflow.db", "new/run/mlflow.db"),
        ("{}/old/run/own/m.db", "new/run/own/m.db"),
        ("{}/elsewhere/m.db", "elsewhere/m.db"),
    ],
)
def test_where_a_moved_run_s_store_is(store, expected, here):
    stored(here / "old/run", store.format(here))
    Path("old").rename("new")
    assert store_path(Path("new/run")) == here / expected


def test_a_shared_store_that_moved_along_is_still_shared(here):
    assert store_path(stored(here / "old/run", "../mlflow.db")) == here / "old/mlflow.db"
    Path("old/mlflow.db").touch()
    Path("old").rename("new")
    assert store_path(Path("new/run")) == here / "new/mlflow.db"


def test_the_link_is_to_the_server_that_has_the_run(here, monkeypatch):
    folder = stored(here / "run", None)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "https://me:secret@localhost/ml/")
    write_bookmark(folder, Bookmark("7", "abc", False))
    assert " https://localhost/ml/#/experiments/7/runs/abc/model-metrics?" in dashboard(folder)
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    assert dashboard(folder).endswith(" http://127.0.0.1:5000")


def shown(folder):
    """The run that the folder points to, which must be whole."""
    client = MlflowClient(sqlite_uri(store_path(Path(folder))))
    run = client.get_run(read_bookmark(Path(folder)).run)
    assert (run.info.status, run.info.lifecycle_stage) == ("FINISHED", "active")
    assert client.get_metric_history(run.info.run_id, "spent/runs")[0].step < 10
    artifact = client.download_artifacts(run.info.run_id, "result.json", ".")
    assert json.loads(Path(artifact).read_text()) == result(folder)
    return client, run.info


@pytest.mark.system
def test_a_move_and_each_deletion_are_recovered_from(table):
    tune(*table[:-1], "stop.runs=30", folder="old")
    first = read_bookmark(Path("old"))
    Path("old").rename("new")
    tune("resume=new", "stop.runs=40", folder="new")
    client, run = shown("new")
    assert (run.run_id, Path("old").exists()) == (first.run, False)

    client.delete_experiment(run.experiment_id)
    assert "Warning" not in call("resume=new", "stop.runs=50", "report=false").err
    client, run = shown("new")
    assert [e.name for e in client.search_experiments() if e.name != "Default"] == ["coup (2)"]

    for harm in (lambda: client.delete_run(run.run_id), Path("new/mlflow.db").unlink):
        with Follower(Path("new").absolute()):  # as while the run is going
            eventually(lambda: read_bookmark(Path("new")).running, 240)
            harm()
        Path("new/mlflow.db").rename("read.db")  # this process still has the deleted one open
        copy = MlflowClient(sqlite_uri(Path(shutil.copy("read.db", f"{id(harm)}.db")).absolute()))
        Path("read.db").rename("new/mlflow.db")
        again = copy.get_run(read_bookmark(Path("new")).run)
        assert again.info.run_id != run.run_id
        assert (again.info.status, again.data.metrics["spent/runs"]) == ("FINISHED", 50)


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.system
@needs("chromium")
def test_the_printed_link_opens_on_the_curves(table, monkeypatch):
    printed = call(*table[:-1], "stop.runs=300", "output_dir=out", "report=false").out
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    uri = re.search(r"--backend-store-uri (\S+)", printed)[1]
    options = f"--backend-store-uri={uri}", "--host=127.0.0.1", "--workers=1", f"--port={port}"
    monkeypatch.setenv("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")  # a dozen more processes
    with subprocess.Popen([sys.executable, "-m", "mlflow", "server", *options]) as server:
        try:
            eventually(lambda: listens(port), 300)
            with sync_playwright() as playwright:
                quiet = ["--disable-background-networking", "--disable-component-update"]
                path = shutil.which("chromium")
                page = playwright.chromium.launch(executable_path=path, args=quiet).new_page()
                page.set_default_timeout(180_000)
                page.goto(printed.split()[-1].replace(":5000", f":{port}"))
                page.get_by_text("certificate/epsilon").first.wait_for()
                page.locator(".js-plotly-plot").first.wait_for()
                assert page.get_by_text("Model registry").is_visible()  # not in the GenAI view
        finally:
            for process in [*psutil.Process(server.pid).children(recursive=True), server]:
                with suppress(psutil.Error):
                    process.kill()
