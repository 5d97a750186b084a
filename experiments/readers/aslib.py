"""The runs of an ASlib scenario."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import arff

from coup.errors import InputError
from coup.spaces.values import as_number
from experiments.readers.layouts import COST, RUNTIME, Run
from experiments.readers.statuses import Statuses
from experiments.readers.text import LARGE_FILE, read_text
from experiments.readers.trees import parse_tree


@dataclass(frozen=True)
class Description:
    """The attributes that hold the measures. Without description.txt they go by their names."""

    path: Path
    runtime: str | None = None
    cost: str | None = None
    maximize: bool | None = None  # the cost
    cutoff: float | None = None


def runs_file(path: Path) -> Path | None:
    """None if `path` is neither an ASlib folder nor its file of runs."""
    if not path.is_dir():
        return path if path.suffix.lower() == ".arff" else None
    if not (path / "algorithm_runs.arff").exists():
        others = ", ".join(sorted(str(file) for file in path.glob("*.csv"))[:5])
        raise InputError(
            f"{path} is a folder, but not an ASlib one: it has no algorithm_runs.arff."
            + (f" For a CSV table, name the file: {others}" if others else "")
        )
    return path / "algorithm_runs.arff"


def describe(runs: Path) -> Description:
    path = runs.with_name("description.txt")
    facts = parse_tree(read_text(path), path) if path.exists() else None
    if not isinstance(facts, dict) or "performance_measures" not in facts:
        return Description(path)

    def entries(key: str, default: str) -> list[str]:
        value = facts.get(key, default)
        items = value if isinstance(value, list) else str(value).split(",")
        return [str(item).strip().lower() for item in items]

    measures, kinds = entries("performance_measures", ""), entries("performance_type", "runtime")
    timed = {name: kind == "runtime" for name, kind in zip(measures, kinds, strict=False)}
    runtime, cost = (next((m for m in timed if timed[m] == t), None) for t in (True, False))
    direction = dict(zip(measures, entries("maximize", ""), strict=False)).get(cost or "", "")
    maximize = {"true": True, "yes": True, "false": False, "no": False}.get(direction)
    return Description(path, runtime, cost, maximize, as_number(facts.get("algorithm_cutoff_time")))


def aslib_runs(path: Path, description: Description, measure: Sequence[str]) -> Iterator[Run]:
    rows = read_arff(path, ("instance_id", "algorithm", "runstatus"))
    attribute = _attribute(path, description, measure, rows[0]) if rows else ""
    seen, statuses = set(), Statuses(measure == COST)
    for row in rows:
        algorithm, instance = str(row["algorithm"]), str(row["instance_id"])
        place, written = f"{path}: {algorithm!r} on {instance!r}", row[attribute]
        if (key := (algorithm, instance, row.get("repetition"))) in seen:
            raise InputError(f"{place} is there twice, as the same repetition.")
        seen.add(key)
        finished = statuses.finished(str(row["runstatus"]), str(written))
        value = written if written in (math.inf, -math.inf) else as_number(written)
        if finished and measure == RUNTIME and (value is None or value < 0):
            raise InputError(f"{place} finished, but its time is {written}.")
        if finished and value is None and str(written) not in ("None", "nan"):
            raise InputError(f"{place} finished, but its cost is {written!r}.")
        seconds = as_number(row.get(description.runtime or "runtime")) if measure == COST else None
        if seconds is not None and seconds < 0:
            raise InputError(f"{place} took a negative time, {seconds}.")
        yield Run(algorithm, instance, finished, value if finished else None, seconds)
    statuses.report(path)


def _attribute(
    path: Path, description: Description, measure: Sequence[str], present: Iterable[str]
) -> str:
    described = description.runtime if measure == RUNTIME else description.cost
    if described is None and description.cost:
        raise InputError(
            f"{description.path}: this table measures solution quality. "
            "Set scenario.objective=quality."
        )
    if described is None and description.runtime:
        raise InputError(
            f"{description.path}: this table measures runtimes. Set scenario.objective=runtime."
        )
    wanted = [described] if described else [*measure, *["solution_quality"] * (measure == COST)]
    for name in wanted:
        if name in present:
            return name
    raise InputError(f"{path} has no attribute {wanted[0]}.")


def read_arff(path: Path, needed: Iterable[str]) -> list[dict[str, Any]]:
    """The rows, by attribute names in lower case."""
    lines = [line.strip() for line in read_text(path, LARGE_FILE).split("\n")]
    # The ARFF library wants single spaces in the header, and lists of values in the data's case.
    for k, line in enumerate(lines):
        if line.startswith("@"):
            lines[k] = re.sub(r"\{.*\}$", "STRING", " ".join(line.split()))
    try:
        document = arff.loads("\n".join(lines))
    except (arff.ArffException, ValueError) as error:
        raise InputError(f"{path} is not a valid ARFF file: {error}") from None
    names = [name.lower() for name, _ in document["attributes"]]
    if missing := [name for name in needed if name not in names]:
        raise InputError(f"{path} has no attribute {missing[0]}.")
    return [dict(zip(names, row, strict=True)) for row in document["data"]]
