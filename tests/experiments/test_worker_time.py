"""Each second of each worker has one use, and it is the right one."""

import json
import os
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

import pytest

from coup.records import Result, Status
from executors.base import Executor, Outcome
from experiments.engine.timesheet import Timesheet
from experiments.store.snapshot import read_result
from experiments.store.worker_time import USES, WORKERS, WorkerTime
from experiments.wording.workers import busyness
from tests.support.commands import call, journalled, result, tune
from tests.support.processes import trial


class Scripted(Executor):
    """The test moves its clock, and says what comes back."""

    workers = vacancies = 0
    submit = close = None

    def __init__(self, workers, wanted=None):
        self.workers, self.clock = workers, 0.0
        self.sheet = Timesheet(self, wanted)

    def now(self):
        return self.clock

    def collect(self, timeout):
        self.clock += timeout
        self.workers = self._workers_then
        return self._back

    def send(self, *positions):
        for position in positions:
            self.sheet.submit(trial(position=position).request)

    def wait(self, seconds, *back, reason="results", workers=None):
        self._back, self._workers_then = back, self.workers if workers is None else workers
        self.sheet.collect(seconds, reason)

    def used(self):
        return {use: pytest.approx(s) for use, s in self.sheet.so_far().seconds.items() if s > 1e-9}


def solved(position, wall, cpu=0.0):
    return Outcome(trial(position=position), Result(Status.SOLVED, cpu, wall))


def test_a_threaded_run_counts_by_its_wall_time_and_the_rest_is_overhead():
    two = Scripted(2)
    two.sheet.started_in(3)
    two.send(0, 1)
    two.wait(5, solved(0, 4.5, cpu=18))
    two.wait(2, reason="budget")
    assert two.used() == {"starting": 6, "busy": 4.5, "overhead": 0.5, "budget": 2, "unfinished": 7}


@pytest.mark.parametrize("cause", ["scheduler", "model"])
def test_a_result_that_waits_for_the_loop_is_not_overhead(cause):
    two = Scripted(2)
    two.send(0, 1)
    two.wait(1, solved(0, 1))
    if cause == "model":
        two.sheet.model_began(work := Future())
        work.set_result({})
    two.clock += 3
    two.send(2)
    two.wait(0, solved(1, 2))
    assert two.used() == {"busy": 3, cause: 3 + 2}


def test_runs_that_queue_at_a_worker_count_once():
    one = Scripted(1)
    one.send(0, 1, 2, 3)
    one.wait(2.2, solved(0, 1), solved(1, 1))
    one.clock += 0.5  # the worker has more to go on with
    one.wait(1.7, solved(2, 1), solved(3, 1))
    assert one.used() == {"busy": 4, "overhead": 0.4}


def test_workers_that_come_late_and_runs_that_are_lost():
    cluster = Scripted(0, wanted=2)
    cluster.wait(10, workers=1)
    cluster.send(0, 1)
    only_waited = Outcome(trial(position=1), None, seconds=(0.0, 0.0))
    cluster.wait(4, Outcome(trial(position=0), None), only_waited, workers=0)
    cluster.wait(1, workers=2)
    cluster.wait(3, reason="model")
    assert cluster.used() == {"starting": 20 + 4 + 2, "lost": 4, "model": 6}


def seconds():
    return json.loads(Path("out", WORKERS).read_text())["seconds"]


def test_it_adds_up_across_resumes_with_other_workers(table):
    first = tune(*table, "stop.runs=40", "executor.workers=2")["wall_seconds"]
    ended = call("resume=out", "stop.runs=90", "executor.workers=5", "report=false")
    total = 2 * first + 5 * (result()["wall_seconds"] - first)
    assert sum(seconds().values()) == pytest.approx(total)
    assert seconds()["busy"] == pytest.approx(sum(run["wall"] for run in journalled()))
    assert seconds()["budget"] > 0
    assert f"on average, were busy for {seconds()['busy'] / total:.0%} of the time" in ended.out

    stored = read_result(Path("out"))
    uses = dict.fromkeys(USES, 0.0) | {"busy": 33.4, "model": 33.3, "lost": 33.2, "budget": 0.1}
    later = replace(stored.details, worker_time=WorkerTime(50, uses))
    assert busyness(replace(stored, wall_seconds=900, details=later)) == (
        "The 2 workers were busy for 34% of the last 50 s. The rest: 33% waiting for the search's "
        "model, 33% on runs that were lost."
    )
    Path("out", WORKERS).write_text("[")
    assert busyness(read_result(Path("out"))) is None


@pytest.mark.parametrize("executor", ["local", "ray"])
def test_real_workers_are_busy_for_as_long_as_their_runs_last(executor, here):
    workers = min(2, len(os.sched_getaffinity(0)))
    found = tune(
        *("scenario=command", "scenario.command='sleep {t}'", "scenario.instances=[x]"),
        *("scenario.configurations={a:{t:0.05},b:{t:0.06}}", "utility.scale=1", "stop.runs=12"),
        *(f"executor={executor}", f"executor.workers={workers}", "tracking=none"),
    )
    time = read_result(Path("out")).details.worker_time
    assert time.seconds["busy"] == pytest.approx(sum(run["wall"] for run in journalled()))
    assert time.total == pytest.approx(workers * time.wall_seconds)
    assert time.wall_seconds > found["wall_seconds"]
    assert min(time.seconds["starting"], time.seconds["overhead"]) > 0
