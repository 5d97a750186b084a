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

from coup.records import Status
from executors.processes.output import Output
from executors.processes.pacing import Pacer
from executors.processes.tree import Reaper, living_usage, own_memory

Launch = Callable[[int, int], int]  # takes the descriptors for stdout and stderr; gives the pid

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

    def runtime(self, cpu_seconds: float, wall_seconds: float) -> float:
        """CPU time, unless the run mostly waited.

        The backstop is part of the definition, so that a sleeper has one runtime at every cap.
        """
        return max(cpu_seconds, (wall_seconds - self.wall_slack) / self.wall_factor)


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


def run_capped(launch: Launch, cap: float, limits: Limits, forked: bool = False) -> Ending:
    """Run until the first process ends or a limit is reached; then end whatever is left.

    A `forked` process starts with this one's memory, which is not held against it.
    """
    allowed = math.inf if limits.memory_mb is None else limits.memory_mb * 2**20
    allowed += own_memory() if forked else 0
    stdout, stderr = Output(limits.output_bytes), Output(min(limits.output_bytes, 1 << 20))
    reaper, start = Reaper(), time.monotonic()
    try:
        try:
            pid = launch(stdout.writer, stderr.writer)
        finally:
            os.close(stdout.writer)
            os.close(stderr.writer)
        with suppress(OSError, ValueError, OverflowError):  # in case guard and warden both die
            resource.prlimit(pid, resource.RLIMIT_CPU, (math.ceil(cap) + 5,) * 2)
        stopped, seen = _watch(pid, reaper, [stdout, stderr], cap, allowed, limits, start)
        wall = time.monotonic() - start - (limits.pacer.paused if limits.pacer else 0)
    finally:
        reaper.kill_all()
        printed, complained = stdout.finish(), stderr.finish()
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
    cpu, due, pacer = 0.0, start, limits.pacer
    try:
        while True:
            reaper.reap()
            if pid in reaper.ended:
                return None, cpu
            if (now := time.monotonic()) >= due:
                usage = living_usage()
                cpu = max(cpu, reaper.cpu_seconds + usage.cpu_seconds)
                if usage.memory_bytes > allowed_bytes:
                    return Status.MEMOUT, cpu
                runtime = limits.runtime(cpu, now - start - (pacer.paused if pacer else 0))
                turn = min(cap, pacer.until) if pacer else cap
                if runtime >= cap or (
                    pacer and runtime >= turn and not pacer.pause(reaper.cpu_seconds)
                ):
                    return Status.CAPPED, cpu
                # Even on every core at once, the tree cannot reach its cap before this.
                due = now + max(0.001, min((turn - cpu) / _CORES, longest))
            for descriptor, _ in poller.poll(max(0.0, due - time.monotonic()) * 1000):
                if descriptor in readers and not readers[descriptor].read():
                    poller.unregister(descriptor)
    finally:
        for descriptor in exits:
            os.close(descriptor)
