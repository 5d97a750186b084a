"""The best known cost of each instance."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from unicodedata import normalize

from coup.errors import InputError
from coup.spaces.values import as_number
from executors.targets.costs import scalar
from experiments.readers.text import LARGE_FILE, Line, lines_of, read_text

_KEY = "scenario.references"
_GAP = re.compile(r"\s*[,;:|=]\s*|\s+")
_EDGES = " \t\"',;|"


def load_references(given: Any, instances: Sequence[str], base: Path) -> dict[str, float]:
    """From a mapping, from lines of `instance cost`, or from one number for one instance.

    An instance may go by its file name, with or without its ending. Those of other lists are
    passed over, since best known costs are published for whole libraries.
    """
    names = _Names(instances, base)
    if isinstance(given, Mapping):
        entries = [(_KEY, str(name), cost) for name, cost in given.items()]
    elif isinstance(given, str | Path):
        entries = list(_read(base / given, names))
        _refuse_thousands(entries)
    elif scalar(given) is not None and len(set(instances)) == 1:
        entries = [(_KEY, instances[0], given)]
    else:
        raise InputError(f"{_KEY}={given!s:.200} is neither a file nor a mapping.")
    found: dict[str, tuple[int, float]] = {}
    for origin, written, value in sorted(entries, key=lambda entry: names.match(entry[1])[0]):
        looseness, matches = names.match(written)
        if not matches:
            continue
        if len(matches) > 1:
            raise InputError(f"{origin}: {written!r} matches {len(matches)} of the instances.")
        if (cost := as_number(value if isinstance(value, str) else scalar(value))) is None:
            raise InputError(
                f"{origin}: the cost of {written}, {value!r}, is not one finite number. Write it "
                "as 1234.5, with nothing after it."
            )
        before = found.setdefault(min(matches), (looseness, float(cost)))
        if before[0] == looseness and before[1] != cost:
            raise InputError(f"{origin}: {written!r} was given another cost before.")
    if missing := [name for name in dict.fromkeys(instances) if name not in found]:
        source = given if isinstance(given, str | Path) else "the mapping"
        raise InputError(
            f"{_KEY}: {source} has no cost for {len(missing)} of the instances: "
            f"{', '.join(missing[:10])}{', ...' * (len(missing) > 10)}. Give `instance cost` for "
            f"every training and test instance, or leave out {_KEY}."
        )
    return {name: found[name][1] for name in instances}


class _Names:
    def __init__(self, instances: Sequence[str], base: Path) -> None:
        self._base = base
        self._known: list[dict[str, set[str]]] = [{}, {}, {}, {}]
        for name in instances:
            stem = os.path.splitext(os.path.basename(name))[0]
            for known, spelling in zip(self._known, (*self._spellings(name), stem), strict=True):
                known.setdefault(normalize("NFC", spelling), set()).add(name)

    def _spellings(self, name: str) -> tuple[str, str, str]:
        path = name.replace("\\", "/")
        return name, os.path.abspath(self._base / path), os.path.basename(path)

    def match(self, written: str) -> tuple[int, set[str]]:
        """How loose the closest match is, and the instances that it fits."""
        spellings = self._spellings(normalize("NFC", written))
        for looseness, spelling in enumerate((*spellings, spellings[-1])):
            if matches := self._known[looseness].get(spelling):
                return looseness, matches
        return len(self._known), set()


def _read(path: Path, names: _Names) -> Iterator[tuple[str, str, str]]:
    for line in lines_of(read_text(path, LARGE_FILE), path, r"(?:^|\s)#"):
        if entry := _entry(line, names):
            yield entry


def _refuse_thousands(entries: list[tuple[str, str, str]]) -> None:
    """1.200 beside 950, and no other fraction, may well be twelve hundred."""
    others = [entry for entry in entries if not re.fullmatch(r"-?[0-9]{1,3}", entry[2])]
    grouped = all(re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", entry[2]) for entry in others)
    if grouped and 0 < len(others) < len(entries):
        origin, _, cost = others[0]
        raise InputError(
            f"{origin}: {cost} is ambiguous. Write {cost.replace('.', '')} or {cost}0."
        )


def _entry(line: Line, names: _Names) -> tuple[str, str, str] | None:
    """The longest start of the line that names an instance. All the rest must be its cost."""
    text = line.text[:5000].strip(_EDGES)
    for gap in reversed(list(_GAP.finditer(text))[:30]):
        if names.match(written := text[: gap.start()].strip(_EDGES))[1]:
            return line.origin, written, text[gap.end() :].strip(_EDGES).replace("\u2212", "-")
    return None
