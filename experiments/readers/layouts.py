"""The runs of a sheet of measurements, wide or long. Runtimes and costs are laid out alike."""

import logging
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from coup.errors import InputError
from experiments.readers import labels, summaries
from experiments.readers.delimited import Row
from experiments.readers.edition import first_edition, since_third
from experiments.readers.labels import CONFIGURATION, INSTANCE, word
from experiments.readers.margins import (
    is_beyond,
    is_measure,
    leave_out_index,
    leave_out_notes,
    require_seconds,
)
from experiments.readers.numerals import MISSING, Numbers, is_number
from experiments.readers.orientation import is_transposed, name_rows_first
from experiments.readers.sheets import Sheet
from experiments.readers.statuses import Statuses, status_columns

log = logging.getLogger(__name__)

RUNTIME = ("runtime", "time", "seconds", "cpu_time", "cpu_seconds", "runtime_s", "time_s")
COST = ("cost", "quality", "objective", "obj", "score", "value")

_MILLISECONDS = ("runtime_ms", "time_ms", "cpu_time_ms", "elapsed_ms", "duration_ms")
_MORE_RUNTIME = (
    *("run_time", "running_time", "solve_time", "solving_time", "cputime", "cpu", "cpu_time_s"),
    *("wall_time", "walltime", "wall_seconds", "wallclock_time", "elapsed", "elapsed_time"),
    *("duration", "time_sec", "time_seconds", "runtime_sec", "runtime_seconds", *_MILLISECONDS),
)


class Run(NamedTuple):
    configuration: str
    instance: str
    finished: bool
    value: float | None  # None if it is missing
    seconds: float | None = None  # beside a cost


def runs_of(sheet: Sheet, measure: Sequence[str]) -> Iterator[Run]:
    """`measure` is RUNTIME or COST. A finished run lacks its value only if that is a cost."""
    if measure == RUNTIME:
        require_seconds(sheet)
    leave_out_notes(sheet)
    leave_out_index(sheet, keep_names=True)
    if len(sheet.header.cells) < 2:
        raise InputError(
            f"{sheet.path} has one column only. Use commas, semicolons or tabs between cells."
        )
    is_long = sheet.column(*INSTANCE) is not None and _column_of(sheet, measure) is not None
    return _long(sheet, measure) if is_long else _wide(sheet, measure)


def _column_of(sheet: Sheet, measure: Sequence[str]) -> int | None:
    return sheet.column(*measure, newer=_MORE_RUNTIME if measure == RUNTIME else ())


def _wide(sheet: Sheet, measure: Sequence[str]) -> Iterator[Run]:
    transposed, first = False, 1  # the first column of runs
    if first_edition():
        sheet.move(sheet.column("configuration") or 0, 0)
    else:
        name_rows_first(sheet)
        _refuse_long(sheet, measure)
        transposed = is_transposed(sheet)
        if since_third() and (repetition := _repetition(sheet)):
            sheet.move(repetition, 1)
            first = 2
        summaries.leave_out_facts(sheet, first)
        summaries.leave_out_of_wide(sheet, first, transposed)
    header = sheet.header.cells
    numbers = Numbers((cell for row in sheet.rows for cell in row.cells[first:]), sheet.delimiter)
    seen: dict[tuple[str, ...], int] = {}
    for row in sheet.rows:
        name, *_ = _key(sheet, row, list(range(first)), seen)
        for column in range(first, len(header)):
            names = (header[column], name) if transposed else (name, header[column])
            if _is_unfinished(row.cells[column], measure):
                yield Run(*names, False, None)
            else:
                yield Run(*names, True, _value(sheet, row, column, numbers, measure))


