"""A Ray cluster on separate hosts: a head with no CPUs, and nodes of one CPU."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import psutil

from experiments.benchmarks.soaking.network import Host, Network, NetworkError

_PACKAGES = str(Path(__file__).resolve().parents[3])
_SETTINGS = {
    "RAY_AUTH_MODE": "token",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",  # or Ray would listen on loopback only
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled://",
    # A silent node is declared dead after about 15 s, rather than a minute.
    "RAY_health_check_period_ms": "700",
    "RAY_health_check_timeout_ms": "3000",
    "RAY_health_check_failure_threshold": "4",
    # All the hosts share a few cores, which bookkeeping should not take.
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_raylet_report_resources_period_milliseconds": "500",
    "REPORTER_UPDATE_INTERVAL_MS": "3600000",
    "PYTHONUNBUFFERED": "1",
}
# As under SLURM: with a light agent, since a node gives up on one that is slow to load.
_RAY_START = "from experiments.allocation.ray_start import main; main()"
_TRIES = 4
WORKER, SCHEDULER = "ray::Worker", "ray::SchedulerActor"
_OF_A_RUN = (WORKER, SCHEDULER, "processes.warden", "experiments.run", "experiments.tracking")


class RayHosts:
    """Only the head sees what is in `jobs`, and each host has its own temporary files."""

    def __init__(self) -> None:
        with ExitStack() as stack:
            self.home = Path(tempfile.mkdtemp(prefix="rh"))  # short, for the sockets' sake
            stack.callback(shutil.rmtree, self.home, ignore_errors=True)
            self.jobs, self._temporary = self._folder("jobs"), self._folder("t")
            # With this file in its home, Ray does not ask cloud-metadata addresses where it is.
            (self.home / "ray_bootstrap_config.yaml").write_text("{}")
            path = os.pathsep.join(filter(None, [_PACKAGES, os.environ.get("PYTHONPATH")]))
            self.environment = {
                **os.environ,
                **_SETTINGS,
                **dict.fromkeys(("TMPDIR", "RAY_TMPDIR"), str(self._temporary)),
                "HOME": str(self.home),
                "PYTHONPATH": path,
                "RAY_AUTH_TOKEN": secrets.token_hex(16),
            }
            self._network = Network(self.home)
            stack.callback(self._network.close)
            self.head = Host(self._network, 1, {self._temporary: self._folder("1/t")})
            stack.callback(self.head.close)
            self.address = f"{self.head.address}:6379"
            self.nodes: list[Host] = []
            self._rays: dict[Host, subprocess.Popen[bytes]] = {}
            self._tries: Counter[Host] = Counter()
            self._start_ray(self.head)
            self._cleanup = stack.pop_all()

    def _folder(self, name: str) -> Path:
        (self.home / name).mkdir(parents=True)
        return self.home / name

    def add(self) -> Host:
        """It joins in its own time: see `is_up`."""
        number = len(self.nodes) + 2
        own = {seen: self._folder(f"{number}/{seen.name}") for seen in (self.jobs, self._temporary)}
        self.nodes.append(host := Host(self._network, number, own))
        self._cleanup.callback(host.close)
        self._start_ray(host)
        return host

    def _start_ray(self, host: Host) -> None:
        role = [f"--address={self.address}", "--num-cpus=1"]
        if host is self.head:
            role = ["--head", "--include-dashboard=false", "--no-monitor", "--num-cpus=0"]
        start = [sys.executable, "-c", _RAY_START, str(self.home), "--block", *role]
        start.append("--include-log-monitor=false")
        options = [f"--node-ip-address={host.address}", "--object-store-memory=100000000"]
        self._rays[host] = host.start([*start, *options], self.environment, self._log(host))

    def _log(self, host: Host) -> Path:
        return self.home / f"{host.name}.log"

    def reboot(self, host: Host) -> None:
        host.crash()
        self.revive(host)

    def revive(self, host: Host) -> None:
        """After a crash. To Ray it is a new node."""
        host.boot()
        self._start_ray(host)

    def has_left(self, host: Host) -> bool:
        """Ray ends on a node that has been declared dead, or that was too slow to start."""
        return self._rays[host].poll() is not None

    def is_up(self, host: Host) -> bool:
        return not self.has_left(host) and "Ray runtime started" in self._log(host).read_text()

    def comes_up(self, host: Host) -> bool:
        """Whether it is up by now. On a loaded machine, Ray may need several tries."""
        if self.has_left(host):
            self._tries[host] += 1
            if self._tries[host] > _TRIES:
                raise NetworkError(f"Ray does not start:\n{self._log(host).read_text()}")
            self.reboot(host)
        if up := self.is_up(host):
            self._tries[host] = 0
        return up

    def require_head(self) -> None:
        if self.has_left(self.head):
            raise NetworkError(f"Ray's head has ended:\n{self._log(self.head).read_text()}")

    def run_processes(self, *words: str) -> list[psutil.Process]:
        """All that runs have started on any host, given words by which to know their solvers."""
        return [p for host in (self.head, *self.nodes) for p in host.processes(*_OF_A_RUN, *words)]

    def close(self) -> None:
        self._cleanup.close()
