"""The journal: JSON lines that are only ever appended. docs/run-folder.md gives the format.

Each line ends with a checksum that continues the one before, so a line that was changed, lost or
doubled is noticed. Only a last line without its newline may be torn; it was never acted on.
"""

import json
import math
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.records import Request, Result, Status
from coup.referee import Referee
from experiments.store.files import lock, replace_text
from experiments.store.versions import refuse_newer

FORMAT_VERSION = 2
JOURNAL = "journal.jsonl"

Record = dict[str, Any]

_SEAL = len(b',"crc":"00000000"}\n')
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
    return body + b',"crc":"%08x"}\n' % checksum, checksum


def _lines(path: Path) -> Iterator[tuple[bytes, int]]:
    """Each whole line, checked, with its checksum."""
    checksum = 0
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path.parent} holds no run: {path.name}: {error.strerror}.") from None
    with file:
        for number, line in enumerate(file, 1):
            if not line.endswith(b"\n"):
                return
            expected, checksum = _seal(line[:-_SEAL], checksum)
            if line != expected:
                raise InputError(
                    f"{path} is damaged at line {number}, and was left as it is. Restore it from a "
                    f"backup; or, to give up the rest, keep only its first {number - 1} lines."
                )
            yield line, checksum


def read(folder: Path, skip_runs: bool = False) -> Iterator[Record]:
    """The records so far. Safe while the run is going."""
    for line, _ in _lines(folder / JOURNAL):
        if not (skip_runs and line.startswith((b'{"type":"run"', b'{"type":"bout"'))):
            yield _decode(line.decode())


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

    def __init__(self, folder: Path) -> None:
        # A scheduler whose driver was killed takes a moment to follow it.
        self._file = lock(folder / JOURNAL, patience=30)
        length, self._checksum = 0, 0
        try:
            for line, checksum in _lines(folder / JOURNAL):
                length, self._checksum = length + len(line), checksum
            self._file.truncate(length)
        except BaseException:
            self._file.close()
            raise

    def append(self, record: Record) -> None:
        line, self._checksum = _seal(_encode(record)[:-1].encode(), self._checksum)
        while line:
            line = line[os.write(self._file.fileno(), line) :]

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()
