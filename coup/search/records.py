"""What passes between the search and the procedure that it advises."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from coup.objectives import Observation
from coup.records import Configuration, Value

# The first two are expected to be good, and so are screened with more patience.
Origin = Literal["given", "best guess", "model", "neighbour", "hook"]
_STANDINGS = ("leader", "edge", "margin", "gain", "contenders")


@dataclass(frozen=True)
class History:
    """A copy of what is known, which another thread may work on."""

    observations: Sequence[Observation]
    configurations: Mapping[int, Configuration]
    barred: frozenset[str] = frozenset()
    wanted: int = 0  # how many proposals
    incumbent: int | None = None
    former: int | None = None  # who led when the search was half as old
    modelled: bool = True  # whether parameters count, or only each configuration's own runs
    default: int | None = None  # which leads unless another is clearly ahead of it
    closing: bool = False  # whether the search is about to end


@dataclass(frozen=True)
class Proposal:
    parameters: Mapping[str, Value]
    origin: Origin


@dataclass(frozen=True)
class Advice:
    """New configurations to screen, and which of those that have been run look best."""

    proposals: Sequence[Proposal]
    leader: int | None = None
    edge: float = 0.0  # of the leader over the incumbent, in standard deviations
    margin: float = 0.0  # the same, on the scale of scores
    gain: float | None = None  # of the leader over the former one, less a standard deviation
    contenders: Sequence[int] = ()  # who might be the best, the likeliest first

    def decision(self) -> dict[str, Any]:
        return {"type": "advice", **asdict(self)}

    @classmethod
    def of(cls, decision: Mapping[str, Any]) -> "Advice":
        rest = {k: decision[k] for k in _STANDINGS if k in decision}
        return cls([Proposal(**proposal) for proposal in decision["proposals"]], **rest)
