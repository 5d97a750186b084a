"""Caps and limits, on real processes."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from coup import InputError, Status
from executors.local import LocalExecutor
from executors.processes.limits import Limits
from executors.processes.output import Output
from executors.targets.checkers import Checker
from executors.targets.command import CommandTarget
from executors.targets.function import FunctionTarget
from tests.support.processes import eventually, marked, run_one, solver_target, trial


def run(target, **options):
    with LocalExecutor(target, 1) as executor:
        return run_one(executor, trial(**options))


@pytest.mark.parametrize("mode", ["spin", "fork", "setsid", "daemon", "flood"])
def test_the_whole_tree_is_capped_and_nothing_outlives_the_run(mode, marker):
    with LocalExecutor(solver_target(marker, limits=Limits(wall_slack=30)), 1) as executor:
        result = run_one(executor, trial(cap=0.2, mode=mode))
        assert marked(marker) == []
    assert result.status is Status.CAPPED
    assert 0.2 <= result.cpu_seconds < 0.35


@pytest.mark.parametrize(("mode", "least"), [("spin", 0.15), ("fork", 0.3), ("daemon", 0.15)])
def test_every_process_is_billed(mode, least, marker):
    result = run(solver_target(marker), mode=mode, seconds=0.15)
    assert result.status is Status.SOLVED
    assert least <= result.cpu_seconds < least + 0.1


def test_a_daemon_ends_with_the_solver_that_left_it(marker):
    with LocalExecutor(solver_target(marker), 1) as executor:
        assert run_one(executor, trial(mode="abandon")).status is Status.SOLVED
        assert marked(marker) == []


def test_a_sleeper_meets_the_backstop_and_has_one_runtime_at_every_cap(marker):
    target = solver_target(marker, limits=Limits(wall_factor=2, wall_slack=0.1))
    capped = run(target, cap=0.15, mode="sleep")
    assert (capped.status, capped.cpu_seconds < 0.15) == (Status.CAPPED, True)
    woke = run(target, mode="sleep", seconds=0.5)
    assert (woke.status, woke.seconds >= 0.2) == (Status.SOLVED, True)


def test_printing_success_and_then_a_segfault_is_a_crash(marker):
    result = run(solver_target(marker), mode="segfault")
    assert result.status is Status.CRASHED
    assert "signal 11" in result.detail


def test_an_exit_code_is_judged_by_the_success_codes(marker):
    assert "no such mode" in run(solver_target(marker), mode="other").detail
    assert run(solver_target(marker, success_codes=[3]), mode="other").status is Status.SOLVED


def test_the_memory_limit_gives_a_memout(marker):
    target = solver_target(marker, limits=Limits(memory_mb=100))
    assert run(target, mode="hog").status is Status.MEMOUT
    assert run(target, mode="spin", seconds=0.03).status is Status.SOLVED


def test_only_the_ends_of_long_output_are_kept():
    output = Output(2000)
    for chunk in [b"first", *[b"." * 30_000] * 50, b"last"]:
        os.write(output.writer, chunk)
        output.read()
    os.close(output.writer)
    kept = output.finish()
    assert (kept[:5], kept[-4:], output.cut) == (b"first", b"last", True)
    assert len(kept) < 2020


@pytest.mark.parametrize("generation", [1, 2], ids=["guard", "warden"])
def test_nothing_outlives_a_killed_guard_or_warden(generation, marker):
    with LocalExecutor(solver_target(marker), 1) as executor:
        executor.submit(trial(mode="everything"))
        eventually(lambda: len(marked(marker)) == 4)
        min(marked(marker), key=lambda p: len(p.parents())).parents()[generation - 1].kill()
        (outcome,) = eventually(lambda: executor.collect(0.5))
        assert (outcome.result, marked(marker)) == (None, [])
        assert run_one(executor, trial(mode="spin", seconds=0)).status is Status.SOLVED


def test_nothing_outlives_a_killed_process_group(marker):
    script = (
        "import sys, time; from tests.support.processes import *; from executors.local import *\n"
        "e = LocalExecutor(solver_target('marker-' + sys.argv[1]), 1)\n"
        "e.submit(trial(mode='everything')); time.sleep(600)"
    )
    driver = subprocess.Popen([sys.executable, "-c", script, marker[7:]], start_new_session=True)
    eventually(lambda: len(marked(marker)) == 4)
    assert not psutil.Process(driver.pid).children()
    os.killpg(driver.pid, signal.SIGKILL)
    driver.wait()
    eventually(lambda: not marked(marker))


def behave(parameters, instance, seed):
    if parameters["mode"] == "raise":
        raise ValueError("bad luck")
    if parameters["mode"] == "exit":
        os._exit(0)
    if parameters["mode"] == "memory":
        raise MemoryError
    while parameters["mode"] == "spin":
        pass
    return f"{instance} {seed} {parameters['mode']}"


@pytest.mark.parametrize(
    ("mode", "status"),
    [
        ("right", Status.SOLVED),
        ("other", Status.WRONG),
        ("raise", Status.CRASHED),
        ("exit", Status.CRASHED),
        ("memory", Status.MEMOUT),
        ("spin", Status.CAPPED),
    ],
)
def test_a_function_ends_in_each_of_the_ways(mode, status):
    checker = Checker(lambda instance, output: output == "x 7 right")
    assert (
        run(FunctionTarget(function=behave, checker=checker), cap=0.2, mode=mode).status is status
    )


def test_a_functions_imports_are_not_billed(tmp_path):
    (tmp_path / "heavy.py").write_text(
        "import time\nwhile time.process_time() < 0.8: pass\ndef solve(p, i, s): pass\n"
    )
    result = run(FunctionTarget(function="heavy.py:solve", directory=str(tmp_path)))
    assert (result.status, result.cpu_seconds < 0.05) == (Status.SOLVED, True)


def test_a_checkers_time_is_not_billed():
    def slow(instance, output):
        start = time.process_time()
        while time.process_time() - start < 0.3:
            pass
        return True

    assert run(FunctionTarget(function=behave, checker=Checker(slow)), mode="").cpu_seconds < 0.1


def test_values_reach_the_solver_as_text(tmp_path):
    awkward = "a b; $(touch pwned) 'é' \"{seed}\""
    script = "import sys; open('argv', 'w').write(repr(sys.argv[1:]))"
    target = CommandTarget(
        template=[sys.executable, "-c", script, "{params}", "--on={instance}", "{idle}", "{{x}}"],
        parameter_names=["text", "tiny", "idle"],
        directory=str(tmp_path),
    )
    run(target, instance=awkward, text=awkward, tiny=1e-15)
    expected = [f"--text={awkward}", "--tiny=0.000000000000001", f"--on={awkward}", "{x}"]
    assert (tmp_path / "argv").read_text() == repr(expected)
    assert not (tmp_path / "pwned").exists()


def test_a_missing_minisat_comes_with_advice(monkeypatch):
    monkeypatch.setenv("PATH", "/nowhere")
    with pytest.raises(InputError, match="apt-get install minisat"):
        LocalExecutor(CommandTarget(template="minisat {instance}"), 1)
