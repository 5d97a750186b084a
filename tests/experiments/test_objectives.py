"""Quality and anytime, from the command or the API to the report."""

import json
import math
import shutil
from pathlib import Path
from random import Random

import pytest

import coup
import experiments
from experiments.store import journal
from tests.support.commands import call, journalled, refusal, result, rows, tune
from tests.support.paths import ROOT

SOLVER = """
import random, time

def cost(parameters, instance, seed):
    size = 10 ** int(instance[1:]) if instance[0] in "it" else 1
    noise = random.Random(f"{parameters}{seed}").gauss(0, 0.02)
    return size * (1 + (parameters["x"] - 0.3) ** 2 + noise)

def profit(*arguments):
    return -cost(*arguments)

def brittle(parameters, instance, seed):
    return parameters["x"] + 50 * (instance == "i0" and parameters["x"] != 0.9)

def brittle_profit(*arguments):
    return -brittle(*arguments)

def improving(parameters, instance, seed):
    start = time.process_time()
    for step in range(1, 60):
        while time.process_time() - start < 0.0005 * step:
            pass
        yield 100 + 30 * (1 - 0.8 * (1 - parameters["x"]) ** 2 - 0.02) ** step
"""
SPACE = {
    "x": {"type": "real", "range": [0, 1], "default": 0.9},
    "idle": {"choices": ["a", "b"], "default": "a"},
}


def scenario(function="cost", **keys):
    Path("solver.py").write_text(SOLVER)
    settings = {
        "function": f"solver.py:{function}",
        "objective": "quality",
        "space": SPACE,
        "instances": [f"i{k}" for k in range(6)],
        "executor": {"name": "local", "workers": 1},
        "tracking": "none",
    }
    Path("scenario.yaml").write_text(json.dumps(settings | keys))
    return "scenario_file=scenario.yaml"


def test_costs_of_any_size_are_tuned_certified_resumed_validated_ablated_and_reported(here):
    keys = scenario(test_instances=[f"t{k}" for k in range(12)])
    ended = call(keys, "stop.runs=500", "output_dir=out", "report=false")
    found = result()
    assert found["incumbent"]["parameters"]["x"] == pytest.approx(0.3, abs=0.15)
    assert (found["objective"], found["utility"], found["speedup_over_default"]) == (
        "quality",
        None,
        None,
    )
    assert 0.6 < found["wins_over_default"]["lower"] <= found["wins_over_default"]["estimate"]
    assert "It beats the default on at least" in ended.out
    assert "utility" not in ended.out
    assert "mean cost was worse" not in ended.out
    assert tune("resume=out") | {"wall_seconds": 0} == found | {"wall_seconds": 0}
    assert all(float(row["cost"]) > 0 for row in rows())
    assert experiments.load("out").runs.cost.notna().all()
    assert "beats the default on 100% of runs" in call("out", module="experiments.validate").out
    assert call("out", "--instances=6", module="experiments.ablate").code == 0
    assert "x" in json.loads(Path("out/ablation.json").read_text())["steps"][1]["changes"]
    page = Path("out/report.html").read_text()
    assert all(
        part in page for part in ("Costs by instance", "On unseen instances", "What mattered")
    )
    assert "scenario.maximize has changed" in refusal("resume=out", "scenario.maximize=true")
    assert "does not apply" in refusal("out", module="experiments.whatif")
    assert "does not apply" in refusal("source=out", module="experiments.portfolio")


def test_a_profit_is_maximised_with_no_instance_and_no_default(here):
    space = {"x": {"type": "real", "range": [0, 1]}}
    keys = scenario("profit", maximize=True, instances=None, space=space)
    ended = call(keys, "stop.runs=200", "output_dir=out")
    assert result()["incumbent"]["parameters"]["x"] == pytest.approx(0.3, abs=0.15)
    assert "a random configuration" in ended.out
    assert "random configurations" in call("out", module="experiments.validate").out


def test_references_give_a_utility_of_the_gap_and_a_better_cost_is_reported(here):
    Path("best.txt").write_text("".join(f"i{k} {10**k}\n" for k in range(6)))
    keys = "utility.scale=0.1", "stop.runs=300", "procedure.search=0.3", "output_dir=out"
    ended = call(scenario(references="best.txt"), *keys)
    assert result()["improvement_over_default"]["lower"] > 0.2
    assert result()["utility"]["estimate"] > 0.8
    assert "better than the reference" in ended.out


def test_an_anytime_solver_gets_references_once_and_poor_runs_are_cut_short(here):
    keys = scenario("improving", objective="anytime", instances=["a", "b"], time_limit=0.03)
    found = tune(keys, "utility.scale=0.005", "stop.runs=120", "report=true")
    assert (found["objective"], found["incumbent"]["parameters"]["x"] < 0.6) == ("anytime", True)
    assert any(run["cap"] < 0.01 and run["status"] == "capped" for run in journalled())
    assert "Cost against time" in Path("out/report.html").read_text()
    tune("resume=out", "stop.runs=130")
    assert [r["type"] for r in journal.read(Path("out"))].count("references") == 1


