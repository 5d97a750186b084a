"""The real examples for quality and anytime, called as plain functions."""

import subprocess
import sys
from importlib.resources import files

import pytest
import yaml

from experiments.benchmarks.peers.tasks import load_task
from experiments.readers.own_space import own_space
from experiments.scenarios import highs_anytime
from experiments.scenarios.knapsacks import knapsack
from experiments.scenarios.landscapes import FUNCTIONS, Landscape, landscape


def costs(task, values, seed=1, count=6):
    trials = [
        task.trial(values, instance, seed, task.cutoff) for instance in task.instances[:count]
    ]
    return [task.target.run(trial).cost for trial in trials]


@pytest.mark.parametrize(
    ("name", "better"),
    [
        ("pyvrp", {"num_neighbours": 12, "history_length": 5, "max_perturbations": 10}),
        ("evolution", {"popsize": 4}),
    ],
)
def test_a_cost_is_fixed_by_the_seed_and_the_default_can_be_beaten(name, better):
    task = load_task(name, in_process=True)
    usual = costs(task, task.space.default)
    assert usual == costs(task, task.space.default) != costs(task, task.space.default, seed=2)
    tuned = task.space.complete(better)
    assert sum(costs(task, tuned, count=40)) < sum(costs(task, task.space.default, count=40))


def test_each_test_function_is_least_at_its_shifted_optimum():
    for made in map(landscape, range(len(FUNCTIONS))):
        assert made(made.optimum) == pytest.approx(0, abs=1e-12)
        assert made(made.optimum + 0.1) > 0.01


def test_evolution_keeps_to_its_evaluations(monkeypatch):
    counts, call = [], Landscape.__call__
    monkeypatch.setattr(Landscape, "__call__", lambda s, x: counts.append(len(x)) or call(s, x))
    task = load_task("evolution", in_process=True)
    costs(task, task.space.default)
    assert 6 * 650 < sum(counts) <= 6 * 800


def test_highs_reports_ever_better_solutions():
    scenario = yaml.safe_load((files("conf") / "scenario/highs_anytime.yaml").read_text())
    profits = []
    highs_anytime.solve(
        own_space(scenario["scenario"]["space"]).default, knapsack(0), 1, profits.append
    )
    assert len(profits) > 1
    assert profits == sorted(profits)


def test_without_pyvrp_the_error_names_the_extra():
    code = "import sys; sys.modules['pyvrp'] = None; import experiments.scenarios.pyvrp"
    ended = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=False
    )
    assert "Install the `pyvrp` extra" in ended.stderr
