"""The peers on a user's scenario: conditions, forbidden clauses, test instances and quality."""

from pathlib import Path

import pytest

from experiments.benchmarks.peers.arena import Arena
from experiments.benchmarks.peers.comparison import Comparison
from experiments.benchmarks.peers.plot import draw
from experiments.benchmarks.peers.results import Entry, Results
from experiments.benchmarks.peers.tasks import task_of
from experiments.benchmarks.peers.tools import tune
from tests.support.commands import start
from tests.support.paths import needs

SPACE = {
    "kind": {"choices": ["a b", "c", "d"], "default": "c"},
    "size": {"type": "integer", "range": [1, 20], "default": 5},
    "most": {"type": "integer", "range": [1, 20], "default": 10},
    "rate": {"type": "real", "range": [1e-7, 1], "log": True, "default": 0.1, "when": 'kind != "d" and size > 3'},
    "part": {"type": "real", "range": [0, "size"], "default": 1},
    "odd": {"choices": [True, False], "default": True, "when": "size + most < 12"},
}  # fmt: skip


def quality_task(calls):
    def height(parameters, instance, seed):
        calls.append((parameters, instance))
        if parameters["size"] == 7:
            raise ValueError
        return parameters["size"] + parameters["part"] + seed % 3

    keys = {
        "name": "function",
        "function": height,
        "objective": "quality",
        "maximize": True,
        "space": SPACE,
        "forbidden": ["size > most", {"kind": "d", "most": 20}],
        "instances": [f"train {k}" for k in range(8)],
        "test_instances": ["test"],
    }
    return task_of({f"scenario.{key}": value for key, value in keys.items()}, in_process=True)


@pytest.mark.parametrize("tool", [pytest.param("irace", marks=needs("Rscript")), "optuna", "smac"])
def test_a_peer_maximises_within_the_space_and_the_budget(tool):
    calls = []
    task = quality_task(calls)
    arena, _ = tune(tool, task, 0, [120], 120)
    assert 60 < len(calls) <= 120
    assert all(task.space.complete(values) == values for values, _ in calls)
    assert task.space.default in [values for values, _ in calls]
    assert all(instance.startswith("train") for _, instance in calls)
    assert arena.readings[0]["size"] + arena.readings[0]["part"] > 10


def test_a_mark_is_read_after_the_tool_has_heard_of_the_run_that_reached_it():
    task = quality_task([])
    arena = Arena(task, task.executor(), 0, [1, 2])
    for size in (1, 2):
        values = task.space.complete({"size": size})
        arena.run(values, 0, 1)
        arena.incumbent = values
    arena.close()
    assert [values["size"] for values in arena.readings] == [1, 2]


def test_scores_come_from_test_instances_and_are_kept(here, capsys):
    calls = []
    for _ in range(2):
        comparison = Comparison("mine", quality_task(calls), Results(Path("r.jsonl")), [30], 4)
        comparison.tune("random", 0)
        comparison.score(0)
    assert [instance for _, instance in calls[30:]] == ["test"] * 8
    comparison.show(["random"], 1)
    assert "higher is better" in capsys.readouterr().out
    other = Results(Path("other.jsonl"))
    other.keep([Entry("mine", "smac", 30, 0)])
    other.fold(Path("r.jsonl"))
    assert {entry.tool for entry in Results(other.path).values()} == {"default", "random", "smac"}


def test_regret_runs_from_the_default_to_the_largest_gain_over_it(here):
    results = Results(Path("r.jsonl"))
    scores = {("default", 0): (10, 20), ("paired", 30): (18, 24), ("irace", 30): (12, 18)}
    results.keep(
        Entry("mine", *key, seed, pair[seed], 4) for key, pair in scores.items() for seed in (0, 1)
    )
    panel = Comparison("mine", quality_task([]), results, [30], 4).panel(["paired", "irace"], 2)
    assert panel.curves == {
        "paired": [(30, 0.25, pytest.approx(0.25))],
        "irace": [(30, 1, pytest.approx(0.25))],
    }
    draw([panel], Path("regret.png"))
    assert Path("regret.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_takes_a_scenario_file(here):
    Path("solver.py").write_text("def solve(p, instance, seed):\n    sum(range(p['n']))\n")
    Path("mine.yaml").write_text(
        "function: solver.py:solve\ninstances: [a, b, c, d]\n"
        "space: {n: {type: integer, range: [100000, 500000]}}\n"
    )
    words = ["--scenario", "mine.yaml", "--set", "utility.scale=0.01", "--budgets", 0.1]
    words += ["--seeds", 1, "--tests", 2, "--tools", "paired", "random"]
    out = start(*words, module="experiments.benchmarks.peers").communicate()[0]
    assert "| paired | 1 |" in out
    assert "| random | 1 |" in out
