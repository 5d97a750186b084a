"""Delimited text as spreadsheets, pandas and R save it: finds the header and the rows of data."""

import logging
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from coup.errors import InputError
from experiments.readers.delimited import SPACES, Row, find_delimiter, split_rows
from experiments.readers.edition import first_edition, since_third
from experiments.readers.labels import is_key, is_prose, word
from experiments.readers.numerals import is_number
from experiments.readers.text import LARGE_FILE, composed, read_text

log = logging.getLogger(__name__)

_RULE = re.compile(r"[-=+|:,;\s]*")  # under the header, as Markdown and databases print it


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

    def column(self, name: str, *synonyms: str, newer: Collection[str] = ()) -> int | None:
        """The column with the first of these names that there is; `newer` ones came in edition 3."""
        synonyms += tuple(newer) * since_third()
        spell = str.lower if first_edition() else word
        names = [spell(cell) for cell in self.header.cells]
        for wanted in (name,) if first_edition() else (name, *synonyms):
            if names.count(wanted) > 1:
                raise InputError(f"{self.place(self.header)}: two columns are called {wanted!r}.")
            if wanted in names:
                return names.index(wanted)
        return None

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def filled(self, row: Row, column: int) -> str:
        if not row.cells[column]:
            raise InputError(f"{self.place(row, column)}: the cell is empty.")
        return row.cells[column]

    def remove(self, columns: Collection[int]) -> None:
        for column in sorted(columns, reverse=True):
            for row in (self.header, *self.rows):
                del row.cells[column]

    def move(self, column: int, to: int) -> None:
        for row in (self.header, *self.rows):
            row.cells.insert(to, row.cells.pop(column))

    def require_names(self) -> None:
        """Every column has a name of its own."""
        for k, (name, count) in enumerate(Counter(self.header.cells).items()):
            if not name or count > 1:
                problem = (
                    f"two columns are called {name!r}" if name else f"column {k + 1} has no name"
                )
                raise InputError(f"{self.place(self.header)}: {problem}.")


def read_sheet(path: Path, delimiter: str | None = None) -> Sheet:
    lines = composed(read_text(path, LARGE_FILE)).split("\n")
    if since_third():
        lines = ["" if _is_rule(line) else line for line in lines]
    if declared := re.fullmatch(r"\"?sep=(.)\"?\s*", lines[0], re.IGNORECASE):
        lines[0], delimiter = "", declared[1]
    comments = {k: line for k, line in enumerate(lines, 1) if line.lstrip()[:1] == "#"}
    lines = ["" if k in comments else line for k, line in enumerate(lines, 1)]
    delimiter = delimiter or find_delimiter(lines, path)
    padding = " " if delimiter == "\t" and since_third() else None  # those tabs are empty cells
    comments = {k: line.strip(padding) for k, line in comments.items()}
    rows = split_rows(lines, delimiter, path)
    if since_third():
        _lift_corner(rows, path)
    if rows and not first_edition():
        _name_row_names(rows, lines, delimiter, path)
    start = _header_index(rows)
    if rows and not first_edition():
        for title in rows[:start]:
            _leave_out_title(title, path)
        rows, start = _with_comments(Sheet(path, delimiter, rows[start], rows[start:]), comments), 0
    body = [row for row in rows[start + 1 :] if row.cells != rows[start].cells]  # on each page
    if not body:
        raise InputError(f"{path} needs a header row and at least one row of data.")
    return _squared(Sheet(path, delimiter, rows[start], body))


def _is_rule(line: str) -> bool:
    return ("---" in line or "===" in line or "--|" in line) and bool(_RULE.fullmatch(line))


def _lift_corner(rows: list[Row], path: Path) -> None:
    """pandas may put the first column's name on a line of its own, under the other headings."""
    for k, row in enumerate(rows[1:4], 1):
        if len(row.cells) == 1 and is_key(row.cells[0]) and rows[k + 1 :]:
            header, width = rows[k - 1], rows[k + 1].written
            is_header = len(header.cells) in (width - 1, width) and width > 1
            if is_header and not any(map(is_key, rows[k + 1].cells)):
                for title in rows[: k - 1]:
                    _leave_out_title(title, path)
                rows[: k + 1] = [Row(header.line, row.cells + header.cells[1 - width :], width)]
            return


def _leave_out_title(title: Row, path: Path) -> None:
    log.warning("%s, line %d, is left out as a title: %.60r.", path, title.line, title.cells)


def _squared(sheet: Sheet) -> Sheet:
    header, width = sheet.header, len(sheet.header.cells)
    for row in sheet.rows:
        if len(row.cells) > width:
            raise InputError(
                f"{sheet.place(row)}: {len(row.cells)} cells, but the header on line "
                f"{header.line} has {width}."
            )
        row.cells.extend([""] * (width - len(row.cells)))
    sheet.remove([k for k in range(width) if not header.cells[k] and not any(sheet.cells(k))])
    return sheet


