"""How the driver begins and ends. Before the first result, nothing may block the folder."""

import signal
from pathlib import Path

import pytest

from experiments.readers.scenario_files import read_scenario_file
from experiments.settings.schema import validate
from experiments.workflows.driver import drive
from tests.support.commands import call, journalled, refusal, result, tune
from tests.support.watched import Watched, endless_scenario

REPORT = Path("out/report.html")
LOCAL = "executor=local", "executor.workers=1", "stop.runs=2"


@pytest.mark.parametrize(("number", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 1)])
def test_a_run_that_is_stopped_before_its_first_result_can_be_started_again(number, code, here):
    scenario = endless_scenario(script="[ -e begun ] || { touch begun; sleep 100; }")
    with Watched(scenario, *LOCAL) as run:
        run.until(Path("begun").exists)
        assert run.ends(number) == code
    assert ("Error: No run was made: it was interrupted" in run.printed) == (code == 1)
    assert tune(scenario, *LOCAL)["runs"] == 2


def test_a_budget_that_allows_no_run_is_a_failure(here):
    scenario = endless_scenario(script="[ -e quick ] || sleep 100")
    message = refusal(scenario, *LOCAL, "stop.wall_seconds=0.2", "output_dir=out")
    assert "No run was made: stop.wall_seconds is too small" in message
    Path("quick").touch()
    assert tune(scenario, *LOCAL)["runs"] == 2


def test_an_unforeseen_failure_leaves_nothing(here, monkeypatch):
    monkeypatch.setattr("experiments.wiring.executor.connect", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        call(endless_scenario(), "output_dir=out")
    assert not Path("out").exists()


def test_a_folder_that_is_too_large_to_ship_is_refused_with_a_remedy(here):
    keys = endless_scenario("job"), "executor.address=127.0.0.1:1", "executor.ship=job"
    with open("job/large", "wb") as file:
        file.truncate(513 << 20)
    with Watched(*keys) as run:
        assert run.ends() == 2
    assert "more than the 512 MiB that Ray can ship" in run.printed
    assert ".rayignore" in run.printed
    assert not Path("out").exists()


def test_the_result_is_saved_and_announced_before_the_report_is_written(here):
    endless_scenario()
    keys = read_scenario_file(Path("scenario.yaml"), {}) | {"report": True, "output_dir": "out"}
    settings = validate(keys | {"executor.name": "local", "stop.runs": 2})
    seen = []
    drive(settings, announce=lambda _: seen.append((result()["stop_reason"], REPORT.exists())))
    assert (seen, REPORT.exists()) == ([("runs", False)], True)


def test_variables_to_pass_on_must_be_named_and_set(here, monkeypatch):
    keys = endless_scenario(script='echo "seat $SEAT"'), *LOCAL
    monkeypatch.delenv("SEAT", raising=False)
    assert "names SEAT, which is not set" in refusal(*keys, "executor.pass_env=SEAT")
    message = refusal(*keys, "executor.pass_env=[HOME,'SEAT=hush-hush']")
    assert "Entry 2 of executor.pass_env" in message
    assert "hush" not in message
    monkeypatch.setenv("SEAT", "hush-hush")
    tune(*keys, "executor.pass_env=SEAT")
    assert journalled()[0]["ending"] == "seat $SEAT"
