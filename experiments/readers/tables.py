"""Runtime tables: an ASlib folder, or a CSV file, wide or long."""

import logging
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import arff

from coup.errors import InputError
from coup.spaces.values import as_number
from executors.targets.table import Cell
from experiments.readers.sheets import Numbers, Row, Sheet, read_sheet
from experiments.readers.text import LARGE_FILE, read_text
from experiments.readers.trees import parse_tree

log = logging.getLogger(__name__)

_FINISHED = ("ok", "solved")
_UNFINISHED = (
    "timeout",
    "capped",
    "crash",
    "crashed",
    "memout",
    "wrong",
    "other",
    "not_applicable",
)
_LONG = ("configuration", "instance", "runtime")
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")

Entry = tuple[str, str, float]  # configuration, instance and seconds


@dataclass(frozen=True)
class Table:
    """Both configurations and instances are sorted by name, so the order of a file's rows is moot."""

    cells: dict[str, dict[str, Cell]]
    instances: list[str]
    cutoff: float | None = None  # the cap under which it was measured, where that is recorded


def read_table(path: Path) -> Table:
    if path.suffix.lower() == ".arff":
        return _read_aslib(path)
    if path.is_dir():
        if not (path / "algorithm_runs.arff").exists():
            others = ", ".join(sorted(str(file) for file in path.glob("*.csv"))[:5])
            raise InputError(
                f"{path} is a folder, but not an ASlib one: it has no algorithm_runs.arff."
                + (f" For a CSV table, name the file: {others}" if others else "")
            )
        return _read_aslib(path / "algorithm_runs.arff")
    sheet = read_sheet(path)
    is_long = sum(sheet.column(name) is not None for name in _LONG[1:]) == 2
    return _assemble(_long(sheet) if is_long else _wide(sheet), path)


def _assemble(entries: Iterable[Entry], path: Path, cutoff: float | None = None) -> Table:
    cells: dict[str, dict[str, Cell]] = {}
    for configuration, instance, seconds in entries:
        row = cells.setdefault(configuration, {})
        row[instance] = (*row.get(instance, ()), seconds)
    instances = sorted({instance for row in cells.values() for instance in row})
    if not instances:
        raise InputError(f"{path} holds no runtimes.")
    for configuration, row in cells.items():
        if len(row) < len(instances):
            missing = next(instance for instance in instances if instance not in row)
            raise InputError(
                f"{path} has no runtime of {configuration!r} on {missing!r}. "
                "Every configuration needs one on every instance; inf means that it never finishes."
            )
    return Table(dict(sorted(cells.items())), instances, cutoff)


def _wide(sheet: Sheet) -> Iterator[Entry]:
    if naming := sheet.column("configuration"):
        for row in (sheet.header, *sheet.rows):
            row.cells.insert(0, row.cells.pop(naming))
    corner, *instances = header = sheet.header.cells
    _check_wide_header(sheet, corner, instances)
    numbers = Numbers((cell for row in sheet.rows for cell in row.cells[1:]), sheet.delimiter)
    seen: dict[tuple[str, ...], int] = {}
    if sheet.rows and sheet.rows[-1].cells[0].lower() in _SUMMARIES:
        last = sheet.rows[-1]
        raise InputError(
            f"{sheet.place(last)}: {last.cells[0]!r} looks like a summary of the other rows. "
            "Remove it, or rename it if it is a configuration."
        )
    for row in sheet.rows:
        (name,) = _key(sheet, row, [0], seen)
        for column in range(1, len(header)):
            yield name, header[column], _seconds(sheet, row, column, numbers)


def _check_wide_header(sheet: Sheet, corner: str, instances: list[str]) -> None:
    problem = None
    lowered = {name.lower() for name in instances}
    if corner.lower() in ("instance", "instances", "instance_id"):
        problem = "rows seem to be instances, but a wide table has a row for each configuration"
    elif lowered & {"instance", "instance_id", "runtime", "status"}:
        problem = f"a long table needs the columns {', '.join(_LONG)}"
    elif corner.lower() not in ("", "configuration") and all(
        as_number(name.replace(",", ".")) is not None or name.lower() == "inf" for name in instances
    ):
        problem = "this looks like data. The header row must be: configuration, then the instances"
    elif corner.lower() != "configuration" and _holds_times(row.cells[0] for row in sheet.rows):
        problem = "the first column must name the configurations, and seems to hold times"
    elif "" in instances:
        problem = f"column {instances.index('') + 2} has no name"
    elif len(set(instances)) < len(instances):
        twice = next(name for k, name in enumerate(instances) if name in instances[:k])
        problem = f"two columns are called {twice!r}"
    if problem:
        raise InputError(f"{sheet.place(sheet.header)}: {problem}.")