def _header_index(rows: list[Row]) -> int:
    """Rows above the header are titles, which are narrower than the data."""
    if since_third() and _is_group_row(rows):
        return 1
    if not first_edition() and rows and _is_whole_header(rows):
        return 0
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    usual = max(widths, key=lambda width: (widths[width], width), default=1)
    found = (len(row.cells) >= usual or len(row.cells) == usual - 1 > 2 for row in rows)
    return next((k for k, is_wide in enumerate(found) if is_wide), 0)


def _is_group_row(rows: list[Row]) -> bool:
    """Whether the first row only spans the columns that the second one names."""
    if len(rows) < 3 or any(map(is_key, rows[0].cells)) or not any(map(is_key, rows[1].cells)):
        return False
    width = len(rows[1].cells)
    spans = len(set(filter(None, rows[0].cells[1:]))) < width - 1 and rows[0].written >= width
    return spans and not any(map(is_number, rows[1].cells))


def _is_whole_header(rows: list[Row]) -> bool:
    """Whether the first row is no title, however wide the others are: numbers come next."""
    return len(rows) > 1 and _is_data(rows[1]) and not is_prose(rows[0].cells[0])


def _is_data(row: Row) -> bool:
    named = not row.cells[0] or any(map(is_key, row.cells))
    return not named and any(map(is_number, row.cells))


def _name_row_names(rows: list[Row], lines: list[str], delimiter: str, path: Path) -> None:
    """R writes no cell of the header above the names of rows. Give it an empty one."""
    width = Counter(row.written for row in rows[1:]).most_common(1)[0][0] if rows[1:] else 0
    start = next((k for k, row in enumerate(rows) if row.written >= width), 0)
    if start == 0 or (header := rows[start - 1]).written != width - 1:
        return
    body = [row for row in rows[start:] if row.written > 1]
    names = [row.cells[0] for row in body]
    if any(row.written != width for row in body) or len(set(names)) < len(names):
        return
    quoted = all(lines[row.line - 1].lstrip().startswith('"') for row in (header, *body))
    numbered = all(name.isdigit() for name in names)
    if any(map(is_key, body[0].cells)) or not header.cells[0]:
        return
    keyed, place = any(map(is_key, header.cells)), f"{path}, line {header.line}"
    if not quoted and all(len(row.cells) < width for row in body):  # a delimiter ends each row
        counted = any(names == [str(k + n) for k in range(len(names))] for n in (0, 1))
        if since_third() and (counted or not (keyed or word(header.cells[0]) == "name")):
            raise InputError(
                f"{place}: each row has a cell more than this header, and ends with an empty one. "
                f"Put a {delimiter!r} before the header if the rows start with their names or "
                "numbers, and after it if they do not."
            )
        return
    if not (quoted or numbered) and keyed:
        return
    # Single words right above the rows are more like headings than like a title.
    close = since_third() and header.line == body[0].line - 1
    close = close and all(re.fullmatch(r"[a-z][\w./-]*", cell) for cell in header.cells)
    is_data = _is_data(body[0]) and (width > 2 or close)
    if width == 2 and is_number(lines[body[0].line - 1].strip()):  # its comma may be a decimal one
        is_data = False
    if quoted or delimiter == SPACES or is_data:
        header.cells.insert(0, "")
        rows[start - 1] = Row(header.line, header.cells, width)
    elif close and body[0].cells[0]:
        raise InputError(
            f"{place}: this may be a title, or a header that is a cell short. Remove a title; give "
            "every column a heading; and write numbers with a decimal point."
        )


def _with_comments(sheet: Sheet, comments: dict[int, str]) -> list[Row]:
    """The header and the rows. A comment that has the shape of either does not just vanish."""
    header, rows = sheet.header, sheet.rows
    for line, text in reversed(comments.items()):
        if (row := _as_row(sheet, line, text)) is None:
            continue
        if line < header.line and (any(map(is_key, header.cells)) or not header.cells[0]):
            continue
        if line < header.line and (_is_data(header) or any(map(is_key, row.cells))):
            if not _is_data(row):
                header, rows = row, [row, *rows]
                break
        if sheet.delimiter == SPACES:  # as irace's users set a configuration aside
            log.warning("%s is left out as a comment: %.60r.", sheet.place(row), text)
            continue
        raise InputError(
            f"{sheet.place(row)}: {text[:60]!r} starts with #, but is as wide as a row. If it is "
            "data, put its first cell in double quotes. If it is not, remove it."
        )
    return rows


def _as_row(sheet: Sheet, line: int, text: str) -> Row | None:
    """A comment's cells, unless it is narrower or wider than the sheet, or a sentence."""
    try:
        (row,) = split_rows([text.lstrip("#")], sheet.delimiter, sheet.path, line)
    except ValueError:
        return None
    if not len(row.cells) <= len(sheet.header.cells) <= row.written:
        return None
    if re.match(r"#+\s", text):
        if len(row.cells) == 1 or is_prose(row.cells[0]):
            return None
        wordy = sheet.delimiter == SPACES or any(" " in cell for cell in row.cells)
        wordy |= f"{sheet.delimiter} " in text
        if wordy and not any(map(is_number, row.cells[1:])) and not is_key(row.cells[0]):
            return None
    return row
