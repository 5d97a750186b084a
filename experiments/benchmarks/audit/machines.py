"""A simulated cluster that changes its speed, has unequal nodes, loses runs and is killed."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from random import Random

from coup.records import Result, Trial
from executors.base import Executor, Outcome
from experiments.benchmarks.audit.worlds import Fate, World

_RAMP_STEPS = 20


@dataclass(frozen=True)
class Conditions:
    change: float = 1.0  # how many times as long runs take in the end
    onset: tuple[int, int] = (10, 90)  # it begins after a random number of runs in this range
    ramp: int = 1  # runs that it takes
    nodes: Sequence[float] = (1.0,)  # how many times as long each kind of worker takes
    lifetime: float = math.inf  # mean seconds until a run is preempted
    sessions: Sequence[float] = (math.inf,)  # seconds until the next kill, drawn from these

    def slowness(self, runs_since_onset: int) -> float:
        steps = min(max(_RAMP_STEPS * runs_since_onset // self.ramp, 0), _RAMP_STEPS)
        return math.pow(self.change, steps / _RAMP_STEPS)


class KilledError(Exception):
    """The whole run has ended without warning, and what was in flight is gone."""


class Machine(Executor):
    virtual = True

    def __init__(self, world: World, conditions: Conditions, workers: int, seed: int) -> None:
        super().__init__()
        self.world, self.conditions, self._workers = world, conditions, workers
        self.speeds: frozenset[float] = frozenset()  # every slowness that it has had
        self._luck, self._clock, self._tickets = Random(seed), 0.0, count()
        self._onset = self._luck.randint(*conditions.onset)
        self._empty_waits = 0
        self.close()

    def now(self) -> float:
        return self._clock

    @property
    def workers(self) -> int:
        return self._workers

    @property
    def vacancies(self) -> int:
        return len(self._idle)

    def play(self, trial: Trial, slowness: float) -> tuple[Fate, Result]:
        fate = self.world.fate(int(trial.parameters["row"]), int(trial.instance), self._luck)
        return fate, fate.result(trial.cap, slowness)

    def submit(self, trial: Trial) -> None:
        ticket, node = next(self._tickets), self._idle.pop()
        slowness = node * self.conditions.slowness(ticket - self._onset)
        if slowness not in self.speeds:
            self.speeds |= {slowness}
        fate, result = self.play(trial, slowness)
        seconds, outcome = result.wall_seconds, Outcome(trial, result)
        if (life := self.conditions.lifetime * self._luck.expovariate(1)) < seconds:
            seconds, outcome = life, Outcome(trial, None, seconds=(0.8 * life, 1.1 * life))
        elif fate.end == "kills" and result.status.failed:
            outcome = Outcome(trial, None, suspect=True)
        heapq.heappush(self._running, (self._clock + seconds, ticket, node, outcome))

    def collect(self, timeout: float) -> list[Outcome]:
        if not self._running:
            self._empty_waits += timeout > 0
            if self._empty_waits > 100:
                raise RuntimeError("The loop hangs: it has nothing to run, and does not stop.")
            return []
        if self._running[0][0] > self._kill:
            self._clock = self._kill
            raise KilledError
        self._clock, _, node, outcome = heapq.heappop(self._running)
        self._idle.append(node)
        self._empty_waits = 0
        return [outcome]

    def close(self) -> None:
        """It is then ready for the next session."""
        nodes = self.conditions.nodes
        self._running: list[tuple[float, int, float, Outcome]] = []
        self._idle = [nodes[k % len(nodes)] for k in range(self._workers)]
        self._kill = self._clock + self._luck.choice(self.conditions.sessions)
