"""Tells a frozen worker from one whose run is long. Ray checks nodes, and not their workers.

A run's wall limit would not do: a run may have no cap, and a checker's time comes on top of it.
"""

from concurrent.futures import Future
from typing import Any

from executors.ray.waiting import Patience

SILENCE_SECONDS = 30.0
_QUIET_SECONDS = 5.0  # a worker that has sent a result this recently need not be asked


class Pulse:
    def __init__(self, actor: Any) -> None:
        self._actor = actor
        self.felt()

    def felt(self) -> None:
        self._asked: Future[None] | None = None
        self._patience = Patience(_QUIET_SECONDS)

    def has_stopped(self) -> bool:
        """Call it about once a second."""
        if self._asked is None:
            if self._patience.spent():
                self._asked = self._actor.pulse.remote().future()
                self._patience = Patience(SILENCE_SECONDS)
            return False
        if self._asked.done() and self._asked.exception() is None:
            self.felt()
        return self._patience.spent()
