"""What a worker does: it only runs trials, one at a time, through its guard."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass, replace

from coup.errors import InputError
from coup.records import Result, Trial
from executors.machine import speed_probe
from executors.processes.guard import Guard, GuardLostError, Parcel
from executors.ray.environment import without_ray
from executors.targets.copies import Copy


@dataclass(frozen=True)
class Greeting:
    complaint: str | None  # what this node lacks
    probe_seconds: float = 0.0
    niceness: int = 0


def _unpacked(parcel: Parcel, shipped: tuple[str, ...]) -> Parcel:
    """For this node's copy of the shipped folder, which Ray puts first on the import path."""
    copy = Copy(shipped, next(entry for entry in sys.path if "/working_dir_files/" in entry))
    if (directory := copy.of(parcel.directory)) != parcel.directory:
        with suppress(OSError):  # an execDir is often git-ignored, and so not shipped
            os.makedirs(directory, exist_ok=True)
    import_path = tuple(map(copy.of, parcel.import_path))
    return replace(
        parcel, directory=directory, import_path=(*import_path, *parcel.import_path), copy=copy
    )


class Runner:
    def __init__(self, node: str) -> None:
        self._node = node

    def start(self, parcel: Parcel, shipped: tuple[str, ...]) -> Greeting:
        if parcel.environment is None:
            parcel = replace(parcel, environment=without_ray())
        self._parcel = _unpacked(parcel, shipped) if shipped else parcel
        try:
            self._start_guard()
        except InputError as error:
            return Greeting(str(error))
        return Greeting(None, speed_probe(), os.nice(0))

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
