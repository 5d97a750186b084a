"""Explicit configurations: written in place, or in a YAML, JSON, CSV or irace file."""

import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.problem import name_configurations
from coup.records import Configuration
from coup.spaces.space import located
from experiments.readers.sheets import read_sheet
from experiments.readers.text import LARGE_FILE, Line, lines_of, read_text
from experiments.readers.trees import parse_tree

_INACTIVE = ("", "NA", "<NA>")


def load_configurations(given: Any, base: Path) -> list[Configuration]:
    found = _read(base / given) if isinstance(given, str | Path) else given
    with located(f"scenario.configurations={given!s:.200}"):
        if not isinstance(found, Mapping | list | tuple) or not found:
            raise InputError("there are no configurations in it.")
        return name_configurations(found)


def _read(path: Path) -> Any:
    text = read_text(path, LARGE_FILE)
    lines = list(lines_of(text, path, r"(?:^|\s)#"))
    if not lines:
        raise InputError(f"{path} holds no configurations.")
    if re.match(r"[\[{]|- |---|[^,;\t]*:(\s|$)", lines[0].text):
        return parse_tree(text, path)
    if path.suffix.lower() in (".csv", ".tsv") or re.search("[,;]", lines[0].text):
        return _from_sheet(path)
    return _from_irace(lines)


def _from_sheet(path: Path) -> Any:
    sheet = read_sheet(path)
    naming = sheet.column("configuration")
    rows: dict[str, dict[str, str]] = {}
    for k, row in enumerate(sheet.rows):
        name = f"given{k}" if naming is None else row.cells[naming]
        if not name or name in rows:
            raise InputError(f"{sheet.place(row)}: the name {name!r} is empty or used twice.")
        cells = enumerate(zip(sheet.header.cells, row.cells, strict=True))
        rows[name] = {
            key: re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", cell) if sheet.delimiter == ";" else cell
            for column, (key, cell) in cells
            if column != naming and cell not in _INACTIVE
        }
    return rows


def _from_irace(lines: list[Line]) -> list[dict[str, str]]:
    """A header, then a row for each configuration, which R may have numbered."""
    header, *rows = (_cells(line) for line in lines)
    configurations = []
    for line, cells in zip(lines[1:], rows, strict=True):
        if len(cells) - len(header) not in (0, 1):
            raise InputError(f"{line.origin}: {len(cells)} values for {len(header)} names.")
        pairs = zip(header, cells[-len(header) :], strict=True)
        configurations.append({name: cell for name, cell in pairs if cell not in _INACTIVE[1:]})
    return configurations


def _cells(line: Line) -> list[str]:
    try:
        return shlex.split(line.text)
    except ValueError as error:
        raise InputError(f"{line.origin}: {error}.") from None
