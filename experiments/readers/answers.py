"""The expected answer of each instance."""

import logging
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from unicodedata import normalize

from coup.errors import InputError
from coup.referee import same_answer
from coup.spaces.space import located
from experiments.readers import labels, margins
from experiments.readers.edition import first_edition
from experiments.readers.numerals import Words
from experiments.readers.sheets import read_sheet
from experiments.readers.text import LARGE_FILE, lines_of, read_text

log = logging.getLogger(__name__)

Entry = tuple[str, str, str]  # where it was written, the instance and its answer

_UNKNOWN = ("na", "<na>", "n/a", "#n/a", "nan", "?", "unknown")
_HEADER = re.compile(r'^(?=.*\binstance\b)(?=.*\banswer\b)(?=.*([,;\t|]|" "))', re.I | re.M)
# An answer that holds a comma: in quotes, or numbers after a semicolon, tab or space.
_WITH_COMMA = re.compile(
    r'"?([^"]*?[^\s",;])"?(?:\s*[;\t]\s*"?(?=\S*\d,)|\s*[, ]\s*"| +(?=[-+\d.]+,\d+$))([^\s";]*,[^\s";]+)"?'
)
_PAIR = re.compile(r"\"?(.*?[^\s\",;:])\"?(?:\s*[,;:]\s*|\s+)\"?([^\s\",;]+)\"?")


def load_answers(given: Any, instances: Sequence[str] | None, base: Path) -> dict[str, str]:
    """From a mapping, or from lines of `instance answer`. An instance may go by its file name."""
    if isinstance(given, Mapping):
        entries = [("scenario.answers", str(name), str(answer)) for name, answer in given.items()]
    elif isinstance(given, str | Path):
        entries = _read(base / given)
        log.info(
            "%s holds answers for %s.", given, margins.listed([e[1] for e in entries], "instance")
        )
    else:
        raise InputError(f"scenario.answers={given!s:.200} is neither a file nor a mapping.")
    spellings: dict[str, set[str]] = {}
    for name in instances or ():
        for spelling in (name, os.path.basename(name), os.path.abspath(base / name)):
            spellings.setdefault(normalize("NFC", spelling), set()).add(name)
    answers: dict[str, str] = {}
    for origin, written, answer in entries:
        tried = (written, os.path.abspath(base / written), os.path.basename(written))
        known = (spellings.get(normalize("NFC", spelling)) for spelling in tried)
        names = next(filter(None, known), set())
        names = {written} if instances is None or written in names else names
        if len(names) != 1:
            raise InputError(f"{origin}: {written!r} matches {len(names)} of the instances.")
        if not same_answer(answers.setdefault(min(names), answer), answer):
            raise InputError(f"{origin}: {written!r} was given another answer before.")
    return answers


def _read(path: Path) -> list[Entry]:
    text = read_text(path, LARGE_FILE)
    head = re.sub(
        r"(?m)^#.*" if first_edition() else r"(?m)^#(?!\s*instance[,;\t|]).*", "", text[:2000]
    )
    entries, delimiter = _read_sheet(path) if _HEADER.search(head) else _read_pairs(text, path)
    if not first_edition():
        entries = _understood(entries, delimiter)
    if not entries:
        raise InputError(f"{path} holds no answers.")
    return entries


def _understood(entries: list[Entry], delimiter: str) -> list[Entry]:
    words, known = Words((answer for _, _, answer in entries), delimiter), []
    for origin, instance, answer in entries:
        if answer.lower() in _UNKNOWN or labels.is_summary(instance):
            log.warning("%s is left out: it is a summary, or has no answer.", origin)
        else:
            with located(origin):
                known.append((origin, instance, words.read(answer)))
    return known


def _read_pairs(text: str, path: Path) -> tuple[list[Entry], str]:
    entries: list[Entry] = []
    delimiters: set[str] = set()
    for line in lines_of(text, path, r"(?<=\S)\s+#"):
        content = line.text[:5000].rstrip(",;")
        pair = (not first_edition() and _WITH_COMMA.fullmatch(content)) or _PAIR.fullmatch(content)
        if content.startswith("#"):
            if pair and " " not in pair[1] and pair[1].strip("#"):
                log.warning("%s is left out as a comment.", line.origin)
        elif not pair:
            raise InputError(f"{line.origin}: write an instance and then its answer.")
        elif pair[1].lower() != "instance":
            entries.append((line.origin, pair[1], pair[2]))
            delimiters.update(content[pair.end(1) : pair.start(2)])
    return entries, next((mark for mark in ";\t" if mark in delimiters), ",")


def _read_sheet(path: Path) -> tuple[list[Entry], str]:
    sheet = read_sheet(path)
    margins.leave_out_notes(sheet)
    margins.leave_out_index(sheet)
    instance, answer = sheet.column("instance"), sheet.column("answer")
    if instance is None or answer is None:
        raise InputError(f"{sheet.place(sheet.header)}: the columns are instance and answer.")
    entries = [
        (sheet.place(row), row.cells[instance], sheet.filled(row, answer)) for row in sheet.rows
    ]
    others = [k for k in range(len(sheet.header.cells)) if k not in (instance, answer)]
    margins.leave_out(sheet, others, "neither instances nor answers")
    return entries, sheet.delimiter
