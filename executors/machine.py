"""What this machine has to offer."""

import math
import os
import time
from contextlib import suppress
from pathlib import Path


def usable_cores() -> int:
    """The cores that we may run on, within a container's quota."""
    cores = len(os.sched_getaffinity(0))
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def speed_probe() -> float:
    """CPU seconds that a fixed piece of work takes here, at best: a rough measure of speed."""

    def once() -> float:
        start = time.thread_time()
        sum(k * k % 7 for k in range(100_000))
        return time.thread_time() - start

    return min(once() for _ in range(9))
