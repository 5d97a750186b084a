"""irace target-runners, and ParamILS, SMAC2 and AClib wrappers, called as those tools call them.

Our own limits apply around the wrapper. Our clock counts, over the wrapper and all that it starts,
unless `trusts_clock` says to score the time that it reports.
"""

import json
import math
import re
import shlex
from abc import abstractmethod
from dataclasses import dataclass

from coup.errors import InputError
from coup.records import CHECK_STREAM, Status, Trial
from coup.spaces.values import as_number, as_text
from executors.processes.limits import Ending
from executors.targets.command import CommandTarget
from executors.targets.process import Reading
from executors.targets.templates import Template, escape

_KEY = "scenario.command"
_FATAL_CODES = (134, 135, 136, 139)  # how a shell reports an abort, a bus error and the like


@dataclass(kw_only=True)
class _Wrapper(CommandTarget):
    trusts_clock: bool = False

    @abstractmethod
    def _report(self, ending: Ending, trial: Trial) -> Reading:
        """What the wrapper says, with its own time."""

    def _own_cap(self, cap: float) -> float:
        """Where only the solver's time counts, the wrapper needs some of its own."""
        return 1.1 * cap + self.limits.wall_slack if self.trusts_clock else cap

    def _read(self, ending: Ending, trial: Trial) -> Reading:
        if ending.code < 0 or ending.code in _FATAL_CODES:
            return Reading(Status.CRASHED, detail=ending.failure)
        report = self._report(ending, trial)
        if report.status is not Status.SOLVED:
            return report
        if report.seconds is None or report.seconds < 0:
            return _unreadable("a runtime that is missing or negative", ending)
        answer = self._answer_of(ending) if self.answer_pattern else report.answer
        said = f"reported {report.seconds:g} s" if trial.request.stream == CHECK_STREAM else ""
        seconds = report.seconds if self.trusts_clock else None
        return Reading(Status.SOLVED, answer, said, ending.stdout, seconds)

    def _program_words(self) -> list[str]:
        """The user's command, which these tools give to a shell. Our arguments never meet one."""
        if not isinstance(self.template, str):
            return list(self.template)
        if re.search(r"[$`|&;<>*~]|^\s*\w+=", self.template):
            return ["sh", "-c", escape(self.template) + ' "$@"', "sh"]
        return Template(escape(self.template), _KEY, ()).words


def _unreadable(what: str, ending: Ending) -> Reading:
    return Reading(Status.CRASHED, detail=f"the wrapper printed {what}, with {ending.failure}")


@dataclass(kw_only=True)
class IraceRunner(_Wrapper):
    """Prints `cost` or `cost time`, and nothing else on either stream."""

    passes_bound: bool = True
    bound_digits: int = 0

    merges_output = True
    FIELDS = ("configurationID", "instanceID", "seed", "instance", "bound", "params")

    def _parse(self) -> Template:
        if any("{instance}" in word for word in [*self.template, str(self.template)]):
            template = Template(self.template, _KEY, self.FIELDS)
        else:
            words = self._program_words() + [f"{{{name}}}" for name in self.FIELDS]
            template = Template(words, _KEY, self.FIELDS)
        template.require_own_word("params", _KEY)
        template.require_own_word("instance", _KEY)
        return template

    def _bound(self, cap: float) -> float:
        if not (self.passes_bound and "bound" in self._template.fields):
            return math.inf
        return _round_up(cap, self.bound_digits)

    def words(self, trial: Trial, instance: str) -> list[str]:
        request, bound = trial.request, self._bound(trial.cap)
        fields: dict[str, str | list[str]] = {
            "configurationID": str(request.configuration + 1),
            "instanceID": str(request.position + 1),
            "seed": str(trial.seed),
            "instance": [instance, *shlex.split(trial.info)],
            # irace's shell splits a value such as "-a -b" into its options.
            "params": [
                part for word in self.format.words(trial.parameters) for part in _options(word)
            ],
        }
        return self._template.fill(
            fields | ({} if bound == math.inf else {"bound": as_text(bound)})
        )

    def _report(self, ending: Ending, trial: Trial) -> Reading:
        words = ending.stdout[:1000].decode(errors="replace").split()
        if ending.code != 0:
            return Reading(Status.CRASHED, detail=ending.failure)
        if words and words[0].lower() in ("inf", "+inf", "infinity"):
            return Reading(Status.CRASHED, detail="the runner rejected it, with a cost of Inf")
        numbers = [n for word in words if (n := as_number(word)) is not None]
        if len(numbers) != len(words) or len(words) not in (1, 2):
            return _unreadable("something other than `cost` or `cost time`", ending)
        bound = self._bound(trial.cap)
        if max(numbers) >= bound:  # a timeout, or a failure with its penalty
            return Reading(Status.CAPPED)
        if bound == math.inf and not self.trusts_clock and numbers[0] > 2 * ending.wall_seconds + 1:
            return _unreadable("a cost far above its runtime, which is taken as a penalty", ending)
        return Reading(Status.SOLVED, seconds=numbers[-1])


