"""Other tools' scenario files mean what they mean there; and files of best known costs."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from coup import InputError, Status
from coup.records import VALIDATION_STREAM, Configuration, Request, Trial
from executors.local import LocalExecutor
from experiments.readers.references import load_references
from experiments.readers.scenario_files import read_scenario_file
from experiments.settings.schema import validate
from experiments.wiring.fingerprints import require_same
from experiments.wiring.utility import build_utility
from tests.support.paths import ROOT
from tests.support.processes import eventually, trial
from tests.support.scenarios import from_file, results

CASES = ROOT / "tests" / "fixtures" / "scenarios"


def case(name):
    return from_file(CASES / name / "scenario.txt")


def calls(scenario, **parameters):
    configuration = Configuration("c", parameters)
    trials = [Trial(Request(0, 9, 5), configuration, i.name, 7, i.info) for i in scenario.instances]
    lines = [scenario.target.words(one, one.instance) for one in trials]
    return [words[1 + (words[0] == "/bin/sh") :] for words in lines]


def written(
    text, runner='eval "$4"', instances="a\n", parameters='x "--x " i (1, 9)\n', typed=None
):
    """The runner has no exec bit, and by default runs its instance as a script."""
    Path("scenario.txt").write_text(f'trainInstancesFile = "list.txt"\n{text}\n')
    Path("list.txt").write_text(instances)
    Path("parameters.txt").write_text(parameters)
    Path("target-runner").write_text(f"#!/bin/sh\n{runner}\n")
    return from_file("scenario.txt", typed)


def test_a_scenario_file_is_scored_by_its_own_tool_s_clock():
    target = case("smac_reported_time")[1].target
    assert [results(target, "a", 300, mode=m)[0].seconds for m in ("slow", "fast")] == [250, 2]


def test_a_resumed_run_keeps_its_clock_and_its_objective():
    flat = read_scenario_file(CASES / "smac_reported_time" / "scenario.txt", {"resume": "out"})
    assert "scenario.clock" not in flat
    now = {"scenario.objective": "runtime", "scenario.maximize": False}
    require_same({}, now, Path("old"))
    with pytest.raises(InputError, match="objective has changed from runtime to quality"):
        require_same({}, now | {"scenario.objective": "quality"}, Path("old"))


def test_an_irace_list_has_no_seeds():
    assert calls(case("irace_numeric_instances")[1])[2] == ["1", "3", "7", "300", "7", "5"]


def test_a_list_s_entries_may_be_in_irace_s_default_folder():
    first = case("irace_default_instances_dir")[1].instances[0]
    assert first.name == str(CASES / "irace_default_instances_dir" / "Instances" / "a.cnf")


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("irace_windows_path", r"targetRunner is a Windows path, D:\\work"),
        ("irace_r_code", "line 2.*R code.*path of a program"),
    ],
)
def test_what_cannot_run_here_is_refused_and_the_advice_works(name, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        case(name)
    assert "Instances either. Set trainInstancesDir" in str(refusal.value)
    assert read_scenario_file(
        CASES / name / "scenario.txt", {"scenario.command": "./target-runner"}
    )


def test_without_capping_what_the_runner_prints_is_minimised():
    settings, scenario = case("irace_runtime_no_bound")
    assert (settings.scenario.objective, settings.scenario.time_limit) == ("quality", None)
    assert (settings.stop.runs, results(scenario.target, "a")[0].cost) == (500, 0.01)


def test_a_cutoff_of_max_is_none():
    settings, _ = case("smac_cutoff_max")
    assert settings.stop.runs == 100
    with pytest.raises(InputError, match=r"utility\.scale is not set"):
        build_utility(settings.utility)


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        ("boundMax = 5\nmaxExperiments = 99", "quality"),
        ("boundMax = 5\nmaxTime = 99\ncapping = 0", "quality"),
        ("maxTime = 99", "quality"),
        ("boundMax = 5\nmaxTime = 99", None),
        ("boundMax = 5\ncapping = TRUE", None),
    ],
)
def test_runtime_is_tuned_where_irace_would_cap(text, objective, here):
    settings, scenario = written(text)
    assert (settings.scenario.objective, settings.scenario.time_limit) == (objective, None)
    assert calls(scenario)[0][4:] == (["5"] if "boundMax" in text else [])


def test_what_an_irace_runner_prints_for_quality(here):
    scripts = ["echo -1e9", "echo 70 2.5", "echo Inf", "echo NA", "echo 1 2 3", "echo 1; exit 1"]
    ended = results(written("boundMax = 5")[1].target, scripts)
    assert [r.status for r in ended] == [Status.SOLVED] * 2 + [Status.WRONG] + [Status.CRASHED] * 3
    assert (ended[0].cost, ended[1].cost, ended[1].runtime) == (-1e9, 70, 2.5)


def test_what_a_smac_wrapper_prints_for_quality(here):
    Path("w.sh").write_text('echo "Result of this algorithm run: $1"\n')
    Path("p.pcs").write_text("x [0, 1] [0]\n")
    Path("s.txt").write_text("algo = w.sh\npcs-file = p.pcs\nrunObj = QUALITY\ncutoffTime = 9\n")
    settings, scenario = from_file("s.txt")
    lines = ["SAT, 0, 0, -4, 1", "TIMEOUT, 9, 0, inf, 1", '{"status": "SUCCESS", "cost": 2}']
    ended = results(scenario.target, [*lines, "SAT, 1, 0, nan, 1", "CRASHED, 1, 0, 0, 1"], 9)
    assert [r.cost for r in ended] == [-4, math.inf, 2, None, None]
    assert (settings.scenario.time_limit, settings.utility.scale) == (9, None)


def test_a_configuration_s_id_is_positive_and_its_own(here):
    target = written("")[1].target
    requests = [Request(k, 0, 1, 10**30) for k in (0, 1, -1, -2)] + [
        Request(0, 0, 1, VALIDATION_STREAM)
    ] * 2
    trials = [replace(trial(x=x), request=request) for x, request in enumerate(requests)]
    ids = {int(target.words(one, "a")[2]) for one in trials}
    assert len(ids) == len(trials)
    assert all(0 < number < 2**31 for number in ids)


def test_runs_that_would_share_a_temporary_file_take_turns(here):
    target = written("", runner="mkdir c$1-$2 && sleep 0.1 && rmdir c$1-$2 && echo 1")[1].target
    with LocalExecutor(target, 2) as executor:
        for seed in (1, 2):
            executor.submit(replace(trial(instance="a"), seed=seed))
        outcomes = []
        eventually(lambda: outcomes.extend(executor.collect(0.5)) or len(outcomes) == 2)
    assert [outcome.result.cost for outcome in outcomes] == [1, 1]


def test_entries_that_differ_in_their_arguments_are_different_instances(here):
    scenario = written("", instances="--size 10\n--size 20 # big\n")[1]
    assert len({instance.name for instance in scenario.instances}) == 2
    assert [call[3:] for call in calls(scenario)] == [["--size", "10"], ["--size", "20"]]


def test_the_r_that_scenario_files_hold(here):
    Path("more.R").write_text("seed <- 2^3\n")
    settings, scenario = written(
        'library(irace)\nsource("more.R")\nn <- 3L; maxExperiments = as.integer(\n  1e2 * n) # all\n'
        'instances = paste0("f", 1:n, " 10")\nlogFile = format(Sys.time(), "%d.Rdata")\n'
        'targetEvaluator = ""\nbatchmode = "0"\nforbiddenFile = NULL\nnbCandidates = 0\n'
        'execDir = file.path(getwd(), "arena")\ndeterministic = T\ntestInstancesDir = ""'
    )
    assert (settings.seed, settings.stop.runs, settings.scenario.deterministic) == (8, 300, True)
    assert [call[-2:] for call in calls(scenario)] == [["f1", "10"], ["f2", "10"], ["f3", "10"]]
    assert scenario.target.directory == str(here / "arena")


def test_one_message_has_all_that_is_wrong(here):
    with pytest.raises(InputError, match=r"(?s)targetEvaluator is not.*parameterFile is a Windows"):
        written('targetEvaluator = "e"\nparameterFile = "C:/p.txt"')
    with pytest.raises(InputError, match="one objective is tuned at a time"):
        validate({"scenario.objective": ["runtime", "quality"]})


@pytest.mark.parametrize(
    "text",
    [
        "in/a b.tsp 12\nin/c.tsp -1.5e1\n",
        'Best known\nname,cost\n"a b.tsp","12"\nc.tsp,-15.0,\nother.tsp,3\n',
        "a b : 12 # optimal\nc : -15\n",
        "a b;12,0\nc;-15,00\nother;1.250,5\n",
        ",best,size,file\n0,12,100,a b.tsp\n1,-15,200,c.tsp\nChecked by Ann\n",
        '"instance" "cost"\n"1" "a b" 12\n"2" "c" -15\n',
        '{"a b": 12, "c.tsp": -15}',
        "=opt= a b 12\n=best= c -15\n",
    ],
)
def test_forms_of_one_file_of_references(text, here):
    Path("best.txt").write_text(text)
    found = load_references("best.txt", ["in/a b.tsp", "in/c.tsp"], here)
    assert found == {"in/a b.tsp": 12, "in/c.tsp": -15}


@pytest.mark.parametrize(
    "text", ["a 1,200", "a,17,25", "a 1 200", "a inf", "a 1\na 2", "a 1.200\nb 950"]
)
def test_a_doubtful_reference_is_refused_by_its_line(text, here):
    Path("best.txt").write_text(text)
    with pytest.raises(InputError, match=r"best\.txt, line"):
        load_references("best.txt", ["a", "b"], here)
