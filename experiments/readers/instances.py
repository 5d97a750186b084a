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
from experiments.readers.edition import since_third
from experiments.readers.instance_sheets import entries_of_sheet
from experiments.readers.margins import listed
from experiments.readers.text import LARGE_FILE, Line, lines_of, read_text

log = logging.getLogger(__name__)

AS_WRITTEN = "."  # as the folder of an irace list: its entries get no prefix
_LIST_ENDINGS = ("", ".txt", ".list", ".lst", ".csv", ".tsv")
_BESIDE = (".md", ".txt", ".csv", ".log", ".sol", ".tour", ".out", ".py", ".sh", ".pdf", ".zip")
_ABOUT = re.compile(r"(readme|licen[cs]e|makefile)\b", re.IGNORECASE)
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
        found = irace_entries(_lines(given, base), base, folder, os.path.dirname(given))
    elif (base / given).is_file():
        found = read_list(given, base, folder, files)
    else:
        found = _in_folder(given, base, key)
    log.info("%s holds %s.", given, listed((os.path.basename(i.name) for i in found), "instance"))
    if repeated := [instance.name for instance, count in Counter(found).items() if count > 1]:
        log.warning("%s lists %s more than once, so it counts more.", given, repeated[0])
    return found


def _in_folder(given: str, base: Path, key: str) -> list[Instance]:
    if (base / given).is_dir():
        names = glob.glob(os.path.join(glob.escape(given), "**"), root_dir=base, recursive=True)
    elif any(character in given for character in "*?["):
        names = glob.glob(given, root_dir=base, recursive=True)
    else:
        raise InputError(f"{key}={given}: there is no such folder or file in {base}.")
    found = sorted({os.path.normpath(name) for name in names if (base / name).is_file()})
    if not found:
        raise InputError(f"{key}={given} holds no files.")
    _question_strays(found, given, key)
    return [Instance(name) for name in found]


def _question_strays(names: list[str], given: str, key: str) -> None:
    """A folder of instances often holds a README, a list or their solutions as well."""
    endings = {name: os.path.splitext(name)[1].lower() for name in names}
    kinds = Counter(ending for ending in endings.values() if ending[1:2].isalpha())
    usual = max(kinds, key=lambda ending: (kinds[ending], ending not in _BESIDE), default="")
    strays = [
        name
        for name, ending in endings.items()
        if (ending != usual and ending in _BESIDE) or _ABOUT.match(os.path.basename(name))
    ]
    if strays:
        log.warning(
            "%s=%s: every file counts as an instance, also %s. To leave some out, give a pattern "
            "such as %s.",
            *(key, given, listed(strays, "file"), os.path.join(given, f"*{usual}")),
        )


def read_list(
    given: str, base: Path, folder: str | None = None, files: bool = True
) -> list[Instance]:
    """Lines of the form `[seed] name [info]`, separated by spaces or as quoted CSV.

    A name is looked for in `folder` if there is one; else beside the list, then in `base`. Unless
    they must be `files`, names that are found nowhere are passed on as they are.
    """
    folders = [os.path.dirname(given), ""] if folder is None else [folder]
    lines = _lines(given, base)
    if since_third() and not _entry(lines[0], folders, base):
        lines = entries_of_sheet(base / given, lines) or lines
    found = [_entry(line, folders, base) for line in lines]
    if not files and not any(found):
        return [_named(_words(line.text), folder) for line in lines]
    if lost := [line for line, instance in zip(lines, found, strict=True) if instance is None]:
        places = " or ".join(dict.fromkeys(str(base / place) for place in folders))
        others = ", ".join(str(line.number) for line in lost[1:11]) + ", …" * (len(lost) > 11)
        raise InputError(
            f"{lost[0].origin}: there is no such file in {places}"
            + f", nor for these lines: {others}" * bool(others)
            + ". A file given as the instances must be a list, with one instance on each line; for "
            "one instance, write [FILE]."
        )
    for line, instance in zip(lines, found, strict=True):
        if (
            files
            and instance
            and instance.info
            and _locate(_words(instance.info)[0], folders, base)
        ):
            log.warning("%s: only the first file on a line is an instance.", line.origin)
            break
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


def lists_files_of(given: str, folder: str) -> bool:
    """Whether the list's entries are in this folder."""
    if not (os.path.isdir(folder) and os.path.isfile(given)):
        return False
    lines = (line for line in _lines(given, Path()) if not os.path.isabs(line.text))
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
    first, *cells = (cell.strip() for cell in re.split("[,;]", line.text))
    if seeds and cells and since_third() and (name := _locate(first, folders, base)):
        return Instance(name, shlex.join(filter(None, cells)))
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
