"""The one door by which anything but a result reaches a procedure. Every driver uses it."""

from collections.abc import Callable
from concurrent.futures import Future

from coup.procedures.base import Decision, Procedure, Work


def at_once(work: Work, answer: "Future[Decision]") -> None:
    try:
        answer.set_result(work())
    except BaseException as error:
        answer.set_exception(error)


class Clerk:
    """Has a procedure's slow work done by `start`, one piece at a time, and records its decisions."""

    def __init__(self, start: Callable[[Work, "Future[Decision]"], None] = at_once) -> None:
        self._start = start
        self._pending: Future[Decision] | None = None

    def attend(
        self, procedure: Procedure, record: Callable[[Decision], None], progress: float | None
    ) -> None:
        """Call this before asking for runs. `record` must end by calling `procedure.note`."""
        if self._pending is None and (work := procedure.work()) is not None:
            self._pending = Future()
            self._start(work, self._pending)
        if self._pending is not None and self._pending.done():
            decision, self._pending = self._pending.result(), None
            record(decision)
        while (due := procedure.decide(progress)) is not None:
            record(due)
