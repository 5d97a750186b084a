"""One capped run of a process tree. It must be called in a guard (see `guard.py`)."""

import math
import os
import resource
import select
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from coup.records import UNLIMITED, Status
from executors.processes.output import Output
from executors.processes.pacing import Pacer
from executors.processes.tree import Reaper, distinct_memory, living_usage, own_memory

Launch = Callable[[int, int], int]  # takes the descriptors for stdout and stderr; gives the pid
# Takes whole lines, whether they are from stderr, and what tells the run's seconds so far.
Listener = Callable[[bytes, bool, Callable[[], float]], None]

_CORES = os.cpu_count() or 1
_SIGNALS = signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}
_SHUTDOWN_CODES = {-signal.SIGTERM, -signal.SIGKILL, -signal.SIGINT, -signal.SIGHUP}


@dataclass(frozen=True)
class Limits:
    """What applies to every run, beside its cap."""

    memory_mb: float | None = None
    wall_factor: float = 5.0
    wall_slack: float = 1.0
    output_bytes: int = 16 << 20
    pacer: Pacer | None = None  # suspends the run between its turns in a schedule
    clock: Literal["cpu", "wall", "lesser"] = "cpu"  # the last, for a solver that may go by either

    def runtime(self, cpu_seconds: float, wall_seconds: float) -> float:
        """On the CPU clock, that is CPU time unless the run mostly waited.

        The backstop is part of the definition, so that a sleeper has one runtime at every cap.
        """
        if self.clock == "wall":
            return wall_seconds
        busy = min(cpu_seconds, wall_seconds) if self.clock == "lesser" else cpu_seconds
        return max(busy, (wall_seconds - self.wall_slack) / self.wall_factor)


@dataclass(frozen=True)
class Ending:
    """How a process tree ended. `code` is negative for a signal."""

    code: int
    cpu_seconds: float  # of the whole tree
    main_seconds: float  # of the first process, with the children that it waited for
    wall_seconds: float
    stopped: Status | None  # CAPPED or MEMOUT, if a limit was reached
    stdout: bytes
    stderr: bytes
    cut: bool  # whether some of stdout was dropped

    @property
    def failure(self) -> str:
        """The exit status and the last of what was printed, for the user."""
        how = f"exit code {self.code}"
        if self.code < 0:
            how = f"signal {-self.code} ({signal.strsignal(-self.code)})"
        said = (self.stderr.strip() or self.stdout.strip())[-500:].decode(errors="replace")
        return f"{how}\n{said}".strip()


def spawn(words: Sequence[str], merge: bool = False) -> Launch:
    """Start a command without a shell, in its own session and with ordinary signal handling."""

    def launch(stdout: int, stderr: int) -> int:
        actions = [(os.POSIX_SPAWN_DUP2, stdout, 1)]
        actions += [(os.POSIX_SPAWN_DUP2, stdout if merge else stderr, 2)]
        return os.posix_spawnp(
            words[0],
            list(words),
            os.environ,
            file_actions=actions,
            setsid=True,
            setsigmask=(),
            setsigdef=_SIGNALS,
        )

    return launch


