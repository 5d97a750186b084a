"""A head with no CPUs, and nodes that do not see its files. The tests share it, and run in order."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

from experiments.store import journal
from tests.support.commands import journalled, result
from tests.support.nodes import Nodes, family
from tests.support.processes import eventually
from tests.support.watched import PATIENCE, Watched, endless_scenario

SECRET = "27000@licences.example"


@pytest.fixture(scope="module")
def cluster():
    nodes = Nodes()
    nodes.workers = []
    yield nodes
    nodes.close()


@pytest.fixture
def pair(cluster):
    """The same, with two idle nodes of one CPU each. The second is an owner's who set variables."""
    for owners in [{}, {"nice": 3, "OMP_NUM_THREADS": "7"}][len(cluster.workers) :]:
        cluster.workers.append(cluster.add(**owners))
    eventually(lambda: cluster.state() == {"cores": 2, "actors": []}, PATIENCE)
    return cluster


def attached(cluster, *keys, folder="out", **variables):
    address = f"executor.address={cluster.address}"
    return Watched(*keys, address, folder=folder, env=cluster.environment | variables)


def nodes(runs):
    return {run["node"] for run in runs}


def test_with_no_cpus_a_run_asks_for_workers_and_fails_if_none_come(cluster, here):
    scenario = endless_scenario()
    with attached(cluster, scenario, "stop.wall_seconds=3", "executor.workers=2") as run:
        assert run.ends() == 1
    assert "Ray has been asked for 2 worker(s)" in run.printed
    assert "Error: No run was made: stop.wall_seconds was spent before Ray had" in run.printed
    eventually(lambda: cluster.state()["actors"] == [])

    with attached(cluster, scenario, "stop.runs=4") as again:  # in the same folder
        again.says("Waiting for a node with 1 free core")
        assert sum("Worker" in name for name in cluster.state()["actors"]) == 1
        cluster.workers.append(cluster.add())
        assert again.ends() == 0
    assert result()["runs"] == 4


def test_two_runs_get_a_node_each(pair, here):
    keys = endless_scenario(), "executor.workers=1"
    with attached(pair, *keys) as first, attached(pair, *keys, folder="second") as second:
        assert len(nodes(first.more_runs()) | nodes(second.more_runs())) == 2
        assert (first.ends(signal.SIGINT), second.ends(signal.SIGTERM)) == (0, 0)


def test_solvers_get_their_nodes_environment_and_what_is_passed(pair, here):
    script = f"""{{ env; echo "nice=$(nice)"; }} >{here}/seen.$(nice)
        sleep 0.2; [ $1 = 1 ] || {{ echo "no seat at $LICENCE"; exit 1; }}"""
    keys = endless_scenario(script=script), "executor.pass_env=[LICENCE]"
    with attached(pair, *keys, LICENCE=SECRET, UNNAMED="1") as run:
        run.until(lambda: len(nodes(journalled())) == 2 and "no seat" in str(journalled()))
        assert run.ends(signal.SIGINT) == 0
    for more, owners in ((0, {}), (3, {"OMP_NUM_THREADS": "7"})):
        lines = Path(f"seen.{min(os.nice(0) + more, 19)}").read_text().splitlines()
        seen = dict(line.split("=", 1) for line in lines if "=" in line)
        added = {k: v for k, v in seen.items() if pair.environment.get(k) != v}
        for name in ("nice", "PWD", "OLDPWD", "SHLVL", "_", "PYTHONUNBUFFERED"):  # our shells' own
            added.pop(name, None)
        assert added == {"LICENCE": SECRET, **owners}
        assert not [name for name in seen if name.startswith("RAY_")]
    assert run.printed.count("solvers run at nice") == 1
    assert "no seat at $LICENCE" in run.printed
    written = [*Path("out").iterdir(), Path("out.log")]
    assert not [path for path in written if SECRET.encode() in path.read_bytes()]


IRACE = {
    "scenario.txt": 'execDir = "./exec"\ntrainInstancesDir = "./in"\nmaxExperiments = 8\n',
    "parameters.txt": 'x "--x " i (1, 100)\n',
    ".gitignore": "exec\n",
    "target-runner": '#!/bin/sh\ntest "${PWD##*/}" = exec && sleep 0.2 && cat "$4"\n',
}
ACLIB = {
    "scenario.txt": "algo = FOLDER/wrapper\nparamfile = x.pcs\ninstance_file = train.txt\n"
    "cutoff_time = 30\nruncount_limit = 8\n",
    "x.pcs": "x [1, 100] [5]i\n",
    "train.txt": "in/a\n",
    "wrapper": '#!/bin/sh\nsleep 0.2; cat "$1" && echo "Result for SMAC: SUCCESS, 0.001, 0, 0, 1"\n',
}


