"""Measures and ends all descendants of this process, which must be a subreaper.

A subreaper inherits every orphan below it, so neither `setsid` nor daemonising hides a process.
"""

import ctypes
import os
import signal
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import psutil

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_TICK = 1 / os.sysconf("SC_CLK_TCK")
_PAGE = os.sysconf("SC_PAGE_SIZE")
_KERNEL_LISTS_CHILDREN = os.path.exists("/proc/thread-self/children")


def become_subreaper() -> None:
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def signal_on_parent_death(number: int) -> None:
    _prctl(_PR_SET_PDEATHSIG, number)


def _prctl(option: int, value: int) -> None:
    if ctypes.CDLL(None, use_errno=True).prctl(option, ctypes.c_ulong(value), 0, 0, 0) != 0:
        raise OSError(ctypes.get_errno(), "prctl failed")


def descendants() -> Iterator[int]:
    """Each process comes before its children."""
    if not _KERNEL_LISTS_CHILDREN:
        yield from (child.pid for child in psutil.Process().children(recursive=True))
        return
    stack = _children(os.getpid())
    while stack:
        pid = stack.pop()
        yield pid
        stack += _children(pid)


def _children(pid: int) -> list[int]:
    found: list[int] = []
    with suppress(OSError):
        for thread in os.listdir(f"/proc/{pid}/task"):
            with suppress(OSError):
                found += map(int, _read(f"/proc/{pid}/task/{thread}/children").split())
    return found


def _read(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return file.readall()


@dataclass(frozen=True, slots=True)
class Usage:
    cpu_seconds: float
    memory_bytes: int


def living_usage() -> Usage:
    """Of living descendants and the children that they have reaped.

    A parent is read before its children, so one that is reaped meanwhile is missed this time and
    never counted twice.
    """
    cpu, pages = 0.0, 0
    for pid in descendants():
        with suppress(OSError, IndexError):
            fields = _read(f"/proc/{pid}/stat").rpartition(b")")[2].split()
            own = time.clock_gettime((~pid << 3) | 2)  # the id that clock_getcpuclockid(3) gives
            cpu += own + (int(fields[13]) + int(fields[14])) * _TICK
            pages += int(fields[21])
    return Usage(cpu, pages * _PAGE)


def distinct_memory() -> int:
    """Bytes of living descendants, with a page that several share counted once. It is slow."""
    shares, largest = 0, 0
    for pid in descendants():
        with suppress(OSError, IndexError):
            share = resident = int(_read(f"/proc/{pid}/statm").split()[1]) * _PAGE
            with suppress(PermissionError, FileNotFoundError):
                share = int(_read(f"/proc/{pid}/smaps_rollup").split(b"Pss:")[1].split()[0]) << 10
            shares, largest = shares + share, max(largest, resident)
    return max(shares, largest)


def own_memory() -> int:
    return int(_read("/proc/self/statm").split()[1]) * _PAGE


class Reaper:
    """Collects children that have ended, and adds up what they used."""

    def __init__(self) -> None:
        self.cpu_seconds = 0.0
        self.peak_bytes = 0
        self.ended: dict[int, tuple[int, float]] = {}  # pid to exit code and CPU seconds

    def reap(self) -> bool:
        """Whether any child is left."""
        try:
            while (child := os.wait4(-1, os.WNOHANG))[0]:
                pid, status, usage = child
                seconds = usage.ru_utime + usage.ru_stime
                self.cpu_seconds += seconds
                self.peak_bytes = max(self.peak_bytes, usage.ru_maxrss * 1024)
                self.ended.setdefault(pid, (os.waitstatus_to_exitcode(status), seconds))
        except ChildProcessError:
            return False
        return True

    def kill_all(self) -> None:
        """Returns when no descendant is left."""
        pause = 0.0002
        while self.reap():
            for pid in list(descendants()):
                with suppress(ProcessLookupError, PermissionError):
                    os.kill(pid, signal.SIGKILL)
            time.sleep(pause)
            pause = min(1.5 * pause, 0.05)
