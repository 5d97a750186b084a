"""A real SLURM of two nodes, each a host in namespaces of its own, with no route to anywhere else.

The first is also the controller and the login node. They share every file but those in SCRATCH.
"""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.support.processes import eventually

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "unshare", "nsenter", "ip")
ADDRESSES = {"n1": "10.77.0.1", "n2": "10.77.0.2"}
SCRATCH = "/mnt"

CONFIGURATION = """
ClusterName=test
SlurmctldHost=n1
SlurmUser=root
AuthInfo=socket={home}/munge.socket,cred_expire=900
StateSaveLocation={home}/state
SlurmctldPidFile={home}/slurmctld.pid
SlurmdSpoolDir={home}/spool-%n
SlurmdPidFile={home}/%n.pid
MailProg=/bin/true
MessageTimeout=60
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=3000
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
KillWait=120
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
NodeName=n[1-2] CPUs=4 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES PriorityTier=1
PartitionName=graceful Nodes=ALL PriorityTier=1 GraceTime=600 PreemptMode=CANCEL
PartitionName=urgent Nodes=ALL PriorityTier=2
"""
HOST = """
set -e
hostname "$1"
ip link set lo up
mount --bind "$2/hosts" /etc/hosts
mount --bind "$2/nsswitch.conf" /etc/nsswitch.conf
mount --bind "$2/$1" "$3"
echo ready
read -r _
"""


class Slurm:
    def __init__(self):
        if subprocess.run(["unshare", "--net", "--mount", "true"], check=False).returncode:
            pytest.skip("SLURM's test nodes need root, to make namespaces")
        self.home = Path(tempfile.mkdtemp(prefix="slurm-"))
        self.environment = {**os.environ, "SLURM_CONF": str(self.home / "slurm.conf")}
        self.environment.pop("OMP_NUM_THREADS", None)  # so that only Ray can have set it
        self._hosts, self._daemons = {}, []

    def start(self):
        home = self.home
        (home / "slurm.conf").write_text(CONFIGURATION.format(home=home))
        lines = (f"{ip} {name}\n" for name, ip in {"localhost": "127.0.0.1", **ADDRESSES}.items())
        (home / "hosts").write_text("".join(lines))
        (home / "nsswitch.conf").write_text("passwd: files\ngroup: files\nhosts: files\n")
        (home / "key").write_bytes(os.urandom(128))
        for name in ADDRESSES:
            (home / name).mkdir()
            words = ["unshare", "--net", "--uts", "--mount", "sh", "-c", HOST, "sh"]
            self._hosts[name] = subprocess.Popen(
                [*words, name, home, SCRATCH], stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
            assert self._hosts[name].stdout.readline() == b"ready\n"
        peer = "peer", "name", "eth0", "netns", self._hosts["n2"].pid
        self.ask("ip", "link", "add", "eth0", "type", "veth", *peer)
        for name, ip in ADDRESSES.items():
            self.ask("ip", "address", "add", f"{ip}/24", "dev", "eth0", on=name)
            self.ask("ip", "link", "set", "eth0", "up", on=name)
        files = {
            "socket": "munge.socket",
            "key-file": "key",
            "pid-file": "pid",
            "seed-file": "seed",
        }
        self._daemon("n1", "munged", "-F", "-f", *(f"--{k}={home / v}" for k, v in files.items()))
        eventually((home / "munge.socket").exists)
        self._daemon("n1", "slurmctld", "-D")
        for name in ADDRESSES:
            self._daemon(name, "slurmd", "-D", "-N", name)
        eventually(
            lambda: self.run("sinfo", "-h", "-p", "main", "-o", "%t %D").stdout == "idle 2\n"
        )

    def _inside(self, host, words):
        enter = ["nsenter", f"--target={self._hosts[host].pid}", "--net", "--uts", "--mount"]
        return [*enter, "env", f"--chdir={os.getcwd()}", *map(str, words)]

    def _daemon(self, host, *words):
        with open(self.home / f"{words[0]}-{host}.log", "w") as log:
            options = {"env": self.environment, "stdout": log, "stderr": log}
            self._daemons.append(subprocess.Popen(self._inside(host, words), **options))

    def run(self, *words, on="n1", **variables):
        environment = self.environment | variables
        return subprocess.run(
            self._inside(on, words), env=environment, capture_output=True, text=True, check=False
        )

    def ask(self, *words, **options):
        ended = self.run(*words, **options)
        assert ended.returncode == 0, ended.stderr
        return ended.stdout

    def field(self, job, name):
        return self.ask("squeue", "-h", "-t", "all", "-j", job, "-O", f"{name}:200").strip()

    def processes(self):
        """All that is on the nodes."""
        networks = {os.readlink(f"/proc/{host.pid}/ns/net") for host in self._hosts.values()}
        found = []
        for process in psutil.process_iter():
            with suppress(OSError):
                if os.readlink(f"/proc/{process.pid}/ns/net") in networks:
                    found.append(process)
        return found

    def leftovers(self):
        """The processes that are not SLURM's own, and what is in the nodes' SCRATCH."""
        own = {process.pid for process in (*self._hosts.values(), *self._daemons)}
        left = [str(path) for name in ADDRESSES for path in (self.home / name).iterdir()]
        for process in self.processes():
            with suppress(psutil.Error):
                if process.pid not in own and not process.name().startswith("slurm"):
                    left.append(" ".join(process.cmdline()))
        return left

    def close(self):
        for process in self.processes():
            with suppress(psutil.Error):
                process.send_signal(signal.SIGKILL)
        for process in (*self._hosts.values(), *self._daemons):
            process.kill()
            process.communicate()
        shutil.rmtree(self.home, ignore_errors=True)
