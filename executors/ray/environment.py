"""A node's environment as it was before Ray added to it."""

import os
from pathlib import Path

_ADDED = ("RAY_", "SPT_NOENV")


def without_ray() -> dict[str, str]:
    """Call it in a worker.

    What the worker was started with lacks all that Ray sets later, such as OMP_NUM_THREADS, and
    keeps what the node's owner or the job's `runtime_env` set.
    """
    entries = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
    pairs = (entry.split("=", 1) for entry in entries if "=" in entry)
    return {name: value for name, value in pairs if not name.startswith(_ADDED)}
