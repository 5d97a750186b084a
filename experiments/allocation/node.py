"""Keeps Ray on one node of the job, and removes every trace of it afterwards.

Its orders come as one line of standard input, where no other user can read the token. It answers
with one line, and ends when its input closes, which the death of the job's process also does.
"""

import json
import os
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from coup.errors import InputError
from executors.processes.tree import Reaper, become_subreaper, descendants
from experiments.allocation.authentication import require_authentication
from experiments.allocation.launching import import_path, python

REPLY = "coup-node "
_ENDINGS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_OBJECT_STORE_BYTES = 200 << 20  # Ray's default is 30% of the machine, whoever has the rest
_GRACE_SECONDS = 4.0
_ATTEMPTS = 3  # Ray gives its agents 15 s to start, which a cold file cache can take
_LOG = "start.log"


@dataclass(frozen=True)
class Orders:
    token: str
    scratch: str  # the same path on every node, as Ray wants it
    ip: str | None = None  # of the head; None keeps a job of one node on loopback
    head: str | None = None  # the address to join; None for the head itself


@dataclass(frozen=True)
class Reply:
    node: str
    cpus: int = 0
    address: str | None = None
    complaint: str | None = None


def main() -> None:
    orders = Orders(**json.loads(sys.stdin.readline()))
    name = os.environ.get("SLURMD_NODENAME") or socket.gethostname()
    become_subreaper()
    for number in _ENDINGS:
        signal.signal(number, _leave)
    try:
        _answer(_start(orders, name))
        while Reaper().reap():
            _pause(2.0)
        sys.exit(f"Warning: Ray has died on node {name}.")
    except (InputError, OSError) as error:
        _answer(Reply(name, complaint=str(error)))
    finally:
        _hold_signals()
        _end_descendants()
        shutil.rmtree(orders.scratch, ignore_errors=True)


def _start(orders: Orders, name: str) -> Reply:
    require_authentication()
    scratch = Path(orders.scratch)
    scratch.mkdir(mode=0o700, parents=True, exist_ok=True)
    if scratch.lstat().st_uid != os.getuid():
        raise InputError(f"{scratch} belongs to another user.")
    home = Path(tempfile.mkdtemp(dir=scratch))  # nodes may share their temporary folder
    (home / "token").touch(0o600)
    (home / "token").write_text(orders.token)
    cpus = int(os.environ.get("SLURM_CPUS_PER_TASK") or os.environ["SLURM_CPUS_ON_NODE"])
    for attempts_left in reversed(range(_ATTEMPTS)):
        if _ray_start(orders, home, cpus):
            break
        _end_descendants()
        if not attempts_left:
            raise InputError(f"`ray start` failed {_ATTEMPTS} times:\n{_last_words(scratch, home)}")
    address = orders.head or (scratch / "ray" / "ray_current_cluster").read_text().strip()
    return Reply(name, cpus, address)


def _ray_start(orders: Orders, home: Path, cpus: int) -> bool:
    """Whether it has succeeded. Its daemons are then our children."""
    with open(home / _LOG, "w") as said:
        starting = subprocess.Popen(
            [*python("experiments.allocation.ray_start"), home, *_options(orders, cpus)],
            env=_environment(orders, home),
            stdin=subprocess.DEVNULL,
            stdout=said,
            stderr=said,
        )
    while starting.poll() is None:
        _pause(0.1)
    return starting.returncode == 0


def _last_words(scratch: Path, home: Path) -> str:
    """Ray's logs are about to be removed."""
    lines = (home / _LOG).read_text(errors="replace").splitlines()[-3:]
    for path in sorted(scratch.glob("ray/session_latest/logs/raylet.*")):
        said = path.read_text(errors="replace").splitlines()
        lines += [line for line in said if re.match(r"\[\S+ \S+ [ECF] ", line)][
            :1
        ]  # its first error
    return "\n".join(lines)


def _options(orders: Orders, cpus: int) -> list[str]:
    """Other jobs may share the node, so Ray takes free ports, and no more than was allocated."""
    options = [
        *(f"--num-cpus={cpus}", "--num-gpus=0", f"--object-store-memory={_OBJECT_STORE_BYTES}"),
        *("--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"),
    ]
    if megabytes := allocated_megabytes():
        options.append(f"--memory={megabytes << 20}")
    if orders.head is not None:
        return [*options, f"--address={orders.head}"]
    ip = [f"--node-ip-address={orders.ip}"] if orders.ip else []
    return [*options, *ip, "--head", "--port=0", "--include-dashboard=false", "--no-monitor"]


def allocated_megabytes() -> int:
    """On this node; 0 if SLURM sets no limit."""
    each, cpus = (int(os.environ.get(f"SLURM_{n}", "0")) for n in ("MEM_PER_CPU", "CPUS_ON_NODE"))
    return int(os.environ.get("SLURM_MEM_PER_NODE", "0")) or each * cpus


def ray_variables(orders: Orders) -> dict[str, str]:
    """What every process of the cluster needs, the run's driver too."""
    return {
        "RAY_AUTH_MODE": "token",
        "RAY_TMPDIR": orders.scratch,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1" if orders.ip else "0",  # 0 is loopback only
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "disabled://",
    }


def _environment(orders: Orders, home: Path) -> dict[str, str]:
    others = ("RAY_ADDRESS", "RAY_AUTH_", "RAY_REDIS_")  # of a cluster that the user has elsewhere
    return {
        **{name: value for name, value in os.environ.items() if not name.startswith(others)},
        **import_path(),
        **ray_variables(orders),
        "RAY_AUTH_TOKEN_PATH": str(home / "token"),
        "RAY_worker_niceness": "0",
        "RAY_agent_register_timeout_ms": "300000",  # Python is slow to load from a file server
        "RAY_worker_register_timeout_seconds": "300",
        "RAY_memory_monitor_refresh_ms": "0",  # it would kill our workers for other jobs' memory
        "RAY_enable_metrics_collection": "0",  # nobody reads them
    }


def _answer(reply: Reply) -> None:
    print(REPLY + json.dumps(asdict(reply)), flush=True)


def _pause(seconds: float) -> None:
    if select.select([sys.stdin], [], [], seconds)[0]:
        _leave()


def _leave(*_: object) -> None:
    _hold_signals()
    sys.exit(0)


def _hold_signals() -> None:
    """SLURM may signal again while we clean up."""
    for number in _ENDINGS:
        signal.signal(number, signal.SIG_IGN)


def _end_descendants() -> None:
    """Gently at first, so that the solvers' guards remove their own temporary folders."""
    for pid in list(descendants()):
        with suppress(OSError):
            os.kill(pid, signal.SIGTERM)
    reaper, deadline = Reaper(), time.monotonic() + _GRACE_SECONDS
    while reaper.reap() and time.monotonic() < deadline:
        time.sleep(0.05)
    reaper.kill_all()
