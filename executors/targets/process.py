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
from executors.targets.instances import InstanceSource


@dataclass(frozen=True)
class Reading:
    """What a process that ended by itself has to say."""

    status: Status
    answer: str | None = None
    detail: str = ""
    output: Any = None  # for the checker
    seconds: float | None = None  # its own account of its runtime, where that is what counts


@dataclass(kw_only=True)
class ProcessTarget(Target):
    directory: str = field(default_factory=os.getcwd)
    instances: InstanceSource = field(default_factory=InstanceSource)
    limits: Limits = field(default_factory=Limits)
    checker: Checker | None = None
    reports_answers: bool = False  # whether answers are passed on, to be compared
    reports_solutions: bool = False  # whether outputs are passed on too

    def prepare(self, scratch: Path) -> None:
        self._scratch = scratch
        self.instances.prepare()
        if self.checker is not None:
            self.checker.prepare(scratch)

    def _result(self, ending: Ending, reading: Reading, cap: float, instance: Any) -> Result:
        """A limit that was reached, or an end beyond the cap, outranks whatever was said."""
        cpu, wall = ending.cpu_seconds, ending.wall_seconds
        runtime = self.limits.runtime(cpu, wall) if reading.seconds is None else reading.seconds
        status, detail = reading.status, reading.detail
        if ending.stopped is Status.MEMOUT:
            status, detail = Status.MEMOUT, f"over the memory limit of {self.limits.memory_mb:g} MB"
        elif ending.stopped or (status is Status.SOLVED and runtime >= cap):
            status, detail = Status.CAPPED, ""
        elif status is Status.SOLVED and self.checker is not None:
            if objection := self.checker.objection(instance, reading.output, ending.code):
                status, detail = Status.WRONG, objection
        answer = reading.answer if status is Status.SOLVED and self.reports_answers else None
        result = Result(status, cpu, wall, None if runtime == cpu else runtime, answer, detail)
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
