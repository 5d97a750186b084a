"""Safe ways to write, and to keep other processes from writing."""

import fcntl
import json
import os
import time
import zlib
from pathlib import Path
from typing import IO, Any

from coup.errors import InputError


def replace_text(path: Path, text: str, durable: bool = False) -> None:
    """A reader sees the old text or the new, whenever we are killed."""
    replace_bytes(path, text.encode(errors="backslashreplace"), durable)


def replace_bytes(path: Path, content: bytes, durable: bool = False) -> None:
    partial = path.with_name(f".{path.name}.partial")
    with open(partial, "wb") as file:
        file.write(content)
        if durable:
            file.flush()
            os.fsync(file.fileno())
    partial.replace(path)


def replace_json(path: Path, document: Any) -> None:
    replace_text(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def digest_of(file: IO[bytes], length: int) -> int | None:
    """The CRC-32 of the next so many bytes; None if there are fewer."""
    digest = 0
    while length and (block := file.read(min(length, 1 << 20))):
        digest, length = zlib.crc32(block, digest), length - len(block)
    return None if length else digest


def lock(path: Path, patience: float = 0.0) -> IO[bytes]:
    """Hold `path` until the returned file is closed or this process dies."""
    file = open(path, "ab")  # noqa: SIM115
    deadline = time.monotonic() + patience
    while True:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() >= deadline:
                file.close()
                raise InputError(
                    f"{path.parent} is in use by another process, which is still running."
                ) from None
            time.sleep(0.05)
        else:
            return file


def spreadsheet_text(text: str) -> str:
    """A spreadsheet would run text that starts like a formula; a leading ' keeps it text."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in "\t\r'"
    return f"'{text}" if risky else text