@pytest.mark.parametrize("files", [IRACE, ACLIB], ids=["irace", "aclib"])
def test_other_tools_scenarios_are_shipped_to_nodes_that_cannot_see_them(pair, here, files):
    job = pair.hidden / f"a job {here.name}" if files is IRACE else pair.hidden / here.name
    (job / "in").mkdir(parents=True)
    for name, text in (files | {"in/a": "17\n"}).items():
        (job / name).write_text(text.replace("FOLDER", str(job)))
        (job / name).chmod(0o755)
    assert not Path(f"/proc/{pair.workers[0].pid}/root{job}").exists()
    keys = f"scenario_file='{job}/scenario.txt'", f"executor.ship='{job}'"
    with attached(pair, *keys, "tracking=none", "report=false") as run:
        assert run.ends() == 0
    assert [(r["status"], r["instance"]) for r in journalled()] == [("solved", f"{job}/in/a")] * 8


def test_rays_own_refusal_of_a_large_folder_gets_a_remedy_and_the_remedy_works(pair, here):
    keys = endless_scenario("job"), "executor.ship=job", "stop.runs=1"
    Path("job/.rayignore").write_text("other\n")  # so that only Ray knows what is shipped
    with open("job/large", "wb") as file:
        file.truncate(513 << 20)
    with attached(pair, *keys) as run:
        assert run.ends() == 2
    assert "more than the 512 MiB that Ray can ship" in run.printed
    Path("job/.rayignore").write_text("large\n")
    with attached(pair, *keys) as run:
        assert run.ends() == 0


def test_an_unfit_node_is_named_and_ray_places_the_worker_elsewhere(pair, here):
    scenario = endless_scenario()
    Path("check.py").write_text(
        "import os\nassert os.environ.get('OMP_NUM_THREADS') != '7', 'no library'\n"
        "def accept(instance, output):\n    return True\n"
    )
    with attached(pair, scenario, "scenario.checker=check.py:accept") as run:
        run.says("That node is not used")
        assert len(nodes(run.more_runs(12))) == 1
        assert sum("Worker" in name for name in pair.state()["actors"]) == 1
        assert run.ends(signal.SIGINT) == 0
    (warning,) = [line for line in run.printed.splitlines() if "On node" in line]
    assert "no library" in warning


@contextmanager
def frozen(node):
    """To the others, that is a partition: connections stay open, and nothing comes back."""
    processes = family(node)
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in family(node):
            process.resume()


@contextmanager
def no_memory(cluster, gauge):
    cluster.set_memory(gauge, full=True)
    try:
        yield
    finally:
        cluster.set_memory(gauge, full=False)


def test_a_lack_of_memory_costs_no_configuration_and_no_node(pair, here):
    with attached(pair, endless_scenario()) as run:
        run.until(lambda: len(nodes(journalled())) == 2)
        (scheduler,), dead = family(pair.head, "ray::Scheduler"), pair.dead_actors()
        with no_memory(pair, "workers"):  # until those that replace the first two have died too
            run.until(lambda: pair.dead_actors() >= dead + 4)
            run.says("Ray killed a worker because its node was low on memory")
        with no_memory(pair, "head"):
            run.says("starting again from the journal. Ray killed it")
        assert not scheduler.is_running() or scheduler.status() == "zombie"
        seen = len(journalled())
        run.until(lambda: len(nodes(journalled()[seen:])) == 2)
        assert run.ends(signal.SIGINT) == 0
    assert {r["status"] for r in journalled()} == {"solved"}
    assert {r["suspect"] for r in journal.read(Path("out")) if r["type"] == "lost"} == {False}
    assert "not used" not in run.printed


def test_a_node_that_stops_answering_holds_up_neither_the_others_nor_the_budget(pair, here):
    with attached(pair, endless_scenario(), "stop.wall_seconds=10") as run:
        run.until(lambda: len(nodes(journalled())) == 2)
        with frozen(pair.workers[1]):
            assert run.ends() == 0
    assert result()["stop_reason"] == "wall_seconds"
    assert {r["status"] for r in journalled()} == {"solved"}
