import json
import os
import signal
import sys
from pathlib import Path

import pytest
import yaml

from experiments.wiring.utility import FAMILIES
from tests.support.commands import call, journalled, refusal, result, rows, start, tune
from tests.support.paths import SOLVER, needs
from tests.support.processes import eventually, marked, new_marker


def test_the_folder_holds_the_fixed_formats(table):
    found = tune(*table, "procedure=oup", "stop.epsilon=0.2", "scenario.default=slow")
    assert list(found) == [
        *("format_version", "procedure", "incumbent", "epsilon", "gamma", "delta", "utility"),
        *("improvement_over_default", "objective", "speedup_over_default", "wins_over_default"),
        *("incumbent_values", "runs", "cpu_seconds", "wall_seconds", "stop_reason"),
    ]
    assert found["incumbent"] == {"name": "fast", "parameters": {}}
    assert (found["format_version"], found["gamma"], found["stop_reason"]) == (2, None, "epsilon")
    assert list(found["utility"]) == ["estimate", "lower", "upper"]
    assert list(found["improvement_over_default"]) == ["estimate", "lower"]
    runs = rows()
    assert ",".join(runs[0]) == (
        "configuration,instance,seed,stream,position,cap,status,cpu_seconds,wall_seconds"
    )
    assert len(runs) == len(journalled()) == found["runs"]
    assert sum(float(run["cpu_seconds"]) for run in runs) == pytest.approx(found["cpu_seconds"])
    assert float(runs[0]["cap"]) == 2 * 10 / 60  # the first visit already doubles it
    assert float(rows(name="trajectory.csv")[-1]["epsilon"]) == found["epsilon"]
    assert yaml.safe_load(Path("out/config.yaml").read_text())["utility"]["scale"] == 10


@pytest.mark.parametrize(
    ("key", "limit"), [("runs", 57), ("cpu_seconds", 300), ("wall_seconds", 100)]
)
def test_a_budget_ends_the_run(key, limit, table):
    found = tune(*table, f"stop.{key}={limit}", "executor.workers=4", "procedure=oup")
    assert found["stop_reason"] == key
    assert limit <= found[key] <= (limit if key == "runs" else 1.2 * limit)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_utility_is_a_hydra_config(family, table):
    Path("worth.py").write_text("def u(t): return 1 / (1 + t / 10)")
    extra = {
        "piecewise": ["utility.points=[[5,0.5],[20,0]]"],
        "function": ["utility.function=worth.py:u"],
    }
    found = tune(
        *table, f"utility={family}", *extra.get(family, []), "procedure=oup", "stop.epsilon=0.2"
    )
    assert found["incumbent"]["name"] == "fast"


