"""The broken setting is the fastest, and says UNSAT whatever it is asked."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from coup.records import Result, Status
from coup.referee import Referee, same_answer
from tests.support.commands import call, refusal, result, rows, tune

SOLVER = """#!/bin/sh
case $1 in --mode=broken) echo UNSAT; exit 20;; --mode=crash) echo "no such mode" >&2; exit 3;; esac
i=0; while [ $i -lt 6000 ]; do i=$((i + 1)); done
cat "$2"; [ "$(cat "$2")" = SAT ] && exit 10 || exit 20
"""


def scenario(modes=("broken", "a", "b"), **keys):
    Path("my $olver").write_text(SOLVER)
    Path("my $olver").chmod(0o755)
    Path("in").mkdir(exist_ok=True)
    for name, answer in (("one; é", "SAT"), ("two", "SAT"), ("three", "UNSAT")):
        Path("in", name).write_text(answer)
    settings = {
        "command": "'./my $olver' {params} {instance}",
        "success_codes": [10, 20],
        "instances": "in",
        "configurations": {mode: {"mode": mode} for mode in modes},
        "utility": {"scale": 0.05},
        "executor": {"name": "local", "workers": 1},
        "tracking": "none",
        "stop": {"runs": 70},
    }
    Path("scenario.yaml").write_text(json.dumps(settings | keys))
    return "scenario_file=scenario.yaml"


@pytest.mark.parametrize(
    "keys",
    [
        {"default": "b"},
        {},
        {"answers": {"one; é": 10, "two": "sat"}, "compare_answers": False},
        {"checker": "grep -qx -f {instance} {output}", "compare_answers": False},
        {"checker": "verify.py:right", "compare_answers": False},
    ],
    ids=["default", "jury", "answers", "command", "function"],
)
def test_it_is_caught_never_returned_and_can_be_reproduced(keys, here):
    Path("verify.py").write_text(
        "def right(path, output): return output.strip() == open(path).read()"
    )
    ended = call(scenario(**keys), "output_dir=out")
    assert result()["incumbent"]["name"] in ("a", "b")
    assert {run["configuration"] for run in rows() if run["status"] == "wrong"} == {"broken"}
    command = re.search(r"wrong, such as broken.*?to reproduce: (.*?)$", ended.out, re.S | re.M)[1]
    assert subprocess.run(command, shell=True, check=False, capture_output=True).returncode == 20
    assert tune("resume=out", "stop.runs=80")["incumbent"]["name"] in ("a", "b")


def test_one_against_one_blocks_until_the_user_says_who_is_right(here):
    ended = call(scenario(("broken", "a")), "output_dir=out")
    assert (result()["stop_reason"], result()["incumbent"]) == ("blocked", None)
    assert ended.out.count("to reproduce") == 2
    Path("answers.txt").write_text("one; é,SAT\ntwo,SAT\n")
    assert tune("resume=out", "scenario.answers=answers.txt")["incumbent"]["name"] == "a"


def test_a_fast_majority_is_not_believed():
    referee = Referee({}, None)
    for name, answer, seconds in (("x", "20", 0.01), ("y", "20", 0.01), ("honest", "10", 1.0)):
        referee.judge(name, "i", Result(Status.SOLVED, seconds, seconds, answer=answer))
    assert referee.verdict("i", jury_heard=True) is None
    assert [
        same_answer(*pair) for pair in (("sat", "10"), ("1.0000001", "1"), ("10000001", "10000000"))
    ] == [True, True, False]


def test_a_broken_checker_stops_the_run(here):
    Path("verify.py").write_text("def right(path, output): return 1 / 0")
    assert "ZeroDivisionError" in refusal(scenario(checker="verify.py:right"))


def test_check_shows_commands_outcomes_and_advice(here):
    ended = call(
        scenario(("a", "b")), "output_dir=out", "utility.scale=100", module="experiments.check"
    )
    found = json.loads(Path("out/check.json").read_text())
    assert (ended.code, found["ok"], found["space"]["parameters"]) == (0, True, 1)
    assert [(run["purpose"], run["status"]) for run in found["runs"][-2:]] == [
        ("repeat", "solved"),
        ("cap", "capped"),
    ]
    assert "$ './my $olver' --mode=a" in ended.out
    assert "nearly instant" in ended.out
    assert (
        "too small"
        in call(scenario(("a", "b")), "utility.scale=0.0001", module="experiments.check").out
    )


def test_check_notices_noise_and_disagreement(here):
    assert "disagree" in refusal(
        scenario(("a", "broken", "b")), "seed=1", module="experiments.check"
    )
    Path("noisy.py").write_text(
        "import os, time\ndef solve(p, i, s):\n"
        "    t = 0.1 if os.path.exists(str(s)) else 0.03\n    open(str(s), 'w').close()\n"
        "    while time.process_time() < t: pass\n"
    )
    keys = (
        "scenario=function",
        "scenario.function=noisy.py:solve",
        "scenario.instances=in",
        "utility.scale=0.1",
    )
    ended = call(
        *keys, "scenario.configurations=[{x:1}]", "executor=local", module="experiments.check"
    )
    assert "Repeating a run gave another time" in ended.out


@pytest.mark.parametrize("module", ["experiments.check", "experiments.run"])
def test_runs_that_all_fail_get_the_same_diagnosis(module, here):
    arguments = scenario(("a", "b"), success_codes=[0]), "output_dir=out", "stop.runs=500"
    assert "scenario.success_codes=[10,20]" in refusal(*arguments, module=module)
    assert module == "experiments.check" or result()["runs"] < 20