def test_a_table_of_costs_with_ties_failures_and_infinities(here):
    Path("t.csv").write_text(
        "configuration,a,b,c,d\ngood,-5,0,1e9,inf\ntied,-5,0,2e9,NA\npoor,3,NA,inf,NA\n"
    )
    keys = "scenario=table", "scenario.path=t.csv", "scenario.objective=quality", "tracking=none"
    found = tune(
        *keys, "executor=simulated", "scenario.default=poor", "stop.epsilon=0.1", "report=true"
    )
    assert (found["incumbent"]["name"], found["stop_reason"]) == ("good", "epsilon")
    assert tune("resume=out") == found


def test_a_deterministic_cost_is_paid_for_once(here):
    tune(scenario(deterministic=True), "stop.runs=250")
    paid = [(row["configuration"], row["instance"]) for row in rows()]
    assert len(set(paid)) == len(paid) < len(journalled())


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        (["procedure=oup"], "procedure=oup is for runtime only"),
        (["utility.scale=3"], "needs scenario.references"),
        (["scenario.objective=[quality,runtime]"], "one objective"),
        (["scenario.objective=anytime"], "utility.scale is not set"),
        (["scenario.gap_scale=0.1"], "scenario.gap_scale"),
    ],
)
def test_what_cannot_apply_is_refused_by_name(keys, named, here):
    assert named in refusal(scenario(), *keys)


@pytest.mark.parametrize("module", ["experiments.check", "experiments.run"])
def test_a_function_that_returns_its_cost_is_not_tuned_for_time_in_silence(module, here):
    keys = scenario(objective="runtime"), "utility.scale=1", "stop.runs=10", "report=false"
    assert "set scenario.objective=quality" in call(*keys, module=module).out


def test_check_shows_the_costs(here):
    ended = call(scenario(), module="experiments.check")
    assert (
        ended.code,
        "with a cost of" in ended.out,
        "cap" in ended.out.replace(str(here), ""),
    ) == (0, True, False)


def test_the_irace_quality_example_is_tuned_unchanged(here):
    shutil.copytree(ROOT / "examples" / "irace-quality", "example")
    found = tune(
        "scenario_file=example/scenario.txt", "executor=local", "tracking=none", "stop.runs=60"
    )
    assert (found["objective"], {row["status"] for row in rows()}) == ("quality", {"solved"})


@pytest.mark.parametrize("maximize", [False, True])
def test_a_study_takes_costs(maximize):
    space = coup.Space([coup.Real("x", 0, 1, default=0.9)])
    study, random = (
        coup.Study(space=space, objective="quality", maximize=maximize, runs=400),
        Random(0),
    )
    while not study.done:
        trial = study.ask()
        x = trial.parameters["x"]
        if x < 0.1:
            study.tell(trial, "crashed", 1.0)
            continue
        cost = math.inf if x > 0.95 else (x - 0.3) ** 2 + random.gauss(0, 0.01) - 1
        study.tell(trial, "solved", 1.0, cost=-cost if maximize else cost)
    assert study.certificate.incumbent.parameters["x"] == pytest.approx(0.3, abs=0.1)
    assert study.certificate.wins_over_default.lower > 0.6


def test_a_study_says_when_a_cost_is_missing_or_out_of_place():
    options = {"configurations": [{"x": 1}, {"x": 2}], "instances": ["a"]}
    timed, costed = (
        coup.Study(**options, utility=coup.Step(1)),
        coup.Study(**options, objective="quality"),
    )
    with pytest.raises(coup.InputError, match="quality"):
        timed.tell(timed.ask(), "solved", 0.1, cost=3)
    trial = costed.ask()
    with pytest.raises(coup.InputError, match="needs its cost"):
        costed.tell(trial, "solved", 0.1)
    with pytest.raises(coup.InputError, match="one number"):
        costed.tell(trial, "solved", 0.1, cost=(1, 2))
    costed.tell(trial, "solved", 0.1, cost=0)


@pytest.mark.parametrize(("function", "maximize"), [("brittle", False), ("brittle_profit", True)])
def test_a_winner_of_most_runs_that_loses_the_rest_badly_comes_with_a_warning(
    function, maximize, here
):
    keys = scenario(function, maximize=maximize, instances=[f"i{k}" for k in range(10)])
    ended = call(keys, "stop.runs=300", "output_dir=out", "report=false")
    assert result()["wins_over_default"]["estimate"] > 0.5
    assert "Its mean cost was worse than the default's" in ended.out
    assert f"against {-0.9 if maximize else 0.9}, on the" in ended.out
