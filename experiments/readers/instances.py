"""Instances from a folder, a glob pattern or a list file. Paths stay as they were written."""

import csv
import glob
import os
import re
import shlex
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from coup.errors import InputError
from coup.records import Instance
from experiments.readers.text import LARGE_FILE, Line, lines_of, read_text


def find_instances(
    given: str, base: Path, key: str, folder: str | None = None, files: bool = True
) -> list[Instance]:
    """Names that are relative are relative to `base`."""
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
    lines = list(lines_of(read_text(base / given, LARGE_FILE), given, r"(?:^|\s)#"))
    if not lines:
        raise InputError(f"{given} lists no instances.")
    found = [_entry(line, folders, base) for line in lines]
    if not files and not any(found):
        return [_named(_words(line.text), folder) for line in lines]
    for line, instance in zip(lines, found, strict=True):
        if instance is None:
            places = " or ".join(dict.fromkeys(str(base / place) for place in folders))
            raise InputError(
                f"{line.origin}: there is no such file in {places}. A file given as the instances "
                "must be a list, with one instance on each line."
            )
    return [instance for instance in found if instance is not None]


def _entry(line: Line, folders: Sequence[str], base: Path) -> Instance | None:
    """The longest run of leading words that names a file is the name; the rest is information."""
    if name := _locate(line.text, folders, base):
        return Instance(name)
    words = _words(line.text)
    seeded = len(words) > 1 and _is_seed(words[0])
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
