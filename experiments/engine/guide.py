"""Keeps a guided procedure supplied with advice and duels, each journalled before it is acted on."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import asdict, dataclass, replace
from itertools import islice
from typing import Any

from threadpoolctl import threadpool_limits

from coup.errors import InputError
from coup.problem import Problem
from coup.procedures.guided.procedure import Guided
from coup.records import Value
from coup.search.records import Advice, History, Proposal
from coup.spaces.space import located
from executors.targets.references import Function, resolve
from experiments.engine.ledger import Ledger


@dataclass(frozen=True)
class Hints:
    """What the user adds to the search."""

    warm_start: Sequence[Mapping[str, Value]] = ()
    proposer: str | Function | None = None
    directory: str = "."  # where the proposer's file is


class Guide:
    """`in_background`, the model is fitted on a thread while the proof keeps the workers busy."""

    def __init__(
        self,
        problem: Problem,
        hints: Hints | None = None,
        in_background: bool = False,
        advise: Callable[[History], Advice] | None = None,
    ) -> None:
        self._problem, self._hints, self._in_background = problem, hints or Hints(), in_background
        self._advise = advise
        self._given = [Proposal(values, "given") for values in self._hints.warm_start]
        self._pending: Future[Advice] | None = None
        self._proposer: Function | None = None

    def attend(self, ledger: Ledger, progress: float | None) -> None:
        procedure = ledger.state.procedure
        if not isinstance(procedure, Guided):
            return
        if self._given:
            ledger.note({"type": "advice", **asdict(Advice(self._given))})
            self._given = []
        if self._pending is None and procedure.wants_advice:
            self._pending = Future()
            work = self._pending, procedure.history()
            if self._in_background:
                threading.Thread(target=self._think, args=work, daemon=True).start()
            else:
                self._think(*work)
        if self._pending is not None and self._pending.done():
            advice, self._pending = self._pending.result(), None
            ledger.note({"type": "advice", **asdict(advice)})
        if (terms := procedure.next_duel(progress)) is not None:
            ledger.note({"type": "duel", **asdict(terms)})

    def _think(self, answer: "Future[Advice]", history: History) -> None:
        try:
            if self._advise is None:
                self._advise = self._problem.adviser()
                threadpool_limits(1, "blas")  # the other cores are the solvers'
            outside = list(self._from_hook(history))
            advice = self._advise(replace(history, wanted=history.wanted - len(outside)))
            answer.set_result(replace(advice, proposals=[*outside, *advice.proposals]))
        except BaseException as error:
            answer.set_exception(error)

    def _from_hook(self, history: History) -> Iterator[Proposal]:
        """Up to half of each batch."""
        hints, space, key = self._hints, self._problem.space, "procedure.proposer"
        if hints.proposer is None or space is None:
            return
        self._proposer = self._proposer or resolve(hints.proposer, key, hints.directory)
        count = history.wanted // 2
        try:
            reply = self._proposer(list(self._runs(history)), count) or ()
            many = isinstance(reply, Iterable) and not isinstance(reply, Mapping)
            proposed = list(islice(reply, count)) if many else [reply]
        except Exception as error:
            raise InputError(f"{key} failed: {error!r}") from None
        for values in proposed:
            with located(f"{key} proposed {values!s:.200}"):
                if not isinstance(values, Mapping):
                    raise InputError("that is not a mapping of name to value")
                plain = {name: getattr(v, "item", lambda v=v: v)() for name, v in values.items()}
                yield Proposal(space.complete(plain), "hook")

    def _runs(self, history: History) -> Iterator[dict[str, Any]]:
        for run in history.observations:
            configuration = history.configurations[run.configuration]
            yield {
                "name": configuration.name,
                "parameters": dict(configuration.parameters),
                "instance": self._problem.streams.draw(run.stream, run.position)[0].name,
                "status": str(run.status),
                "seconds": run.seconds,
            }
