"""What a schedule is built from, and how to get it from a table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from coup.errors import InputError
from coup.records import Configuration
from coup.schedules.fitting import Score
from coup.schedules.schedule import Runtimes
from coup.streams import stable_hash
from experiments.readers.tables import Table, read_arff, read_table
from experiments.schedules.options import Options


@dataclass(frozen=True)
class TrainingSet:
    solvers: list[Configuration]
    runtimes: Runtimes
    folds: np.ndarray  # of each column of the runtimes
    score: Score | None = None  # where the runtimes are only good for fitting


def from_table(path: Path, options: Options, seed: int) -> TrainingSet:
    """Each milestone's table adds a weighted copy of every instance, in the same fold."""
    paths = [path, *map(Path, options.milestones)]
    if absent := [p for p in paths if not p.exists()]:
        raise InputError(f"{absent[0]}: there is no such file or folder.")
    first, *others = tables = [read_table(p) for p in paths]
    for other, where in zip(others, paths[1:], strict=True):
        if (list(other.cells), other.instances) != (list(first.cells), first.instances):
            raise InputError(f"{where} must have the same solvers and instances as {path}.")
    weights = options.weights or [1.0] * len(tables)
    if len(weights) != len(tables):
        raise InputError(
            f"schedule.weights={weights} needs {len(tables)} weights: one for scenario.path, and "
            "one for each of schedule.milestones."
        )
    names = chosen(options.solvers, list(first.cells), "schedule.solvers")
    times = _times(tables, names)
    if not np.isfinite(times).any():
        raise InputError(
            f"In {path} no solver solves any instance, so there is nothing to schedule."
        )
    cutoff = options.cutoff or first.cutoff or max(float(times[np.isfinite(times)].max()), 0.001)
    runtimes = Runtimes(times, cutoff, np.repeat(weights, len(first.instances)))
    folds = _aslib_folds(path, first.instances)
    folds = random_folds(first.instances, options.folds, seed) if folds is None else folds
    return TrainingSet([Configuration(n, {}) for n in names], runtimes, np.tile(folds, len(tables)))


def chosen(wanted: Sequence[str] | None, known: Sequence[str], key: str) -> list[str]:
    for name in wanted or ():
        if name not in known:
            raise InputError(f"{key} names {name!r}, which is not among {', '.join(known[:20])}.")
    return list(dict.fromkeys(wanted or known))


def random_folds(instances: Sequence[str], count: int, seed: int) -> np.ndarray:
    """Repeats of an instance share a fold."""
    distinct = sorted(set(instances), key=lambda name: stable_hash(seed, "fold", name))
    if len(distinct) < 2:
        raise InputError("A schedule needs at least two instances, to be cross-validated.")
    fold = {name: k % count for k, name in enumerate(distinct)}
    return np.array([fold[name] for name in instances])


def _times(tables: list[Table], names: list[str]) -> np.ndarray:
    rows = [[t.cells[name][i] for t in tables for i in t.instances] for name in names]
    most = max(len(cell) for row in rows for cell in row)
    return np.array([[(*cell, *[math.nan] * (most - len(cell))) for cell in row] for row in rows])


def _aslib_folds(path: Path, instances: list[str]) -> np.ndarray | None:
    file = (path if path.is_dir() else path.parent) / "cv.arff"
    if not (path.is_dir() or path.suffix.lower() == ".arff") or not file.exists():
        return None
    fold: dict[str, object] = {}
    for row in read_arff(file, ["instance_id", "fold"]):
        fold.setdefault(str(row["instance_id"]), row["fold"])  # the first repetition's
    if missing := [name for name in instances if name not in fold]:
        raise InputError(f"{file} gives no fold for {missing[0]}.")
    kinds, folds = np.unique([str(fold[name]) for name in instances], return_inverse=True)
    return folds if len(kinds) > 1 else None
