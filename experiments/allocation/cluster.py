"""Brings Ray up on the job's nodes, from the first of them."""

import json
import logging
import os
import secrets
import select
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace

from coup.errors import InputError
from experiments.allocation import commands
from experiments.allocation.launching import python
from experiments.allocation.node import REPLY, Orders, Reply, ray_variables

log = logging.getLogger(__name__)

_START_SECONDS = 600  # many nodes may be reading Python from one file server
_END_SECONDS = 30
_LONGEST_TMPDIR = 20  # Ray adds some 85 bytes, and a socket's path may have 107


class Cluster:
    def __init__(self, stopping: Callable[[], bool]) -> None:
        self._stopping = stopping
        self._keepers: list[subprocess.Popen[bytes]] = []
        short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TMPDIR
        scratch = tempfile.mkdtemp(prefix="coup-", dir=None if short else "/tmp")
        self._orders = Orders(secrets.token_hex(32), scratch)

    def start(self) -> dict[str, str] | None:
        """The variables with which a run finds the cluster; None if the job must stop first."""
        here = os.environ["SLURMD_NODENAME"]
        others = [n for n in commands.node_names(os.environ["SLURM_JOB_NODELIST"]) if n != here]
        if others:
            self._orders = replace(self._orders, ip=_address_towards(others[0]))
        node = python("experiments.allocation.node")
        replies = self._launch(node, self._orders, [here])
        if others and not self._stopping():
            joining = replace(self._orders, head=replies[0].address)
            replies += self._launch([*_srun(others), *node], joining, others)
        if self._stopping():
            return None
        log.info("Ray is up, with %s.", ", ".join(f"{r.cpus} CPU(s) on {r.node}" for r in replies))
        secret = {"RAY_AUTH_TOKEN": self._orders.token, "RAY_ADDRESS": str(replies[0].address)}
        return ray_variables(self._orders) | secret

    @property
    def broken(self) -> bool:
        """Whether Ray has gone from the first node, or from all the others."""
        return any(keeper.poll() is not None for keeper in self._keepers)

    def close(self) -> None:
        for keeper in self._keepers:
            assert keeper.stdin is not None
            with suppress(OSError):
                keeper.stdin.close()
        for keeper in self._keepers:
            try:
                keeper.wait(_END_SECONDS)
            except subprocess.TimeoutExpired:
                keeper.kill()
        shutil.rmtree(self._orders.scratch, ignore_errors=True)

    def _launch(self, words: list[str], orders: Orders, nodes: list[str]) -> list[Reply]:
        keeper = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self._keepers.append(keeper)
        assert keeper.stdin is not None
        assert keeper.stdout is not None
        with suppress(BrokenPipeError):
            keeper.stdin.write(json.dumps(asdict(orders)).encode() + b"\n")
        replies: list[Reply] = []
        deadline = time.monotonic() + _START_SECONDS
        while len(replies) < len(nodes):
            heard = select.select([keeper.stdout], [], [], 0.2)[0]
            line = keeper.stdout.readline().decode(errors="replace") if heard else None
            if self._stopping():  # the signal may have reached Ray too, which is then not at fault
                break
            if line == "" or time.monotonic() > deadline:
                silent = ", ".join(sorted(set(nodes) - {reply.node for reply in replies}))
                raise InputError(
                    f"Ray has not started on {silent}. Each node needs {sys.executable}."
                )
            if line and REPLY in line:  # a site's prolog may print too
                replies.append(Reply(**json.loads(line.partition(REPLY)[2])))
                if replies[-1].complaint is not None:
                    raise InputError(f"On node {replies[-1].node}: {replies[-1].complaint}")
        return replies


def _srun(nodes: list[str]) -> list[str]:
    """One task on each of `nodes`, which outlives the loss of the others."""
    cpus = os.environ.get("SLURM_CPUS_PER_TASK")  # which srun does not take from sbatch
    return [
        *("srun", f"--nodelist={','.join(nodes)}", f"--nodes={len(nodes)}"),
        *(f"--ntasks={len(nodes)}", "--ntasks-per-node=1", "--job-name=ray"),
        *([f"--cpus-per-task={cpus}"] if cpus else []),
        *("--export=ALL", "--input=all", "--mpi=none", "--quiet"),
        *("--kill-on-bad-exit=0", "--wait=0", "--no-kill"),
    ]


def _address_towards(node: str) -> str:
    """Ours on the network that SLURM uses. Ray would take the one that leads to the internet."""
    try:
        found = socket.getaddrinfo(commands.node_address(node), 1, type=socket.SOCK_DGRAM)
        family, kind, _, _, peer = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        with socket.socket(family, kind) as probe:
            probe.connect(peer)  # which only looks up the route
            return str(probe.getsockname()[0])
    except OSError as error:
        raise InputError(f"Node {node} cannot be reached: {error.strerror}.") from None
