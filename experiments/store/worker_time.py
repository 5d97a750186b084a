"""What the workers' time went on. The journal cannot say, so workers.json keeps it across resumes."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from experiments.store.files import replace_json

WORKERS = "workers.json"
BUSY = "busy"
USES = {
    BUSY: "running the solver",
    "starting": "waiting for workers to start",
    "overhead": "sending and starting runs",
    "scheduler": "waiting for the scheduler",
    "model": "waiting for the search's model",
    "results": "with nothing to run until other runs had ended",
    "budget": "with nothing to run as the budget ended",
    "lost": "on runs that were lost",
    "unfinished": "on runs that had not ended at a stop",
}
_VERSION = 1


@dataclass(frozen=True)
class WorkerTime:
    """Each second of each worker has one use, however many cores the worker has."""

    wall_seconds: float  # that were watched, with the workers' start
    seconds: dict[str, float]  # by use

    @property
    def total(self) -> float:
        return sum(self.seconds.values())

    def shares(self) -> dict[str, float]:
        total = self.total
        return {use: seconds / total for use, seconds in self.seconds.items()} if total else {}


def write_worker_time(folder: Path, time: WorkerTime) -> None:
    replace_json(folder / WORKERS, {"format_version": _VERSION, **asdict(time)})


def read_worker_time(folder: Path) -> WorkerTime | None:
    """Nothing depends on it, so a folder opens without it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads((folder / WORKERS).read_bytes())
        wall, *seconds = map(float, [stored["wall_seconds"], *(stored["seconds"][u] for u in USES)])
        if stored["format_version"] == _VERSION and all(0 <= s < 1e300 for s in (wall, *seconds)):
            return WorkerTime(wall, dict(zip(USES, seconds, strict=True)))
    return None
