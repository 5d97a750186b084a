"""Checks a solver's answer. A checker's time is not billed to the run."""

import inspect
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.spaces.values import as_text
from executors.processes.limits import Limits, run_capped, spawn
from executors.targets.copies import on_this_node
from executors.targets.programs import require_program
from executors.targets.references import Function, resolve
from executors.targets.templates import Template

_REFERENCE = re.compile(r"([\w.]+|.+\.py):[\w.]+")
_CHECKER_SECONDS = 3600.0


@dataclass
class Checker:
    """`function(instance, output)`, true if the answer is right; or a command that then exits 0.

    It sees the cost that was claimed as a third argument, as one named `cost`, or as `{cost}`.
    A checker that breaks down stops the whole run, since its silence proves nothing either way.
    """

    source: str | Function

    def __post_init__(self) -> None:
        self._template = None
        if isinstance(self.source, str) and not _REFERENCE.fullmatch(self.source):
            self._template = Template(
                self.source, "scenario.checker", ("instance", "output", "code", "cost")
            )

    def takes_cost(self, directory: str = ".") -> bool:
        if self._template is not None:
            return "cost" in self._template.fields
        return self._cost_parameter(directory) is not None

    def _cost_parameter(self, directory: str = ".") -> inspect.Parameter | None:
        function = resolve(self.source, "scenario.checker", directory)
        try:
            signature = inspect.signature(function)
        except ValueError:  # a compiled function need not have a signature
            return None
        for p in list(signature.parameters.values())[2:]:
            needed = p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
            if needed or p.name == "cost":
                return p
        return None

    def verify(self, directory: str = ".") -> None:
        if self._template is None:
            resolve(self.source, "scenario.checker", directory)
        else:
            require_program(self._template.fill({}), "scenario.checker", directory)

    def prepare(self, scratch: Path) -> None:
        self._file = scratch / "output"
        self.verify()

    def objection(
        self, instance: Any, output: Any, code: int = 0, cost: float | None = None
    ) -> str | None:
        """What is wrong with the output; None if nothing is."""
        if self._template is None:
            return self._ask_function(instance, output, cost)
        self._file.write_bytes(output if isinstance(output, bytes) else str(output).encode())
        words = self._template.fill(
            {"instance": str(instance), "output": str(self._file), "code": str(code)}
            | ({} if cost is None else {"cost": _cost_text(cost)})
        )
        ending = run_capped(spawn(list(map(on_this_node, words))), _CHECKER_SECONDS, Limits())
        if ending.stopped or not 0 <= ending.code < 126:
            raise InputError(f"scenario.checker broke down on {instance}: {ending.failure}")
        return f"the checker rejected the answer: {ending.failure}" if ending.code else None

    def _ask_function(self, instance: Any, output: Any, cost: float | None) -> str | None:
        shown = output.decode(errors="replace") if isinstance(output, bytes) else output
        function = resolve(self.source, "scenario.checker")
        wanted = None if cost is None else self._cost_parameter()
        try:
            if wanted is None:
                verdict = function(instance, shown)
            elif wanted.kind is wanted.POSITIONAL_ONLY:
                verdict = function(instance, shown, cost)
            else:
                verdict = function(instance, shown, **{wanted.name: cost})
        except Exception as error:
            raise InputError(f"scenario.checker failed on {instance!s:.200}: {error!r}") from None
        if verdict is None:
            raise InputError("scenario.checker returned None; it must return True or False.")
        return None if verdict else f"the checker rejected the answer\n{shown!s:.300}".strip()


def _cost_text(cost: float) -> str:
    """A whole number has no point, so that a shell can compare it."""
    return as_text(cost).removesuffix(".0") if math.isfinite(cost) else str(cost)
