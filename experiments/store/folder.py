"""Claims a run's folder, and never overwrites an earlier run."""

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from coup.errors import InputError
from experiments.store import journal
from experiments.store.files import lock
from experiments.store.snapshot import DETAILS, RESULT
from experiments.store.views import RUNS, TRAJECTORY
from experiments.store.worker_time import WORKERS

CONFIG, LOCK, REPORT, PLOTS = "config.yaml", ".lock", "report.html", "plots"
SOLUTION = "solution.txt"
CUT_SHORT = ("interrupted", "wall_seconds", "cpu_seconds")  # with no runs, these are failures
_OURS = (journal.JOURNAL, CONFIG, RESULT, DETAILS, RUNS, TRAJECTORY, WORKERS, REPORT, SOLUTION)


def new_folder(outputs: Path, label: str) -> Path:
    stem = f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{label}"
    for k in count(1):
        folder = outputs / (stem if k == 1 else f"{stem}_{k}")
        if make_folder(folder):
            break
    return folder


def make_folder(folder: Path) -> bool:
    """Whether it is new."""
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        if isinstance(error, FileExistsError) and folder.is_dir():
            return False
        raise InputError(f"output_dir={folder} cannot be made: {error.strerror}.") from None
    return True


@contextmanager
def held(folder: Path, header: journal.Record | None) -> Iterator[None]:
    """Hold the folder for a new run with this `header`, or (given None) to resume the one in it.

    A new run that fails before its first result leaves nothing in the way of the next try.
    """
    make_folder(folder)
    try:
        holding = lock(folder / LOCK)
    except OSError as error:
        raise InputError(f"output_dir={folder} cannot be written to: {error.strerror}.") from None
    with holding:
        if header is not None:
            if _never_began(folder):  # it was killed, or ended with no runs
                with lock(folder / journal.JOURNAL, patience=30):  # its scheduler may linger
                    _clear(folder)
            _refuse_to_overwrite(folder)
            journal.create(folder, {"id": uuid.uuid4().hex, "created": time.time(), **header})
        try:
            yield
        except BaseException:
            if header is not None and _never_began(folder):
                with suppress(OSError):
                    _clear(folder)
                    (folder / LOCK).unlink()
                    folder.rmdir()
            raise


def _never_began(folder: Path) -> bool:
    """Whether it holds the sound journal of a run that has no result of any kind."""
    try:
        if "fingerprints" not in journal.read_header(folder):
            return False
        return not any(
            r["type"] == "run" or (r["type"] == "stop" and r["reason"] not in CUT_SHORT)
            for r in journal.read(folder)
        )
    except InputError:
        return False


def _clear(folder: Path) -> None:
    """The journal goes last, as it is what shows that the rest is ours."""
    for name in reversed(_OURS):
        (folder / f".{name}.partial").unlink(missing_ok=True)
        (folder / name).unlink(missing_ok=True)


def _refuse_to_overwrite(folder: Path) -> None:
    if (folder / journal.JOURNAL).exists():
        raise InputError(
            f"output_dir={folder} already holds a run. Continue it with resume={folder}, "
            "or choose another folder."
        )
    for name in _OURS:
        if (folder / name).exists():
            raise InputError(f"output_dir={folder} holds a {name}, which would be overwritten.")
