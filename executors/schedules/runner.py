"""Runs a schedule on one instance. Each solver has a guard, which suspends it between its turns."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from coup.records import Configuration, Request, Result, Status, Trial
from coup.schedules.schedule import Leg, Schedule
from coup.streams import MAX_SEED, stable_hash
from executors.processes.guard import Guard, Parcel
from executors.processes.limits import Ending
from executors.processes.pacing import Paced, Suspended
from executors.targets.base import Target

Member = tuple[Target, Configuration]


@dataclass
class Attempt:
    """How a schedule did. If it succeeded, `winner` is the solver, and `ending` holds its output."""

    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0
    winner: int | None = None
    result: Result | None = None
    ending: Ending | None = None
    failures: dict[int, Result] = field(default_factory=dict)


class ScheduleRunner:
    def __init__(
        self, members: Sequence[Member], environment: Mapping[str, str] | None = None
    ) -> None:
        self._members, self._environment = members, environment
        self._guards: dict[int, Guard] = {}
        self._suspended: dict[int, float] = {}  # the CPU seconds that each has had

    def solve(self, schedule: Schedule, instance: str, seed: int, info: str = "") -> Attempt:
        """A solver that fails loses its later turns, unless it starts afresh at each."""
        legs, attempt = list(schedule.legs()), Attempt()
        self._start_guards({leg.solver for leg in legs})
        start, last = time.monotonic(), {leg.solver: leg.until for leg in legs}
        starts = dict.fromkeys(last, 0)
        for leg in legs:
            if leg.had and leg.solver not in self._suspended:
                continue
            if not leg.had:
                cap = leg.until if leg.solver in schedule.restarts else last[leg.solver]
                configuration = self._members[leg.solver][1]
                own_seed = _seed(seed, starts[leg.solver])
                trial = Trial(Request(0, 0, cap), configuration, instance, own_seed, info)
                starts[leg.solver] += 1
                self._turn(leg, Paced(trial, leg.until), attempt)
            elif self._suspended[leg.solver] < leg.until:
                self._turn(leg, leg.until, attempt)
            if attempt.winner is not None:
                break
        attempt.wall_seconds = time.monotonic() - start
        while self._suspended:
            self._guards[self._suspended.popitem()[0]].exchange(None)
        return attempt

    def _turn(self, leg: Leg, order: Paced | float, attempt: Attempt) -> None:
        had = self._suspended.pop(leg.solver, 0.0)
        reply = self._guards[leg.solver].exchange(order)
        if isinstance(reply, Suspended):
            self._suspended[leg.solver] = reply.seconds
            attempt.cpu_seconds += max(0.0, reply.seconds - had)
            return
        result, ending = reply
        attempt.cpu_seconds += max(0.0, result.cpu_seconds - had)
        if result.status is Status.SOLVED:
            attempt.winner, attempt.result, attempt.ending = leg.solver, result, ending
        elif result.status.failed:
            attempt.failures[leg.solver] = result

    def _start_guards(self, solvers: set[int]) -> None:
        new = sorted(solvers - self._guards.keys())
        for solver in new:
            self._guards[solver] = Guard(Parcel.of(self._members[solver][0], self._environment))
        for solver in new:
            self._guards[solver].wait_until_ready()

    def close(self) -> None:
        while self._guards:
            self._guards.popitem()[1].close()


def _seed(seed: int, restart: int) -> int:
    return stable_hash(seed, "restart", restart) % MAX_SEED + 1 if restart else seed
