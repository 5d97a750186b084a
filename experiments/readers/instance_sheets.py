"""Lists of instances that were saved as a sheet, as YAML or as JSON."""

import re
from pathlib import Path

from experiments.readers import labels, margins
from experiments.readers.delimited import SPACES
from experiments.readers.sheets import read_sheet
from experiments.readers.text import LARGE_FILE, Line, read_text
from experiments.readers.trees import parse_tree

_HEADINGS = (*labels.INSTANCE, "path", "file_name", "name")


def entries_of_sheet(path: Path, lines: list[Line]) -> list[Line]:
    """As the lines of a plain list; none if that is what the file is."""
    source, first = lines[0].source, lines[0].text
    if re.match(r"- |---$|\[\s*($|\")", first):
        tree = parse_tree(read_text(path, LARGE_FILE), source)
        items = tree if isinstance(tree, list) else []
        return [Line(source, k, str(item)) for k, item in enumerate(items, 1)]
    cells = [cell.strip(' "').lower() for cell in re.split(r'[,;\t]|" "', first)]
    unnamed = cells in (["", "0"], ["", "x"]) or first == '"x"'  # a series, or R's vector
    if len(lines) < 2 or not (unnamed or any(cell in _HEADINGS for cell in cells)):
        return []
    spaced = re.match(r'"\d+" "', lines[1].text)
    sheet = read_sheet(path, SPACES if spaced else "," if len(cells) == 1 else None)
    column = len(sheet.header.cells) - 1 if unnamed else sheet.column(*_HEADINGS)
    if column is None:
        return []
    seed = sheet.column("seed")
    used = [k for k in (seed, column) if k is not None]
    entries = [
        Line(source, row.line, " ".join(sheet.filled(row, k) for k in used))
        for row in sheet.rows
        if row.cells[column]
    ]
    others = [k for k, name in enumerate(sheet.header.cells) if name and k not in used]
    margins.leave_out(sheet, others, "neither instances nor seeds")
    return entries
