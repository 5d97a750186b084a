"""What every tool gets alike: the space, the training instances, the runner and the budget."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from random import Random

from coup.records import Result, Status, Value
from coup.spaces.space import Values
from executors.base import Executor
from experiments.benchmarks.peers.tasks import Task
from experiments.engine.batch import run_all

FORBIDDEN = Result(Status.CRASHED, 0.0, 0.0, detail="forbidden")
_FREE_RUNS = 10_000  # forbidden ones in a row, after which a tool is stuck
_FIRST_FAILURE = 2.0**31  # the loss of a failure, while there is no cost to compare it with


class OutOfBudgetError(Exception):
    """The tool has had its budget."""


@dataclass
class Arena:
    """A tool calls `run`, and sets `incumbent` whenever it changes its mind.

    The budget is in CPU seconds for runtime, and in runs for quality.
    """

    task: Task
    executor: Executor
    seed: int
    marks: Sequence[float]  # where the incumbent is read; the last is the budget
    expected_runs: float = math.inf  # roughly, for a tool that must plan by them
    grace: float = 0.0  # the share of the budget by which a tool may overrun
    note: str = ""  # whatever the tool had to do differently
    readings: list[Values] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.space, self.cutoff = self.task.space, self.task.cutoff
        self.restart()

    def restart(self) -> None:
        """Forget all that was spent."""
        first = self.task.starts[0] if self.task.starts else self.space.sample(Random(self.seed))
        self.incumbent: Mapping[str, Value] = first
        self.cpu_seconds, self.runs, self._free_runs, self.readings = 0.0, 0, 0, []
        self._least, self._most = math.inf, -math.inf

    @property
    def timed(self) -> bool:
        return self.task.utility is not None

    @property
    def budget(self) -> float:
        return self.marks[-1]

    @property
    def spent(self) -> float:
        return self.cpu_seconds if self.timed else self.runs

    def run(self, values: Values | None, instance: int, seed: int, cap: float = math.inf) -> Result:
        """None is a forbidden configuration, which fails at no charge."""
        if self.spent >= self.budget * (1 + self.grace) or self._free_runs > _FREE_RUNS:
            raise OutOfBudgetError
        self._free_runs = self._free_runs + 1 if values is None else 0
        if values is None:
            return FORBIDDEN
        cap = min(max(cap, 0.001), self.cutoff)
        trial = self.task.trial(values, self.task.instances[instance], seed, cap)
        (result,) = run_all(self.executor, [trial])
        self.charge(result)
        return result

    def charge(self, result: Result) -> None:
        """A mark is read only now, so that the tool has heard of the run that reached it."""
        self._read(sum(mark <= self.spent for mark in self.marks[:-1]))
        self.runs += 1
        self.cpu_seconds += result.cpu_seconds

    def close(self) -> None:
        """A tool that stops early is read as it stood."""
        self._read(len(self.marks))

    def _read(self, due: int) -> None:
        self.readings += [dict(self.incumbent) for _ in range(due - len(self.readings))]

    def loss(self, result: Result) -> float:
        """A finite number to minimise. A run with no cost is clearly worse than any so far."""
        loss = self.task.loss(result)
        if math.isfinite(loss):
            self._least, self._most = min(self._least, loss), max(self._most, loss)
            return loss
        if self._least > self._most:
            return math.copysign(_FIRST_FAILURE, loss)
        spread = self._most - self._least or abs(self._most) or 1.0
        return self._most + spread if loss > 0 else self._least - spread
