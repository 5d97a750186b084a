"""From lines of text to rows of cells, with whichever delimiter the text uses."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from coup.errors import InputError
from experiments.readers.edition import first_edition, since_third
from experiments.readers.labels import is_key
from experiments.readers.numerals import is_number

SPACES = " "  # any run of them, as R's write.table and read.table have it

_DELIMITERS = "\t;,|"
_QUOTED = r'"(?:[^"\\]|\\.|"")*"'
_WORD = re.compile(rf"""({_QUOTED}|'[^']*')(?=\s|$|#)|(#.*)|(\S+)""")


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]
    written: int = 0  # how many cells the line has, with the empty ones at its end


class _OpenQuoteError(InputError):
    """A cell has swallowed the rows after it."""


def split_rows(lines: Sequence[str], delimiter: str, path: Path, first: int = 1) -> list[Row]:
    """Cells are trimmed. Empty rows are left out, and so are empty cells at the end of a row."""
    if delimiter == SPACES:
        split = ((k, _words(line, f"{path}, line {k}")) for k, line in enumerate(lines, first))
        return [Row(k, cells, len(cells)) for k, cells in split if cells]
    if not first_edition():
        lines = [_doubled(line, delimiter) if '\\"' in line else line for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, start = [], first
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            end = first + reader.line_num - 1
            if end > start and not first_edition():
                if any(delimiter in cell.partition("\n")[2] for cell in cells):
                    raise _OpenQuoteError(f"{path}, line {start}: a quote is not closed here.")
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(end, cells, len(raw)))
            start = end + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {start}: {error}.") from None
    return rows


def _doubled(line: str, delimiter: str) -> str:
    """R's write.table puts a backslash before a quote inside quotes, where CSV doubles it."""
    mark = re.escape(delimiter)
    cell = rf'(?:"(?:[^"\\]|\\.)*"|[^"{mark}]*)'
    return line.replace('\\"', '""') if re.fullmatch(rf"{cell}(?:{mark}{cell})*", line) else line


def _words(line: str, place: str) -> list[str]:
    words = []
    for quoted, _, bare in _WORD.findall(line):
        if bare.startswith(("'", '"')):
            raise InputError(
                f"{place}: the quote in {bare[:40]} is not closed, or text follows it."
            )
        if quoted or bare:
            words.append(bare or re.sub(r'[\\"]"', '"', quoted[1:-1]))
    return words


def find_delimiter(lines: Sequence[str], path: Path) -> str:
    """The one that splits the most of the first rows into equally many cells."""
    sample = [line for line in lines[:200] if line.strip()][:50]

    def widths(delimiter: str) -> list[int]:
        try:
            rows = split_rows(sample, delimiter, path)
        except _OpenQuoteError:  # reported once the delimiter is known
            return [line.count(delimiter) + 1 for line in sample]
        except InputError:
            return []
        return [len(row.cells) if first_edition() else row.written for row in rows]

    def fit(delimiter: str) -> int:
        return max((n for width, n in Counter(widths(delimiter)).items() if width > 1), default=0)

    if first_edition() or not sample:
        return max(_DELIMITERS, key=fit)
    bare = [re.sub(_QUOTED, '""', line) for line in sample]
    if since_third() and (quoted := re.fullmatch(rf'""([{_DELIMITERS}])""(\1"")*', bare[0])):
        return quoted[1]
    best = max(_DELIMITERS, key=lambda mark: (any(mark in line for line in bare), fit(mark)))
    if any(mark in bare[0] for mark in _DELIMITERS) or re.search(r"[,;|](\s|$)", "\n".join(bare)):
        return best
    head, *body = widths(SPACES) or [0]
    if len(set(body)) == 1 and body[0] > 1 and body[0] - head in (0, 1):
        numbered = all(line.split()[0] == str(k) for k, line in enumerate(sample[1:], 1))
        if since_third() and head > 1 and all("\t" in line.strip() for line in bare[1:]):
            return _for_tabs_under_spaces(sample, path)
        if head > 1 or numbered or bare[0] == '""':
            return SPACES
        if not fit(best):
            raise InputError(
                f"{path}: {sample[1].strip()[:60]!r} may be one value, or a name and a value. "
                "Put each value in double quotes, or separate the cells with commas."
            )
        return best
    return SPACES if head > 1 and not fit(best) and max(body, default=0) > 1 else best


def _for_tabs_under_spaces(sample: Sequence[str], path: Path) -> str:
    """The first line may be a title, one heading with spaces in it, or several headings."""
    head, *by_spaces = (row.cells for row in split_rows(sample, SPACES, path))
    by_tabs = [list(filter(None, row.cells)) for row in split_rows(sample[1:], "\t", path)]
    if any(map(is_key, by_tabs[0])) and not any(map(is_number, by_tabs[0])):
        return "\t"
    if by_tabs == by_spaces and (len(by_tabs[0]) > 2 or any(map(is_key, head))):
        return SPACES
    raise InputError(
        f"{path}: the rows have tabs, and {sample[0].strip()[:60]!r} has none. Put a tab between "
        "its headings, or before it if it is one heading. If it is a title, remove it."
    )
