"""What this machine has to offer."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def usable_cores() -> int:
    """The cores that we may run on, within a container's or a batch job's quota."""
    return min([len(os.sched_getaffinity(0)), *map(math.ceil, cpu_quotas())])


def cpu_quotas(process: Path = Path("/proc/self")) -> Iterator[float]:
    """In cores, of the process's cgroup and of each above it, in either version of cgroups."""
    for folder in _cgroups(process):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota is "max" in one, and -1 in the other
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0:
                    yield quota / period


def _cgroups(process: Path) -> Iterator[Path]:
    try:
        groups, mounts = (
            os.fsdecode((process / name).read_bytes()).splitlines()
            for name in ("cgroup", "mountinfo")
        )
    except OSError:
        return
    entries = (line.split(":", 2) for line in groups)
    paths = {name: Path(path) for _, names, path in entries for name in names.split(",")}
    for mount in mounts:
        fields = mount.split(" ")
        (root, point), kind, options = fields[3:5], fields[-3], fields[-1].split(",")
        if kind == "cgroup2" or (kind == "cgroup" and "cpu" in options):
            path = paths.get("" if kind == "cgroup2" else "cpu", Path(root))
            # A container has only its own part of the tree mounted.
            inside = path.relative_to(root) if path.is_relative_to(root) else Path()
            yield from (point / folder for folder in (inside, *inside.parents))


def speed_probe() -> float:
    """CPU seconds that a fixed piece of work takes here, at best: a rough measure of speed."""

    def once() -> float:
        start = time.thread_time()
        sum(k * k % 7 for k in range(100_000))
        return time.thread_time() - start

    return min(once() for _ in range(9))
