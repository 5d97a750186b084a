"""Quality and anytime quality, as commands and functions report them."""

import math
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from coup import InputError, Status
from executors.targets.costs import CostPattern, NoCostError, cost_and_solution
from executors.targets.progress import MOST_POINTS, Progress
from tests.support.scenarios import results, scenario, scripted

SPIN = "while :; do :; done"


@pytest.mark.parametrize(
    ("pattern", "output", "cost"),
    [
        (None, "step 3\nbest: -1.5e-3\n", -0.0015),
        (None, "cost=+12.\ndone on x86, info follows", 12),
        (None, "\x1b[1m7\x1b[0m\r\n", 7),
        (None, "run-5", 5),
        (None, "3 then -Inf", -math.inf),
        (None, "1.0D+03", 1000),
        (None, "\u22124", -4),
        (None, "3 -nan", None),
        (None, "1,234.5", None),
        (None, "version 1.2.3", None),
        (r"cost ([\d.]+)", "cost 5\ncost 1e-05 in 3 s", 1e-5),
        (r"cost \S+", "cost -2 in 3 s", -2),
        (r"(a|b) (?P<cost>\S+)$", "a 4\r\n", 4),
        (r"cost (\S+)", "cost 1\ncost none", None),
    ],
)
def test_the_last_match_is_the_cost(pattern, output, cost):
    reader = CostPattern(pattern)
    last = reader.find(output.encode())[-1]
    if cost is None:
        with pytest.raises(NoCostError):
            reader.read(last)
    else:
        assert reader.read(last) == cost


def test_a_command_s_run_is_solved_only_with_a_cost():
    scripts = ["echo -3", "echo inf", "echo no luck", "echo NaN", "echo 1; exit 3"]
    ended = scripted(scripts, objective="quality", maximize=True)
    assert [r.cost for r in ended] == [-3, math.inf, None, None, None]
    assert [r.status for r in ended] == [Status.SOLVED] * 2 + [Status.CRASHED] * 3
    assert "no luck" in ended[2].detail
    assert "NaN" in ended[3].detail


def test_a_time_limit_is_passed_on_and_enforced_with_grace():
    keys = {"objective": "quality", "time_limit": 0.001, "arguments": ["{cap}"]}
    (late,) = scripted(["for i in $(seq 9999); do :; done; echo $1"], 0.001, wall_slack=60, **keys)
    assert (late.status, late.cost, late.cpu_seconds > 0.001) == (Status.SOLVED, 0.001, True)
    (stopped,) = scripted([f"echo 1; {SPIN}"], 0.001, wall_slack=0.05, **keys)
    assert (stopped.status, stopped.cost) == (Status.CAPPED, None)


def test_what_a_function_may_return_as_its_cost():
    for value in (2, np.float32(2), np.int64(2), np.array([2.0]), {"loss": 2}, (2, [0, 1])):
        assert cost_and_solution(value, False)[0] == 2
    assert cost_and_solution((2, 7), True) == (2, 7)
    for value in (None, "2", True, math.nan, np.float64("nan"), []):
        with pytest.raises(NoCostError):
            cost_and_solution(value, False)
    for value in ({"a": 1, "b": 2}, (1, 2), [1, 2, 3], np.array([1.0, 2.0]), ([1, 2], "tour")):
        with pytest.raises(InputError, match="several costs"):
            cost_and_solution(value, False)


def evaluates(parameters, instance, seed):
    return eval(instance)


def test_a_function_s_cost_and_solution_reach_the_checker():
    keys = {"objective": "quality", "function": evaluates}
    target = scenario(checker=lambda i, tour, cost: sum(tour) == cost, **keys).target
    ended = results(target, ["3, [1, 2]", "0, [1, 2]", "None"])
    assert [r.status for r in ended] == [Status.SOLVED, Status.WRONG, Status.CRASHED]
    assert [r.cost for r in ended] == [3, None, None]
    old = scenario(checker=lambda i, tour: tour == [1], **keys).target
    assert results(old, ["3, [1]"])[0].cost == 3
    with pytest.raises(InputError, match="several costs"):
        results(scenario(**keys).target, ["{'a': 1, 'b': 2}"])


def test_a_command_s_checker_sees_the_cost():
    ended = scripted(["echo 12", "echo 2"], objective="quality", checker="test {cost} -ge 10")
    assert [r.status for r in ended] == [Status.SOLVED, Status.WRONG]


