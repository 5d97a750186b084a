"""What the targets that start real processes share."""

import json
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from coup.records import Result, Status
from executors.processes.limits import Ending, Limits
from executors.targets.base import Target
from executors.targets.checkers import Checker
from executors.targets.costs import Costing
from executors.targets.instances import InstanceSource
from executors.targets.progress import Progress

_GRACE = 1.2  # a solver with a time limit may take this many times as long, and `wall_slack` more


@dataclass(frozen=True)
class Reading:
    """What a process that ended by itself has to say."""

    status: Status
    answer: str | None = None
    detail: str = ""
    output: Any = None  # for the checker
    seconds: float | None = None  # its own account of its runtime, where that is what counts
    cost: float | None = None
    ending: str | None = None


@dataclass(kw_only=True)
class ProcessTarget(Target):
    directory: str = field(default_factory=os.getcwd)
    instances: InstanceSource = field(default_factory=InstanceSource)
    limits: Limits = field(default_factory=Limits)
    checker: Checker | None = None
    reports_answers: bool = False  # whether answers are passed on, to be compared
    reports_solutions: bool = False  # whether outputs are passed on too
    costing: Costing | None = None  # None where runtime is the objective

    def prepare(self, scratch: Path) -> None:
        self._scratch = scratch
        self.instances.prepare()
        if self.checker is not None:
            self.checker.prepare(scratch)

    def _enforced(self, cap: float) -> tuple[float, Limits]:
        """When we step in, and by which clock."""
        if self.costing is None:
            return cap, self.limits
        seconds = _GRACE * cap + self.limits.wall_slack
        if not self.costing.anytime:
            return seconds, self._lenient_limits()
        uncut = self.costing.time_limit is not None and cap >= self.costing.time_limit
        return seconds if uncut else cap, self.limits

    def _lenient_limits(self) -> Limits:
        """A solver that keeps its own time may go by the wall, with threads, or by the CPU."""
        return replace(self.limits, clock="lesser") if self.limits.clock == "cpu" else self.limits

    def _result(
        self,
        ending: Ending,
        reading: Reading,
        cap: float,
        instance: Any,
        progress: Progress | None = None,
    ) -> Result:
        """A limit that was reached, or a runtime beyond the cap, outranks whatever was said."""
        cpu, wall = ending.cpu_seconds, ending.wall_seconds
        runtime = self.limits.runtime(cpu, wall) if reading.seconds is None else reading.seconds
        status, detail = reading.status, reading.detail
        late = self.costing is None and status is Status.SOLVED and runtime >= cap
        if ending.stopped is Status.MEMOUT:
            status, detail = Status.MEMOUT, f"over the memory limit of {self.limits.memory_mb:g} MB"
        elif ending.stopped or late:
            status, detail, runtime = Status.CAPPED, "", self.limits.runtime(cpu, wall)
        cost = reading.cost if status is Status.SOLVED else None
        points: tuple[tuple[float, float], ...] = ()
        if progress is not None and status is Status.SOLVED:
            points = progress.points(runtime)
        elif progress is not None and status is Status.CAPPED:
            points = progress.points(runtime, cap)
            cost = points[-1][1] if points else None
        if self.checker is not None and (
            status is Status.SOLVED or (points and self.checker.takes_cost())
        ):
            if wrong := self.checker.objection(instance, reading.output, ending.code, reading.cost):
                claim = "" if cost is None else f"it claimed a cost of {reading.cost}, and "
                status, detail, cost, points = Status.WRONG, claim + wrong, None, ()
        answer = reading.answer if status is Status.SOLVED and self.reports_answers else None
        result = Result(status, cpu, wall, None if runtime == cpu else runtime, answer, detail)
        result = replace(result, cost=cost, progress=points, ending=reading.ending)
        if self.reports_solutions and status is Status.SOLVED:
            return replace(result, solution=_as_text(reading.output))
        return result


def _as_text(output: Any) -> str:
    """Bytes survive, as surrogates; an object is written as JSON, as far as it can be."""
    if isinstance(output, bytes):
        return output.decode(errors="surrogateescape")
    if isinstance(output, str):
        return output
    try:
        return (
            json.dumps(output, default=lambda o: o.tolist() if hasattr(o, "tolist") else repr(o))
            + "\n"
        )
    except (TypeError, ValueError):
        return f"{output!r}\n"
