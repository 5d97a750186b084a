"""Suspends and resumes a run in its guard, at the word of the process that holds the guard."""

import os
import signal
import time
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection

from coup.records import Trial
from executors.processes.tree import descendants, living_usage


@dataclass(frozen=True)
class Paced:
    """Start this trial, and suspend it once it has had `until` seconds."""

    trial: Trial
    until: float


@dataclass(frozen=True)
class Suspended:
    """The guard waits for a new level, or for None to end the run."""

    seconds: float


class Pacer:
    def __init__(self, connection: Connection, until: float) -> None:
        self._connection = connection
        self.until = until
        self.paused = 0.0  # wall seconds
        self.ending: object = None  # how the run ended, with all that it printed

    def pause(self, reaped_seconds: float) -> bool:
        """Whether the run is to go on."""
        start, stopped = time.monotonic(), set[int]()
        while running := set(descendants()) - stopped:  # it may fork until it is stopped
            _send(running, signal.SIGSTOP)
            stopped |= running
        self._connection.send(Suspended(reaped_seconds + living_usage().cpu_seconds))
        until = self._connection.recv()
        self.paused += time.monotonic() - start
        if until is not None:
            self.until = until
            _send(set(descendants()), signal.SIGCONT)
        return until is not None


def _send(pids: set[int], number: int) -> None:
    for pid in pids:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(pid, number)
