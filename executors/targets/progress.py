"""An anytime solver's improvements, and the two ways in which they reach us."""

import math
import os
import pickle
import struct
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle

from executors.targets.costs import CostPattern, NoCostError, cost_and_solution

Point = tuple[float, float]  # seconds, cost

MOST_POINTS = 200
_POINT = struct.Struct("dd")


class Progress:
    def __init__(self, maximize: bool) -> None:
        self._sign = -1 if maximize else 1
        self._points: list[Point] = []
        self.best: float | None = None

    def improves(self, cost: float) -> bool:
        return self.best is None or self._sign * cost < self._sign * self.best

    def add(self, seconds: float, cost: float) -> None:
        if not self.improves(cost):
            return
        self.best = cost
        if self._sign * cost == math.inf:  # how solvers say that they have no solution yet
            return
        if self._points and self._points[-1][0] >= seconds:
            seconds = self._points.pop()[0]
        self._points.append((seconds, cost))
        if len(self._points) > 20 * MOST_POINTS:
            self._points = thinned(self._points, 10 * MOST_POINTS)

    def points(self, end: float, cut: float = math.inf) -> tuple[Point, ...]:
        """Of a run that took `end` seconds, without those that came after `cut`."""
        timed = {min(seconds, end): cost for seconds, cost in self._points if seconds <= cut}
        return tuple(thinned(list(timed.items()), MOST_POINTS))


def thinned(points: list[Point], most: int) -> list[Point]:
    """Keeps the first point, and the last in each of equal steps of log time.

    So the run never looks better than it was, and no cost is late by more than one step.
    """
    step = 1e-4
    while len(points) > most:
        last = {math.floor(math.log(t + 1e-6) / step): (t, cost) for t, cost in points[1:]}
        points, step = [points[0], *last.values()], 1.5 * step
    return points


class PrintedProgress(Progress):
    """Listens to a command. Its stderr counts only where a pattern says what to look for."""

    def __init__(self, maximize: bool, pattern: CostPattern) -> None:
        super().__init__(maximize)
        self._pattern = pattern
        self.complaint = ""

    def hear(self, lines: bytes, is_stderr: bool, clock: Callable[[], float]) -> None:
        if is_stderr and not self._pattern.given:
            return
        now = cache(clock)
        for found in self._pattern.find(lines):
            try:
                if self.improves(cost := self._pattern.read(found)):
                    self.add(now(), cost)
            except NoCostError as error:
                self.complaint = str(error)


class ReportedProgress(Progress):
    """A forked function reports to files, which outlast it. Its parent then collects them."""

    def __init__(self, maximize: bool, scratch: Path, keeps_solutions: bool) -> None:
        super().__init__(maximize)
        self._log, self._solution = os.memfd_create("progress"), scratch / "solution"
        self._keeps_solutions = keeps_solutions
        self._solution.unlink(missing_ok=True)
        self._lock = threading.Lock()  # a solver may call back from its threads

    def report(self, value: Any, clock: Callable[[], float]) -> None:
        cost, solution = cost_and_solution(value, self._keeps_solutions)
        with self._lock:
            improves = self.improves(cost)
            if self._keeps_solutions and (
                improves or (cost == self.best and solution is not value)
            ):
                draft = self._solution.with_suffix(".new")
                draft.write_bytes(cloudpickle.dumps((cost, solution)))
                draft.replace(self._solution)
            if improves:
                self.best = cost
                os.write(self._log, _POINT.pack(clock(), cost))

    def collect(self) -> tuple[float | None, Any]:
        """Take in what was reported. Gives the last solution that was kept, after its cost."""
        with open(self._log, "rb") as file:
            file.seek(0)
            log = file.read()
        for seconds, cost in _POINT.iter_unpack(log[: len(log) - len(log) % _POINT.size]):
            self.add(seconds, cost)
        if not self._solution.exists():
            return self.best, None
        cost, solution = pickle.loads(self._solution.read_bytes())
        return cost, solution
