"""The contract between the loop and whatever carries out its runs."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

from coup.records import Result, Trial


class ExecutorError(Exception):
    """No more runs can be made, through no fault of the input. The message says why."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """A trial's result, or None if its worker was lost."""

    trial: Trial
    result: Result | None
    suspect: bool = False  # it was running when the worker died, and so may have killed it
    seconds: tuple[float, float] | None = None  # the least and the most that a lost run had had


class Executor(ABC):
    """Every trial submitted comes back exactly once, unless the executor is closed first."""

    virtual = False  # whether its clock is one that only runs move

    def __init__(self) -> None:
        self.warnings: list[str] = []  # for the user; whoever shows them removes them
        self._origin = time.monotonic()

    def start_clock(self, elapsed: float) -> None:
        self._origin = time.monotonic() - elapsed

    def now(self) -> float:
        """Wall seconds of the whole run so far."""
        return time.monotonic() - self._origin

    @property
    @abstractmethod
    def workers(self) -> int:
        """How many runs can go on at once."""

    @property
    @abstractmethod
    def vacancies(self) -> int:
        """How many more trials may be submitted now."""

    @abstractmethod
    def submit(self, trial: Trial) -> None: ...

    @abstractmethod
    def collect(self, timeout: float) -> list[Outcome]:
        """Wait up to `timeout` real seconds for at least one trial to come back."""

    @abstractmethod
    def close(self) -> None:
        """End every run in flight."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
