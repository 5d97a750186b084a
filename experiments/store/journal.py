"""The journal: JSON lines that are only ever appended. docs/run-folder.md gives the format.

Each line ends with a checksum that continues the one before, so a line that was changed, lost or
doubled is noticed. Only a last line without its newline may be torn; it was never acted on.
"""

import json
import math
import os
import re
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from coup.errors import InputError
from coup.records import Request, Result, Status
from coup.referee import Referee
from experiments.store.files import digest_of, lock, replace_text
from experiments.store.versions import refuse_newer

FORMAT_VERSION = 2
JOURNAL = "journal.jsonl"

Record = dict[str, Any]

_SEALED, _CHECKSUM = b',"crc":"%08x"}\n', re.compile(rb',"crc":"([0-9a-f]{8})"}\n')
_SEAL = len(_SEALED % 0)
_BLOCK = 1 << 20
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
_decode = json.JSONDecoder().decode


@dataclass(frozen=True, slots=True)
class Run:
    """A result as it arrived, before any relabelling."""

    request: Request
    name: str
    instance: str
    seed: int
    result: Result
    at: float  # wall seconds of the whole run
    cached: bool = False  # answered from an earlier run, and so neither charged nor counted

    def judged_by(self, referee: Referee) -> "Run":
        """Relabelled, if its answer is known to be wrong."""
        result = referee.judge(self.name, self.instance, self.result)
        return self if result is self.result else replace(self, result=result)

    def record(self) -> Record:
        request, result = self.request, self.result
        record = {
            "type": "run",
            "index": request.configuration,
            "name": self.name,
            "stream": request.stream,
            "position": request.position,
            "instance": self.instance,
            "seed": self.seed,
            "cap": request.cap,
            "status": result.status,
            "cpu": result.cpu_seconds,
            "wall": result.wall_seconds,
            "at": self.at,
        }
        for key, value in (
            ("runtime", result.runtime),
            ("answer", result.answer),
            ("detail", result.detail or None),
            ("node", result.node or None),
            ("solution", result.solution),
            ("cost", plain_cost(result.cost)),
            (
                "progress",
                [(seconds, plain_cost(cost)) for seconds, cost in result.progress] or None,
            ),
            ("ending", result.ending),
            ("cached", self.cached or None),
        ):
            if value is not None:
                record[key] = value
        return record

    @classmethod
    def of(cls, record: Record) -> "Run":
        r, get = record, record.get
        request = Request(r["index"], r["position"], r["cap"], r["stream"])
        extras = get("runtime"), get("answer"), get("detail", ""), get("node", ""), get("solution")
        result = Result(Status(r["status"]), r["cpu"], r["wall"], *extras, ending=get("ending"))
        if "cost" in r or "progress" in r:
            progress = tuple((seconds, float(cost)) for seconds, cost in get("progress", ()))
            result = replace(
                result, cost=float(r["cost"]) if "cost" in r else None, progress=progress
            )
        return cls(request, r["name"], r["instance"], r["seed"], result, r["at"], "cached" in r)


def plain_cost(cost: float | None) -> float | str | None:
    """JSON has no infinity."""
    return cost if cost is None or math.isfinite(cost) else str(cost)


def _seal(body: bytes, previous: int) -> tuple[bytes, int]:
    checksum = zlib.crc32(body, previous)
    return body + _SEALED % checksum, checksum


@dataclass(slots=True)
class Cursor:
    """How far a journal has been read, and found sound."""

    length: int = 0
    lines: int = 0
    checksum: int = 0  # of the last line
    digest: int = 0  # of all the bytes, which is far quicker to check again than each line's

    def fits(self, folder: Path) -> bool:
        """Whether the journal still begins with the very bytes that were read."""
        with _open(folder) as file:
            same = digest_of(file, self.length) == self.digest
            file.seek(max(0, self.length - _SEAL))
            return same and file.read(_SEAL) == _SEALED % self.checksum


def _open(folder: Path) -> IO[bytes]:
    try:
        return open(folder / JOURNAL, "rb")
    except OSError as error:
        raise InputError(f"{folder} holds no run: {JOURNAL}: {error.strerror}.") from None


def _lines(folder: Path, cursor: Cursor, until: float = math.inf) -> Iterator[bytes]:
    """Each whole line, checked."""
    with _open(folder) as file:
        file.seek(cursor.length)
        for line in file:
            if cursor.length >= until or not line.endswith(b"\n"):
                return
            expected, checksum = _seal(line[:-_SEAL], cursor.checksum)
            if line != expected:
                raise InputError(
                    f"{folder / JOURNAL} is damaged at line {cursor.lines + 1}, and was left as it is. "
                    "Restore it from a backup; or, to give up the rest, keep only its first "
                    f"{cursor.lines} lines."
                )
            cursor.length += len(line)
            cursor.lines += 1
            cursor.checksum, cursor.digest = checksum, zlib.crc32(line, cursor.digest)
            yield line


def read(folder: Path, cursor: Cursor | None = None, until: float = math.inf) -> Iterator[Record]:
    """The records so far, from a `cursor`, which moves, `until` a length. Safe while the run is going."""
    for line in _lines(folder, cursor or Cursor(), until):
        yield _decode(line.decode())


def check(folder: Path) -> Cursor:
    """The journal's end, if there is no damage on the way."""
    cursor = Cursor()
    deque(_lines(folder, cursor), maxlen=0)
    return cursor


def find(folder: Path, *types: str) -> Iterator[Record]:
    """The records of rare types, in order, at the speed of the disk: no other line is checked."""
    wanted = re.compile(rb'\n(\{"type":"(?:%s)".*)(?=\n)' % "|".join(types).encode())
    with _open(folder) as file:
        before = b""  # the seal that the block's first line continues
        while block := file.read(_BLOCK):
            block = before + block + file.readline()
            for found in wanted.finditer(block):
                line, seal = found[1] + b"\n", block[: found.start(1)][-_SEAL:]
                previous = _CHECKSUM.fullmatch(seal)
                if not previous or _seal(line[:-_SEAL], int(previous[1], 16))[0] != line:
                    check(folder)  # which says where the damage begins
                yield _decode(line.decode())
            if not block.endswith(b"\n"):
                return
            before = block[-_SEAL:]


def read_header(folder: Path) -> Record:
    header = next(read(folder), None)
    if header is None or header.get("type") != "header":
        raise InputError(f"{folder / JOURNAL} does not begin with a header.")
    refuse_newer(folder, header["format_version"], FORMAT_VERSION)
    return header


def create(folder: Path, header: Record) -> None:
    body = _encode({"type": "header", "format_version": FORMAT_VERSION, **header})[:-1]
    replace_text(folder / JOURNAL, _seal(body.encode(), 0)[0].decode(), durable=True)


class Writer:
    """The journal's one writer. A record survives `kill -9` at once, and power loss after `sync`."""

    def __init__(self, folder: Path, read_to_end: Callable[[Path], Cursor] = check) -> None:
        """`read_to_end` is called once no other process can be writing."""
        # A scheduler whose driver was killed takes a moment to follow it.
        self._file = lock(folder / JOURNAL, patience=30)
        try:
            end = read_to_end(folder)
            self.length, self.lines, self._checksum = end.length, end.lines, end.checksum
            self._file.truncate(end.length)
        except BaseException:
            self._file.close()
            raise

    def append(self, record: Record) -> None:
        line, self._checksum = _seal(_encode(record)[:-1].encode(), self._checksum)
        self.length, self.lines = self.length + len(line), self.lines + 1
        while line:
            line = line[os.write(self._file.fileno(), line) :]

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()
