"""The one door by which anything but a result reaches a procedure. Every driver uses it."""

from collections.abc import Callable
from concurrent.futures import Future, wait

from coup.procedures.base import Decision, Procedure, Progress, Work

Recorder = Callable[[Decision], None]  # it must end by calling `procedure.note`

_LAST_PATIENCE = 20.0  # seconds


def at_once(work: Work, answer: "Future[Decision]") -> None:
    try:
        answer.set_result(work())
    except BaseException as error:
        answer.set_exception(error)


class Clerk:
    """Has a procedure's slow work done by `start`, one piece at a time, and records its decisions.

    A procedure that is starved for a piece of work waits for it once, for `patience` seconds.
    """

    def __init__(
        self, start: Callable[[Work, "Future[Decision]"], None] = at_once, patience: float = 0.0
    ) -> None:
        self._start, self._patience = start, patience
        self._pending: Future[Decision] | None = None
        self._waited = False

    @property
    def is_busy(self) -> bool:
        return self._pending is not None

    def attend(self, procedure: Procedure, record: Recorder, progress: Progress) -> None:
        """Call this before asking for a run."""
        if self._pending is None:
            self._begin(procedure.work())
        starved = self._pending is not None and not self._waited and procedure.starved
        self._waited |= starved
        self._collect(record, self._patience * starved)
        while (due := procedure.decide(progress)) is not None:
            record(due)

    def conclude(self, procedure: Procedure, record: Recorder) -> None:
        """Call this when the budget is spent, so that the last runs count in the choice."""
        self._collect(record, 2.0)
        self._begin(procedure.work(last=True))
        self._collect(record, _LAST_PATIENCE)

    def _begin(self, work: Work | None) -> None:
        self._pending, self._waited = None if work is None else Future(), False
        if work is not None and self._pending is not None:
            self._start(work, self._pending)

    def _collect(self, record: Recorder, seconds: float) -> None:
        if self._pending is not None:
            if seconds:
                wait([self._pending], seconds)
            if self._pending.done():
                decision, self._pending = self._pending.result(), None
                record(decision)
