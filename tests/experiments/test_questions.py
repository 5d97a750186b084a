"""minimize, multistart and maxisum, through their commands."""

import json
import subprocess
from pathlib import Path

import pytest

from experiments.scenarios import colouring, tardiness
from tests.support.commands import call, journalled, refusal, result, rows, tune
from tests.support.paths import ROOT, needs

LOCAL = "executor=local", "tracking=none", "output_dir=out", "report=false"


def figures():
    return json.loads(Path("out/details.json").read_text())["figures"]


@needs("minisat")
def test_the_chromatic_number_of_the_petersen_graph_comes_with_its_colouring(here):
    edges = [
        pair for k in range(5) for pair in ((k, (k + 1) % 5), (k, k + 5), (k + 5, (k + 2) % 5 + 5))
    ]
    Path("g.col").write_text("p edge 10 15\n" + "".join(f"e {u + 1} {v + 1}\n" for u, v in edges))
    command = f"scenario.command='python -m {colouring.__name__} {{instance}} {{k}}'"
    keys = command, "scenario.instances=g.col", "procedure.upper=10", "stop.runs=2"
    assert call(*keys, *LOCAL, module="experiments.minimize").code == 0
    assert not figures()["optimal"]
    ended = call("resume=out", "stop.runs=99", "report=true")
    assert "The optimum is 3." in ended.out
    assert (result()["incumbent"]["parameters"], result()["epsilon"]) == ({"k": 3}, None)
    colour = dict(map(str.split, Path("out/solution.txt").read_text().splitlines()))
    assert len(set(colour.values())) == 3
    assert all(colour[str(u + 1)] != colour[str(v + 1)] for u, v in edges)
    assert "The optimum is 3." in Path("out/report.html").read_text()


def test_real_caps_leave_an_interval_around_a_query_that_never_ends(here):
    Path("decide.py").write_text(
        "def decide(parameters, instance, seed):\n"
        "    while parameters['k'] in (40, 41): pass\n"
        "    return parameters['k'] > 41\n"
    )
    keys = (
        "scenario.function=decide.py:decide",
        "procedure.upper=100",
        "initial_cap=0.05",
        "stop.cpu_seconds=1",
    )
    assert call(*keys, *LOCAL, module="experiments.minimize").code == 0
    assert (figures()["lower"], figures()["upper"]) == (40, 42)
    assert len({run["cap"] for run in rows() if run["status"] == "capped"}) > 1


def test_the_best_solution_is_returned_with_what_reproduces_it(here):
    keys = f"scenario_file={ROOT}/examples/multistart/scenario.yaml", "stop.runs=80"
    assert call(*keys, *LOCAL, module="experiments.multistart").code == 0
    cost, order = json.loads(Path("out/solution.txt").read_text())
    assert cost == figures()["quality"] == min(int(run["answer"]) for run in journalled())
    assert tardiness.dispatch(result()["incumbent"]["parameters"], "monday", figures()["seed"]) == (
        cost,
        order,
    )
    assert sum("solution" in run for run in journalled()) < 50


def test_a_command_s_last_number_is_its_quality_and_its_output_is_kept_whole(here):
    Path("h.sh").write_text('printf "tour \\377 1 2 3\\nscore $(($1 % 1000)).5\\n"\n')
    keys = "scenario.command='sh h.sh {seed}'", "procedure.maximize=true", "stop.runs=12"
    assert call(*keys, *LOCAL, module="experiments.multistart").code == 0
    assert figures()["quality"] == max(int(run["seed"]) % 1000 for run in rows()) + 0.5
    usage = json.loads(Path("out/details.json").read_text())["usage"]
    assert subprocess.check_output(usage, shell=True) == Path("out/solution.txt").read_bytes()
    assert "procedure.maximize has changed" in refusal("resume=out", "procedure.maximize=false")


@pytest.mark.parametrize(
    ("module", "keys", "cause"),
    [
        ("minimize", ["scenario.command='echo {k}'"], "procedure.upper"),
        ("minimize", ["scenario.command='echo'", "procedure.upper=3"], "passes on no parameter"),
        (
            "minimize",
            ["scenario.command='echo {k}'", "procedure.upper=3", "stop.epsilon=0.1"],
            "no certificate",
        ),
        ("multistart", ["scenario.command='echo 1'"], "{seed}"),
        (
            "multistart",
            ["scenario.command='echo {seed}'", "scenario.instances=[a,b]"],
            "one instance",
        ),
        ("multistart", ["scenario.command='echo {seed}'", "procedure.strategy=s2"], "not one of"),
    ],
)
def test_bad_input_is_refused(module, keys, cause, here):
    assert cause in refusal(*keys, *LOCAL, module=f"experiments.{module}")


def test_maxisum_says_that_it_certifies_nothing(table):
    keys = *table, "procedure=maxisum", "utility=step"
    assert "needs stop.runs" in refusal(*keys)
    ended = tune(*keys, "stop.runs=3", "report=true")
    assert (ended["incumbent"]["name"], ended["epsilon"], ended["runs"]) == ("fast", None, 3)
    assert "maxisum gives no certificate" in Path("out/report.html").read_text()
    assert len({(run["configuration"], run["instance"]) for run in rows()}) == 3
