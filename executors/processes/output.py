"""Reads a process's output, keeping only so much of it."""

import fcntl
import os
from collections import deque
from contextlib import suppress

_CHUNK = 1 << 20


class Output:
    """A pipe of which the first and the last `limit / 2` bytes are kept."""

    def __init__(self, limit: int) -> None:
        self.reader, self.writer = os.pipe()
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
        self._total += len(chunk)
        room = self._half - len(self._head)
        self._head += chunk[:room]
        if rest := chunk[room:]:
            self._tail.append(rest)
            self._tail_size += len(rest)
            while self._tail_size - len(self._tail[0]) >= self._half:
                self._tail_size -= len(self._tail.popleft())
        return bool(chunk)

    def finish(self) -> bytes:
        """What was kept. Call it once, when no writer is left."""
        while self.read():
            pass
        os.close(self.reader)
        gap = b"\n[...]\n" if self.cut else b""
        return bytes(self._head) + gap + b"".join(self._tail)[-self._half :]
