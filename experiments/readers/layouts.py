"""The runs of a sheet of measurements, wide or long. Runtimes and costs are laid out alike."""

import logging
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from coup.errors import InputError
from experiments.readers import labels
from experiments.readers.delimited import Row
from experiments.readers.edition import first_edition
from experiments.readers.labels import CONFIGURATION, INSTANCE, word
from experiments.readers.margins import (
    is_measure,
    leave_out,
    leave_out_index,
    leave_out_notes,
    refuse_summary,
)
from experiments.readers.numerals import MISSING, Numbers, is_number
from experiments.readers.sheets import Sheet

log = logging.getLogger(__name__)

RUNTIME = ("runtime", "time", "seconds", "cpu_time", "cpu_seconds", "runtime_s", "time_s")
COST = ("cost", "quality", "objective", "obj", "score", "value")

_STATUS = ("status", "runstatus", "run_status")
_REPETITION = ("repetition", "rep", "seed", "run")
_LIKE_AN_INSTANCE = re.compile(
    r".*\.[a-z][a-z0-9]{1,4}|.*/.*|(inst|bench|prob)[a-z]*[-_ ]?\d+", re.I
)


class Run(NamedTuple):
    configuration: str
    instance: str
    finished: bool
    value: float | None  # None if it is missing
    seconds: float | None = None  # beside a cost


def runs_of(sheet: Sheet, measure: Sequence[str]) -> Iterator[Run]:
    """`measure` is RUNTIME or COST. A finished run lacks its value only if that is a cost."""
    leave_out_notes(sheet)
    leave_out_index(sheet, keep_names=True)
    if len(sheet.header.cells) < 2:
        raise InputError(
            f"{sheet.path} has one column only. Use commas, semicolons or tabs between cells."
        )
    is_long = sheet.column(*INSTANCE) is not None and sheet.column(*measure) is not None
    return _long(sheet, measure) if is_long else _wide(sheet, measure)


def _wide(sheet: Sheet, measure: Sequence[str]) -> Iterator[Run]:
    transposed = False if first_edition() else _orient(sheet, measure)
    if first_edition():
        _move_to_front(sheet, sheet.column("configuration") or 0)
    else:
        _leave_out_summaries(sheet, transposed)
    header = sheet.header.cells
    numbers = Numbers((cell for row in sheet.rows for cell in row.cells[1:]), sheet.delimiter)
    seen: dict[tuple[str, ...], int] = {}
    for row in sheet.rows:
        (name,) = _key(sheet, row, [0], seen)
        for column in range(1, len(header)):
            names = (header[column], name) if transposed else (name, header[column])
            if row.cells[column][:1].isalpha() and word(row.cells[column]) in labels.UNFINISHED:
                yield Run(*names, False, None)
            else:
                yield Run(*names, True, _value(sheet, row, column, numbers, measure))


def _move_to_front(sheet: Sheet, column: int) -> None:
    for row in (sheet.header, *sheet.rows):
        row.cells.insert(0, row.cells.pop(column))


def _orient(sheet: Sheet, measure: Sequence[str]) -> bool:
    """Put the names of the rows first, and tell whether they are those of instances."""
    for naming in (sheet.column(*CONFIGURATION), sheet.column(*INSTANCE)):
        if naming is not None and (
            word(sheet.header.cells[naming]) in ("configuration", "instance")
            or not all(map(is_measure, sheet.cells(naming)))
        ):
            _move_to_front(sheet, naming)
            break
    corner, *columns = sheet.header.cells
    rows, key, problem = sheet.cells(0), word(corner), None
    known = key in CONFIGURATION + INSTANCE
    if {word(name) for name in columns} & {"instance", "instance_id", "runtime", "status"}:
        problem = f"a long table needs the columns configuration, instance and {measure[0]}"
        if measure == RUNTIME and sheet.column(*COST) is not None:
            problem += ". For a table of costs, set scenario.objective=quality"
    elif corner and not known and all(map(is_measure, columns)):
        problem = "this looks like data. The header row must be: configuration, then the instances"
    elif not known and _are_measures(rows, key):
        problem = (
            "the first column must name the configurations, and seems to hold measurements. "
            "If these are names, call the column `configuration`"
        )
    elif not known and _seem_transposed(rows, columns):
        problem = (
            "the rows seem to be instances. Call the first column `instance` if they are, and "
            "`configuration` if they are not"
        )
    if problem:
        raise InputError(f"{sheet.place(sheet.header)}: {problem}.")
    if not known and (corner or len(rows) > len(columns)):
        log.warning(
            "%s: each row is taken for a configuration. If the rows are instances, call the "
            "first column `instance`.",
            sheet.path,
        )
    sheet.header.cells[0] = corner or "configuration"
    sheet.require_names()
    return key in INSTANCE


def _are_measures(names: list[str], heading: str) -> bool:
    numbered = heading in ("", "id", "index", "name") and all(map(str.isdigit, names))
    return all(map(is_measure, names)) and not numbered


def _seem_transposed(rows: list[str], columns: list[str]) -> bool:
    def share(names: list[str]) -> float:
        return sum(bool(_LIKE_AN_INSTANCE.fullmatch(name)) for name in names) / len(names)

    has_default = ["default" in map(word, names) for names in (rows, columns)]
    return has_default == [False, True] or (
        not has_default[0] and share(rows) > 0.5 > share(columns)
    )


