"""One contract for every executor."""

import math
import os

import psutil
import pytest

from coup import Status
from executors.local import LocalExecutor
from executors.processes.guard import Parcel
from executors.ray.cluster import connect
from executors.simulated import SimulatedExecutor
from executors.targets.function import FunctionTarget
from executors.targets.table import TableTarget
from tests.support.processes import eventually, marked, run_one, solver_target, trial

TABLE = TableTarget({"c": {"easy": (0.5,), "hard": (3.0,), "never": (math.inf,)}})


@pytest.fixture(scope="module")
def cluster():
    with connect(None, 2) as cluster:
        yield cluster


@pytest.fixture
def make(request):
    if request.param == "ray":
        environment = request.getfixturevalue("cluster").environment
        from executors.ray.executor import RayExecutor  # noqa: PLC0415

        return lambda target, workers: RayExecutor(Parcel.of(target, environment), workers)
    return {"local": LocalExecutor, "simulated": SimulatedExecutor}[request.param]


every_executor = pytest.mark.parametrize("make", ["simulated", "local", "ray"], indirect=True)
real_executors = pytest.mark.parametrize("make", ["local", "ray"], indirect=True)


@every_executor
def test_every_trial_comes_back_once_with_its_own_result(make):
    waiting = [trial(2.0, k, ["easy", "hard", "never"][k % 3]) for k in range(30)]
    expected = {t.request: t.instance for t in waiting}
    with make(TABLE, 2) as executor:
        assert executor.workers == 2
        assert executor.collect(0) == []
        room, clock = executor.vacancies, executor.now()
        while expected:
            while waiting and executor.vacancies:
                executor.submit(waiting.pop())
            for outcome in executor.collect(1):
                easy = expected.pop(outcome.trial.request) == "easy"
                assert (outcome.result.status, outcome.result.cpu_seconds) == (
                    (Status.SOLVED, 0.5) if easy else (Status.CAPPED, 2.0)
                )
        assert executor.now() > clock
        assert 2 <= executor.vacancies <= room
        executor.start_clock(1000)
        assert 1000 <= executor.now() < 1100


@real_executors
def test_a_straggler_holds_up_no_other_worker_and_closing_ends_it(make, marker):
    with make(solver_target(marker), 2) as executor:
        executor.submit(trial(mode="everything"))
        eventually(lambda: len(marked(marker)) == 4)
        for position in (1, 2, 3):
            quick = trial(position=position, mode="spin", seconds=0)
            assert run_one(executor, quick).status is Status.SOLVED
    eventually(lambda: not marked(marker))


@real_executors
def test_a_solver_that_kills_its_parent_is_a_loss_and_not_a_score(make, marker):
    with make(solver_target(marker), 1) as executor:
        assert run_one(executor, trial(mode="parricide")) is None
        assert marked(marker) == []


@real_executors
def test_solvers_get_the_users_own_home_and_priority(make):
    def look(parameters, instance, seed):
        return os.environ["HOME"], os.nice(0)

    with make(FunctionTarget(function=look, reports_answers=True), 1) as executor:
        assert run_one(executor, trial()).answer == str(look({}, "", 0))


@pytest.mark.parametrize("make", ["ray"], indirect=True)
def test_nothing_outlives_a_killed_ray_worker_and_another_takes_its_place(make, marker):
    with make(solver_target(marker), 1) as executor:
        executor.submit(trial(mode="everything"))
        eventually(lambda: len(marked(marker)) == 4)
        ours = psutil.Process().children(recursive=True)
        (worker,) = [p for p in ours if p.is_running() and p.name().startswith("ray::Worker")]
        worker.kill()
        (outcome,) = eventually(lambda: executor.collect(0.5))
        assert (outcome.result, outcome.suspect) == (None, True)
        eventually(lambda: not marked(marker))
        eventually(lambda: executor.collect(0.2) or executor.vacancies)
        assert run_one(executor, trial(mode="spin", seconds=0)).status is Status.SOLVED


def test_the_embedded_ray_listens_on_loopback_only(cluster):
    ours = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [
        s for p in ours if p.is_running() for s in p.net_connections() if s.status == "LISTEN"
    ]
    assert sockets
    assert {s.laddr.ip.removeprefix("::ffff:") for s in sockets} <= {"127.0.0.1", "::1"}