def run_capped(
    launch: Launch,
    cap: float,
    limits: Limits,
    forked: bool = False,
    listener: Listener | None = None,
) -> Ending:
    """Run until the first process ends or a limit is reached; then end whatever is left.

    A `forked` process starts with this one's memory, which is not held against it.
    """
    allowed = math.inf if limits.memory_mb is None else limits.memory_mb * 2**20
    allowed += own_memory() if forked else 0
    reaper, start, stopped = Reaper(), time.monotonic(), None

    def clock() -> float:
        cpu = reaper.cpu_seconds + living_usage().cpu_seconds
        return limits.runtime(cpu, time.monotonic() - start)

    def output(size: int, is_stderr: bool) -> Output:
        if listener is None:
            return Output(size)
        return Output(size, lambda lines: listener(lines, is_stderr, clock), not is_stderr)

    stdout = output(limits.output_bytes, False)
    stderr = output(min(limits.output_bytes, 1 << 20), True)
    try:
        try:
            pid = launch(stdout.writer, stderr.writer)
        finally:
            os.close(stdout.writer)
            os.close(stderr.writer)
        _set_backstop(pid, cap if limits.clock == "cpu" else cap * _CORES)
        stopped, seen = _watch(pid, reaper, [stdout, stderr], cap, allowed, limits, start)
        wall = time.monotonic() - start - (limits.pacer.paused if limits.pacer else 0)
    finally:
        reaper.kill_all()
        printed, complained = stdout.finish(not stopped), stderr.finish(not stopped)
    code, main_seconds = reaper.ended[pid]
    # A peak between two looks shows in ru_maxrss, which starts from this process's own peak.
    inherited = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    if stopped is None and reaper.peak_bytes > max(allowed, inherited):
        stopped = Status.MEMOUT
    if stopped is None and code in _SHUTDOWN_CODES:
        time.sleep(0.25)  # if the whole node is going down, go with it rather than report a crash
    cpu = max(reaper.cpu_seconds, seen)
    ending = Ending(code, cpu, main_seconds, wall, stopped, printed, complained, stdout.cut)
    if limits.pacer is not None:
        limits.pacer.ending = ending
    return ending


def _set_backstop(pid: int, seconds: float) -> None:
    """In case guard and warden both die. It is soft, so that a runner may set a limit of its own."""
    with suppress(OSError, ValueError, OverflowError):
        soft, hard = resource.prlimit(pid, resource.RLIMIT_CPU)
        if seconds < UNLIMITED and not 0 <= soft <= seconds + 6:
            resource.prlimit(pid, resource.RLIMIT_CPU, (math.ceil(seconds) + 5, hard))


def _watch(
    pid: int,
    reaper: Reaper,
    outputs: list[Output],
    cap: float,
    allowed_bytes: float,
    limits: Limits,
    start: float,
) -> tuple[Status | None, float]:
    """The limit that was reached, if any, and the CPU seconds last seen."""
    poller, readers = select.poll(), {output.reader: output for output in outputs}
    longest = 0.25 if allowed_bytes == math.inf else 0.01
    try:
        exits = [os.pidfd_open(pid)]
    except OSError:  # before Linux 5.3
        exits, longest = [], 0.002
    for descriptor in [*readers, *exits]:
        poller.register(descriptor, select.POLLIN)
    cpu, due, memory_due, pacer = 0.0, start, start, limits.pacer
    try:
        while True:
            reaper.reap()
            if pid in reaper.ended:
                return None, cpu
            if (now := time.monotonic()) >= due:
                usage = living_usage()
                cpu = max(cpu, reaper.cpu_seconds + usage.cpu_seconds)
                if usage.memory_bytes > allowed_bytes and now >= memory_due:
                    # Twice, since a fork during one count makes it too high.
                    if all(distinct_memory() > allowed_bytes for _ in range(2)):
                        return Status.MEMOUT, cpu
                    memory_due = now + min(10 * (time.monotonic() - now), 1.0)
                runtime = limits.runtime(cpu, now - start - (pacer.paused if pacer else 0))
                turn = min(cap, pacer.until) if pacer else cap
                if runtime >= cap or (
                    pacer and runtime >= turn and not pacer.pause(reaper.cpu_seconds)
                ):
                    return Status.CAPPED, cpu
                # Even on every core at once, the tree cannot reach its cap before this.
                left = (turn - cpu) / _CORES if limits.clock == "cpu" else turn - runtime
                due = now + max(0.001, min(left, longest))
            for descriptor, _ in poller.poll(max(0.0, due - time.monotonic()) * 1000):
                if descriptor in readers and not readers[descriptor].read():
                    if readers[descriptor].ended:
                        poller.unregister(descriptor)
    finally:
        for descriptor in exits:
            os.close(descriptor)
