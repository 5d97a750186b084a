"""Instances from a folder, a glob pattern or a list file. Paths stay as they were written."""

import csv
import glob
import logging
import os
import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from coup.errors import InputError
from coup.records import Instance
from experiments.readers.text import LARGE_FILE, Line, lines_of, read_text

log = logging.getLogger(__name__)

AS_WRITTEN = "."  # as the folder of an irace list: its entries get no prefix
_LIST_ENDINGS = ("", ".txt", ".list", ".lst", ".csv", ".tsv")
_LARGEST_GUESSED_LIST = 16 << 20


def find_instances(
    given: str,
    base: Path,
    key: str,
    folder: str | None = None,
    files: bool = True,
    irace: bool = False,
) -> list[Instance]:
    """Names that are relative are relative to `base`. A list may be one of `irace`'s."""
    if (base / given).is_file() and irace:
        return irace_entries(_lines(given, base), base, folder, os.path.dirname(given))
    if (base / given).is_file():
        return read_list(given, base, folder, files)
    if (base / given).is_dir():
        names = glob.glob(os.path.join(glob.escape(given), "**"), root_dir=base, recursive=True)
    elif any(character in given for character in "*?["):
        names = glob.glob(given, root_dir=base, recursive=True)
    else:
        raise InputError(f"{key}={given}: there is no such folder or file in {base}.")
    found = sorted({os.path.normpath(name) for name in names if (base / name).is_file()})
    if not found:
        raise InputError(f"{key}={given} holds no files.")
    return [Instance(name) for name in found]


def read_list(
    given: str, base: Path, folder: str | None = None, files: bool = True
) -> list[Instance]:
    """Lines of the form `[seed] name [info]`, separated by spaces or as quoted CSV.

    A name is looked for in `folder` if there is one; else beside the list, then in `base`. Unless
    they must be `files`, names that are found nowhere are passed on as they are.
    """
    folders = [os.path.dirname(given), ""] if folder is None else [folder]
    lines = _lines(given, base)
    found = [_entry(line, folders, base) for line in lines]
    if not files and not any(found):
        return [_named(_words(line.text), folder) for line in lines]
    for line, instance in zip(lines, found, strict=True):
        if instance is None:
            places = " or ".join(dict.fromkeys(str(base / place) for place in folders))
            raise InputError(
                f"{line.origin}: there is no such file in {places}. A file given as the instances "
                "must be a list, with one instance on each line; for one instance, write [FILE]."
            )
    return [instance for instance in found if instance is not None]


def _lines(given: str, base: Path) -> list[Line]:
    lines = list(lines_of(read_text(base / given, LARGE_FILE), given, r"(?:^|\s)#"))
    if not lines:
        raise InputError(f"{given} lists no instances.")
    return lines


def irace_entries(
    lines: Sequence[Line], base: Path, folder: str | None, beside: str = ""
) -> list[Instance]:
    """irace passes on each line whole, after its folder. It has no seeds, and need name no file."""
    folders = [beside, ""] if folder is None else [folder]
    instances, lost = [], []
    for line in lines:
        instance = _entry(line, folders, base, seeds=False)
        if instance is None or folder == AS_WRITTEN:
            if not (text := line.text.partition("#")[0].strip()):
                continue
            name, *info = _words(os.path.expandvars(text))
            name = name if folder in (None, AS_WRITTEN) else f"{folder}/{name}"
            written = Instance(os.path.expanduser(name), shlex.join(info))
            if os.path.exists(base / written.name):
                instance = written
            elif instance is None:
                instance = written
                lost.append(line)
        instances.append(instance)
    if 0 < len(lost) < len(instances):
        log.warning(
            "%s names no file, though others do. It is passed on as it is (%d such lines).",
            lost[0].origin,
            len(lost),
        )
    uses = Counter(instance.name for instance in set(instances))
    return [
        Instance(f"{i.name} {i.info}", i.info) if i.info and uses[i.name] > 1 else i
        for i in instances
    ]


def lists_files_of(listed: str, folder: str) -> bool:
    """Whether the list's entries are in this folder."""
    if not (os.path.isdir(folder) and os.path.isfile(listed)):
        return False
    lines = (line for line in _lines(listed, Path()) if not os.path.isabs(line.text))
    return any(_entry(line, [folder], Path(), seeds=False) for line in lines)


def is_an_instance(given: str, base: Path, files: bool) -> bool:
    """Whether this is the file of one instance, and clearly no list of them.

    Unless they must be `files`, any words may be a list of names, and only the ending can tell.
    """
    path = base / given
    if not path.is_file() or (not files and path.suffix.lower() in _LIST_ENDINGS):
        return False
    try:
        text = read_text(path, _LARGEST_GUESSED_LIST)
    except InputError:
        return True
    lines = list(lines_of(text[:50_000], given, r"(?:^|\s)#"))[:50]
    like_paths = all(re.search(r"\w[/\\]\w|\w\.[A-Za-z]\w+\b", line.text) for line in lines)
    entries = (_entry(line, [os.path.dirname(given), ""], base) for line in lines)
    return not like_paths and not any(e and os.path.isfile(base / e.name) for e in entries)


def _entry(line: Line, folders: Sequence[str], base: Path, seeds: bool = True) -> Instance | None:
    """The longest run of leading words that names a file is the name; the rest is information."""
    if name := _locate(line.text, folders, base):
        return Instance(name)
    words = _words(line.text)
    seeded = seeds and len(words) > 1 and _is_seed(words[0])
    for start in (0, 1) if seeded else (0,):
        for end in range(min(len(words), 20), start, -1):
            if name := _locate(" ".join(words[start:end]), folders, base):
                return Instance(name, shlex.join(words[end:]), int(words[0]) if start else None)
    return None


def _named(words: list[str], folder: str | None) -> Instance:
    seed = int(words.pop(0)) if len(words) > 1 and _is_seed(words[0]) else None
    return Instance(os.path.join(folder or "", words[0]), shlex.join(words[1:]), seed)


def _is_seed(word: str) -> bool:
    return bool(re.fullmatch("-?[0-9]{1,18}", word))


def _words(text: str) -> list[str]:
    if text.startswith('"') and '",' in text:
        return [cell.strip() for cell in next(csv.reader([text], skipinitialspace=True))]
    try:
        return shlex.split(text.replace("\\", "\\\\")) or [text]
    except ValueError:
        return text.split()


def _locate(name: str, folders: Sequence[str], base: Path) -> str | None:
    """Also tries the spellings that Windows and macOS give to the same name."""
    spellings = [name, name.replace("\\", "/")]
    spellings += [unicodedata.normalize(form, spellings[1]) for form in ("NFC", "NFD")]
    for spelling in dict.fromkeys(spellings):
        for folder in folders:
            path = os.path.join(folder, spelling)
            if spelling and os.path.exists(os.path.join(base, path)):
                return path if ".." in path else os.path.normpath(path)
    return None
