"""What passes between the search and the procedure that it advises."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

from coup.records import Configuration, Request, Result, Status, Value

# The first two are expected to be good, and so are screened with more patience.
Origin = Literal["given", "best guess", "model", "neighbour", "hook"]


class Observation(NamedTuple):
    """A run. `seconds` is its cap if it was capped."""

    configuration: int
    stream: int
    position: int
    status: Status
    seconds: float

    @classmethod
    def of(cls, request: Request, result: Result) -> "Observation":
        status, seconds = result.status, result.seconds
        if status is Status.CAPPED or (status is Status.SOLVED and seconds >= request.cap):
            status, seconds = Status.CAPPED, request.cap
        return cls(request.configuration, request.stream, request.position, status, seconds)


@dataclass(frozen=True)
class History:
    """A copy of what is known, which another thread may work on."""

    observations: Sequence[Observation]
    configurations: Mapping[int, Configuration]
    barred: frozenset[str] = frozenset()
    wanted: int = 0  # how many proposals


@dataclass(frozen=True)
class Proposal:
    parameters: Mapping[str, Value]
    origin: Origin


@dataclass(frozen=True)
class Advice:
    """New configurations to screen, and which of those that have been run looks best."""

    proposals: Sequence[Proposal]
    leader: int | None = None

    def decision(self) -> dict[str, Any]:
        return {"type": "advice", **asdict(self)}
