"""The expected answer of each instance."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from unicodedata import normalize

from coup.errors import InputError
from coup.referee import same_answer
from experiments.readers.sheets import read_sheet
from experiments.readers.text import LARGE_FILE, lines_of, read_text

_PAIR = re.compile(r"\"?(.*?[^\s\",;:])\"?(?:\s*[,;:]\s*|\s+)\"?([^\s\",;]+)\"?")


def load_answers(given: Any, instances: Sequence[str] | None, base: Path) -> dict[str, str]:
    """From a mapping, or from lines of `instance answer`. An instance may go by its file name."""
    if isinstance(given, Mapping):
        entries = [("scenario.answers", str(name), str(answer)) for name, answer in given.items()]
    elif isinstance(given, str | Path):
        entries = _read(base / given)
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


def _read(path: Path) -> list[tuple[str, str, str]]:
    text = read_text(path, LARGE_FILE)
    if re.search(r"^(?=.*\binstance\b)(?=.*\banswer\b)(?=.*[,;\t|])[^#]", text[:2000], re.I | re.M):
        return _read_sheet(path)
    entries = []
    for line in lines_of(text, path, r"(?:^|\s)#"):
        if not (pair := _PAIR.fullmatch(line.text[:5000].rstrip(",;"))):
            raise InputError(f"{line.origin}: write an instance and then its answer.")
        if pair[1].lower() != "instance":
            entries.append((line.origin, pair[1], pair[2]))
    if not entries:
        raise InputError(f"{path} holds no answers.")
    return entries


def _read_sheet(path: Path) -> list[tuple[str, str, str]]:
    sheet = read_sheet(path)
    instance, answer = sheet.column("instance"), sheet.column("answer")
    if instance is None or answer is None:
        raise InputError(f"{sheet.place(sheet.header)}: the columns are instance and answer.")
    for row in sheet.rows:
        if not row.cells[answer]:
            raise InputError(f"{sheet.place(row, answer)}: the cell is empty.")
    return [(sheet.place(row), row.cells[instance], row.cells[answer]) for row in sheet.rows]
