"""A replay, saved so that the next one can begin where it ended. It is only ever a cache.

It is pickled whole, so no procedure has to know of it. Its signature covers the code and the state
from which the replay began, and it holds a digest of the part of the journal that was read. Where
all three are the same, so is the outcome.
"""

import gc
import io
import pickle
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cache, cached_property
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle

from coup.problem import Problem
from experiments.engine.outline import outline
from experiments.engine.replay import Replay
from experiments.engine.state import State
from experiments.store.signed import read_signed, write_signed
from experiments.store.views import RUNS, Extent

CHECKPOINT = ".checkpoint"
PACKAGES = Path(__file__).resolve().parents[2]

_SOURCES = ("coup", "executors", "experiments/engine", "experiments/store")
_LIBRARIES = ("numpy", "scipy", "cloudpickle")
_FIELDS = [field.name for field in fields(Problem)]


@dataclass
class Checkpoint:
    folder: Path
    problem: Problem
    truths: Mapping[str, str]

    def load(self) -> tuple[Replay, Extent] | None:
        """The replay, and the part of runs.csv that goes with it. The problem must be unused."""
        path = self.folder / CHECKPOINT
        with suppress(Exception), _no_collection():  # whatever is wrong with it costs only time
            if path.is_file() and (content := read_signed(path, self._context)):
                file = io.BytesIO(content)
                cursor, sheet = pickle.load(file)
                if cursor.fits(self.folder) and sheet.fits(self.folder / RUNS):
                    replay, derived = _Unpickler(file, self.problem).load()
                    vars(self.problem).update(derived)
                    return replay, sheet
        return None

    def save(self, replay: Replay, sheet: Extent) -> None:
        """Its procedure must never have been asked for a run, since that leaves marks."""
        # Such as the pool, which grows with the run.
        derived = {name: part for name, part in vars(self.problem).items() if name not in _FIELDS}
        file = io.BytesIO()
        pickle.dump((replay.cursor, sheet), file)
        with _no_collection():
            _Pickler(file, self.problem).dump((replay, derived))
        write_signed(self.folder / CHECKPOINT, file.getvalue(), self._context)

    @cached_property
    def _context(self) -> bytes:
        """Budgets and search keys count only as far as the new procedure has taken note of them."""
        problem = replace(self.problem)
        terms = [getattr(problem, name) for name in _FIELDS if name not in ("method", "hints")]
        beginning = outline(State(problem, self.truths), {id(problem): terms})
        return _code() + sha256(beginning.encode(errors="backslashreplace")).digest()


@cache
def _code() -> bytes:
    digest = sha256(repr([sys.version, *map(version, _LIBRARIES)]).encode())
    for package in _SOURCES:
        for path in sorted((PACKAGES / package).rglob("*.py")):
            digest.update(sha256(path.read_bytes()).digest())
    return digest.digest()


@contextmanager
def _no_collection() -> Iterator[None]:
    """Looking for garbage among millions of new objects would take most of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _given(whole: object, name: str = "problem") -> dict[str, object]:
    """The problem and its parts are referred to and not stored: they may hold the user's code."""
    found = {name: whole}
    for field in fields(whole) if is_dataclass(whole) else ():
        if hasattr(part := getattr(whole, field.name), "__dict__"):
            found |= _given(part, f"{name}.{field.name}")
    return found


class _Given:
    """Stands in a pickle for the function that looks up a part of the problem."""


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, problem: Problem) -> None:
        super().__init__(file)
        self._names = {id(part): name for name, part in _given(problem).items()}

    def reducer_override(self, thing: object) -> Any:
        """Unlike `persistent_id`, this is not called for each number and tuple."""
        if (name := self._names.get(id(thing))) is not None:
            return _Given, (name,)
        return super().reducer_override(thing)


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, problem: Problem) -> None:
        super().__init__(file)
        self._given = _given(problem)

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return self._given.__getitem__ if found is _Given else found
