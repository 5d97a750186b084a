"""The stored comparison with real runs, and the scenarios on which it was made."""

import pytest

from coup import Status
from experiments.benchmarks.peers.results import Results
from experiments.benchmarks.peers.tasks import load_task
from experiments.benchmarks.peers.tools import PEERS
from experiments.benchmarks.peers.unseen.__main__ import BUDGETS, HERE
from experiments.benchmarks.peers.unseen.overall import pooled
from experiments.engine.batch import run_all
from tests.support.commands import call
from tests.support.paths import needs


def test_every_tool_has_every_seed_at_every_budget():
    scored = {key for key, entry in Results(HERE / "results.jsonl").items() if entry.tests == 90}
    assert {key for key in scored if key[1] != "default"} == {
        (name, tool, budget, seed)
        for name, budgets in BUDGETS.items()
        for tool in ("paired", *PEERS)
        for budget in budgets
        for seed in range(8)
    }


@needs("cbc", "cryptominisat5")
def test_the_command_prints_the_stored_results_and_draws_them(here):
    before = (HERE / "results.jsonl").read_bytes()
    ended = call("--plot", "regret.png", module="experiments.benchmarks.peers.unseen")
    assert (ended.code, ended.out.count("| paired | 8 |")) == (0, sum(map(len, BUDGETS.values())))
    assert (here / "regret.png").read_bytes().startswith(b"\x89PNG")
    assert (HERE / "results.jsonl").read_bytes() == before


@needs("cbc", "cryptominisat5")
@pytest.mark.parametrize("name", ["cbc", "cryptominisat"])
def test_the_solver_takes_the_default_and_solves_with_it(name):
    task = load_task(str(HERE / f"{name}.yaml"))
    with task.executor() as executor:
        (result,) = run_all(executor, [task.trial(task.starts[0], task.instances[0], 1, 30.0)])
    assert result.status is Status.SOLVED


def test_solvers_count_alike_and_only_the_seeds_make_the_interval():
    # The second has a standard error of 1 / sqrt(3), and Student's t is 4.30 at 2 degrees of freedom.
    assert pooled([[3.0, 3.0], [-1.0, 0.0, 1.0]]) == "1.50 ± 1.24, 70%"
    assert pooled([[3.0, 3.0], [1.0]]) == ""
