"""A quick seeded audit, and a run of each benchmark at its smallest."""

from pathlib import Path

import pytest

from coup.procedures.base import Goal
from experiments.benchmarks import overhead, published
from experiments.benchmarks.audit import BROKEN, audit, cells
from experiments.benchmarks.audit_cases import CASES, EPSILON
from experiments.benchmarks.audit_search import SEARCH_CASES
from experiments.benchmarks.certificate import Task, cost
from tests.support.commands import call


@pytest.mark.parametrize("case", CASES)
def test_no_procedure_is_false_more_often_than_delta(case):
    for delta in (0.05, 0.5):
        chosen = [cell for cell in cells() if (cell.case, cell.delta) == (case, delta)]
        tallies = [
            audit((cell, 20 if cell.procedure == "paired" and cell.workers > 1 else 4))
            for cell in chosen
        ]
        for figure in ("false", "missed_interval", "false_improvement"):
            assert sum(getattr(tally, figure) for tally in tallies) / len(tallies) <= delta


@pytest.mark.parametrize("case", SEARCH_CASES)
def test_search_leaks_no_luck_into_the_certificate(case):
    for cell in (cell for cell in cells() if cell.case == case):
        assert audit((cell, 12)).worst <= cell.delta


@pytest.mark.parametrize("fault", BROKEN)
def test_the_audit_catches_a_broken_bound(fault):
    assert audit((BROKEN[fault], 30)).false > 2 * BROKEN[fault].delta


def test_the_near_ties_lie_just_outside_epsilon():
    *rivals, best = CASES["near ties"].truths
    assert all(EPSILON < best - rival < EPSILON + 0.02 for rival in rivals)


@pytest.mark.parametrize("reruns", [True, False])
def test_paired_is_over_twelve_times_cheaper_than_oup_on_a_real_table(reruns, data):
    path = data / "aslib" / "MAXSAT12-PMS"
    old, new = (
        cost(Task(path, "uniform", name, Goal(0.05), 0, reruns))[0] for name in ("oup", "paired")
    )
    assert old / new > 12


def test_the_overhead_benchmark_measures_the_real_scheduler():
    seconds, megabytes = overhead._scheduler((20, 300))
    assert (seconds > 0, megabytes > 10) == (True, True)


@pytest.mark.parametrize("experiment", published.EXPERIMENTS)
def test_each_published_experiment_draws_its_plot(experiment, table):
    arguments = (
        experiment,
        "times.csv",
        "--scale=10",
        "--epsilon=0.3",
        "--phases=2",
        "--plot=plot.png",
    )
    ended = call(*arguments, module="experiments.benchmarks.published")
    assert (ended.code, "| paired |" in ended.out) == (0, True)
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
