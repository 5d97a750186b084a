"""What counts as solved, on which clock, and limits that must not get in a solver's way."""

import os
import time

import pytest

from coup import InputError, Status
from experiments.settings.schema import ExecutorSettings
from experiments.wiring.executor import executor_factory
from tests.support.scenarios import results, scenario, scripted


@pytest.mark.parametrize("key", ["success_pattern", "answer_pattern"])
def test_a_solver_that_gives_up_with_exit_0_has_solved_nothing(key):
    solved, gave_up = scripted(["echo Optimal 3", "echo Stopped"], **{key: r"^Optimal (\d+)"})
    assert (solved.status, gave_up.status) == (Status.SOLVED, Status.CRASHED)
    assert key in gave_up.detail
    assert "Stopped" in gave_up.detail


def test_an_answer_is_found_despite_colours_and_windows_line_endings():
    (run,) = scripted([r"printf '\033[32ms SAT\033[0m\r\n'"], answer_pattern="^s (SAT)$")
    assert (run.status, run.answer) == (Status.SOLVED, "SAT")


def test_a_solver_that_stops_itself_at_its_cap_was_capped():
    scripts = [f"sleep 0.095; exit {code}" for code in (0, 1, 10)]
    keys = {"success_codes": [0, 10], "wall_slack": 60}
    told = scripted(scripts, 0.1, ["{cap}"], **keys)
    assert [r.status for r in told] == [Status.CAPPED, Status.CAPPED, Status.SOLVED]
    assert scripted(scripts[1:2], 0.1, **keys)[0].status is Status.CRASHED


def test_the_wall_clock_scores_and_caps_elapsed_time():
    (slept,) = scripted(["sleep 0.05"], clock="wall")
    assert slept.seconds == slept.wall_seconds >= 0.05
    assert scripted(["sleep 60"], 0.05, clock="wall", wall_slack=600)[0].status is Status.CAPPED
    target = scenario(function=lambda *_: time.sleep(0.05), instances=["x"], clock="wall").target
    assert results(target, ["x"])[0].seconds >= 0.05


def test_a_runner_may_set_its_own_cpu_limit():
    script = 'sleep 0.05; [ "$(ulimit -H -t)" = unlimited ] && ulimit -t 600'
    assert scripted([script], 5)[0].status is Status.SOLVED


def forks(parameters, instance, seed):
    held = b"x" * (60 << 20)
    for _ in range(4):
        if os.fork() == 0:
            held = b"y" * len(held) if instance == "own" else held
            time.sleep(600)
    time.sleep(0.2 if instance == "shared" else 600)


def test_shared_pages_count_once():
    target = scenario(function=forks, instances=["x"], memory_mb=150).target
    assert [r.status for r in results(target, ["shared", "own"])] == [Status.SOLVED, Status.MEMOUT]


def test_a_missing_script_names_the_folder_that_was_searched(here):
    with pytest.raises(InputError, match=f"looked for in {here}"):
        scenario(command="./solver.sh", instances=["x"])


def test_threads_win_on_the_wall_clock_and_lose_on_the_cpu_s():
    two, one = (0.026, 0.013), (0.02, 0.02)  # seconds of CPU, and elapsed
    for clock, winner in (("wall", two), ("measured", one)):
        limits = scenario(command="true", instances=["x"], clock=clock).target.limits
        assert min(two, one, key=lambda times: limits.runtime(*times)) == winner


def test_each_worker_has_the_cores_that_a_run_needs(monkeypatch):
    monkeypatch.setattr("experiments.wiring.executor.usable_cores", lambda: 8)
    monkeypatch.setattr(
        "experiments.wiring.executor.LocalExecutor", lambda _, workers, *rest: workers
    )
    target = scenario(command="true", instances=["x"]).target
    with executor_factory(ExecutorSettings(name="local"), target, 2) as make:
        assert make() == 4
