"""Hosts in network namespaces, with no shared file system. The tests share them, and run in order."""

import signal
import sys
import time
from functools import partial
from pathlib import Path
from random import Random

import psutil
import pytest

from experiments.benchmarks.soaking.hosts import WORKER, RayHosts
from experiments.benchmarks.soaking.network import NetworkError
from experiments.store import journal
from tests.experiments.test_cluster_shared import ACLIB, IRACE
from tests.support.commands import journalled, result
from tests.support.processes import eventually
from tests.support.watched import PATIENCE, Watched, endless_scenario

MARKER = "solver-on-a-host"


class OnTheHead(Watched):
    def __init__(self, cluster, job, *keys):
        self.folder, self._log = "out", Path("out.log")
        attach = f"executor.address={cluster.address}", f"executor.ship={job}"
        output = f"output_dir={Path(self.folder).absolute()}"
        command = [sys.executable, "-m", "experiments.run", *keys, *attach, output]
        self.process = cluster.head.start(command, cluster.environment, self._log)

    def stop(self):
        (driver,) = psutil.Process(self.process.pid).children()
        driver.send_signal(signal.SIGTERM)
        assert self.ends() == 0

    def hears_from(self, *hosts):
        """Waits for a new run from each."""
        seen, names = len(journalled()), {host.name for host in hosts}
        self.until(lambda: names <= {r["node"].split("/")[0] for r in journalled()[seen:]})


def come_up(cluster, *hosts):
    for host in hosts:
        eventually(partial(cluster.comes_up, host), 2 * PATIENCE)


@pytest.fixture(scope="module")
def cluster():
    try:
        hosts = RayHosts()
    except NetworkError as error:
        pytest.skip(f"hosts cannot be made in namespaces here: {error}")
    try:
        come_up(hosts, hosts.head)
        come_up(hosts, hosts.add())
        yield hosts
    finally:
        hosts.close()


@pytest.fixture
def pair(cluster):
    if len(cluster.nodes) < 2:
        cluster.add()
    come_up(cluster, *cluster.nodes)
    return cluster


@pytest.fixture
def job(cluster, here):
    (cluster.jobs / here.name).mkdir()
    yield cluster.jobs / here.name
    eventually(lambda: not cluster.run_processes(MARKER), PATIENCE)


def endless(cluster, job, script="sleep 0.2"):
    return OnTheHead(cluster, job, endless_scenario(job, script, MARKER))


def losses():
    return list(journal.find(Path("out"), "lost"))


def assert_nobody_was_blamed(run):
    runs = journalled()
    assert {r["status"] for r in runs} == {"solved"}
    assert len({(r["name"], r["stream"], r["position"]) for r in runs}) == result()["runs"]
    assert len(runs) == result()["runs"]
    assert not any(loss["suspect"] for loss in losses())
    assert "not used" not in run.printed


def test_a_host_joins_late_and_a_partition_that_heals_costs_no_run(cluster, job):
    with endless(cluster, job) as run:
        run.hears_from(first := cluster.nodes[0])
        come_up(cluster, late := cluster.add())
        run.hears_from(late)
        late.cut_off()
        try:
            time.sleep(2)
        finally:
            late.reconnect()
        run.hears_from(first, late)
        run.stop()
    assert losses() == []
    assert len({r["node"] for r in journalled()}) == 2
    assert_nobody_was_blamed(run)


def test_a_host_that_dies_or_is_cut_off_for_long_loses_only_its_runs_in_flight(pair, job):
    dead, cut = pair.nodes
    with endless(pair, job) as run:
        run.hears_from(dead, cut)
        cut.cut_off()
        try:
            run.hears_from(dead)
            dead.crash()
            pair.revive(dead)
            come_up(pair, dead)
            run.until(lambda: len({r["node"] for r in journalled()}) == 3)
            run.says(f"{cut.address} has been marked dead")
        finally:
            cut.reconnect()
        eventually(lambda: pair.has_left(cut), PATIENCE)
        eventually(lambda: not cut.processes(WORKER, MARKER), PATIENCE)
        run.hears_from(dead)
        run.stop()
    assert losses()
    assert_nobody_was_blamed(run)


@pytest.mark.parametrize("files", [IRACE, ACLIB], ids=["irace", "aclib"])
def test_other_tools_scenarios_are_shipped(pair, job, files):
    (job / "in").mkdir()
    for name, text in (files | {"in/a": "17\n"}).items():
        (job / name).write_text(text.replace("FOLDER", str(job)))
        (job / name).chmod(0o755)
    for host in pair.nodes:
        assert host.start(["test", "-e", str(job)], pair.environment, Path("log")).wait() == 1
    keys = f"scenario_file={job}/scenario.txt", "tracking=none", "report=false"
    with OnTheHead(pair, job, *keys) as run:
        assert run.ends() == 0
    assert [(r["status"], r["instance"]) for r in journalled()] == [("solved", f"{job}/in/a")] * 8


def test_a_host_behind_a_slow_link_gets_the_job_and_takes_part(pair, job):
    (job / "ballast").write_bytes(Random(0).randbytes(100_000))
    slow = pair.nodes[1]
    slow.throttle(256)
    try:
        with endless(pair, job, "test -s ballast && sleep 0.2") as run:
            run.hears_from(*pair.nodes)
            run.hears_from(slow)
            run.stop()
    finally:
        slow.throttle(None)
    assert losses() == []
    assert_nobody_was_blamed(run)


def test_a_frozen_worker_is_replaced_and_one_with_a_long_run_is_not(pair, job, here):
    script = f"sleep 0.2; while [ -e {here}/hold ]; do touch {here}/$(hostname); sleep 0.5; done"
    frozen, busy = pair.nodes
    with endless(pair, job, script) as run:
        run.hears_from(frozen, busy)
        Path("hold").touch()
        run.until(lambda: Path(frozen.name).exists() and Path(busy.name).exists())
        (victim,), (bystander,) = frozen.processes(WORKER), busy.processes(WORKER)
        time.sleep(2)  # so that the bystander has gone the longer without a result
        victim.suspend()
        run.says("Its runs count as lost")
        Path("hold").unlink()
        run.hears_from(frozen, busy)
        assert (victim.is_running(), bystander.is_running()) == (False, True)
        run.stop()
    assert run.printed.count("has not answered") == 1
    assert losses()
    assert_nobody_was_blamed(run)
