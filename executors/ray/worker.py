"""The worker actor: it only runs trials, one at a time, through its guard."""

import os
import socket
import sys
from dataclasses import dataclass, replace

from coup.errors import InputError
from coup.records import Result, Trial
from executors.machine import speed_probe
from executors.processes.guard import Guard, GuardLostError, Parcel


@dataclass(frozen=True)
class Greeting:
    host: str
    probe_seconds: float
    complaint: str | None  # what this node lacks


def _copy() -> str:
    """This node's copy of the shipped folder. Ray puts it first on the import path."""
    return next(entry for entry in sys.path if "/working_dir_files/" in entry)


class Worker:
    def start(self, parcel: Parcel, shipped: str | None, node: str) -> Greeting:
        if shipped is not None and os.path.commonpath([shipped, parcel.directory]) == shipped:
            inside = os.path.relpath(parcel.directory, shipped)
            parcel = replace(parcel, directory=os.path.normpath(os.path.join(_copy(), inside)))
        self._parcel, self._node = parcel, f"{socket.gethostname()}/{node[:6]}"
        try:
            self._start_guard()
        except InputError as error:
            return Greeting(self._node, 0.0, str(error))
        return Greeting(self._node, speed_probe(), None)

    def _start_guard(self) -> None:
        self._guard = Guard(self._parcel)
        self._guard.wait_until_ready()

    def run(self, trials: list[Trial]) -> list[Result | InputError | None]:
        return [self._run(trial) for trial in trials]

    def _run(self, trial: Trial) -> Result | InputError | None:
        """None if the guard died meanwhile."""
        self._guard.send(trial)
        try:
            return replace(self._guard.receive(), node=self._node)
        except InputError as error:
            return error
        except GuardLostError:
            self._guard.close()
            self._start_guard()
            return None
