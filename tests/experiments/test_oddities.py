from pathlib import Path

import pytest

from coup.records import Result, Status
from experiments.engine.oddities import Oddities
from tests.support.commands import call, result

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
