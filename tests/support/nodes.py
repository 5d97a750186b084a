"""Ray nodes that are started one by one, on loopback.

Each has a mount namespace, in which the folder `hidden` is empty (except on the head) and the
memory gauge that Ray reads is a file of ours.
"""

import json
import os
import select
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support.cluster import free_port, quiet_environment
from tests.support.processes import eventually

MOUNTS = """set -e
mount --bind "$HOME/$GAUGE" /proc/meminfo
mount -t tmpfs none /sys/fs/cgroup
for folder in $HIDE; do mount -t tmpfs none "$folder"; done
unset HIDE GAUGE
exec "$@"
"""
# `ray start --address` is for a Ray that listens on every interface; this is as `cluster_utils` does.
NODE = """
import signal, sys
from ray._private.node import Node
from ray._private.parameter import RayParams
ports = dict(min_worker_port=0, max_worker_port=0, dashboard_agent_listen_port=0)
options = RayParams(gcs_address=sys.argv[1], num_cpus=1, object_store_memory=10**8, **ports)
node = Node(options, head=False)
print("Ray runtime started")
signal.pause()
"""
STATE = """
import json, sys, ray
from ray._private.state import actors
ray.init(sys.argv[1], log_to_driver=False, logging_level="ERROR")
for _ in sys.stdin:
    nodes = [node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"]]
    living = [a["ActorClassName"] for a in actors().values() if a["State"] != "DEAD"]
    state = {"cores": sum(nodes), "actors": living}
    print("reply", json.dumps([state, len(actors()) - len(living)]), flush=True)
"""


class Nodes:
    """At first only a head, which has no CPUs."""

    def __init__(self, *head_options, port=None, **head_variables):
        self.home = Path(tempfile.mkdtemp(prefix="rn"))
        self.hidden = self.home / "hidden"
        self.hidden.mkdir()
        self.environment = quiet_environment(self.home)
        self.environment.pop("OMP_NUM_THREADS", None)
        for gauge in ("head", "workers"):
            self.set_memory(gauge, full=False)
        self._started, port = [], port or free_port()
        self.address = f"127.0.0.1:{port}"
        head = "--head", f"--port={port}", "--include-dashboard=false", f"--temp-dir={self.home}/r"
        ports = "--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"
        start = "ray", "start", "--block", "--num-cpus=0", "--object-store-memory=100000000"
        try:
            self.head = self._start(
                [*start, *head, *ports, *head_options], {"GAUGE": "head", **head_variables}
            )
            self._observer = subprocess.Popen(
                [sys.executable, "-c", STATE, self.address],
                env=self.environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            self._started.append(self._observer)
        except BaseException:
            self.close()
            raise

    def add(self, nice=0, **variables):
        command = [sys.executable, "-c", NODE, self.address]
        return self._start(
            command, {"HIDE": str(self.hidden), "GAUGE": "workers", **variables}, nice
        )

    def _start(self, command, variables, nice=0, tries=3):
        log = self.home / f"node-{len(self._started)}.log"
        unshare = ["unshare", "--mount", *(["--map-root-user"] if os.getuid() else [])]
        with open(log, "w") as output:
            node = subprocess.Popen(
                ["nice", f"-n{nice}", *unshare, "sh", "-c", MOUNTS, "sh", *command],
                env={**self.environment, "PYTHONUNBUFFERED": "1", **variables},
                cwd=self.home,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        self._started.append(node)
        eventually(lambda: node.poll() is not None or "Ray runtime started" in log.read_text(), 180)
        if node.poll() is not None and tries > 1:  # on a loaded machine, Ray gives up on its agents
            return self._start(command, variables, nice, tries - 1)
        assert node.poll() is None, log.read_text()
        return node

    def set_memory(self, gauge, full):
        """Written in place and at one length, since it is mounted and being read."""
        free = (1 if full else 60) << 20
        sizes = {"MemTotal": 64 << 20, "MemFree": free, "MemAvailable": free}
        sizes |= dict.fromkeys(("Buffers", "Cached", "Active", "Inactive", "Shmem"), 0)
        descriptor = os.open(self.home / gauge, os.O_WRONLY | os.O_CREAT, 0o644)
        os.write(descriptor, "".join(f"{k}: {v:12} kB\n" for k, v in sizes.items()).encode())
        os.close(descriptor)

    def state(self):
        """The `cores` of the living nodes, and the `actors` that are alive or waiting for a node."""
        return self._observe()[0]

    def dead_actors(self):
        return self._observe()[1]

    def _observe(self):
        print(file=self._observer.stdin, flush=True)
        while not select.select([self._observer.stdout], [], [], 1)[0]:
            assert self.head.poll() is None, (self.home / "node-0.log").read_text()
        reply = next(line for line in self._observer.stdout if line.startswith("reply"))
        return json.loads(reply.removeprefix("reply"))

    def remove(self, node):
        for process in family(node):
            with suppress(psutil.Error):
                process.kill()
        node.communicate()
        self._started.remove(node)

    def close(self):
        for node in self._started[::-1]:
            self.remove(node)
        shutil.rmtree(self.home, ignore_errors=True)


def family(parent, word=""):
    """A process that we started and those below it, as far as their command lines hold `word`."""
    found = []
    with suppress(psutil.Error):
        top = psutil.Process(parent.pid)
        for process in [top, *top.children(recursive=True)]:
            with suppress(psutil.Error):
                if word in " ".join(process.cmdline()[:3]) and process.status() != "zombie":
                    found.append(process)
    return found
