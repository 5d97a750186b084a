"""The comparison with other tools, at its smallest."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from experiments.benchmarks.peers.tools import TOOLS
from tests.support.commands import call, refusal, start
from tests.support.paths import needs


def compare(*arguments):
    common = ("out", "--solvers", "minisat", "--seeds", 1)
    process = start(*common, *arguments, module="experiments.benchmarks.peers")
    out = process.communicate()[0]
    assert process.returncode == 0, out
    return out


@needs("minisat")
def test_each_tool_gets_the_same_cpu_and_finished_work_is_not_repeated(here):
    tools = [tool for tool in TOOLS if tool != "irace"]  # which refuses so small a budget
    arguments = ("--marks", 0.3, 0.6, "--tools", *tools, "--tests")
    table = compare(*arguments, 3)
    for tool in tools:
        tuned = json.loads(Path(f"out/0.3-0.6/minisat.0.{tool}.json").read_text())
        budget = 0.3 if tool == "paired-half" else 0.6
        assert budget <= tuned["cpu_seconds"] < 2 * budget
        assert len(tuned["readings"]) == 2
        assert f"| {tool} |" in table
    assert "minisat.0" not in compare(*arguments, 3)
    more_tests = compare(*arguments, 4)
    assert ("score minisat.0" in more_tests, "tune minisat.0" in more_tests) == (True, False)


@needs("minisat", "Rscript")
def test_irace_races_within_the_budget(here):
    compare("--marks", 6, "--tools", "irace", "--no-scores")
    tuned = json.loads(Path("out/6/minisat.0.irace.json").read_text())
    assert 3 < tuned["cpu_seconds"] < 6.6  # it ends early when another race would not fit
    assert len(tuned["readings"]) == 1


def test_the_documented_command_prints_the_published_table_and_measures_nothing(here):
    ended = call("docs/peers", "--tests", 200, module="experiments.benchmarks.peers")
    assert (ended.code, ended.out.count("| paired |")) == (0, 3)
    assert not list(here.iterdir())


@pytest.mark.parametrize(
    ("text", "cause"), [('{"format_version": 2}', "format version 2"), ('{"readi', "is damaged")]
)
def test_a_file_that_cannot_be_read_is_named_and_kept(here, text, cause):
    path = Path("out/60-180/highs.0.paired.json")
    path.parent.mkdir(parents=True)
    path.write_text(text)
    message = refusal("out", module="experiments.benchmarks.peers")
    assert str(path) in message
    assert cause in message
    assert path.read_text() == text


def test_speeding_smac_up_changes_none_of_its_runs():
    def trials(function):
        command = [sys.executable, "-m", "tests.support.smac_trials", function]
        environment = os.environ | {"PYTHONHASHSEED": "0"}  # SMAC iterates over sets
        return subprocess.check_output(command, env=environment, text=True).splitlines()

    quick = trials("tune")
    assert len({line.split("}")[0] for line in quick}) > 32  # so its model was refitted
    assert quick == trials("tune_unhurried")
