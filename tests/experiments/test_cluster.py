"""Faults and jobs on a real two-node cluster. The tests share it, and run in order."""

import json
import os
import signal
from collections import Counter
from pathlib import Path

import pytest

from executors.ray.executor import speed_warning
from experiments.store import journal
from tests.support.cluster import Cluster
from tests.support.commands import journalled, result, rows, start, tune
from tests.support.processes import eventually, marked, new_marker

SOLVER = """#!/bin/sh
test -f "$2" || exit 3
[ "$1" = fatal ] && kill -9 $PPID
i=0; while [ $i -lt "$1" ]; do i=$((i + 1)); done
"""


@pytest.fixture(scope="module")
def cluster():
    cluster = Cluster()
    try:
        cluster.add_node()
        yield cluster
    finally:
        cluster.close()


def project(marker="none", **keys):
    """Equal configurations keep a run going, and `slow` is far worse than they are."""
    Path("project/in").mkdir(parents=True)
    Path("project/in/a").touch()
    Path("project/solver").write_text(SOLVER)
    Path("project/solver").chmod(0o755)
    scenario = {
        "command": f"./solver {{work}} {{instance}} {marker}",
        "configurations": {"slow": {"work": 10**7}, "a": {"work": 9000}, "b": {"work": 9001}},
        "instances": "in",
        "utility": {"name": "step", "scale": 0.15},
        "tracking": "none",
    }
    Path("project/scenario.yaml").write_text(json.dumps(scenario | keys))
    return "scenario_file=project/scenario.yaml"


def assert_sound(folder="out"):
    found, runs = result(folder), rows(folder)
    assert found["incumbent"]["name"] in ("a", "b")
    assert found["epsilon"] < 0.5
    assert {run["status"] for run in runs} == {"solved", "capped"}
    assert (
        max(Counter((r["configuration"], r["stream"], r["position"]) for r in runs).values()) == 1
    )
    assert found["runs"] == len(runs) == len(journalled(folder))


def nodes_of_next_runs(count=40):
    seen = len(journalled())
    eventually(lambda: len(journalled()) >= seen + count)
    return {run["node"] for run in journalled()[-count // 2 :]}


def test_a_run_survives_losing_a_worker_the_scheduler_and_a_node(cluster, here):
    marker = new_marker()
    keys = project(marker), f"executor.address={cluster.address}", "executor.ship=project"
    with start(*keys, "output_dir=out", env=cluster.environment) as driver:
        try:
            eventually(lambda: len(nodes_of_next_runs()) == 2)
            for victim in ("ray::Worker", "ray::Scheduler"):
                cluster.processes(victim)[0].kill()
                eventually(lambda: len(nodes_of_next_runs()) == 2)
            before = nodes_of_next_runs()
            cluster.kill_node()
            eventually(lambda: len(nodes_of_next_runs()) == 1)
            cluster.add_node()
            eventually(lambda: nodes_of_next_runs() - before)
            # Whatever the lost node held has been made up for, so no bout holds up the later ones.
            eventually(lambda: holes() == [])
        finally:
            os.kill(driver.pid, signal.SIGINT)
            print(printed := driver.communicate(timeout=60)[0])
    assert driver.returncode == 0
    assert "The scheduler died" in printed
    assert_sound()
    eventually(lambda: not marked(marker))


def holes():
    """Runs that were planned since the last break, well before the latest, and are unaccounted for."""
    planned = {}
    for r in journal.read(Path("out")):
        if r["type"] == "bout":
            planned |= {(e[0], r["position"], r["stream"]): len(planned) for e in r["entries"]}
            latest = r["stream"], r["position"]
        elif r["type"] == "run":
            planned.pop((r["index"], r["position"], r["stream"]), None)
        elif r["type"] == "lost" and r["suspect"]:
            planned.pop((r["request"][0], r["request"][1], r["request"][3]), None)
        elif r["type"] == "break":
            planned.clear()
    return [run for run in planned if run[2] != latest[0] or run[1] < latest[1] - 12]


def test_a_node_that_lacks_the_solver_is_named_before_any_run(cluster, here):
    project(command="only-here {work}")
    Path("project/solver").rename("project/only-here")
    path = f"{here / 'project'}:{cluster.environment['PATH']}"
    keys = "scenario_file=project/scenario.yaml", f"executor.address={cluster.address}"
    with start(*keys, "output_dir=out", env={**cluster.environment, "PATH": path}) as driver:
        printed = driver.communicate(timeout=120)[0]
    assert (driver.returncode, printed.count("On node"), Path("out").exists()) == (2, 2, False), (
        printed
    )


def test_a_job_is_submitted_stopped_and_resumed(cluster, here):
    marker = new_marker()
    project(marker)
    submit = "submit", "--working-dir=project"
    run = "--", "python", "-m", "experiments.run"
    cluster.job(*submit, "--no-wait", "--submission-id=first", *run, "scenario_file=scenario.yaml")
    (folder,) = eventually(lambda: list(cluster.home.glob("coup-outputs/*_command")))
    eventually(
        lambda: (
            len({run["node"] for run in journalled(folder)}) == 2 and len(journalled(folder)) > 60
        )
    )
    assert cluster.job("stop", "first").returncode == 0
    stopped = result(folder)
    assert stopped["stop_reason"] == "interrupted"
    eventually(lambda: not marked(marker))

    Path("project/notes.txt").write_text("so that the next job has another working directory")
    ended = cluster.job(*submit, *run, f"resume={folder}", f"stop.runs={stopped['runs'] + 40}")
    assert ended.returncode == 0, ended.stdout
    assert result(folder)["runs"] == stopped["runs"] + 40
    assert_sound(folder)


def test_a_run_that_kills_its_worker_three_times_has_crashed(here):
    keys = project(configurations={"fatal": {"work": "fatal"}, "a": {"work": 9000}})
    assert tune(keys, "executor=local", "executor.workers=1", "stop.runs=3")["runs"] == 3
    assert (journalled()[0]["status"], journalled()[0]["detail"]) == (
        "crashed",
        "its worker died 3 times",
    )


def test_nodes_of_different_speeds_get_a_warning():
    assert speed_warning({"a": 0.010, "b": 0.011}) is None
    assert "Node b is about 2.0 times slower than a" in speed_warning({"a": 0.01, "b": 0.02})
