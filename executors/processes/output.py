"""Reads a process's output, keeping only so much of it."""

import fcntl
import os
import tty
from collections import deque
from collections.abc import Callable
from contextlib import suppress

_CHUNK = 1 << 20


class Output:
    """A pipe of which the first and the last `limit / 2` bytes are kept.

    `hear` is given whole lines as they come. Most programs hold theirs back unless they write to
    a `terminal`.
    """

    def __init__(
        self, limit: int, hear: Callable[[bytes], None] | None = None, terminal: bool = False
    ) -> None:
        self.reader, self.writer = _terminal() if terminal else os.pipe()
        self._hear, self._unheard = hear, b""
        self.ended = False  # whether every writer has gone
        os.set_blocking(self.reader, False)
        with suppress(OSError):
            fcntl.fcntl(self.reader, fcntl.F_SETPIPE_SZ, _CHUNK // 4)
        self._half = limit // 2
        self._head = bytearray()
        self._tail: deque[bytes] = deque()
        self._tail_size = 0
        self._total = 0

    @property
    def cut(self) -> bool:
        return self._total > 2 * self._half

    def read(self) -> bool:
        """Take one chunk; whether there was one."""
        try:
            chunk = os.read(self.reader, _CHUNK // 4)
        except BlockingIOError:
            return False
        except OSError:  # how a terminal ends
            chunk = b""
        self.ended = not chunk
        if self._hear is not None:
            text = self._unheard + chunk
            end = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
            self._unheard = text[end:][-_CHUNK:]
            self._hear(text[:end])
        self._total += len(chunk)
        room = self._half - len(self._head)
        self._head += chunk[:room]
        if rest := chunk[room:]:
            self._tail.append(rest)
            self._tail_size += len(rest)
            while self._tail_size - len(self._tail[0]) >= self._half:
                self._tail_size -= len(self._tail.popleft())
        return bool(chunk)

    def finish(self, whole: bool = True) -> bytes:
        """What was kept. Call it once, when no writer is left. An open line is heard if `whole`."""
        while self.read():
            pass
        os.close(self.reader)
        if self._hear is not None and whole:
            self._hear(self._unheard)
        gap = b"\n[...]\n" if self.cut else b""
        return bytes(self._head) + gap + b"".join(self._tail)[-self._half :]


def _terminal() -> tuple[int, int]:
    try:
        reader, writer = os.openpty()
    except OSError:  # some containers have none
        return os.pipe()
    tty.setraw(writer)
    return reader, writer
