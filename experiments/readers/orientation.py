"""Whether the rows of a wide table are its configurations or its instances."""

import logging
import re

from coup.errors import InputError
from experiments.readers.edition import since_third
from experiments.readers.labels import CONFIGURATION, INSTANCE, is_key, word
from experiments.readers.margins import is_measure
from experiments.readers.sheets import Sheet

log = logging.getLogger(__name__)

_LIKE_AN_INSTANCE = re.compile(
    r".*\.[a-z][a-z0-9]{1,4}|.*/.*|(inst|bench|prob)[a-z]*[-_ ]?\d+", re.I
)
_AN_INSTANCE = re.compile(
    r".*\.(w?cnf|dimacs|opb|mps|lp|a?tsp|vrp|col|smt2|fzn|dzn|pddl)(\.(gz|xz|bz2))?", re.I
)


def name_rows_first(sheet: Sheet) -> None:
    sides = re.split(r"\s*[\\/]\s*", sheet.header.cells[0])
    if since_third() and len(sides) == 2 and all(map(is_key, sides)):  # rows \ columns
        sheet.header.cells[0] = sides[0]
    for naming in (sheet.column(*CONFIGURATION), sheet.column(*INSTANCE)):
        if naming is not None and (
            word(sheet.header.cells[naming]) in ("configuration", "instance")
            or not all(map(is_measure, sheet.cells(naming)))
        ):
            sheet.move(naming, 0)
            break


def is_transposed(sheet: Sheet) -> bool:
    """Whether the first column names instances. It gets a heading if it has none."""
    corner, *columns = sheet.header.cells
    rows, key = sheet.cells(0), word(corner)
    if problem := (_contradiction if is_key(corner) else _doubt)(corner, rows, columns):
        raise InputError(f"{sheet.place(sheet.header)}: {problem}.")
    evident = "default" in map(word, rows) or _share(_LIKE_AN_INSTANCE, columns) > 0.5
    if not is_key(corner) and not evident:
        log.warning(
            "%s: each row is taken for a configuration. If the rows are instances, call the "
            "first column `instance`.",
            sheet.path,
        )
    sheet.header.cells[0] = corner or "configuration"
    sheet.require_names()
    return key in INSTANCE


def _doubt(corner: str, rows: list[str], columns: list[str]) -> str | None:
    if corner and all(map(is_measure, columns)):
        return "this looks like data. The header row must be: configuration, then the instances"
    numbered = word(corner) in ("", "id", "index", "name") and all(map(str.isdigit, rows))
    if all(map(is_measure, rows)) and not numbered:
        return (
            "the first column must name the configurations, and seems to hold measurements. "
            "If these are names, call the column `configuration`"
        )
    if _misplaced(rows, columns, _LIKE_AN_INSTANCE):
        return (
            "the rows seem to be instances. Call the first column `instance` if they are, and "
            "`configuration` if they are not"
        )
    return None


def _contradiction(corner: str, rows: list[str], columns: list[str]) -> str | None:
    """A spreadsheet that transposes a table leaves its corner as it was."""
    transposed = word(corner) in INSTANCE
    sides = (columns, rows) if transposed else (rows, columns)
    if not since_third() or not (telling := _misplaced(*sides, _AN_INSTANCE)):
        return None
    other = "configuration" if transposed else "instance"
    return (
        f"the rows seem to be {other}s, though the first column is called {corner!r}. Call it "
        f"`{other}` if they are. If they are not, rename {telling}"
    )


def _misplaced(configurations: list[str], instances: list[str], like: re.Pattern[str]) -> str:
    """What suggests that these are the wrong way round, if anything does."""
    if "default" in map(word, configurations):
        return ""
    if "default" in map(word, instances):
        return "the instance `default`"
    swapped = _share(like, configurations) > 0.5 > _share(_LIKE_AN_INSTANCE, instances)
    return "the configurations that end as the files of instances do" * swapped


def _share(like: re.Pattern[str], names: list[str]) -> float:
    return sum(bool(like.fullmatch(name)) for name in names) / len(names)
