import json
import math
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import experiments
from coup import LogLaplace, Par, Step, Uniform
from coup.preferences import utility_from
from experiments.analysis import rescoring
from experiments.analysis.importance import importance
from experiments.analysis.stored import Sample, StoredRun
from tests.support.commands import call, journalled, refusal, result, rows, tune
from tests.support.synthetic import two_of_ten


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder, before = tmp_path_factory.mktemp("finished"), os.getcwd()
    os.chdir(folder)
    try:
        with two_of_ten() as scenario:
            tune(scenario, "stop.runs=900", "procedure.search=0", "seed=1")
    finally:
        os.chdir(before)
    return folder


@pytest.fixture
def out(finished, here):
    shutil.copytree(finished, here, dirs_exist_ok=True)
    with two_of_ten():
        yield Path("out")


def test_importance_and_ablation_both_find_the_two_parameters_of_ten(out):
    shares = importance(StoredRun(out))
    assert set(list(shares)[:2]) == {"fast", "size"}
    assert shares["fast"] + shares["size"] > 0.85
    assert call("out", module="experiments.ablate").code == 0
    _, first, second, *rest = json.loads(Path("out/ablation.json").read_text())["steps"]
    assert {*first["changes"], *second["changes"]} == {"fast", "size"}
    assert min(first["gain"], second["gain"]) > 3 * max(abs(step["gain"]) for step in rest)


def test_validation_runs_each_test_instance_once_and_never_pays_twice(out):
    before = result()
    assert "the default takes" in call("out", module="experiments.validate").out
    document = json.loads(Path("out/validation.json").read_text())
    runs = journalled("out/validation")
    assert sorted(r["instance"] for r in runs) == sorted([f"t{k}" for k in range(60)] * 2)
    default = [run["cpu"] for run in runs if run["name"] == "default"]
    figures = document["results"]["default"]
    assert figures["mean_runtime"]["estimate"] == pytest.approx(np.mean(default))
    assert all(f["lower"] <= f["estimate"] <= f["upper"] for f in figures.values())
    assert document["gain"]["lower"] > 0
    assert "On unseen instances" in Path("out/report.html").read_text()
    call("out", module="experiments.validate")
    assert (journalled("out/validation"), result()) == (runs, before)
    call("out", "--cap", "4s", module="experiments.validate")
    figures = json.loads(Path("out/validation.json").read_text())["results"]["default"]
    times = [r["cpu"] if r["cpu"] < 4 else 40 for r in runs if r["name"] == "default"]
    assert figures["par10"]["estimate"] == pytest.approx(np.mean(times))
    assert figures["solved"]["estimate"] == 60 - times.count(40)


def test_what_cannot_be_validated_or_ablated_is_refused(table):
    tune(*table, "stop.runs=20")
    assert "no test instances" in refusal("out", module="experiments.validate")
    assert "table" in refusal("out", module="experiments.ablate")
    assert "seed=3 cannot differ" in refusal("out", "seed=3", module="experiments.validate")
    assert "holds no run" in refusal("nowhere", module="experiments.report")


def test_another_configuration_takes_over_at_another_scale(here):
    Path("t.csv").write_text("configuration,a,b,c,d\nquick,0.1,0.1,0.1,9\nsteady,1.5,1.5,1.5,1.5\n")
    keys = "scenario=table", "scenario.path=t.csv", "executor=simulated", "tracking=none"
    tune(*keys, "utility.scale=1", "stop.runs=400", "procedure=up", "initial_cap=16")
    stored, size = StoredRun(Path("out")), Path("out/journal.jsonl").stat().st_size
    standings = rescoring.standings(rescoring.comparisons(stored), stored.utility)
    assert (standings[0].verdict, standings[-1].verdict, standings[-1].rival) == (
        "ahead",
        "overtaken",
        "steady",
    )
    printed = call("out", "utility=step", "utility.scale=2", module="experiments.whatif").out
    assert "1.000 to 1.000" in next(
        line for line in printed.splitlines() if line.startswith("steady")
    )
    assert "It depends on the utility" in printed
    assert Path("out/journal.jsonl").stat().st_size == size


def compared(ours, theirs):
    """A negative time is a cap."""
    samples = (Sample(np.abs(np.array(t, float)), np.array(t) > 0) for t in (ours, theirs))
    return rescoring.Comparison("rival", *samples, paired=True)