def _refuse_long(sheet: Sheet, measure: Sequence[str]) -> None:
    columns = {word(name) for name in sheet.header.cells[1:]}
    instance = since_third() and sheet.column(*INSTANCE)
    if columns & {"instance", "instance_id", "runtime", "status"} or (
        instance and sheet.column(*CONFIGURATION) == 0 and not is_measure(sheet.cells(instance)[0])
    ):
        problem = f"a long table needs the columns configuration, instance and {measure[0]}"
        if measure == RUNTIME and sheet.column(*COST) is not None:
            problem += ". For a table of costs, set scenario.objective=quality"
        raise InputError(f"{sheet.place(sheet.header)}: {problem}.")


def _repetition(sheet: Sheet) -> int | None:
    return sheet.column(*labels.REPETITION, newer=labels.MORE_REPETITION)


def _is_unfinished(cell: str, measure: Sequence[str]) -> bool:
    if cell[:1].isdigit():
        return False
    return word(cell) in labels.UNFINISHED or (measure == RUNTIME and is_beyond(cell))


def _long(sheet: Sheet, measure: Sequence[str]) -> Iterator[Run]:
    configuration, instance = sheet.column(*CONFIGURATION), sheet.column(*INSTANCE)
    value, repetition = _column_of(sheet, measure), _repetition(sheet)
    if configuration is None or instance is None or value is None:
        raise InputError(f"{sheet.place(sheet.header)}: a long table needs a configuration column.")
    if not first_edition():
        summaries.leave_out_of_long(sheet, configuration, instance)
    time = _column_of(sheet, RUNTIME) if measure == COST else None
    endings = status_columns(sheet, measure == COST)
    used = (configuration, instance, value, repetition, time, *endings)
    if others := [cell for k, cell in enumerate(sheet.header.cells) if k not in used]:
        log.warning("%s: these columns are ignored: %s.", sheet.path, ", ".join(map(repr, others)))
    identity = [configuration, instance] + ([] if repetition is None else [repetition])
    measured = [value] if time is None else [value, time]
    numbers = Numbers((row.cells[k] for row in sheet.rows for k in measured), sheet.delimiter)
    per_second = {k: 1000 if word(sheet.header.cells[k]) in _MILLISECONDS else 1 for k in measured}

    def read(row: Row, column: int, kind: Sequence[str]) -> float | None:
        number = _value(sheet, row, column, numbers, kind)
        return None if number is None else number / per_second[column]

    seen: dict[tuple[str, ...], int] = {}
    statuses = Statuses(measure == COST)
    for row in sheet.rows:
        name, solved_on, *_ = _key(sheet, row, identity, seen)
        seconds = None
        if time is not None and is_number(row.cells[time]):
            seconds = read(row, time, RUNTIME)
        elif time is not None and not is_measure(row.cells[time]):
            raise InputError(f"{sheet.place(row, time)}: {row.cells[time]!r} is not a time.")
        said = (meant.get(row.cells[k]) or sheet.filled(row, k) for k, meant in endings.items())
        finished = all(statuses.finished(status, row.cells[value]) for status in said)
        finished = finished and not _is_unfinished(row.cells[value], measure)
        number = read(row, value, measure) if finished else None
        yield Run(name, solved_on, finished, number, seconds)
    statuses.report(sheet.path)


def _key(
    sheet: Sheet, row: Row, columns: list[int], seen: dict[tuple[str, ...], int]
) -> tuple[str, ...]:
    key = tuple(sheet.filled(row, column) for column in columns)
    if key in seen:
        names = " on ".join(map(repr, key))
        raise InputError(
            f"{sheet.place(row)}: {names} is also on line {seen[key]}. Keep one, or tell repeated "
            "runs apart in a column `repetition`."
        )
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
                f"the time {cell} is negative. Write inf for a run that never finishes. For a "
                "table of costs, set scenario.objective=quality."
            )
    except InputError as error:
        remedy = " Write seconds with no unit, and inf for a run that never finishes."
        is_word = measure == RUNTIME and not is_measure(cell)
        raise InputError(f"{sheet.place(row, column)}: {error}{remedy * is_word}") from None
    return seconds
