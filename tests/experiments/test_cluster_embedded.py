"""The embedded Ray dies, or stops answering, under a run."""

import os
import signal

import psutil
import pytest

from tests.support.commands import journalled, result, tune
from tests.support.nodes import family
from tests.support.processes import eventually, marked, new_marker
from tests.support.watched import Watched, endless_scenario


def gone(processes):
    def living(process):
        try:
            return process.is_running() and process.status() != "zombie"
        except psutil.Error:
            return False

    return not any(map(living, processes))


@pytest.mark.parametrize("victim", ["ray::DashboardAgent", "raylet/raylet", "gcs_server"])
def test_the_death_of_the_node_ends_the_run_with_a_message(victim, here):
    marker, deep = new_marker(), here / ("long" * 15)  # too long for Ray's sockets
    deep.mkdir()
    keys = endless_scenario(marker=marker), "executor.workers=1"
    with Watched(*keys, env={**os.environ, "TMPDIR": str(deep)}) as run:
        run.more_runs()
        processes = family(run.process)
        family(run.process, victim)[0].kill()
        assert run.ends() == 1
    assert "Error: The run cannot go on. Ray's node on this machine has died" in run.printed
    assert f"continue with resume={here / 'out'}" in run.printed
    runs = len(journalled())
    assert (result()["stop_reason"], result()["runs"]) == ("interrupted", runs)
    eventually(lambda: gone(processes) and not marked(marker))
    assert tune("resume=out", "executor=local", f"stop.runs={runs + 2}")["runs"] == runs + 2


def test_ctrl_c_works_when_all_of_ray_is_frozen(here):
    with Watched(endless_scenario(), "executor.workers=1") as run:
        run.more_runs()
        processes = family(run.process)[1:]
        for process in processes:
            process.suspend()
        assert run.ends(signal.SIGINT) == 0
    assert (result()["stop_reason"], result()["runs"]) == ("interrupted", len(journalled()))
    eventually(lambda: gone(processes))