def _holds_times(cells: Iterable[str]) -> bool:
    numbers = [as_number(cell.replace(",", ".")) for cell in cells if cell.lower() != "inf"]
    return None not in numbers and any(isinstance(number, float) for number in numbers)


def _finished(status: str, unusual: set[str]) -> bool:
    word = unicodedata.normalize("NFKC", status).strip(" .").lower()
    if word not in _FINISHED + _UNFINISHED:
        unusual.add(status)
    return word in _FINISHED


def _long(sheet: Sheet) -> Iterator[Entry]:
    configuration, instance, runtime, status = map(sheet.column, (*_LONG, "status"))
    if configuration is None or instance is None or runtime is None:
        raise InputError(f"{sheet.place(sheet.header)}: a long table needs a configuration column.")
    repetition, known = sheet.column("repetition"), (*_LONG, "status", "repetition")
    identity = [configuration, instance] + ([] if repetition is None else [repetition])
    if others := [cell for cell in sheet.header.cells if cell.lower() not in known]:
        log.warning("%s: these columns are ignored: %s.", sheet.path, ", ".join(others))
    numbers = Numbers((row.cells[runtime] for row in sheet.rows), sheet.delimiter)
    seen: dict[tuple[str, ...], int] = {}
    unusual: set[str] = set()
    for row in sheet.rows:
        name, solved_on, *_ = _key(sheet, row, identity, seen)
        if status is None or _finished(_filled(sheet, row, status), unusual):
            yield name, solved_on, _seconds(sheet, row, runtime, numbers)
        else:
            yield name, solved_on, math.inf
    if unusual:
        words = ", ".join(sorted(unusual)[:10])
        log.warning(
            "%s: only ok and solved are finished runs, so these are not: %s.", sheet.path, words
        )


def _key(
    sheet: Sheet, row: Row, columns: list[int], seen: dict[tuple[str, ...], int]
) -> tuple[str, ...]:
    key = tuple(_filled(sheet, row, column) for column in columns)
    if key in seen:
        names = " on ".join(map(repr, key))
        raise InputError(f"{sheet.place(row)}: {names} is also on line {seen[key]}. Keep one.")
    seen[key] = row.line
    return key


def _filled(sheet: Sheet, row: Row, column: int) -> str:
    if not row.cells[column]:
        raise InputError(f"{sheet.place(row, column)}: the cell is empty.")
    return row.cells[column]


def _seconds(sheet: Sheet, row: Row, column: int, numbers: Numbers) -> float:
    try:
        if not row.cells[column]:
            raise InputError("the cell is empty. Write inf for a run that never finishes.")
        if (seconds := numbers.read(row.cells[column])) < 0:
            raise InputError(f"the time {row.cells[column]} is negative.")
    except InputError as error:
        raise InputError(f"{sheet.place(row, column)}: {error}") from None
    return seconds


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


def _read_aslib(path: Path) -> Table:
    measure, cutoff = _description(path.with_name("description.txt"))
    runs = read_arff(path, ("instance_id", "algorithm", "runstatus", measure))
    entries, seen = [], set()
    for run in runs:
        algorithm, instance = str(run["algorithm"]), str(run["instance_id"])
        place = f"{path}: {algorithm!r} on {instance!r}"
        if (key := (algorithm, instance, run.get("repetition"))) in seen:
            raise InputError(f"{place} is there twice, as the same repetition.")
        seen.add(key)
        finished = str(run["runstatus"]).strip().lower() in _FINISHED
        seconds = as_number(run[measure]) if finished else math.inf
        if seconds is None or seconds < 0:
            raise InputError(f"{place} finished, but its time is {run[measure]}.")
        entries.append((algorithm, instance, seconds))
    return _assemble(entries, path, cutoff)


def _description(path: Path) -> tuple[str, float | None]:
    """The attribute that holds the runtime, and the cutoff."""
    facts = parse_tree(read_text(path), path) if path.exists() else None
    if not isinstance(facts, dict) or "performance_measures" not in facts:
        return "runtime", None
    measures, kinds = (
        value if isinstance(value, list) else str(value).split(",")
        for value in (facts["performance_measures"], facts.get("performance_type", "runtime"))
    )
    timed = [m for m, kind in zip(measures, kinds, strict=False) if str(kind).strip() == "runtime"]
    if not timed:
        raise InputError(f"{path}: this table measures solution quality; we need runtimes.")
    return str(timed[0]).strip().lower(), as_number(facts.get("algorithm_cutoff_time"))
