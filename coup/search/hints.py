"""What the user adds to the search: a warm start, and an outside optimiser."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from coup.errors import InputError
from coup.records import Value
from coup.search.records import History, Proposal
from coup.spaces.space import Space, located
from coup.streams import Streams

_KEY = "procedure.proposer"


@dataclass(frozen=True)
class Hints:
    warm_start: Sequence[Mapping[str, Value]] = ()
    proposer: Callable[[list[dict[str, Any]], int], Any] | None = None
    source: str = ""  # the ids of the earlier runs that the warm start comes from

    def proposals(self, history: History, space: Space, streams: Streams) -> Iterator[Proposal]:
        """The outside optimiser's: up to half of each batch."""
        if self.proposer is None or not history.wanted:
            return
        count = history.wanted // 2
        try:
            reply = self.proposer(list(_runs(history, streams)), count) or ()
            many = isinstance(reply, Iterable) and not isinstance(reply, Mapping)
            proposed = list(islice(reply, count)) if many else [reply]
        except Exception as error:
            raise InputError(f"{_KEY} failed: {error!r}") from None
        for values in proposed:
            with located(f"{_KEY} proposed {values!s:.200}"):
                if not isinstance(values, Mapping):
                    raise InputError("that is not a mapping of name to value")
                plain = {name: getattr(v, "item", lambda v=v: v)() for name, v in values.items()}
                yield Proposal(space.complete(plain), "hook")


def _runs(history: History, streams: Streams) -> Iterator[dict[str, Any]]:
    for run in history.observations:
        configuration = history.configurations[run.configuration]
        yield {
            "name": configuration.name,
            "parameters": dict(configuration.parameters),
            "instance": streams.draw(run.stream, run.position)[0].name,
            "status": str(run.status),
            "seconds": run.seconds,
        } | ({} if run.cost is None else {"cost": run.cost})