def _leave_out_summaries(sheet: Sheet, transposed: bool) -> None:
    """One among instances is left out. One among configurations is refused: it may be a rival."""
    columns = [k for k, name in enumerate(sheet.header.cells) if k and labels.is_summary(name)]
    if not transposed:
        leave_out(sheet, columns, "summaries")
    elif columns:
        raise refuse_summary(sheet.place(sheet.header), sheet.header.cells[columns[0]])
    _leave_out_summary_rows(sheet, *((None, 0) if transposed else (0, None)))


def _leave_out_summary_rows(sheet: Sheet, configuration: int | None, instance: int | None) -> None:
    kept = []
    for row in sheet.rows:
        if configuration is not None and labels.is_summary(row.cells[configuration]):
            raise refuse_summary(sheet.place(row), row.cells[configuration])
        if instance is not None and labels.is_summary(row.cells[instance]):
            log.warning("%s is left out as a summary: %r.", sheet.place(row), row.cells[instance])
        else:
            kept.append(row)
    sheet.rows[:] = kept


def _long(sheet: Sheet, measure: Sequence[str]) -> Iterator[Run]:
    configuration, instance, value, status, repetition = (
        sheet.column(*names) for names in (CONFIGURATION, INSTANCE, measure, _STATUS, _REPETITION)
    )
    if configuration is None or instance is None or value is None:
        raise InputError(f"{sheet.place(sheet.header)}: a long table needs a configuration column.")
    time = sheet.column(*RUNTIME) if measure == COST else None
    used = (configuration, instance, value, status, repetition, time)
    if others := [cell for k, cell in enumerate(sheet.header.cells) if k not in used]:
        log.warning("%s: these columns are ignored: %s.", sheet.path, ", ".join(map(repr, others)))
    if not first_edition():
        _leave_out_summary_rows(sheet, configuration, instance)
    identity = [configuration, instance] + ([] if repetition is None else [repetition])
    measured = [value] if time is None else [value, time]
    numbers = Numbers((row.cells[k] for row in sheet.rows for k in measured), sheet.delimiter)
    seen: dict[tuple[str, ...], int] = {}
    statuses = Statuses(measure)
    for row in sheet.rows:
        name, solved_on, *_ = _key(sheet, row, identity, seen)
        seconds = None
        if time is not None and is_number(row.cells[time]):
            seconds = _value(sheet, row, time, numbers, RUNTIME)
        elif time is not None and not is_measure(row.cells[time]):
            raise InputError(f"{sheet.place(row, time)}: {row.cells[time]!r} is not a time.")
        if status is None or statuses.finished(sheet.filled(row, status), row.cells[value]):
            finished = word(row.cells[value]) not in labels.UNFINISHED
        else:
            finished = False
        number = _value(sheet, row, value, numbers, measure) if finished else None
        yield Run(name, solved_on, finished, number, seconds)
    statuses.report(sheet.path)


class Statuses:
    """Tells finished runs from others, and says afterwards what that left in doubt."""

    def __init__(self, measure: Sequence[str]) -> None:
        self._costs = measure == COST
        finished = labels.FINISHED[:2] if first_edition() else labels.FINISHED
        self._finished = {*finished, "feasible"} if self._costs else set(finished)
        self._unusual: set[str] = set()
        self._voided = 0

    def finished(self, status: str, value: str) -> bool:
        name = word(status)
        if name in self._finished:
            return True
        if name not in labels.UNFINISHED:
            self._unusual.add(status)
        self._voided += self._costs and is_number(value)
        return False

    def report(self, source: object) -> None:
        if self._unusual:
            log.warning(
                "%s: these statuses count as failures: %s. For a run that finished, write ok.",
                source,
                ", ".join(sorted(self._unusual)[:10]),
            )
        if self._voided:
            log.warning(
                "%s: %d runs have a cost but a failed status, so they count as having none. "
                "To keep a cost, make its status ok.",
                source,
                self._voided,
            )


def _key(
    sheet: Sheet, row: Row, columns: list[int], seen: dict[tuple[str, ...], int]
) -> tuple[str, ...]:
    key = tuple(sheet.filled(row, column) for column in columns)
    if key in seen:
        names = " on ".join(map(repr, key))
        raise InputError(f"{sheet.place(row)}: {names} is also on line {seen[key]}. Keep one.")
    seen[key] = row.line
    return key


def _value(
    sheet: Sheet, row: Row, column: int, numbers: Numbers, measure: Sequence[str]
) -> float | None:
    cell = row.cells[column]
    try:
        if measure == COST:
            if column >= row.written:
                raise InputError("the row ends early. Write NA for a run with no cost.")
            return None if cell.lower() in MISSING else numbers.read(cell)
        if cell.lower() in MISSING:
            what = f"{cell!r} is not a time" if cell else "the cell is empty"
            raise InputError(f"{what}. Write inf for a run that never finishes.")
        if (seconds := numbers.read(cell)) < 0:
            raise InputError(
                f"the time {cell} is negative. For a table of costs, set scenario.objective=quality."
            )
    except InputError as error:
        raise InputError(f"{sheet.place(row, column)}: {error}") from None
    return seconds
