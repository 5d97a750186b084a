from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from coup.records import Result, Status
from executors.targets.returned import holds_a_cost
from experiments.engine.oddities import Oddities
from tests.support.commands import call, result
from tests.support.scenarios import results, scenario, scripted

SOLVER = """#!/bin/sh
[ "$1" = 0 ] && { echo "Stopped on node limit after 0 nodes"; echo "Total time 0.0"; exit; }
i=0; while [ $i -lt 20000 ]; do i=$((i + 1)); done
echo "Optimal after $i nodes"; echo "Total time 0.1"
"""


@pytest.mark.parametrize("module", ["experiments.check", "experiments.run"])
def test_a_winner_that_gives_up_is_flagged_with_both_endings(module, here):
    Path("solver").write_text(SOLVER)
    Path("solver").chmod(0o755)
    keys = (
        *("scenario=command", "scenario.command='./solver {nodes}'", "scenario.instances=[a]"),
        *("scenario.configurations=[{nodes:0},{nodes:9}]", "utility.scale=0.1", "stop.runs=30"),
        *("executor=local", "tracking=none", "report=false"),
    )
    said = call(*keys, module=module).out
    assert all(words in said for words in ("Stopped on node", "Optimal after", "success_pattern"))
    said = call(*keys, "scenario.success_pattern=Optimal", "output_dir=out", module=module).out
    assert "may have given up" not in said
    assert module == "experiments.check" or result()["incumbent"]["parameters"] == {"nodes": 9}


def noticed(clock, **results):
    oddities = Oddities()
    for name, found in results.items():
        oddities.add(name, found)
    return " ".join([*oddities.of_the_clock(clock), *oddities.of_the_winner(oddities.fastest())])


def test_threads_and_a_wrapper_s_own_times_are_pointed_out_and_an_honest_winner_is_not():
    threaded, plain = Result(Status.SOLVED, 0.026, 0.014), Result(Status.SOLVED, 0.02, 0.021)
    assert "scenario.clock=wall" in noticed("measured", two=threaded, one=plain)
    assert noticed("wall", two=threaded, one=plain) == noticed("measured", one=plain) == ""
    assert "reports about 9 s" in noticed("wrapper", a=Result(Status.SOLVED, 0.01, 0.01, 9.0))
    assert "clock=wrapper" in noticed(
        "measured", a=Result(Status.SOLVED, 1, 1, detail="reported 9 s")
    )
    fast, slow = (Result(Status.SOLVED, t, t, ending=f"Optimal in {t} s") for t in (0.01, 1.0))
    assert noticed("measured", fast=fast, slow=slow) == ""


def flagged(fast, slow):
    return noticed("wall", fast=replace(fast, runtime=0.01), slow=replace(slow, runtime=1.0))


def test_giving_up_is_noticed_above_statistics_and_on_stderr():
    statistics = "seq 20 | sed 's/^/c restarts /'"
    scripts = [f"echo s {verdict}; {statistics}" for verdict in ("UNKNOWN", "SATISFIABLE")]
    unknown, solved, refused, quiet = scripted([*scripts, "echo hi; echo bad flag >&2", "echo hi"])
    assert "s UNKNOWN" in flagged(unknown, solved)
    assert "bad flag" in flagged(refused, quiet)
    assert flagged(solved, solved) == ""


def test_a_function_that_gives_up_is_noticed():
    target = scenario(
        function=lambda _, name, seed: {"b": [1, 2]}.get(name), instances=["a"]
    ).target
    assert "it returned None, where slow returned list" in flagged(*results(target, "ab"))


def test_a_cost_is_noticed_in_the_shapes_that_it_takes():
    costs = [
        (3, [1]),
        [0.5, 2],
        np.ones(2),
        {"loss": 1, "model": "m"},
        SimpleNamespace(cost=2),
        "1.5",
    ]
    assert all(map(holds_a_cost, costs))
    assert not any(map(holds_a_cost, [None, True, "SAT", [1, -2, 3], np.ones(9), {"status": "ok"}]))
    oddities = Oddities()
    oddities.add("only", *scripted(["echo 17.5"]))
    assert oddities.returns_numbers
