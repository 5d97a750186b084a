"""SLURM's own commands."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from coup.errors import InputError

_PATIENCE = 120  # seconds; a busy controller is slow
_RUNNING = "RUNNING", "SIGNALING", "RESIZING"  # squeue shows the last two of a job that runs on


class SlurmError(InputError):
    """A command is missing, has refused, or has not answered."""


@dataclass(frozen=True)
class Standing:
    """What the controller says of a job."""

    running: bool
    out_of_time: bool
    preempted: bool


def sbatch(options: Sequence[str], script: Path) -> str:
    """The job's id. The script has the options too, but SBATCH_* variables would outrank those."""
    printed = _ask("sbatch", "--parsable", *options, str(script), patience=None)  # as for --wait
    return printed.strip().rpartition("\n")[2].partition(";")[0]


def queued(script: Path) -> str | None:
    """The id of a job of ours with this script that has not ended."""
    printed = _ask("squeue", "--noheader", f"--user={os.getuid()}", "--format=%i %o")
    match = re.search(rf"^(\d+) {re.escape(str(script))}$", printed, re.MULTILINE)
    return match[1] if match else None


def standing(job: str) -> Standing:
    fields = "--Format=State:40,PreemptTime:40,Reason:40"
    printed = _ask("squeue", "--noheader", "--states=all", f"--jobs={job}", fields)
    state, preempted, reason = printed.split(maxsplit=2)
    return Standing(state in _RUNNING, reason.strip() == "TimeLimit", preempted[0].isdigit())


def requeue(job: str) -> None:
    _ask("scontrol", "requeue", job)


def node_names(nodes: str) -> list[str]:
    return _ask("scontrol", "show", "hostnames", nodes).split()


def node_address(name: str) -> str:
    """The name or the address by which SLURM itself reaches the node."""
    match = re.search(r"\bNodeAddr=(\S+)", _ask("scontrol", "show", "node", name))
    return match[1] if match else name


def require(program: str) -> None:
    if shutil.which(program) is None:
        raise SlurmError(f"{program} is not on the PATH. Submit from a login node of the cluster.")


def _ask(*words: str, patience: float | None = _PATIENCE) -> str:
    require(words[0])
    # A user's taste in squeue's output, or in the jobs that it shows, is not ours.
    unset = ("SQUEUE_", "SLURM_TIME_FORMAT") if words[0] == "squeue" else ()
    try:
        ended = subprocess.run(
            words,
            env={name: value for name, value in os.environ.items() if not name.startswith(unset)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=patience,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{words[0]} has not answered in {patience} s.") from None
    if ended.returncode:
        raise SlurmError(f"{words[0]} failed:\n{os.fsdecode(ended.stderr).strip()}")
    return os.fsdecode(ended.stdout)