def test_a_number_that_is_returned_under_runtime_is_noted():
    ended = results(
        scenario(function=evaluates, instances=["x"]).target, ["1.5", "{'a': 1}", "True"]
    )
    assert [r.detail for r in ended] == ["returned a number"] * 2 + [""]


def test_a_command_s_progress_survives_its_cap_though_it_never_flushes(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    code = "import sys\nfor c in (9, 11, sys.argv[1]): print('o', c)\nwhile 1: pass"
    target = scenario(
        objective="anytime",
        command=[sys.executable, "-IS", "-c", code, "{cap}"],
        cost_pattern=r"^o (\S+)",
        time_limit=7,
        wall_slack=60,
    ).target
    (cut,) = results(target, ["x"], cap=0.3)
    assert (cut.status, cut.cost, cut.progress[-1][1]) == (Status.CAPPED, 7, 7)
    assert 11 not in dict(cut.progress).values()
    assert all(0 < seconds <= 0.3 for seconds, _ in cut.progress)


def test_an_anytime_command_that_ends_is_solved_with_its_best():
    scripts = ["echo seed 99; echo 1; echo 5; printf 3", "echo seed 1", "echo 1; echo nan"]
    best, silent, broken = scripted(scripts, objective="anytime", maximize=True)
    assert (best.status, best.cost, best.progress[-1][1]) == (Status.SOLVED, 5, 5)
    assert (silent.status, broken.status) == (Status.CRASHED, Status.CRASHED)
    assert "scenario.cost_pattern" in silent.detail


def yields(parameters, instance, seed):
    yield from [(5, "a"), (8, "b")]
    start = time.process_time()
    while time.process_time() < start + 0.02:
        pass
    yield 2, "lie" if "lie" in instance else "c"
    while "spin" in instance:
        pass


def calls_back(parameters, instance, seed, report):
    for cost, solution in yields(parameters, instance, seed):
        report(cost, solution)


@pytest.mark.parametrize("function", [yields, calls_back])
def test_a_function_s_progress_survives_its_cap(function):
    def honest(instance, solution, cost):
        return (cost, solution) == (2, "c")

    target = scenario(objective="anytime", function=function, checker=honest, wall_slack=60).target
    whole, cut, liar = results(target, ["end", "spin", "lie spin"], cap=0.15)
    assert [r.status for r in (whole, cut, liar)] == [Status.SOLVED, Status.CAPPED, Status.WRONG]
    for result in (whole, cut):
        assert (result.cost, [cost for _, cost in result.progress]) == (2, [5, 2])


def test_thinned_progress_is_short_and_never_better_than_the_truth():
    progress, truth = Progress(False), [(k / 1000, -float(k)) for k in range(1, 20_000)]
    for point in truth:
        progress.add(*point)
    points = progress.points(99)
    assert MOST_POINTS / 4 < len(points) <= MOST_POINTS
    assert set(points) <= set(truth)
    assert (points[0], points[-1]) == (truth[0], truth[-1])


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"command": "echo {cap}"}, "needs scenario.time_limit"),
        ({"command": "echo {instance}"}, "needs scenario.instances"),
        ({"command": "echo", "answers": {"a": 1}}, "scenario.answers.*not compared"),
        ({"function": evaluates, "cost_pattern": "x"}, "scenario.cost_pattern"),
        ({"command": "echo", "objective": "anytime", "protocol": "irace"}, "as it goes"),
        (
            {"command": "echo", "objective": None, "maximize": True, "time_limit": 1},
            "(?s)maximize.*time_limit",
        ),
        ({"function": yields, "objective": None, "instances": ["a"]}, "objective=anytime"),
        ({"command": "echo", "instances": ["a", "b"], "references": {"a": 1}}, "instances: b"),
    ],
)
def test_what_cannot_apply_is_refused_by_name(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        scenario(**{"objective": "quality"} | keys)


def test_one_instance_is_told_from_a_list(here):
    Path("a.tsp").write_text("NAME: a\n1 0.5 2\n")
    Path("good.txt").write_text("a.tsp\n")
    Path("bad.txt").write_text("b.tsp\n")
    keys = {"objective": "quality", "command": "echo {instance}"}
    for given in ("a.tsp", "good.txt"):
        assert [i.name for i in scenario(instances=given, **keys).instances] == ["a.tsp"]
    with pytest.raises(InputError, match="no such file"):
        scenario(instances="bad.txt", **keys)
    assert len(scenario(objective="quality", command="echo").instances) == 1
