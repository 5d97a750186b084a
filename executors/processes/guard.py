"""A worker's handle on its guard: the long-lived process that starts and watches its solvers.

    worker ─ lifeline ─ warden ── guard ── solver ── whatever the solver starts

The warden is detached from the worker, so killing the worker, its children or its process group
does not reach it. When the lifeline closes or the guard dies, it kills all that is below it.
"""

import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

import cloudpickle

from coup.errors import InputError
from coup.records import Result
from executors.processes.pacing import Paced
from executors.targets.base import Target
from executors.targets.copies import Copy

_PACKAGES = str(Path(__file__).resolve().parents[2])
_MAIN = "import sys; sys.path[0] = sys.argv[1]; from executors.processes.warden import main; main()"
_SHORTEST_SECRET = 6  # a value such as 1 cannot be told from the rest of a message


class GuardLostError(Exception):
    """The guard died. Whatever it was running has been ended."""


@dataclass(frozen=True)
class Parcel:
    """A target packed for a guard, so that only guards import the user's code."""

    target: bytes
    directory: str  # where runs start
    import_path: tuple[str, ...]
    environment: Mapping[str, str] | None = field(default=None, repr=False)  # None: the worker's
    passed: Mapping[str, str] = field(default_factory=dict, repr=False)  # on top, and never stored
    copy: Copy | None = None  # of the shipped folder, on the worker's node

    @classmethod
    def of(cls, target: Target, environment: Mapping[str, str] | None = None) -> "Parcel":
        try:
            packed = cloudpickle.dumps(target)
        except Exception as error:
            raise InputError(f"The target cannot be sent to a worker: {error}") from error
        return cls(packed, target.directory, tuple(map(os.path.abspath, sys.path)), environment)


class Guard:
    def __init__(self, parcel: Parcel) -> None:
        self._parcel = parcel
        self._connection, theirs = Pipe()
        watched, self._lifeline = os.pipe()
        descriptors = (theirs.fileno(), watched)
        inherited = os.environ if parcel.environment is None else parcel.environment
        self._launcher = subprocess.Popen(
            [sys.executable, "-c", _MAIN, _PACKAGES, *map(str, descriptors)],
            pass_fds=descriptors,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env={**inherited, **parcel.passed},
            start_new_session=True,
        )
        theirs.close()
        os.close(watched)

    def wait_until_ready(self) -> None:
        """Load the target. An InputError says what this machine lacks."""
        self.send(self._parcel)
        self._launcher.wait()
        try:
            self._receive()
        except GuardLostError:
            raise InputError("A worker died while it was loading the target.") from None

    def fileno(self) -> int:
        return self._connection.fileno()

    def send(self, message: object) -> None:
        with suppress(OSError):  # `receive` will notice
            self._connection.send(message)

    def receive(self) -> Result:
        result = self._receive()
        assert isinstance(result, Result)
        if not self._parcel.passed:
            return result
        ending = result.ending and self._discreet(result.ending)
        return replace(result, detail=self._discreet(result.detail), ending=ending)

    def _discreet(self, text: str) -> str:
        """What a solver prints is journalled, and it may print the variables that it was passed."""
        for name, value in sorted(self._parcel.passed.items(), key=lambda pair: -len(pair[1])):
            if len(value) >= _SHORTEST_SECRET:
                text = text.replace(value, f"${name}")
        return text

    def exchange(self, order: Paced | float | None) -> Any:
        """One turn of a run in a schedule. The reply is `Suspended`, or its result and its ending."""
        self.send(order)
        return self._receive()

    def _receive(self) -> object:
        try:
            message = self._connection.recv()
        except (EOFError, OSError):
            raise GuardLostError from None
        if isinstance(message, Exception):
            message.args = (self._discreet(str(message)),)
            raise message
        return message

    def close(self) -> None:
        """Returns once the warden has gone, which it does last."""
        if self._connection.closed:
            return
        os.close(self._lifeline)
        with suppress(EOFError, OSError):
            while self._connection.poll(10):
                self._connection.recv_bytes()
        self._connection.close()
        self._launcher.wait()
