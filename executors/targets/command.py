"""A solver that is run from a command line, without a shell."""

import errno
import os
import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from coup.errors import InputError
from coup.records import Configuration, Request, Result, Status, Trial
from coup.spaces.values import as_text
from executors.processes.limits import Ending, run_capped, spawn
from executors.targets.base import StartError
from executors.targets.process import ProcessTarget, Reading
from executors.targets.programs import require_program
from executors.targets.templates import ParameterFormat, Template

_KEY = "scenario.command"
_SAT_CODES = {10: "SAT", 20: "UNSAT", 30: "SAT"}  # clasp's 30 is "satisfiable, search exhausted"
_OUT_OF_MEMORY = re.compile(rb"bad_alloc|MemoryError|out of memory|Cannot allocate memory", re.I)


@dataclass(kw_only=True)
class CommandTarget(ProcessTarget):
    template: str | Sequence[str]
    parameter_names: Collection[str] = ()
    format: ParameterFormat = field(default_factory=ParameterFormat)
    success_codes: Collection[int] = (0,)
    answer_pattern: str | None = None

    merges_output = False

    def __post_init__(self) -> None:
        self._template = self._parse()
        self._at_home = self.directory == os.getcwd()  # where the user is
        try:
            self._answer = re.compile(self.answer_pattern or "", re.MULTILINE)
        except re.error as error:
            raise InputError(f"scenario.answer_pattern={self.answer_pattern}: {error}.") from None

    def _parse(self) -> Template:
        own = ("instance", "seed", "cap", "params")
        template = Template(self.template, _KEY, [*own, *self.parameter_names])
        template.require_own_word("params", _KEY)
        if self.parameter_names and template.fields <= set(own[:3]):
            raise InputError(
                f"{_KEY}={self.template} passes on no parameter. Add {{params}} to it."
            )
        if operators := {"|", ">", "<", ">>", "&&", "2>&1"}.intersection(template.words):
            raise InputError(
                f"{_KEY}={self.template} is run without a shell, so {min(operators)} would be "
                "passed to the solver as it is. Put the pipeline in a script."
            )
        return template

    @property
    def has_answers(self) -> bool:
        return self.answer_pattern is not None or set(self.success_codes) != {0}

    def program(self, directory: str = ".") -> str | None:
        """The path of the program; None if a parameter chooses it."""
        first = Template(self._template.words[:1], _KEY, self._template.fields)
        return None if first.fields else require_program(first.fill({}), _KEY, directory)

    def prepare(self, scratch: Path) -> None:
        super().prepare(scratch)
        self.program()

    def words(self, trial: Trial, instance: str) -> list[str]:
        return self._template.fill(
            {name: as_text(value) for name, value in trial.parameters.items()}
            | {"instance": instance, "seed": str(trial.seed), "cap": as_text(float(trial.cap))}
            | {"params": self.format.words(trial.parameters)}
        )

    def run(self, trial: Trial) -> Result:
        instance = self.instances.path(trial.instance, self._scratch / "instance")
        words = self.words(trial, instance)
        try:
            launch = spawn(words, self.merges_output)
            ending = run_capped(launch, self._own_cap(trial.cap), self.limits)
        except (OSError, ValueError) as error:
            raise StartError(_cannot_start(words[0], error)) from None
        reading = Reading(Status.CAPPED) if ending.stopped else self._read(ending, trial)
        if (
            reading.status is Status.SOLVED
            and ending.cut
            and (self.checker or self.reports_solutions)
        ):
            raise InputError(
                f"The solver printed over {self.limits.output_bytes:,} bytes on {trial.instance}, "
                "and all of it is needed. Raise scenario.output_bytes."
            )
        return self._result(ending, reading, trial.cap, instance)

    def _own_cap(self, cap: float) -> float:
        return cap

    def _read(self, ending: Ending, trial: Trial) -> Reading:
        if ending.code not in self.success_codes:
            status = Status.MEMOUT if _OUT_OF_MEMORY.search(ending.stderr) else Status.CRASHED
            return Reading(status, detail=ending.failure)
        return Reading(Status.SOLVED, self._answer_of(ending), output=ending.stdout)

    def _answer_of(self, ending: Ending) -> str | None:
        if self.answer_pattern is not None:
            found = list(self._answer.finditer(ending.stdout.decode(errors="replace")))
            text = found[-1][min(1, self._answer.groups)] if found else None
            return None if text is None else text.strip()[:200]
        if len(self.success_codes) == 1 or _SAT_CODES.keys() & set(self.success_codes):
            return _SAT_CODES.get(ending.code)
        return str(ending.code)

    def command(self, trial: Trial, folder: Path) -> str:
        instance = self.instances.path(trial.instance, folder / trial.instance, self.directory)
        line = shlex.join(self.words(trial, instance))
        return line if self._at_home else f"cd {shlex.quote(self.directory)} && {line}"

    def usage(self, configuration: Configuration) -> str:
        """With INSTANCE where the instance goes, seed 1 and a cap of a day."""
        trial = Trial(Request(0, 0, 86400.0), configuration, "INSTANCE", 1)
        return shlex.join(self.words(trial, trial.instance))


def _cannot_start(program: str, error: Exception) -> str:
    advice = ""
    if getattr(error, "errno", None) in (errno.ENOEXEC, errno.ENOENT):
        advice = " A script needs a first line such as #!/bin/sh, and Unix line endings."
    return f"{program} cannot be started: {getattr(error, 'strerror', error)}.{advice}"
