"""A run of each benchmark at its smallest."""

from pathlib import Path

import pytest

from coup.procedures.base import Goal
from experiments.benchmarks import overhead, published
from experiments.benchmarks.certificate import Task, cost
from tests.support.commands import call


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
