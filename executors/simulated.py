"""Replays a target that only looks times up, on a virtual clock with any number of workers."""

import heapq
from itertools import count

from coup.records import Trial
from executors.base import Executor, Outcome
from executors.targets.base import Target


class SimulatedExecutor(Executor):
    virtual = True

    def __init__(self, target: Target, workers: int = 1) -> None:
        super().__init__()
        self._target, self._workers = target, workers
        self._clock = 0.0
        self._running: list[tuple[float, int, Outcome]] = []
        self._tickets = count()

    def start_clock(self, elapsed: float) -> None:
        self._clock = elapsed

    def now(self) -> float:
        return self._clock

    @property
    def workers(self) -> int:
        return self._workers

    @property
    def vacancies(self) -> int:
        return self._workers - len(self._running)

    def submit(self, trial: Trial) -> None:
        result = self._target.run(trial)
        end = self._clock + result.wall_seconds
        heapq.heappush(self._running, (end, next(self._tickets), Outcome(trial, result)))

    def collect(self, timeout: float) -> list[Outcome]:
        if not self._running:
            return []
        self._clock, _, outcome = heapq.heappop(self._running)
        return [outcome]

    def close(self) -> None:
        self._running.clear()