def _options(word: str) -> list[str]:
    return word.split() if re.match(r".*\s-", word) else [word]


def _round_up(seconds: float, digits: int) -> float:
    unit = int(10**digits)
    steps = max(1, math.ceil(round(seconds * unit, 6)))
    return steps // unit if steps % unit == 0 else steps / unit


_RESULT = re.compile(
    r"Result\s+(?:of\s+(?:this\s+)?algorithm\s+run|for\s+(?:ParamILS|SMAC|HAL))\s*:\s*(.*)", re.I
)
_ANSWERS = {"SAT": "SAT", "SATISFIABLE": "SAT", "UNSAT": "UNSAT", "UNSATISFIABLE": "UNSAT"}


@dataclass(kw_only=True)
class AclibWrapper(_Wrapper):
    """Prints a line of results. Its exit code may be the solver's, and so says little."""

    named_arguments: bool = False  # AClib 2's call, rather than the five positionals of ParamILS
    deterministic: bool = False
    cutoff_length: str = "2147483647"

    @property
    def has_answers(self) -> bool:
        return True

    def _parse(self) -> Template:
        arguments = "{instance} {info} {cap} {length} {seed} {params}"
        if self.named_arguments:
            arguments = "--instance {instance} --cutoff {cap} --seed {seed} --config {params}"
        fields = ("instance", "info", "cap", "length", "seed", "params")
        if any(f"{{{name}}}" in str(self.template) for name in fields):
            raise InputError(
                f"{_KEY}={self.template}: give the wrapper alone; we add its arguments."
            )
        return Template(self._program_words() + arguments.split(), _KEY, fields)

    def words(self, trial: Trial, instance: str) -> list[str]:
        # Whole seconds, as some wrappers would truncate a fraction to 0; we stop the run in time.
        cutoff = _round_up(trial.cap, 3 if self.trusts_clock else 0)
        return self._template.fill(
            {
                "instance": instance,
                "info": " ".join(shlex.split(trial.info)) or "0",
                "cap": as_text(cutoff),
                "length": self.cutoff_length,
                "seed": "-1"
                if self.deterministic and not self.named_arguments
                else str(trial.seed),
                "params": [
                    word
                    for name, value in trial.parameters.items()
                    for word in (f"-{name}", as_text(value))
                ],
            }
        )

    def _report(self, ending: Ending, trial: Trial) -> Reading:
        found = _RESULT.search(ending.stdout.decode(errors="replace"))
        found = found or _RESULT.search(ending.stderr.decode(errors="replace"))
        if not found or not (fields := _fields(found[1].strip())):
            return _unreadable(
                "no line `Result of this algorithm run: ...` that we can read", ending
            )
        status, runtime, extra = fields
        if status == "ABORT":
            raise InputError(
                f"The wrapper asked to abort the tuning on {trial.instance}: {found[0]}"
            )
        if status == "SUCCESS" or status in _ANSWERS:
            return Reading(Status.SOLVED, _ANSWERS.get(status), seconds=runtime)
        if status == "MEMOUT" or (
            status == "TIMEOUT" and re.search("mem(ory|out| limit)", extra, re.I)
        ):
            return Reading(Status.MEMOUT, detail=f"the wrapper reported {status}\n{extra:.300}")
        if status == "TIMEOUT":
            return Reading(Status.CAPPED)
        if status in ("WRONG", "WRONG ANSWER"):
            return Reading(Status.WRONG, detail=f"the wrapper reported {status}")
        return Reading(
            Status.CRASHED, detail=f"the wrapper reported {status:.40}, with {ending.failure}"
        )


def _fields(line: str) -> tuple[str, float | None, str] | None:
    """The status, the runtime and the free text, from JSON or from commas."""
    if line.startswith("{"):
        try:
            record = json.loads(line)
            status, runtime = str(record["status"]), record.get("runtime")
        except (ValueError, KeyError, RecursionError):
            return None
        return status.upper(), as_number(runtime), str(record.get("misc", ""))
    cells = line.split(",", 5)
    return (
        (cells[0].strip().upper(), as_number(cells[1]), "".join(cells[5:]))
        if len(cells) > 1
        else None
    )
