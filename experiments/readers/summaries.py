"""Rows and columns of a table that sum up the runs or describe them, and are no runs."""

import logging
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import fmean, geometric_mean, median, pstdev, pvariance, stdev, variance

from coup.errors import InputError
from experiments.readers import labels
from experiments.readers.edition import since_third
from experiments.readers.margins import is_measure, leave_out
from experiments.readers.numerals import Numbers
from experiments.readers.sheets import Sheet

log = logging.getLogger(__name__)

Values = Sequence[float | None]
Statistic = Callable[[list[float]], float]

_TOTALS: list[Statistic] = [sum, fmean]
_USUAL: list[Statistic] = [min, max, median, *_TOTALS]
_RARER: list[Statistic] = [
    *(len, geometric_mean, stdev, pstdev, variance, pvariance),
    *(
        lambda v: v[0] / v[-1],
        lambda v: v[-1] / v[0],
        lambda v: v[0] - v[-1],
        lambda v: v[-1] - v[0],
    ),
]
_LIKE_A_MEASURE = re.compile(r"#|[-<>≥~$€(]*\s*\d")


def refuse_summary(place: str, name: str, *others: str) -> InputError:
    more = f" The same goes for {', '.join(map(repr, others))}." * bool(others)
    return InputError(
        f"{place}: {name!r} looks like a summary of the others. "
        f"Remove it, or rename it if it is a configuration.{more}"
    )


def leave_out_facts(sheet: Sheet, first: int) -> None:
    """Among a wide table's columns from `first` on: those of text, and such as `clauses`."""
    if not since_third():
        return

    def is_text(k: int) -> bool:
        cells = list(filter(None, sheet.cells(k)))
        if not cells:
            return sheet.header.cells[k].startswith("Unnamed: ")
        return not any(is_measure(cell) or _LIKE_A_MEASURE.match(cell) for cell in cells)

    columns = range(first, len(sheet.header.cells))
    facts = [k for k in columns if labels.is_fact(sheet.header.cells[k]) or is_text(k)]
    if len(facts) < len(columns):
        leave_out(sheet, facts, "descriptions")
    for row in [row for row in sheet.rows if labels.is_limit(row.cells[0])]:
        if len(set(row.cells[first:])) == 1:
            log.warning("%s is left out as a note: %r.", sheet.place(row), row.cells[0])
            sheet.rows.remove(row)


def leave_out_of_wide(sheet: Sheet, first: int, transposed: bool) -> None:
    """One among configurations may be a rival, so it is refused unless its numbers bear it out."""
    header = sheet.header.cells
    columns = [k for k in range(first, len(header)) if labels.is_summary(header[k])]
    if not transposed:
        leave_out(sheet, columns, "summaries")
        suspects = [row for row in sheet.rows if labels.is_summary(row.cells[0])]
        lines = {row.cells[0]: row.cells[first:] for row in sheet.rows} if suspects else {}
        if doubtful := _not_borne_out(lines, sheet.delimiter):
            row = next(row for row in suspects if row.cells[0] == doubtful[0])
            raise refuse_summary(sheet.place(row), *doubtful)
    leave_out_rows(sheet, 0)
    if transposed and columns:
        lines = {header[k]: sheet.cells(k) for k in range(first, len(header))}
        if doubtful := _not_borne_out(lines, sheet.delimiter):
            raise refuse_summary(sheet.place(sheet.header), *doubtful)
        leave_out(sheet, columns, "summaries")


def leave_out_of_long(sheet: Sheet, configuration: int, instance: int) -> None:
    for row in sheet.rows:
        if labels.is_summary(row.cells[configuration]) and row.cells[instance]:
            raise refuse_summary(sheet.place(row), row.cells[configuration])
    leave_out_rows(sheet, configuration, instance)


def leave_out_rows(sheet: Sheet, *naming: int) -> None:
    names = {name for k in naming for name in set(sheet.cells(k)) if labels.is_summary(name)}
    kept = []
    for row in sheet.rows:
        if found := [row.cells[k] for k in naming if row.cells[k] in names]:
            log.warning("%s is left out as a summary: %r.", sheet.place(row), found[0])
        else:
            kept.append(row)
    sheet.rows[:] = kept


def _not_borne_out(lines: Mapping[str, list[str]], delimiter: str) -> list[str]:
    numbers = Numbers((cell for cells in lines.values() for cell in cells), delimiter)

    def value(cell: str) -> float | None:
        try:
            return numbers.read(cell)
        except InputError:
            return None

    values = {name: list(map(value, cells)) for name, cells in lines.items()}
    suspects = list(filter(labels.is_summary, values))
    others: list[Values] = [line for name, line in values.items() if name not in suspects]
    return [name for name in suspects if not _follows(values[name], others, _USUAL + _RARER)]


def question(path: Path, lines: Mapping[str, Values]) -> None:
    """Rows, or columns, whose numbers give them away when their names do not."""
    suspects = [name for name in lines if labels.may_be_summary(name)]
    others = [line for name, line in lines.items() if name not in suspects]
    statistics = _USUAL + _RARER * since_third()
    if found := [name for name in suspects if _follows(lines[name], others, statistics)]:
        raise refuse_summary(str(path), *found)
    *rest, last = lines
    if _follows(lines[last], [lines[name] for name in rest], _TOTALS):
        log.warning(
            "%s: %r is the sum or mean of the others. Remove it if it is no data.", path, last
        )


def question_instances(path: Path, names: list[str]) -> None:
    """A summary or a parameter under a name that we do not know stands out among files."""
    endings = Counter(os.path.splitext(name)[1][1:2].isalpha() for name in names)
    if endings[True] >= 2 * endings[False] > 0:
        odd = [name for name in names if not os.path.splitext(name)[1][1:2].isalpha()]
        log.warning(
            "%s: %s counts as an instance, though the others are files. Remove it if it is none.",
            path,
            " and ".join(map(repr, odd[:5])),
        )


def _follows(line: Values, others: list[Values], statistics: list[Statistic]) -> bool:
    if len(others) < 2 or len(line) < 2 or all(other == line for other in others):
        return False
    across = [[x for x in cells if x is not None] for cells in zip(*others, strict=True)]
    return any(
        all(_is(statistic, cells, value) for value, cells in zip(line, across, strict=True))
        for statistic in statistics
    )


def _is(statistic: Statistic, cells: list[float], value: float | None) -> bool:
    if value is None or not cells:
        return False
    try:
        exact = statistic(cells)
    except (ArithmeticError, AttributeError, ValueError):  # `statistics` takes no infinities
        return False
    rounded = since_third() and value in (round(exact, 1), round(exact, 2))
    return rounded or math.isclose(exact, value, rel_tol=2e-3)
