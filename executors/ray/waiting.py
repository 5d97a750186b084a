"""Waits that end. Ray's own calls wait for ever once a node or the head has stopped answering."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from executors.base import ExecutorError

T = TypeVar("T")

ANSWER_SECONDS = 40.0  # Ray ends a process that has not heard from the head for 60
_GLANCE = 0.05


class Patience:
    """A time limit that is looked at often. A long gap counts little: it may have been Ctrl-Z."""

    def __init__(self, seconds: float) -> None:
        self._left, self._last = seconds, time.monotonic()

    def spent(self) -> bool:
        now = time.monotonic()
        self._left -= min(now - self._last, 2.0)
        self._last = now
        return self._left <= 0


def in_background(call: Callable[[], T]) -> Future[T]:
    """On a thread that does not hold up the end of the process."""
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


def settles(future: Future[Any], give_up: Callable[[], bool]) -> bool:
    """Whether it is done before `give_up` says so."""
    while not wait([future], _GLANCE).done:
        if give_up():
            return False
    return True


def bounded(call: Callable[[], T]) -> T:
    if not settles(future := in_background(call), Patience(ANSWER_SECONDS).spent):
        raise silence()
    return future.result()


def silence() -> ExecutorError:
    return ExecutorError(f"Ray has not answered for {ANSWER_SECONDS:g} s.")


def last_line(error: BaseException) -> str:
    """Of one of Ray's messages, which hold whole tracebacks."""
    return (str(error).strip() or repr(error)).splitlines()[-1].strip()
