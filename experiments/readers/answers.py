"""The expected answer of each instance."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from unicodedata import normalize

from coup.errors import InputError
from coup.referee import same_answer
from coup.spaces.space import located
from experiments.readers import labels, margins
from experiments.readers.by_instance import Entry, Names, read_entries
from experiments.readers.edition import first_edition, since_third
from experiments.readers.numerals import MISSING, Numbers, Words, is_number

log = logging.getLogger(__name__)

_HEADINGS = ("answer", "expected", "result", "verified_result", "optimum", "status")
_NO_ANSWER = MISSING - {"none", "null"}  # which a function may well return
_FAILURES = ("unknown", "timeout", "timed_out", "memout", "crashed", "unsolved")


def load_answers(given: Any, instances: Sequence[str] | None, base: Path) -> dict[str, str]:
    """From a mapping, or from lines of `instance answer`. An instance may go by its file name."""
    names = Names(instances or (), base)
    if isinstance(given, Mapping):
        entries = [Entry("scenario.answers", str(k), str(answer)) for k, answer in given.items()]
    elif isinstance(given, str | Path):
        entries = _read(base / given, names)
        found = margins.listed((entry.instance for entry in entries), "instance")
        log.info("%s holds answers for %s.", given, found)
    else:
        raise InputError(f"scenario.answers={given!s:.200} is neither a file nor a mapping.")
    answers: dict[str, str] = {}
    for origin, written, answer in entries:
        matches = {written} if instances is None else names.match(written)[1]
        if len(matches) != 1:
            remedy = "Write its path" if matches else "Correct its name, or remove it"
            raise InputError(
                f"{origin}: {written!r} matches {len(matches)} of the instances. {remedy}."
            )
        if not same_answer(answers.setdefault(min(matches), answer), answer):
            raise InputError(f"{origin}: {written!r} was given another answer before.")
    return answers


def _read(path: Path, names: Names) -> list[Entry]:
    entries, delimiter = read_entries(path, names, _HEADINGS)
    if not first_edition():
        entries = _understood(entries, delimiter)
    if not entries:
        raise InputError(f"{path} holds no answers. Write an instance and its answer on each line.")
    return entries


def _understood(entries: list[Entry], delimiter: str) -> list[Entry]:
    cells, known = [entry.value for entry in entries], []
    words, numbers = Words(cells, delimiter), Numbers(filter(is_number, cells), delimiter)
    for origin, instance, answer in entries:
        if answer.lower() in _NO_ANSWER or labels.word(answer) in _FAILURES:
            log.warning("%s is left out: it has no answer.", origin)
            continue
        with located(origin):
            plain = words.read(answer)
            if since_third() and is_number(answer) and "," not in plain and " " not in plain:
                plain = numbers.plain(answer)
        if since_third() and labels.word(answer) in ("sat", "unsat"):
            plain = normalize("NFKC", answer).rstrip(".")
        known.append(Entry(origin, instance, plain))
    return known
