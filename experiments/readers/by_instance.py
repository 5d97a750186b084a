"""Files that give each instance a value: a sheet with a header, a mapping, or lines of pairs."""

import logging
import os
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from coup.errors import InputError
from experiments.readers import labels, margins
from experiments.readers.numerals import is_number
from experiments.readers.sheets import read_sheet
from experiments.readers.text import LARGE_FILE, Line, lines_of, read_text
from experiments.readers.trees import origin_of, parse_tree

log = logging.getLogger(__name__)

_NAMING = (*labels.INSTANCE, "name", "path", "file_name")
_GAP = re.compile(r"\s*[,;:|=]\s*|\s+")
_WORD = re.compile(r'"[^"]*"|\S+')
_EDGES = " \t\"',;|"
_SOLU = re.compile(r"^=(opt|best)=\s+")  # as MIPLIB's lists of solutions start their lines


class Entry(NamedTuple):
    origin: str
    instance: str  # as it was written
    value: str


class Names:
    """An instance may go by its path or its file name, with or without its ending."""

    def __init__(self, instances: Sequence[str], base: Path) -> None:
        self._base = base
        self._known: list[dict[str, set[str]]] = [{}, {}, {}, {}, {}]
        for name in instances:
            stem = os.path.splitext(os.path.basename(name))[0]
            unpacked = os.path.splitext(stem)[0] if name.endswith((".gz", ".xz", ".bz2")) else stem
            spellings = (*self._spellings(name), stem, unpacked)
            for known, spelling in zip(self._known, spellings, strict=True):
                known.setdefault(normalize("NFC", spelling), set()).add(name)

    def __len__(self) -> int:
        return len(self._known[0])

    def _spellings(self, name: str) -> tuple[str, str, str]:
        path = name.replace("\\", "/")
        return name, os.path.abspath(self._base / path), os.path.basename(path)

    def match(self, written: str) -> tuple[int, set[str]]:
        """How loose the closest match is, and the instances that it fits."""
        spellings = self._spellings(normalize("NFC", written))
        for looseness, spelling in enumerate((*spellings, spellings[-1], spellings[-1])):
            if matches := self._known[looseness].get(spelling):
                return looseness, matches
        return len(self._known), set()


def read_entries(
    path: Path, names: Names, headings: Sequence[str], sheets: bool = True
) -> tuple[list[Entry], str]:
    """The entries, and the delimiter, on which the reading of their numbers depends.

    `headings` are those that the column of values may have, if there is a header.
    """
    text = read_text(path, LARGE_FILE)
    if sheets and text.lstrip().startswith("{"):
        tree = parse_tree(text, path)
        return [Entry(origin_of(tree, name), name, str(tree[name])) for name in tree], ","
    if sheets and _has_header(text[:4000].split("\n")[:12], names):
        entries, delimiter = _read_sheet(path, headings)
    else:
        entries, delimiter = _read_pairs(lines_of(text, path, r"(?<=\S)\s+#"), names)
    kept = []
    for entry in entries:
        if labels.is_summary(entry.instance) and not names.match(entry.instance)[1]:
            log.warning("%s is left out as a summary.", entry.origin)
        else:
            kept.append(entry)
    return kept, delimiter


def _has_header(lines: list[str], names: Names) -> bool:
    """Between spaces, `instance value` is left to the pairs, whose names may hold spaces."""
    for line, following in pairwise(filter(str.strip, lines)):
        cells = re.split(r"[,;\t|]", line)
        if len(cells) == 1:
            cells = _WORD.findall(line)
            plain = len(cells) == 2 and labels.word(cells[0]) in _NAMING and '"' not in line
            if (
                plain
                or line.startswith("#")
                or len(_WORD.findall(following)) - len(cells) not in (0, 1)
            ):
                continue
        if any(is_number(cell) or names.match(cell.strip(_EDGES))[1] for cell in cells):
            continue
        if len(cells) > 1 and any(labels.word(cell) in _NAMING for cell in cells):
            return True
    return False


def _read_sheet(path: Path, headings: Sequence[str]) -> tuple[list[Entry], str]:
    sheet = read_sheet(path)
    margins.leave_out_notes(sheet)
    margins.leave_out_index(sheet)
    instance, value = sheet.column(*_NAMING), sheet.column(*headings)
    others = [k for k in range(len(sheet.header.cells)) if k not in (instance, value)]
    if value is None and len(others) == 1:
        value = others.pop()
    if instance is None or value is None:
        raise InputError(
            f"{sheet.place(sheet.header)}: call one column `instance`, and one `{headings[0]}`."
        )
    entries = [Entry(sheet.place(row), row.cells[instance], row.cells[value]) for row in sheet.rows]
    margins.leave_out(sheet, others, f"neither instances nor {headings[0]}s")
    return entries, sheet.delimiter


def _read_pairs(lines: Iterable[Line], names: Names) -> tuple[list[Entry], str]:
    """The longest start of a line that names an instance is its name, or else the first word."""
    entries, marks = [], set[str]()
    for k, line in enumerate(lines):
        text = _SOLU.sub("", line.text[:5000].lstrip("#")).strip(_EDGES)
        gaps = list(_GAP.finditer(text))[-30:]
        known = [gap for gap in gaps if names.match(text[: gap.start()].strip(_EDGES))[1]]
        is_sentence = len(re.sub("[:=|]", " ", text).split()) > 2
        if line.text.startswith("#"):
            if known or (len(gaps) == 1 and not line.text[1].isspace()):
                log.warning("%s is left out as a comment.", line.origin)
        elif not known and (is_sentence or not (gaps or names.match(text)[1])):
            log.warning("%s is left out as a note.", line.origin)
        elif not gaps:
            entries.append(Entry(line.origin, text, ""))
        else:
            gap = known[-1] if known else gaps[0]
            instance, rest = text[: gap.start()].strip(_EDGES), text[gap.end() :]
            if not known and k < 2 and labels.word(instance) in _NAMING:
                continue
            if (known or not names) and _is_several(rest, gap[0].strip()):
                raise InputError(
                    f"{line.origin}: write an instance and then one value, in double quotes if it "
                    "has several words. Further columns need a header."
                )
            entries.append(Entry(line.origin, instance, rest.strip(_EDGES)))
            marks.update(gap[0])
    return entries, next((mark for mark in ";\t" if mark in marks), ",")


def _is_several(rest: str, mark: str) -> bool:
    """After a semicolon, `1 200,5` is one number."""
    if rest.startswith('"') or (mark == ";" and is_number(rest)):
        return False
    return any(character.isspace() or character in (";", mark) for character in rest.strip(_EDGES))
