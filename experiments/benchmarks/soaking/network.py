"""Hosts on one machine: each has its own network, mounts, processes and name.

Their bridge is in a namespace of its own and none has a default route, so they reach only each other.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

# The first process of a namespace adopts its orphans, and takes all the others with it when it
# ends. It ends with our pipe, so even a kill -9 of this process leaves nothing.
_INIT = (
    "import signal, sys; signal.signal(signal.SIGCHLD, signal.SIG_IGN); "
    "print(flush=True); sys.stdin.read()"
)
_SUBNET = "192.0.2"  # reserved for examples, so no name server or other real host is in it
_ROOT = os.geteuid() == 0


class NetworkError(Exception):
    """This machine cannot make such hosts."""


class _Namespaces:
    def __init__(self, within: Sequence[str]) -> None:
        own = "--net", "--mount", "--uts", "--pid", "--fork", "--mount-proc"
        self._holder = subprocess.Popen(
            [*within, *own, sys.executable, "-IS", "-c", _INIT],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        assert self._holder.stdout is not None
        if not self._holder.stdout.readline():
            raise NetworkError(self._holder.communicate()[1].decode().strip())
        self.pid: int = psutil.Process(self._holder.pid).children()[0].pid
        self._identity = os.readlink(f"/proc/{self.pid}/ns/pid")

    def entry(self, *kinds: str) -> list[str]:
        user = [] if _ROOT else ["--user", "--preserve-credentials"]
        return ["nsenter", f"--target={self.pid}", *user, *kinds]

    def configure(self, script: str, *arguments: object) -> None:
        command = [*self.entry("--net", "--mount", "--uts", "--pid"), "sh", "-ec", script, "sh"]
        _run([*command, *map(str, arguments)])

    def processes(self) -> list[psutil.Process]:
        """The living ones, apart from the first."""
        found = []
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if pid != self.pid and os.readlink(f"/proc/{pid}/ns/pid") == self._identity:
                    if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
                        found.append(process)
        return found

    def close(self) -> None:
        if self._holder.returncode is None:
            self._holder.communicate()


def _run(command: Sequence[str]) -> None:
    if (ended := subprocess.run(command, capture_output=True, text=True, check=False)).returncode:
        raise NetworkError(ended.stderr.strip())


class Network:
    def __init__(self, home: Path) -> None:
        for tool in ("unshare", "nsenter", "ip", "tc"):
            if shutil.which(tool) is None:
                raise NetworkError(f"{tool} is not installed")
        self.names = home / "hosts"
        lines = [f"{_SUBNET}.{number} host{number}\n" for number in range(1, 255)]
        self.names.write_text("".join(["127.0.0.1 localhost\n", *lines]))
        self.switch = _Namespaces(["unshare", *([] if _ROOT else ["--map-root-user"])])
        try:
            self.wire("ip link add name switch up type bridge")
        except NetworkError:
            self.close()
            raise

    def wire(self, command: str) -> None:
        _run([*self.switch.entry("--net"), *command.split()])

    def close(self) -> None:
        self.switch.close()


class Host:
    """In place of each folder in `mounts`, it sees the one that is given with it."""

    def __init__(self, network: Network, number: int, mounts: Mapping[Path, Path]) -> None:
        self.name, self.address = f"host{number}", f"{_SUBNET}.{number}"
        self._network, self._mounts, self._number = network, mounts, number
        self._children: list[subprocess.Popen[bytes]] = []
        self.boot()

    def boot(self) -> None:
        """Also after `crash`, with the same address."""
        self._inside = inside = _Namespaces([*self._network.switch.entry(), "unshare"])
        try:
            # The same hardware address each time, or the others' ARP caches would mislead them.
            card = f"name eth0 address 02:00:00:00:00:{self._number:02x} netns {inside.pid}"
            self._network.wire(f"ip link add name {self.name} up type veth peer {card}")
            inside.configure(
                'hostname "$1"; ip link set lo up; ip addr add "$2/24" dev eth0; ip link set eth0 up',
                self.name,
                self.address,
            )
            for seen, real in {Path("/etc/hosts"): self._network.names, **self._mounts}.items():
                inside.configure('mount --bind "$1" "$2"', real, seen)
            self.reconnect()
        except BaseException:
            inside.close()
            raise

    def prefix(self) -> list[str]:
        """Put before a command, this runs it on the host, as the child of the process started."""
        return self._inside.entry("--net", "--mount", "--uts", "--pid")

    def start(
        self, command: Sequence[str], environment: Mapping[str, str], log: Path
    ) -> subprocess.Popen[bytes]:
        with open(log, "wb") as output:
            child = subprocess.Popen(
                [*self.prefix(), *command],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self._children.append(child)
        return child

    def processes(self, *words: str) -> list[psutil.Process]:
        """Those whose command line holds one of the words; with none, all."""
        found = []
        for process in self._inside.processes():
            with suppress(psutil.Error):
                line = " ".join(process.cmdline())
                if not words or any(word in line for word in words):
                    found.append(process)
        return found

    def cut_off(self) -> None:
        """Its packets vanish, and neither side is told."""
        self._network.wire(f"ip link set {self.name} nomaster")

    def reconnect(self) -> None:
        self._network.wire(f"ip link set {self.name} master switch")

    def throttle(self, kilobits: int | None) -> None:
        """Both ways, with a queue of up to a second. None lifts the limit."""
        rule = f"tbf rate {kilobits}kbit burst 4kb latency 1s" if kilobits else "pfifo"
        self._network.wire(f"tc qdisc replace dev {self.name} root {rule}")
        self._inside.configure(f"tc qdisc replace dev eth0 root {rule}")

    def crash(self) -> None:
        """As in a power cut: the link goes first, so no connection is closed in good order."""
        self._network.wire(f"ip link delete {self.name}")
        self.close()

    def close(self) -> None:
        self._inside.close()
        while self._children:
            self._children.pop().wait()
