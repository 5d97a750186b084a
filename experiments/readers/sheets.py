"""Delimited text as spreadsheets save it: any common delimiter, title rows, decimal commas."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from coup.errors import InputError
from coup.spaces.values import as_number
from experiments.readers.text import LARGE_FILE, read_text

_DELIMITERS = "\t;,|"
_INFINITY = {"inf", "+inf", "infinity", "∞"}
_GROUPING = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(\D|$))")
_COULD_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """A header and rows of the same width, with every cell trimmed."""

    path: Path
    delimiter: str
    header: Row
    rows: list[Row]

    def place(self, row: Row, column: int | None = None) -> str:
        where = "" if column is None else f", column {self.header.cells[column]!r}"
        return f"{self.path}, line {row.line}{where}"

    def column(self, name: str) -> int | None:
        found = [k for k, cell in enumerate(self.header.cells) if cell.lower() == name]
        if len(found) > 1:
            raise InputError(f"{self.place(self.header)}: two columns are called {name!r}.")
        return found[0] if found else None


def read_sheet(path: Path) -> Sheet:
    lines = read_text(path, LARGE_FILE).split("\n")
    declared = re.fullmatch(r"\"?sep=(.)\"?\s*", lines[0], re.IGNORECASE)
    lines = ["" if line.lstrip().startswith("#") else line for line in lines]
    if declared:
        lines[0] = ""
    delimiter = declared[1] if declared else _delimiter(lines, path)
    rows = _rows(lines, delimiter, path)
    if len(rows) < 2:
        raise InputError(f"{path} needs a header row and at least one row of data.")
    start = _header_index(rows, path)
    header, *rows = rows[start:]
    rows = [row for row in rows if row.cells != header.cells]  # repeated on each page
    width = len(header.cells)
    for row in rows:
        if len(row.cells) > width:
            raise InputError(
                f"{path}, line {row.line}: {len(row.cells)} cells, but the header on line "
                f"{header.line} has {width}."
            )
        row.cells.extend([""] * (width - len(row.cells)))
    for column in reversed(range(width)):
        if not any(row.cells[column] for row in [header, *rows]):  # a margin, or a spacer
            for row in [header, *rows]:
                del row.cells[column]
    return Sheet(path, delimiter, header, rows)


def _rows(lines: list[str], delimiter: str, path: Path) -> list[Row]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from None
    return rows


def _delimiter(lines: list[str], path: Path) -> str:
    """The one that splits the most of the first rows into equally many cells."""
    sample = [line for line in lines[:200] if line.strip()][:50]

    def fit(delimiter: str) -> int:
        try:
            widths = Counter(len(row.cells) for row in _rows(sample, delimiter, path))
        except InputError:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    return max(_DELIMITERS, key=fit)


def _header_index(rows: list[Row], path: Path) -> int:
    """Rows above the header are titles, which are narrower than the data."""
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths:
        raise InputError(
            f"{path} has one column only. Use commas, semicolons or tabs between cells."
        )
    usual = max(widths, key=lambda width: (widths[width], width))
    return next(
        k
        for k, row in enumerate(rows)
        if len(row.cells) >= usual or (len(row.cells) == usual - 1 > 2)
    )


class Numbers:
    """Reads the numbers of one sheet, which must agree on a decimal mark."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        certain: set[str] = set()
        doubtful: set[str] = set()
        for cell in cells:
            marks = [character for character in cell if character in ".,"]
            if marks and marks.count(marks[-1]) == 1:
                (doubtful if _COULD_BE_THOUSANDS.fullmatch(cell) else certain).add(marks[-1])
        # Without other evidence, 1.234 is a decimal, and so is 1,234 between semicolons.
        usual = {".", ","} if delimiter == ";" else {"."}
        self._marks = certain or (doubtful & usual if len(doubtful) == 1 else set())

    def read(self, cell: str) -> float:
        if cell.lower() in _INFINITY:
            return math.inf
        text = _GROUPING.sub("", cell).replace("−", "-")
        if "." in text or "," in text:
            if len(self._marks) != 1:
                raise InputError(
                    f"{cell!r} is ambiguous: the file does not show whether its decimal mark is "
                    "the point or the comma. Use one, and no thousands separators."
                )
            (mark,) = self._marks
            other = "," if mark == "." else "."
            if re.fullmatch(rf"[1-9]\d{{0,2}}([{other}]\d{{3}})+([{mark}]\d*)?", text):
                text = text.replace(other, "")
            text = "?" if other in text else text.replace(",", ".")
        number = as_number(text)
        if number is None:
            raise InputError(f"{cell!r} is not a number of seconds, nor inf.")
        return float(number)
