"""What is known of one configuration's runtimes, position by position."""

import math
from array import array

from coup.records import Result, Status

UNREPORTED, CAPPED, FINAL = range(3)


class Draws:
    """At position j the runtime is at least `time[j]`, and exactly that if `state[j]` is FINAL.

    A failure is final, with an infinite time.
    """

    def __init__(self) -> None:
        self.time = array("d")
        self.state = bytearray()
        self.flying: set[int] = set()  # positions handed out and not yet reported
        self.count = 0  # positions reported
        self.prefix = 0  # length of the unbroken run of reported positions
        self.cpu_seconds = 0.0

    def reported(self, position: int) -> bool:
        return position < len(self.state) and self.state[position] != UNREPORTED

    def known_at(self, position: int, cap: float) -> bool:
        """Whether we know what a run with this cap would show."""
        return self.reported(position) and (
            self.state[position] == FINAL or self.time[position] >= cap
        )

    def record(self, position: int, cap: float, result: Result) -> None:
        """Narrow what is known. A final result stands; a finish beyond the cap counts as capped."""
        self.cpu_seconds += result.cpu_seconds
        if (missing := position + 1 - len(self.state)) > 0:
            self.time.extend([0.0] * missing)
            self.state.extend(bytes(missing))
        if self.state[position] == FINAL:
            return
        self.count += self.state[position] == UNREPORTED
        if result.status.failed:
            seconds, state = math.inf, FINAL
        elif result.status is Status.SOLVED and result.seconds < cap:
            seconds, state = result.seconds, FINAL
        else:
            seconds, state = cap, CAPPED
        # A rerun that finishes below the cap that stopped it before counts that cap as its time.
        self.time[position] = max(self.time[position], seconds)
        self.state[position] = state
        while self.reported(self.prefix):
            self.prefix += 1
