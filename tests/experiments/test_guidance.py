import math
import re
from pathlib import Path

import pytest

from experiments.store import journal
from tests.support.commands import call, journalled, refusal, result, tune
from tests.support.synthetic import two_of_ten


@pytest.fixture
def scenario(here):
    with two_of_ten() as key:
        yield key


def proposals(origin, folder="out"):
    advice = [r for r in journal.read(Path(folder)) if r["type"] == "advice"]
    return [p["parameters"] for r in advice for p in r["proposals"] if p["origin"] == origin]


def test_a_guided_run_is_restored_exactly_and_continues(scenario):
    first = tune(scenario, "stop.runs=600")
    views = [
        Path("out", name).read_bytes() for name in ("runs.csv", "trajectory.csv", "details.json")
    ]
    assert first["incumbent"]["name"].startswith("g")
    assert first["incumbent"]["parameters"]["fast"] == "on"
    assert tune("resume=out") == first
    assert [
        Path("out", n).read_bytes() for n in ("runs.csv", "trajectory.csv", "details.json")
    ] == views
    assert tune("resume=out", "stop.runs=900", "procedure.search=0.2")["runs"] == 900
    places = [(r["name"], r["stream"], r["position"]) for r in journalled()]
    assert len(set(places)) == len(places)


def test_the_leader_is_returned_before_anything_is_certified(scenario):
    ended = call(scenario, "stop.runs=150", "report=false", "output_dir=out")
    assert (result()["incumbent"]["parameters"]["fast"], result()["epsilon"]) == ("on", None)
    assert re.search(
        r"not certified yet. A useful certificate needs about [\d,]+ more runs", ended.out
    )


def test_the_summary_leads_with_the_speed_up(scenario):
    ended = call(scenario, "stop.runs=600", "report=false", "output_dir=out")
    speedup, values = result()["speedup_over_default"], result()["incumbent"]["parameters"]
    truth = math.exp(1.2 * (values["fast"] == "on") + 0.25 * math.log(values["size"]))
    assert truth / 2 < speedup["lower"] <= truth
    assert speedup["estimate"] == pytest.approx(truth, rel=0.25)
    assert re.search(
        r"Certificate\n  It is at least [\d.]+ times faster than the default", ended.out
    )


def test_a_duel_is_never_answered_from_recorded_times(scenario):
    tune(
        scenario, "stop.runs=500", "scenario.deterministic=true", "scenario.instances=[a,b,c,d,e,f]"
    )
    duels = [run for run in journalled() if run["stream"] >= 100]
    assert len(duels) > 2 * 6
    assert not any("cached" in run for run in duels)


def test_an_earlier_best_and_a_file_come_in_as_proposals(scenario):
    earlier = tune(scenario, "stop.runs=60", folder="earlier")["incumbent"]["parameters"]
    Path("mine.csv").write_text("fast,size\non,900\n")
    tune(scenario, "stop.runs=80", "seed=1", "procedure.warm_start=[earlier,mine.csv]")
    given = proposals("given")
    assert earlier in given
    assert (given[-1]["fast"], given[-1]["size"]) == ("on", 900)
    assert any(run["index"] == -1 for run in journalled())


def test_a_resume_does_not_need_the_source_of_its_warm_start_but_takes_a_new_one(scenario):
    Path("mine.csv").write_text("fast,size\non,900\n")
    tune(scenario, "stop.runs=30", "procedure.warm_start=mine.csv")
    Path("mine.csv").unlink()
    assert tune("resume=out", "stop.runs=40")["runs"] == 40
    Path("mine.csv").write_text("fast,size\non,800\n")
    tune("resume=out", "stop.runs=50", "procedure.warm_start=mine.csv")
    assert [given["size"] for given in proposals("given")] == [900, 800]


def test_an_outside_optimiser_proposes_and_its_mistakes_are_named(scenario):
    Path("hook.py").write_text(
        "def good(runs, count):\n"
        "    assert {'name', 'parameters', 'instance', 'status', 'seconds'} == set(runs[0])\n"
        "    return ({'fast': 'on', 'size': len(runs) + k} for k in range(99))\n"
        "def bad(runs, count):\n"
        "    return [{'size': 5000}]\n"
    )
    tune(scenario, "stop.runs=120", "procedure.proposer=hook.py:good")
    assert proposals("hook")
    message = refusal("resume=out", "stop.runs=400", "procedure.proposer=hook.py:bad")
    assert "5000 is outside the range" in message
    assert len(journalled()) >= result()["runs"] >= 120


def test_runs_go_on_while_the_model_is_busy(here):
    Path("hook.py").write_text("import time\ndef stuck(runs, count):\n    time.sleep(600)\n")
    with two_of_ten() as scenario:
        assert tune(scenario, "stop.runs=300", "procedure.proposer=hook.py:stuck")["runs"] == 300


def test_search_can_be_taken_up_on_a_resume(scenario):
    tune(scenario, "stop.runs=20", "procedure.search=0")
    tune("resume=out", "procedure.search=0.5", "stop.runs=80")
    assert proposals("best guess")
    assert "procedure.search=0.5" in refusal(scenario, "procedure=oup", "procedure.search=0.5")
