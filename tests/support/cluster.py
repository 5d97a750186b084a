"""A real Ray cluster of several nodes on loopback, hosted by a process of its own."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

HOST = """
import sys
from ray.cluster_utils import Cluster

node = {"num_cpus": 1, "object_store_memory": 100_000_000}
head = {"include_dashboard": True, "dashboard_port": int(sys.argv[1]), "temp_dir": sys.argv[2]}
cluster = Cluster(initialize_head=True, head_node_args=node | head)
print("reply", cluster.address, flush=True)
added = []
for k, order in enumerate(sys.stdin):
    if order == "add\\n":  # with its own copy of shipped files, as on a machine of its own
        added.append(cluster.add_node(**node, runtime_env_dir_name=f"resources{k}"))
    else:
        cluster.remove_node(added.pop(), allow_graceful=False)
    print("reply", "done", flush=True)
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def quiet_environment(home):
    """For a cluster that stays on loopback, contacts nobody, and soon misses a node."""
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        **os.environ,
        "HOME": str(home),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(16),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "disabled://",
        "RAY_health_check_initial_delay_ms": "1000",
        "RAY_health_check_period_ms": "700",
    }


class Cluster:
    def __init__(self):
        self.home = Path(tempfile.mkdtemp(prefix="rc"))  # short, for the sockets' sake
        port = free_port()
        self.jobs = f"http://127.0.0.1:{port}"
        self.environment = quiet_environment(self.home)
        (self.home / "ray").mkdir()  # where Ray notes its address, and which it does not make
        self._host = subprocess.Popen(
            [sys.executable, "-c", HOST, str(port), self.home],
            env={**self.environment, "RAY_TMPDIR": str(self.home)},
            cwd=self.home,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.address = self._reply()

    def _reply(self):
        return next(line for line in self._host.stdout if line.startswith("reply")).split()[1]

    def add_node(self):
        print("add", file=self._host.stdin, flush=True)
        self._reply()

    def kill_node(self):
        print("kill", file=self._host.stdin, flush=True)
        self._reply()

    def processes(self, name=""):
        """Those of our own nodes whose name starts so."""
        found = []
        for process in psutil.Process(self._host.pid).children(recursive=True):
            with suppress(psutil.Error):
                if process.name().startswith(name) and process.status() != "zombie":
                    found.append(process)
        return found

    def job(self, action, *arguments):
        command = ["ray", "job", action, f"--address={self.jobs}", *map(str, arguments)]
        return subprocess.run(
            command, env=self.environment, capture_output=True, text=True, check=False
        )

    def close(self):
        for process in [*self.processes(), self._host]:
            with suppress(psutil.Error):
                process.kill()
        self._host.communicate()
        shutil.rmtree(self.home, ignore_errors=True)