@pytest.mark.parametrize(
    ("ours", "theirs", "said"),
    [
        ([1, 2], [2, 3], "The incumbent is better under every utility."),
        ([1, 2], [2, -3], "The incumbent is better under every utility."),
        ([2, math.inf], [1, 5], "rival is better under every utility."),
        ([1, 9], [2, -3], "reaches 0 by 3 s"),
        ([1, 9], [2, 3], "It depends"),
        ([-1, -1], [2, 3], "cannot decide"),
        ([1, 2], [2, 1], "equal"),
    ],
)
def test_dominance_is_claimed_only_where_capped_runs_allow(ours, theirs, said):
    assert said in rescoring.dominance(compared(ours, theirs))


def test_a_lead_that_caps_leave_open_is_undecided():
    verdicts = [s.verdict for s in rescoring.standings([compared([1, 1, 9], [2, 2, -3])], Step(4))]
    assert "undecided" in verdicts
    assert "overtaken" not in verdicts


def test_frames_hold_what_the_files_do(out):
    frames = experiments.load(out)
    assert len(frames.runs) == len(rows()) == frames.result.runs
    assert frames.runs.cpu_seconds.sum() == pytest.approx(result()["cpu_seconds"])
    incumbent = result()["incumbent"]
    assert frames.configurations.loc[incumbent["name"]].to_dict() == incumbent["parameters"]
    assert frames.trajectory.epsilon.iloc[-1] == pytest.approx(result()["epsilon"])


def test_each_statement_gives_the_utility_that_makes_it_true():
    assert utility_from(deadline=60) == Step(60)
    assert utility_from(half=60) == LogLaplace(60)
    assert utility_from(value=2, price=4) == Uniform(1800)
    assert utility_from(value=2, price=4, deadline=600) == Par(600, 3)
    for point in ((10, 0.95), (600, 0.2)):
        smooth = utility_from(half=60, points=[point])
        assert (smooth(60), smooth(point[0])) == pytest.approx((0.5, point[1]))
    lines = utility_from(points=[(100, 0.4), (10, 0.85)], deadline=120)
    assert [lines(t) for t in (10, 100, 110, 120)] == pytest.approx([0.85, 0.4, 0.35, 0])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "Say what time is worth"),
        ("--value 3", "go together"),
        ("--half 60 --point 10=0.2", "no smooth falling curve"),
        ("--point 10=0.2 --point 20=0.5", "cannot be worth more"),
        ("--deadline 5 --point 10=0.5", "beyond the deadline"),
        ("--half 60 --output times.csv", "was not written by this command"),
    ],
)
def test_statements_that_do_not_fit_are_refused(words, cause, table):
    assert cause in refusal(*words.split(), module="experiments.utility")


def test_a_built_utility_is_used_by_a_run_and_by_its_resume(table):
    words = "--point", "2s=90%", "--half", "0.2min", "--over", "times.csv"
    assert call(*words, module="experiments.utility").code == 0
    assert Path("utility.png").read_bytes().startswith(b"\x89PNG")
    tune(*[key for key in table if "scale" not in key], "utility_file=utility.yaml", "stop.runs=9")
    Path("utility.yaml").unlink()
    assert tune("resume=out", "stop.runs=20")["runs"] == 20
    utility = StoredRun(Path("out")).utility
    assert (utility(2), utility(12)) == pytest.approx((0.9, 0.5))


def test_none_and_tuples_are_shown_as_they_were_given(here):
    values = {"depth": None, "shape": (64, (1, math.inf))}
    experiments.configure(
        lambda parameters, *_: len(parameters),
        objective="quality",
        configurations={"odd": values, "plain": {"depth": 3, "shape": 1, "more": None}},
        instances=["a"],
        stop={"runs": 20},
        **{"executor": "local", "workers": 1, "tracking": "none", "output_dir": "out"},
        options={"report": False},
    )
    found, frames = json.loads(Path("out/result.json").read_text()), experiments.load("out")
    assert found["incumbent_values"] == {"depth": None, "shape": [64, [1, "inf"]]}
    assert found["incumbent"]["parameters"]["depth"] == "`None`"
    assert frames.result.certificate.incumbent.parameters == values
    odd = frames.configurations.loc["odd"]
    assert (odd["depth"], odd["shape"], math.isnan(odd["more"])) == (*values.values(), True)
