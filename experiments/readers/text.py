"""The one place where a user's file becomes text."""

import codecs
import logging
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from coup.errors import InputError
from experiments.readers.edition import since_third

log = logging.getLogger(__name__)

SMALL_FILE = 4 << 20  # spaces and scenarios
LARGE_FILE = 512 << 20  # tables and lists

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = {
    "a workbook or a zip archive. Save the sheet as CSV, or unpack it": (
        b"PK\x03\x04",
        b"\xd0\xcf\x11\xe0",
    ),
    "compressed. Unpack it": (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"),
    "a Parquet or Feather file. Save it as CSV": (b"PAR1\x15", b"ARROW1\0"),
}
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


@dataclass(frozen=True, slots=True)
class Line:
    source: str
    number: int
    text: str

    @property
    def origin(self) -> str:
        shown = " ".join(self.text[:400].split())
        return f"{self.source}, line {self.number} ({shown[:120]!r})"


def read_text(path: Path, limit: int = SMALL_FILE) -> str:
    """The file's text with Unix line endings, whatever its encoding."""
    try:
        with open(path, "rb") as file:
            too_large = path.stat().st_size > limit
            raw = b"" if too_large else file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    if too_large or len(raw) > limit:
        raise InputError(f"{path} is over the limit of {limit >> 20} MB for this kind of file.")
    for kind, starts in _PACKED.items():
        if raw.startswith(starts):
            raise InputError(f"{path} is not a text file: it is {kind}.")
    text = _decode(raw, path).lstrip("\ufeff").rstrip("\x1a")
    if limit == SMALL_FILE:  # pasted from a web page; in a list, it may be part of a file's name
        text = text.replace("\u00a0", " ")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, or as CSV.")
    text = re.sub("\r+\n|\r", "\n", text) if "\r" in text else text
    return _unpasted(text) if since_third() else text


def _unpasted(text: str) -> str:
    """Without a terminal's colours or Markdown's code fence. Lines keep their numbers."""
    if (fence := re.match(r"(\s*)```\w* *(?=\n)", text)) and text.rstrip().endswith("\n```"):
        text = fence[1] + text[fence.end() :].rstrip().removesuffix("```")
    return _COLOURS.sub("", text)


def composed(text: str) -> str:
    """So that a name with an accent is the same name whether or not macOS wrote it."""
    return unicodedata.normalize("NFC", text) if since_third() else text


def lines_of(text: str, source: object, comment: str = r"#") -> Iterator[Line]:
    """The lines that hold more than spaces once the pattern `comment` and all after it are cut."""
    start = re.compile(comment)
    for number, line in enumerate(text.split("\n"), 1):
        if content := start.split(line, maxsplit=1)[0].strip():
            yield Line(str(source), number, content)


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:2000].count(0) > len(raw[:2000]) / 4:
        encoding = "utf-16-le" if raw[1:2000:2].count(0) > raw[:2000:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        mostly_utf8 = len(re.findall(rb"[\xc2-\xdf][\x80-\xbf]", raw)) > 2 * raw.decode(
            errors="replace"
        ).count("\ufffd")
        if encoding is not None or b"\0" in raw or mostly_utf8:
            raise InputError(
                f"{path}, line {line}: a byte here does not fit the file's encoding. Save it as UTF-8."
            ) from None
        return _decode_legacy(raw, path, line)


def _decode_legacy(raw: bytes, path: Path, line: int) -> str:
    """A code page cannot be told for certain, so say which was taken."""
    from charset_normalizer import from_bytes  # noqa: PLC0415  (seldom needed)

    encoding = "cp1252"
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", raw):  # not Western European
        guess = from_bytes(raw).best()
        encoding = guess.encoding if guess else "latin-1"
    log.warning(
        "%s, line %d, is not UTF-8, so the file was read as %s. If names look wrong, save it as UTF-8.",
        path,
        line,
        encoding,
    )
    return raw.decode(encoding, errors="replace")
