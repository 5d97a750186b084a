"""Keeps the checkpoint close to the journal's end, from a process of its own.

The scheduler's own state will not do: it bears the marks of the runs in flight, which a replay
never sees. So the keeper replays the journal as it grows, and the scheduler waits for nothing.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue

import cloudpickle

from experiments.engine.checkpoint import PACKAGES, Checkpoint
from experiments.engine.replay import Replay
from experiments.engine.state import State
from experiments.store.journal import Writer
from experiments.store.views import Extent

SPACING = 10_000  # lines of the journal; fewer are replayed in a second or so
_MAIN = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import main; main()"


class Keeper:
    """The scheduler's end. A short run never starts the process."""

    def __init__(self, checkpoint: Checkpoint, covered: int) -> None:
        self._checkpoint, self._due = checkpoint, covered + SPACING
        self._process: subprocess.Popen[bytes] | None = None
        self._failure: str | None = None
        self._closed = False

    def follow(self, journal: Writer, sheet: Extent) -> None:
        """The journal and runs.csv are in step at these lengths."""
        if self._closed or journal.lines < self._due:
            return
        try:
            self._process = process = self._process or self._start()
            assert process.stdin and process.stdout  # noqa: PT018
            if process.poll() is not None:
                raise OSError(process.stdout.read().decode() or "its process was killed")
            with suppress(BlockingIOError, BrokenPipeError):  # it is far behind, or has just ended
                os.write(process.stdin.fileno(), b"%d %d %d\n" % (journal.length, *sheet))
        except Exception as error:
            self._failure = f"No checkpoint is being kept, so a resume will take longer: {error}."
            self.close()

    def warnings(self) -> list[str]:
        failure, self._failure = self._failure, None
        return [failure] if failure else []

    def _start(self) -> "subprocess.Popen[bytes]":
        given = self._checkpoint
        problem = replace(given.problem, hints=replace(given.problem.hints, proposer=None))
        with tempfile.TemporaryFile() as brief:  # a pipe would make us wait for its start
            cloudpickle.dump((replace(given, problem=problem), SPACING), brief)
            brief.seek(0)
            process = subprocess.Popen(
                [sys.executable, "-c", _MAIN, str(brief.fileno()), str(PACKAGES), *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                pass_fds=[brief.fileno()],
                start_new_session=True,
            )
        assert process.stdin is not None
        os.set_blocking(process.stdin.fileno(), False)
        return process

    def close(self) -> None:
        process, self._process, self._closed = self._process, None, True
        if process is not None:
            with process:
                process.kill()


def main() -> None:
    """Standard output is for the reason of a failure."""
    complaints = os.dup(1)
    os.dup2(2, 1)  # a user's module may print
    orders: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(orders,), daemon=True).start()
    try:
        with open(int(sys.argv[1]), "rb") as brief:
            checkpoint, spacing = pickle.load(brief)
        _keep(checkpoint, spacing, orders)
    except Exception as error:
        os.write(complaints, str(error)[:300].encode(errors="replace"))
    os._exit(1)


def _listen(orders: "SimpleQueue[bytes]") -> None:
    for line in sys.stdin.buffer:
        orders.put(line)
    os._exit(0)  # the scheduler has gone


def _keep(checkpoint: Checkpoint, spacing: int, orders: "SimpleQueue[bytes]") -> None:
    saved = checkpoint.load()
    replay = saved[0] if saved else Replay(State(checkpoint.problem, checkpoint.truths))
    due_lines, due_seconds = replay.cursor.lines + spacing, 0.0
    while True:
        length, *sheet = map(int, orders.get().split())
        replay.advance(checkpoint.folder, until=length)
        due = replay.cursor.lines >= due_lines and (start := time.process_time()) >= due_seconds
        if due and replay.cursor.length == length:
            checkpoint.save(replay, Extent(*sheet))
            due_lines, end = replay.cursor.lines + spacing, time.process_time()
            due_seconds = end + (end - start)  # so that saves take at most half of our time
