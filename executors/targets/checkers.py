"""Checks a solver's answer. A checker's time is not billed to the run."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coup.errors import InputError
from executors.processes.limits import Limits, run_capped, spawn
from executors.targets.programs import require_program
from executors.targets.references import Function, resolve
from executors.targets.templates import Template

_REFERENCE = re.compile(r"([\w.]+|.+\.py):[\w.]+")
_CHECKER_SECONDS = 3600.0


@dataclass
class Checker:
    """`function(instance, output)`, true if the answer is right; or a command that then exits 0.

    A checker that breaks down stops the whole run, since its silence proves nothing either way.
    """

    source: str | Function

    def __post_init__(self) -> None:
        self._template = None
        if isinstance(self.source, str) and not _REFERENCE.fullmatch(self.source):
            self._template = Template(
                self.source, "scenario.checker", ("instance", "output", "code")
            )

    def verify(self, directory: str = ".") -> None:
        if self._template is None:
            resolve(self.source, "scenario.checker", directory)
        else:
            require_program(self._template.fill({}), "scenario.checker", directory)

    def prepare(self, scratch: Path) -> None:
        self._file = scratch / "output"
        self.verify()

    def objection(self, instance: Any, output: Any, code: int = 0) -> str | None:
        """What is wrong with the output; None if nothing is."""
        if self._template is None:
            return self._ask_function(instance, output)
        self._file.write_bytes(output if isinstance(output, bytes) else str(output).encode())
        words = self._template.fill(
            {"instance": str(instance), "output": str(self._file), "code": str(code)}
        )
        ending = run_capped(spawn(words), _CHECKER_SECONDS, Limits())
        if ending.stopped or not 0 <= ending.code < 126:
            raise InputError(f"scenario.checker broke down on {instance}: {ending.failure}")
        return f"the checker rejected the answer: {ending.failure}" if ending.code else None

    def _ask_function(self, instance: Any, output: Any) -> str | None:
        shown = output.decode(errors="replace") if isinstance(output, bytes) else output
        function = resolve(self.source, "scenario.checker")
        try:
            verdict = function(instance, shown)
        except Exception as error:
            raise InputError(f"scenario.checker failed on {instance!s:.200}: {error!r}") from None
        if verdict is None:
            raise InputError("scenario.checker returned None; it must return True or False.")
        return None if verdict else f"the checker rejected the answer\n{shown!s:.300}".strip()