def test_the_seed_fixes_the_run(table):
    first, same, other = (
        tune(*table, "stop.runs=40", f"seed={seed}", folder=folder)
        for seed, folder in ((1, "a"), (1, "b"), (2, "c"))
    )
    assert first == same != other


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["delta=2"], "delta=2"),
        (["delta=nan"], "delta=nan"),
        (["seed=abc"], "seed=abc"),
        (["stop.runs=1.5"], "stop.runs=1.5"),
        (["stop.runs=true"], "stop.runs=True"),
        (["stop.epsilonn=0.1"], "Did you mean stop.epsilon"),
        (["+colour=red"], "colour=red"),
        (["executor.workers=0"], "executor.workers=0"),
        (["procedure=best"], "procedure=best is not one of"),
        (["procedure.doubling=often"], "procedure.doubling=often"),
        (["procedure=oup", "stop.phases=3"], "stop.phases=3"),
        (["procedure=naive"], "stop.epsilon"),
        (["procedure=naive", "stop.epsilon=0.1", "procedure.cap=1"], "procedure.cap=1"),
        (["utility.scale=-1"], "utility.scale=-1"),
        (["utility.scale=null"], "utility.scale is not set"),
        (["utility=uniform", "utility.shape=2"], "utility.shape=2"),
        (["scenario.path=missing.csv"], "scenario.path=missing.csv"),
        (["scenario.default=nobody"], "scenario.default=nobody"),
        (["scenario.memory_mb=5"], "scenario.memory_mb=5"),
        (["scenario.command=solver {params}"], "inner quotes"),
        (["seed=1,2"], "--multirun"),
        (["output_dir=times.csv"], "output_dir="),
        (["output_dir=${nowhere}"], "nowhere"),
        (["resume=nowhere"], "holds no run"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(arguments, named, table, here):
    assert named in refusal(*table, *arguments)
    assert [path.name for path in here.iterdir()] == ["times.csv"]


def test_bad_input_is_found_before_ray_starts(here, monkeypatch):
    monkeypatch.setattr("experiments.wiring.executor.connect", None)
    assert "utility.scale=0" in refusal("utility.scale=0")
    assert "executor=simulated" in refusal("executor=simulated")
    assert "scenario.space" in refusal("scenario=command", "scenario.command=ls")


def test_an_earlier_run_is_never_overwritten(table):
    tune(*table, "stop.runs=10")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert "already holds a run" in refusal(*table, "stop.runs=20", "output_dir=out")
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_multirun_gives_each_job_a_folder(table):
    assert call("--multirun", *table, "stop.runs=10,20").code == 0
    found = sorted(Path("outputs").glob("*_multirun/*/result.json"))
    assert [json.loads(path.read_text())["runs"] for path in found] == [10, 20]


def test_help_lists_groups_and_keys(here):
    ended = call("--help")
    assert ended.code == 0
    assert all(word in ended.out for word in ("log_laplace", "wall_seconds", "scenario_file"))


def test_names_that_look_like_formulas_stay_text(table):
    Path("times.csv").write_text("configuration,@a\n=1+1,1\n")
    assert tune(*table, "stop.runs=5")["incumbent"]["name"] == "=1+1"
    assert (rows()[0]["configuration"], rows()[0]["instance"]) == ("'=1+1", "'@a")


def test_a_deterministic_scenario_pays_once(table):
    found = tune(
        *table,
        "scenario.deterministic=true",
        "procedure=oup",
        "stop.epsilon=0.2",
        "executor.workers=3",
    )
    paid = [(run["configuration"], run["instance"], run["cap"]) for run in rows()]
    solved = [key[:2] for key, run in zip(paid, rows(), strict=True) if run["status"] == "solved"]
    assert len(set(paid)) == len(paid) == found["runs"] < len(journalled())
    assert len(set(solved)) == len(solved)


def test_highs_is_tuned_with_every_answer_checked(here):
    found = tune("executor=local", "tracking=none", "stop.runs=40", "initial_cap=0.3")
    assert len(found["incumbent"]["parameters"]) >= 12
    assert {"solved"} <= {run["status"] for run in rows()} <= {"solved", "capped"}


@needs("minisat")
def test_minisat_is_tuned(here):
    tune("scenario=minisat", "executor=local", "tracking=none", "stop.runs=60", "initial_cap=0.1")
    assert {run.get("answer") for run in journalled()} >= {"SAT", "UNSAT"}
    assert {run["status"] for run in rows()} <= {"solved", "capped"}


def misbehaving(marker):
    scenario = {
        "command": [sys.executable, "-IS", str(SOLVER), "{mode}", marker],
        "configurations": [{"mode": "everything"}],
        "instances": ["x"],
        "utility": {"scale": 6000},
    }
    Path("scenario.yaml").write_text(json.dumps(scenario))
    return "scenario_file=scenario.yaml", "tracking=none", "output_dir=out", "executor.workers=1"


@pytest.mark.parametrize("executor", ["local", "ray"])
def test_no_solver_outlives_a_killed_driver(executor, here):
    marker = new_marker()
    with start(*misbehaving(marker), f"executor={executor}") as driver:
        eventually(lambda: len(marked(marker)) == 4)
        driver.kill()
    eventually(lambda: not marked(marker))


@pytest.mark.parametrize(
    ("executor", "number"), [("local", signal.SIGINT), ("ray", signal.SIGTERM)]
)
def test_an_interrupt_of_the_whole_group_ends_with_a_result(executor, number, here):
    marker = new_marker()
    with start(*misbehaving(marker), f"executor={executor}") as driver:
        eventually(lambda: len(marked(marker)) == 4)
        os.killpg(driver.pid, number)
        printed = driver.communicate(timeout=90)[0]
    assert (driver.returncode, result()["stop_reason"]) == (1, "interrupted"), printed
    assert "Error: No run was made: it was interrupted" in printed  # which alone makes it a failure
    eventually(lambda: not marked(marker))


def test_a_long_cap_does_not_overrun_a_cpu_budget(here):
    Path("endless.py").write_text("def solve(p, i, s):\n    while True: pass\n")
    ended = call(
        *("scenario=function", "scenario.function=endless.py:solve", "scenario.instances=[a]"),
        *("scenario.configurations=[{x:1},{x:2}]", "utility=par", "utility.scale=600"),
        *(
            "stop.cpu_seconds=2",
            "executor=local",
            "tracking=none",
            "report=false",
            "output_dir=out",
        ),
    )
    assert (result()["stop_reason"], result()["runs"]) == ("cpu_seconds", 0)
    assert "stop.cpu_seconds is too small" in ended.out
