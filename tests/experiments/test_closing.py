"""The next command on a killed run's folder closes it."""

import json
import os
import shutil
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import experiments
from experiments.store import journal
from experiments.store.files import lock
from tests.support.commands import call, journalled, result, rows, start, tune
from tests.support.paths import ROOT
from tests.support.processes import eventually


@pytest.fixture
def killed(table):
    """Its result.json is of 40 runs, and its journal has 60 and a torn line."""
    tune(*table, "stop.runs=40")
    shutil.copytree("out", "early")
    tune("resume=out", "stop.runs=60")
    Path("early/journal.jsonl").write_bytes(Path("out/journal.jsonl").read_bytes()[:-9])
    Path("early/result.json").write_text(json.dumps(result("early") | {"stop_reason": None}))
    with open("early/trajectory.csv", "a") as file:
        file.write("41,2")
    Path("out").rename("whole")
    Path("early").rename("out")


def contents():
    return {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}


def test_it_is_closed_once_and_can_still_be_resumed(killed):
    before, whole = result(), result("whole")
    Path("times.csv").rename("away.csv")
    assert "has now been closed" in call("out", module="experiments.whatif").err
    totals = {key: pytest.approx(whole[key]) for key in ("runs", "cpu_seconds", "wall_seconds")}
    assert result() == before | totals | {"stop_reason": "interrupted"}
    assert rows() == rows("whole")
    assert "the first 40 of the 60 runs" in Path("out/details.json").read_text()
    assert Path("out/trajectory.csv").read_text().endswith("\n")
    closed = contents()
    assert (call("out", module="experiments.whatif").err, contents()) == ("", closed)
    Path("away.csv").rename("times.csv")
    assert tune("resume=out") == whole


def test_a_run_that_a_process_holds_is_left_alone(killed):
    with lock(Path("out/.lock")):
        before = contents()
        assert call("out", module="experiments.whatif").code == 0
        assert contents() == before


@contextmanager
def read_only():
    """Root may write anywhere, so it becomes somebody else meanwhile."""
    paths, user = [Path("out"), *Path("out").rglob("*")], os.geteuid()
    for path in [Path(), *paths]:
        path.chmod(0o555)
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)
        for path in [Path(), *paths]:
            path.chmod(0o755)


def test_a_read_only_folder_opens_as_it_is(killed):
    for module in ("experiments.whatif", "experiments.report"):  # which loads all that they need
        assert call("whole", module=module).code == 0
    load, before = experiments.load, contents()
    load("whole")
    with read_only():
        assert call("out", module="experiments.whatif").code == 0
        assert load("out").result.runs == 60
        page = Path(call("out", module="experiments.report").out.split()[-1])
    assert "Not finished, after 60 runs" in page.read_text()
    shutil.rmtree(page.parent)
    assert contents() == before


def test_none_of_its_code_is_run_and_one_who_was_caught_since_is_not_returned(here):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-2" / "quality", "out")
    Path("solver.py").write_text("open('touched', 'w')")
    name = result()["incumbent"]["name"]
    run = next(run for run in journalled() if run["name"] == name) | {"status": "wrong"}
    del run["crc"]
    with closing(journal.Writer(Path("out"))) as writer:
        settings = journal.read_header(Path("out"))["settings"] | {"scenario.directory": str(here)}
        writer.append({"type": "start", "settings": settings})
        writer.append(run)
    assert call("out", module="experiments.report").code == 0
    assert (result()["incumbent"], result()["stop_reason"]) == (None, "interrupted")
    assert not Path("touched").exists()


@pytest.mark.system
@pytest.mark.parametrize("command", ["report", "tracking", "whatif"])
def test_after_a_real_kill_mlflow_is_no_longer_running(command, table):
    from mlflow import MlflowClient  # noqa: PLC0415  (it is slow to load)

    Path("times.csv").write_text("configuration,a,b\nx,1,9\ny,9,1\n")
    with start(*table[:3], "executor=local", "executor.workers=1", "output_dir=out") as driver:
        try:
            eventually(lambda: Path("out/.mlflow.json").exists() and journalled(), 240)
        finally:
            driver.kill()
    client = MlflowClient(f"sqlite:///{Path.cwd()}/out/mlflow.db")
    ((_, run, _),) = json.loads(Path("out/.mlflow.json").read_text()).values()
    assert client.get_run(run).info.status == "RUNNING"
    with start("out", module=f"experiments.{command}") as closer:
        assert "has now been closed" in closer.communicate()[0]
    assert (result()["stop_reason"], result()["runs"]) == ("interrupted", len(journalled()))
    assert client.get_run(run).info.status == "FINISHED"
    assert "report.html" in [artifact.path for artifact in client.list_artifacts(run)]
