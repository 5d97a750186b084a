"""What stands around a sheet's data: notes, summaries, and columns that number the rows."""

import logging
import re
from collections.abc import Iterable

from coup.errors import InputError
from experiments.readers.delimited import Row
from experiments.readers.edition import first_edition, since_third
from experiments.readers.labels import UNFINISHED, is_key, is_note, is_prose, word
from experiments.readers.numerals import MISSING, is_number
from experiments.readers.sheets import Sheet

log = logging.getLogger(__name__)

_UNNAMED = re.compile(r"|#|Unnamed: \d+(\.\d+)?|\.\.\.\d+|\.ID\.|level_0")  # pandas, R and irace
_UNIT = re.compile(r"-|%|m?s|sec(onds)?|[kMG]B|\([^\d,]*\)|\[[^\d,]*\]")
_COUNTERS = ("index", "idx", "id", "no", "nr", "row", "x")
_ONLY_COUNTERS = ("idx", "no", "nr", "row")  # never the name of a parameter
_NOT_SECONDS = ("ms", "min", "h")


def require_seconds(sheet: Sheet) -> None:
    """A row of units is only a note if it does not change what the numbers mean."""
    if since_third() and _starts_with_units(sheet):
        for unit in (cell for cell in sheet.rows[0].cells if word(cell) in _NOT_SECONDS):
            raise InputError(
                f"{sheet.place(sheet.rows[0])}: times in {word(unit)} cannot be read. Convert them "
                "to seconds, and remove this row."
            )


def leave_out_notes(sheet: Sheet) -> None:
    """Columns that are headed as notes, and rows that are sentences."""
    if first_edition():
        return
    leave_out(sheet, [k for k, name in enumerate(sheet.header.cells) if is_note(name)], "notes")
    notes = {row.line for row in sheet.rows if _is_note(sheet, row)}
    if _starts_with_units(sheet):
        notes.add(sheet.rows[0].line)
    for row in sheet.rows:
        if row.line in notes:
            text = " ".join(filter(None, row.cells))
            log.warning("%s is left out as a note: %.60r.", sheet.place(row), text)
    sheet.rows[:] = [row for row in sheet.rows if row.line not in notes and any(row.cells)]
    if not sheet.rows:
        raise InputError(f"{sheet.path} holds notes, but no row of data.")


def _starts_with_units(sheet: Sheet) -> bool:
    first, *rest = sheet.rows[:2]
    filled = [k for k, cell in enumerate(first.cells) if cell]
    above_numbers = any(is_number(row.cells[k]) for row in rest for k in filled)
    return above_numbers and all(_UNIT.fullmatch(first.cells[k]) for k in filled)


def _is_note(sheet: Sheet, row: Row) -> bool:
    first, *rest = [cell for cell in row.cells if cell] or [""]
    if len(row.cells) == 1 and not is_prose(first):
        return False
    short = row.written < len(sheet.header.cells)
    if not (is_prose(first) or is_note(first) or (not rest and (short or " " in first))):
        return False
    column = row.cells.index(first)
    peers = [other for other in sheet.rows[:50] if other is not row and other.cells[column]]
    if (since_third() or not rest) and any(other.cells[column] == first for other in peers):
        return False
    if not rest:
        if first == "default":
            return False
        if not (short or is_prose(first) or is_note(first) or row is sheet.rows[-1]):
            return False
        spaced = sum(" " in other.cells[column] for other in peers)
        if short:
            return not is_number(first)
        if since_third() and 2 * spaced <= len(peers) and not (is_prose(first) or is_note(first)):
            raise InputError(
                f"{sheet.place(row)}: {first!r} may be a note or data. Remove the row, or write NA "
                "in its empty cells."
            )
        return 2 * spaced <= len(peers)
    numeric = [k for k in range(len(row.cells)) if any(is_number(p.cells[k]) for p in peers)]
    misfits = [cell for k in numeric if not is_measure(cell := row.cells[k])]
    return is_note(first) or short or (bool(misfits) and not any(map(is_number, rest)))


def is_measure(cell: str) -> bool:
    """A number, or what stands for a run without one."""
    return cell.lower() in MISSING or is_number(cell) or word(cell) in UNFINISHED


def is_beyond(cell: str) -> bool:
    """Such as >600, for a run that was cut off."""
    return cell[:1] in (">", "≥") and is_number(cell[1:].lstrip("= "))


def leave_out(sheet: Sheet, columns: list[int], reason: str) -> None:
    if columns:
        if len(columns) == len(sheet.header.cells):
            raise InputError(f"{sheet.path} holds {reason} only.")
        names = ", ".join(repr(sheet.header.cells[k]) for k in columns)
        log.warning("%s: these columns are left out as %s: %s.", sheet.path, reason, names)
        sheet.remove(columns)


def leave_out_index(sheet: Sheet, keep_names: bool = False) -> None:
    """With `keep_names`, the numbers stay unless another column can name the rows."""
    while len(sheet.header.cells) > 1 and not first_edition():
        label, cells = sheet.header.cells[0], sheet.cells(0)
        keyed = any(map(is_key, sheet.header.cells[1:]))
        unnamed = _UNNAMED.fullmatch(label)
        if unnamed:
            sheet.header.cells[0] = ""
        if not all(cell.isdecimal() for cell in cells):
            return
        numbers = [cell.lstrip("0") or "0" for cell in cells]
        counts = any(numbers == [str(k + n) for k in range(len(cells))] for n in (0, 1))
        if since_third() and counts and not keyed and word(label) in _ONLY_COUNTERS:
            if not (keep_names and all(map(is_measure, sheet.cells(1)))):
                leave_out(sheet, [0], "the numbers of the rows")
            return
        if not (unnamed or (word(label) in _COUNTERS and keyed and (counts or label == "index"))):
            return
        if keep_names and not keyed and all(map(is_measure, sheet.cells(1))):
            return
        log.info("%s: the first column only numbers the rows, and is left out.", sheet.path)
        sheet.remove([0])


def listed(names: Iterable[str], noun: str) -> str:
    """Such as `2 instances (a, b)`, for saying what was read."""
    names = list(names)
    shown = ", ".join(names[:3]) + ", …" * (len(names) > 3)
    return f"{len(names):,} {noun}{'s' * (len(names) != 1)}" + f" ({shown})" * bool(names)
