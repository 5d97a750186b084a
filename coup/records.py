"""The small frozen records that pass between procedures, executors and the journal."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from coup.spaces.packing import unpack

Value = str | int | float | bool

NO_INSTANCE = "no_instance"  # the name of the one instance, where runs differ only in their seed
UNLIMITED = 1e8  # seconds: the cap of a run that has none

MAIN_STREAM = 0
REFEREE_STREAM = 1  # runs that settle a disagreement; no bound ever sees them
CHECK_STREAM = 2  # trial runs before any budget is spent
VALIDATION_STREAM = 3
ABLATION_STREAM = 4
PORTFOLIO_STREAM = 5  # the duel of a schedule against a single configuration
PILOT_STREAM = 6  # goes round the instances, for their references
FIRST_FRESH_STREAM = 100  # from here on, each stream is that of one contest


def is_procedures(stream: int) -> bool:
    """Whether a procedure asks for this stream's runs, and is told their results."""
    return stream in (MAIN_STREAM, PILOT_STREAM) or stream >= FIRST_FRESH_STREAM


class Status(StrEnum):
    """How a run ended."""

    SOLVED = "solved"
    CAPPED = "capped"
    CRASHED = "crashed"
    MEMOUT = "memout"
    WRONG = "wrong"

    @property
    def failed(self) -> bool:
        """A failure is worth 0 however fast it was, and is never rerun."""
        return self is not Status.SOLVED and self is not Status.CAPPED


@dataclass(frozen=True, slots=True)
class Configuration:
    """A name, and the values of the active parameters in the order declared."""

    name: str
    parameters: Mapping[str, Value]

    def as_given(self) -> dict[str, Any]:
        """The values, with None, tuples, lists and mappings no longer packed as text."""
        return {name: unpack(value) for name, value in self.parameters.items()}


@dataclass(frozen=True, slots=True)
class Instance:
    """An entry of an instance list, which may add text for a wrapper and fix the solver's seed."""

    name: str
    info: str = ""
    seed: int | None = None


@dataclass(frozen=True, slots=True)
class Request:
    """Run the pool's `configuration`-th member at a position of a stream, for `cap` CPU seconds."""

    configuration: int
    position: int
    cap: float
    stream: int = MAIN_STREAM


@dataclass(frozen=True, slots=True)
class Trial:
    """A request with everything filled in that a runner needs."""

    request: Request
    configuration: Configuration
    instance: str
    seed: int
    info: str = ""

    @property
    def cap(self) -> float:
        """CPU seconds after which the run must be stopped."""
        return self.request.cap

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self.configuration.as_given()


@dataclass(frozen=True, slots=True)
class Result:
    """How a run ended and what it cost."""

    status: Status
    cpu_seconds: float
    wall_seconds: float
    runtime: float | None = None  # the time that is scored, where it is not `cpu_seconds`
    answer: str | None = None  # what the solver concluded, for comparison with other runs
    detail: str = ""  # why it failed
    node: str = ""
    solution: str | None = None  # what the solver printed or returned, where that is wanted
    cost: float | None = None  # of its best solution, as reported; it may be infinite, never NaN
    progress: tuple[tuple[float, float], ...] = ()  # (seconds, cost) of each improvement, in order
    ending: str | None = (
        None  # how a command's output ended, where nothing checks that it succeeded
    )

    @property
    def seconds(self) -> float:
        return self.cpu_seconds if self.runtime is None else self.runtime


@dataclass(frozen=True, slots=True)
class Interval:
    """An expected utility: an estimate, and bounds that hold with probability 1 - delta."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, slots=True)
class Improvement:
    """A comparison with the default: an estimate, and a bound that holds with probability 1 - delta."""

    estimate: float
    lower: float


@dataclass(frozen=True, slots=True)
class Certificate:
    """With probability 1 - delta, the incumbent's expected utility is within epsilon of the best.

    "The best" is the best of a finite pool when `gamma` is None, and otherwise the best that is
    left once the top fraction `gamma` of the space is set aside. `epsilon` is None while nothing
    is certified, and `incumbent` while there is nothing to return. All its bounds hold together.

    Where costs have no scale, it is runs won that count: at most `gamma` of the space beats the
    incumbent on more than (1 + epsilon) / 2 of runs.
    """

    incumbent: Configuration | None
    epsilon: float | None
    gamma: float | None
    delta: float
    utility: Interval | None
    improvement_over_default: Improvement | None
    exact: bool = False  # settled on the recorded runtimes, with no chance of error
    objective: str = "runtime"
    speedup_over_default: Improvement | None = None  # the median ratio of runtimes
    wins_over_default: Improvement | None = None  # the share of runs won, ties counting half

    @classmethod
    def of(cls, result: Mapping[str, Any], exact: bool = False) -> "Certificate":
        """From result.json, in any of its formats."""
        incumbent, utility = result["incumbent"], result["utility"]
        gain, speedup, wins = (
            Improvement(**found) if (found := result.get(f"{name}_over_default")) else None
            for name in ("improvement", "speedup", "wins")
        )
        return cls(
            incumbent and Configuration(**incumbent),
            result["epsilon"],
            result["gamma"],
            result["delta"],
            utility and Interval(**utility),
            gain,
            exact,
            result.get("objective", "runtime"),
            speedup,
            wins,
        )

    def as_given(self) -> "Certificate":
        """For a caller in Python: the incumbent's values are not packed."""
        best = self.incumbent
        return replace(self, incumbent=best and Configuration(best.name, best.as_given()))
