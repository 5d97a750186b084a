"""A solver that is run from a command line, without a shell."""

import errno
import os
import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from coup.errors import InputError
from coup.records import Configuration, Request, Result, Status, Trial
from coup.spaces.values import as_text
from executors.processes.limits import Ending, run_capped, spawn
from executors.targets.base import StartError
from executors.targets.copies import on_this_node
from executors.targets.costs import CostPattern, NoCostError
from executors.targets.patterns import compile_pattern, ending_of, plain_text
from executors.targets.process import ProcessTarget, Reading
from executors.targets.programs import require_program
from executors.targets.progress import PrintedProgress
from executors.targets.templates import ParameterFormat, Template

_KEY = "scenario.command"
_SAT_CODES = {10: "SAT", 20: "UNSAT", 30: "SAT"}  # clasp's 30 is "satisfiable, search exhausted"
_OUT_OF_MEMORY = re.compile(rb"bad_alloc|MemoryError|out of memory|Cannot allocate memory", re.I)
_NEARLY = 0.9  # of its cap: a solver that is told the cap stops a little early, to keep within it


@dataclass(kw_only=True)
class CommandTarget(ProcessTarget):
    template: str | Sequence[str]
    parameter_names: Collection[str] = ()
    format: ParameterFormat = field(default_factory=ParameterFormat)
    success_codes: Collection[int] = (0,)
    answer_pattern: str | None = None
    success_pattern: str | None = None
    cost_pattern: str | None = None

    merges_output = False

    def __post_init__(self) -> None:
        self._template = self._parse()
        self._at_home = self.directory == os.getcwd()  # where the user is
        self._answer = compile_pattern(self.answer_pattern or "", "scenario.answer_pattern")
        self._success = compile_pattern(self.success_pattern or "", "scenario.success_pattern")
        self._costs = CostPattern(self.cost_pattern, bool(self.costing and self.costing.anytime))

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
        if self.costing and self.costing.time_limit is None and "cap" in template.fields:
            raise InputError(
                f"{_KEY}={self.template} has {{cap}}, so it needs scenario.time_limit: the seconds "
                "that the solver is given for a run."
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
            | {"instance": instance, "seed": str(trial.seed), "cap": as_text(self._told(trial))}
            | {"params": self.format.words(trial.parameters)}
        )

    def _told(self, trial: Trial) -> float:
        """The time limit whatever the cap, so that a run that is cut is the start of a full one."""
        return float((self.costing and self.costing.time_limit) or trial.cap)

    def run(self, trial: Trial) -> Result:
        instance = self.instances.path(trial.instance, self._scratch / "instance")
        words, progress = list(map(on_this_node, self.words(trial, instance))), None
        if self.costing and self.costing.anytime:
            progress = PrintedProgress(self.costing.maximize, self._costs)
        try:
            ending = run_capped(
                spawn(words, self.merges_output),
                *self._enforced(trial.cap),
                listener=progress.hear if progress else None,
            )
        except (OSError, ValueError) as error:
            raise StartError(_cannot_start(words[0], error)) from None
        if progress is not None and progress.complaint:
            reading, ending = _crash(progress.complaint, ending), replace(ending, stopped=None)
        elif ending.stopped:
            best = progress.best if progress else None
            reading = Reading(Status.CAPPED, output=ending.stdout, cost=best)
        else:
            reading = self._read(ending, trial)
            if self.costing and reading.status is Status.SOLVED and reading.cost is None:
                reading = self._with_cost(reading, ending, progress)
        if (
            reading.status is Status.SOLVED
            and ending.cut
            and (self.checker or self.reports_solutions)
        ):
            raise InputError(
                f"The solver printed over {self.limits.output_bytes:,} bytes on {trial.instance}, "
                "and all of it is needed. Raise scenario.output_bytes."
            )
        result = self._result(ending, reading, trial.cap, on_this_node(instance), progress)
        checked = self.success_pattern or self.has_answers or self.checker or self.costing
        if result.status is not Status.SOLVED or checked or self.merges_output:
            return result
        return replace(result, ending=ending_of(ending.stdout, ending.stderr))

    def _read(self, ending: Ending, trial: Trial) -> Reading:
        if ending.code in self.success_codes:
            solved = Reading(Status.SOLVED, self._answer_of(ending), output=ending.stdout)
            reading = self._unmatched(ending) or solved
        elif _OUT_OF_MEMORY.search(ending.stderr):
            return Reading(Status.MEMOUT, detail=ending.failure)
        else:
            reading = Reading(Status.CRASHED, detail=ending.failure)
        said = self.success_pattern or self.answer_pattern or (ending.code and reading.answer)
        proven = reading.status is Status.SOLVED and said
        if self.costing is None and "cap" in self._template.fields and not proven:
            if max(ending.cpu_seconds, ending.wall_seconds) >= _NEARLY * trial.cap:
                return Reading(Status.CAPPED)
        return reading

    def _unmatched(self, ending: Ending) -> Reading | None:
        """A failure, if the output lacks what a solution's would have."""
        outputs = (ending.stdout, ending.stderr)
        if self.success_pattern and not any(self._success.search(plain_text(o)) for o in outputs):
            return _crash("its output does not match scenario.success_pattern", ending)
        # Where solutions are passed on, the procedure judges a run that has no answer.
        if self.answer_pattern and not self.reports_solutions:
            if not self._answer.search(plain_text(ending.stdout)):
                return _crash("its output does not match scenario.answer_pattern", ending)
        return None

    def _with_cost(
        self, reading: Reading, ending: Ending, progress: PrintedProgress | None
    ) -> Reading:
        if progress is not None:
            cost = progress.best
        else:
            found = self._costs.find(ending.stdout)
            found = found or (self._costs.find(ending.stderr) if self._costs.given else [])
            try:
                cost = self._costs.read(found[-1]) if found else None
            except NoCostError as error:
                return _crash(str(error), ending)
        return _crash(self._costs.missing, ending) if cost is None else replace(reading, cost=cost)

    def _answer_of(self, ending: Ending) -> str | None:
        if self.answer_pattern is not None:
            found = list(self._answer.finditer(plain_text(ending.stdout)))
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
        """With INSTANCE where the instance goes, seed 1, and the time limit or else a day."""
        trial = Trial(Request(0, 0, 86400.0), configuration, "INSTANCE", 1)
        return shlex.join(self.words(trial, trial.instance))


def _crash(why: str, ending: Ending) -> Reading:
    """Shows the end of both streams, since either may say why."""
    ends = (output.strip()[-400:] for output in (ending.stdout, ending.stderr))
    return Reading(Status.CRASHED, detail="\n".join([why, *map(plain_text, filter(None, ends))]))


def _cannot_start(program: str, error: Exception) -> str:
    advice = ""
    if getattr(error, "errno", None) in (errno.ENOEXEC, errno.ENOENT):
        advice = " A script needs a first line such as #!/bin/sh, and Unix line endings."
    return f"{program} cannot be started: {getattr(error, 'strerror', error)}.{advice}"
