"""irace target-runners, and ParamILS, SMAC2 and AClib wrappers, called as those tools call them.

Our own limits apply around the wrapper. Our clock counts, over the wrapper and all that it starts,
unless `trusts_clock` says to score the time that it reports.
"""

import json
import math
import re
import shlex
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from coup.errors import InputError
from coup.records import CHECK_STREAM, Result, Status, Trial, Value
from coup.spaces.values import as_number, as_text
from executors.processes.limits import Ending, Limits
from executors.targets import irace_calls
from executors.targets.command import CommandTarget
from executors.targets.costs import parse_cost
from executors.targets.process import Reading
from executors.targets.templates import Template, escape

_KEY = "scenario.command"
_FATAL_CODES = (134, 135, 136, 139)  # how a shell reports an abort, a bus error and the like
_LEAST_TIME = 0.01  # irace's minMeasurableTime, without which a budget of time might never be spent
REJECTED = "the runner rejected it, with a cost of Inf"


@dataclass(kw_only=True)
class _Wrapper(CommandTarget):
    trusts_clock: bool = False
    bound: float | None = (
        None  # where costs count: passed on in place of a time limit, not enforced
    )
    bound_digits: int = 0

    @abstractmethod
    def _report(self, ending: Ending, trial: Trial) -> Reading:
        """What the wrapper says, with its own time."""

    def _enforced(self, cap: float) -> tuple[float, Limits]:
        """Where only the solver's time counts, the wrapper needs some of its own."""
        if self.trusts_clock and self.costing is None:
            return 1.1 * cap + self.limits.wall_slack, self._lenient_limits()
        return super()._enforced(cap)

    def _cutoff(self, cap: float, digits: int) -> float:
        """What the wrapper is told; infinite if nothing."""
        if self.costing is None:
            return _round_up(cap, digits)
        limit = self.bound or self.costing.time_limit
        return math.inf if limit is None else _round_up(limit, 6)

    def _read(self, ending: Ending, trial: Trial) -> Reading:
        if ending.code < 0 or ending.code in _FATAL_CODES:
            return Reading(Status.CRASHED, detail=ending.failure)
        report = self._report(ending, trial)
        if report.status is not Status.SOLVED:
            return report
        if unmatched := self._unmatched(ending):
            return unmatched
        if self.costing is not None:
            return replace(report, output=ending.stdout)
        if report.seconds is None or report.seconds < 0:
            return _unreadable("a runtime that is missing or negative", ending)
        answer = self._answer_of(ending) if self.answer_pattern else report.answer
        measured = self.limits.runtime(ending.cpu_seconds, ending.wall_seconds)
        far = (
            not self.trusts_clock and not measured / 2 - 0.1 <= report.seconds <= 2 * measured + 0.1
        )
        said = (
            f"reported {report.seconds:g} s" if far or trial.request.stream == CHECK_STREAM else ""
        )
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
    instance_ids: Mapping[tuple[str, str], str] = field(default_factory=dict)  # by name and info

    merges_output = True
    FIELDS = ("configurationID", "instanceID", "seed", "instance", "bound", "params")

    def _parse(self) -> Template:
        if any("{instance}" in word for word in [*self.template, str(self.template)]):
            template = Template(self.template, _KEY, self.FIELDS)
        else:
            words = self._program_words() + [f"{{{name}}}" for name in self.FIELDS]
            template = Template(words, _KEY, self.FIELDS)
        template.require_own_word("params", _KEY)
        # What follows an instance on its line follows the word that holds it.
        words = [
            w for word in template.words for w in (word, "{info}")[: 1 + ("{instance}" in word)]
        ]
        return Template(words, _KEY, (*self.FIELDS, "info"))

    def _bound(self, cap: float) -> float:
        if not (self.passes_bound and "bound" in self._template.fields):
            return math.inf
        return self._cutoff(cap, self.bound_digits)

    def _ids(self, trial: Trial) -> tuple[str, str]:
        return (
            irace_calls.configuration_id(trial, scheduled=self.limits.pacer is not None),
            irace_calls.instance_id(trial, self.instance_ids),
        )

    def words(self, trial: Trial, instance: str) -> list[str]:
        bound, ids = self._bound(trial.cap), self._ids(trial)
        name, *info = irace_calls.instance_words(instance, trial.info)
        values = {
            name: irace_calls.value_text(value)
            if isinstance(self.format.own.get(name, ""), str)
            else value
            for name, value in trial.parameters.items()
        }
        fields: dict[str, str | list[str]] = {
            "configurationID": ids[0],
            "instanceID": ids[1],
            "seed": str(trial.seed),
            "instance": name,
            "info": info,
            "params": irace_calls.shell_words(" ".join(self.format.words(values))),
        }
        return self._template.fill(
            fields | ({} if bound == math.inf else {"bound": as_text(bound)})
        )

    def run(self, trial: Trial) -> Result:
        if self.limits.pacer is not None:  # it may be suspended, and must not hold up another
            return super().run(trial)
        with irace_calls.alone(self.directory, *self._ids(trial)):
            return super().run(trial)

    def _report(self, ending: Ending, trial: Trial) -> Reading:
        words = ending.stdout.decode(errors="replace").split(maxsplit=2)
        if ending.code != 0:
            return Reading(Status.CRASHED, detail=ending.failure)
        numbers = [n for word in words if (n := parse_cost(word)) is not None]
        if words and math.isinf(parse_cost(words[0]) or 0):
            # irace never returns such a configuration, and one lost run would not see to that.
            return Reading(Status.WRONG if self.costing else Status.CRASHED, detail=REJECTED)
        if len(numbers) != len(words) or len(words) not in (1, 2):
            return _unreadable("something other than `cost` or `cost time`", ending)
        if self.costing is not None:
            if len(numbers) == 2 and not 0 <= numbers[1] < math.inf:
                return _unreadable("a time that is negative or infinite", ending)
            seconds = max(numbers[1], _LEAST_TIME) if len(numbers) == 2 else None
            return Reading(Status.SOLVED, seconds=seconds, cost=numbers[0])
        bound = self._bound(trial.cap)
        if max(numbers) >= bound:  # a timeout, or a failure with its penalty
            return Reading(Status.CAPPED)
        if bound == math.inf and not self.trusts_clock and numbers[0] > 2 * ending.wall_seconds + 1:
            return _unreadable("a cost far above its runtime, which is taken as a penalty", ending)
        return Reading(Status.SOLVED, seconds=numbers[0 if self.trusts_clock else -1])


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

    @property
    def _under_irace(self) -> bool:
        """Whether the parameters have irace's switches, and so the call is that of its `aclib = 1`."""
        return self.named_arguments and bool(self.format.own)

    def _parse(self) -> Template:
        arguments = "{instance} {info} {cap} {length} {seed} {params}"
        if self._under_irace:
            arguments = "{cutoff} --instance {instance} --seed {seed} --config {params}"
        elif self.named_arguments:
            arguments = "--instance {instance} {cutoff} --seed {seed} --config {params}"
        fields = ("instance", "info", "cap", "cutoff", "length", "seed", "params")
        if any(f"{{{name}}}" in str(self.template) for name in fields):
            raise InputError(
                f"{_KEY}={self.template}: give the wrapper alone; we add its arguments."
            )
        return Template(self._program_words() + arguments.split(), _KEY, fields)

    def words(self, trial: Trial, instance: str) -> list[str]:
        # Whole seconds, as some wrappers would truncate a fraction to 0; we stop the run in time.
        digits = self.bound_digits if self._under_irace else 3 * self.trusts_clock
        cutoff = self._cutoff(trial.cap, digits)
        seedless = self.deterministic and not self.named_arguments
        return self._template.fill(
            {
                "instance": irace_calls.instance_words(instance, trial.info)
                if self._under_irace
                else instance,
                "info": " ".join(shlex.split(trial.info)) or "0",
                "cap": as_text(min(cutoff, 2**31 - 1)),
                "cutoff": [] if cutoff == math.inf else ["--cutoff", as_text(cutoff)],
                "length": self.cutoff_length,
                "seed": "-1" if seedless else str(trial.seed),
                "params": [
                    word for pair in trial.parameters.items() for word in self._option(*pair)
                ],
            }
        )

    def _option(self, name: str, value: Value) -> list[str]:
        if not (self._under_irace and isinstance(self.format.own.get(name), str)):
            return [f"-{name}", as_text(value)]
        switch = " ".join(self.format.one(name, "")) or name
        return irace_calls.shell_words(f"-{switch} {irace_calls.value_text(value)}")

    def _report(self, ending: Ending, trial: Trial) -> Reading:
        found = _RESULT.search(ending.stdout.decode(errors="replace"))
        found = found or _RESULT.search(ending.stderr.decode(errors="replace"))
        if not found or not (fields := _fields(found[1].strip())):
            return _unreadable(
                "no line `Result of this algorithm run: ...` that we can read", ending
            )
        status, runtime, cost, extra = fields
        if status == "ABORT":
            raise InputError(
                f"The wrapper asked to abort the tuning on {trial.instance}: {found[0]}"
            )
        if status == "MEMOUT" or (
            status == "TIMEOUT" and re.search("mem(ory|out| limit)", extra, re.I)
        ):
            return Reading(Status.MEMOUT, detail=f"the wrapper reported {status}\n{extra:.300}")
        if self.costing is not None and status in ("SUCCESS", "TIMEOUT", *_ANSWERS):
            if cost is None:  # a solver that used all of its time has a cost like any other
                return _unreadable("a quality that is missing or not a number", ending)
            return Reading(Status.SOLVED, seconds=max(runtime or 0, 0) or None, cost=cost)
        if status == "SUCCESS" or status in _ANSWERS:
            return Reading(Status.SOLVED, _ANSWERS.get(status), seconds=runtime)
        if status == "TIMEOUT":
            return Reading(Status.CAPPED)
        if status in ("WRONG", "WRONG ANSWER"):
            return Reading(Status.WRONG, detail=f"the wrapper reported {status}")
        return Reading(
            Status.CRASHED, detail=f"the wrapper reported {status:.40}, with {ending.failure}"
        )


def _fields(line: str) -> tuple[str, float | None, float | None, str] | None:
    """The status, the runtime, the cost and the free text, from JSON or from commas."""
    if line.startswith("{"):
        try:
            record = json.loads(line)
            status, runtime = str(record["status"]), record.get("runtime")
        except (ValueError, KeyError, RecursionError):
            return None
        cost = parse_cost(str(record.get("cost")))
        return status.upper(), as_number(runtime), cost, str(record.get("misc", ""))
    cells = line.split(",", 5)
    if len(cells) < 2:
        return None
    cost = parse_cost("".join(cells[3:4]))
    return cells[0].strip().upper(), as_number(cells[1]), cost, "".join(cells[5:])
