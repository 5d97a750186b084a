"""What `coup slurm` asks of SLURM, from its command line."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, RawDescriptionHelpFormatter
from collections.abc import Sequence
from dataclasses import dataclass

from coup.errors import InputError
from experiments.terminal.cli import command, count, seconds

_ABOUT = """\
Submits a run to SLURM. The job starts Ray on its nodes, and goes on after a time limit or
preemption until the run is finished.

  {name} --nodes 4 --cpus 32 --time 12h --partition=long --mem-per-cpu=2G \\
      scenario_file=my/scenario.yaml stop.wall_seconds=172800

The keys are those of {run}. Any other --option or --option=value goes to sbatch."""
_TASKS = "the job has one task a node; give --nodes and --cpus"
_REFUSED = {
    "array": "each run needs a folder of its own; use --multirun",
    "chdir": "the job runs in the folder that it is submitted from",
    "no-requeue": "give --requeues 0",
    "ntasks": _TASKS,
    "ntasks-per-node": _TASKS,
    "signal": "the job uses it to stop before its time limit",
    "test-only": "give --dry-run, and then the script to sbatch --test-only",
    "wrap": "the job has a script of its own",
}
_MARGIN_SECONDS = 120


@dataclass(frozen=True)
class Request:
    nodes: int
    cpus: int | None
    minutes: int | None
    requeues: int
    dry_run: bool
    options: tuple[str, ...]  # for sbatch, as typed
    configs: tuple[str, ...]  # Hydra's flags that say where the user's configs are

    @property
    def margin(self) -> int:
        """How many seconds before the time limit the run is told to stop."""
        return min(_MARGIN_SECONDS, self.minutes * 15) if self.minutes else _MARGIN_SECONDS

    def has(self, name: str) -> bool:
        return any(option.partition("=")[0] == f"--{name}" for option in self.options)


def parse_request(words: Sequence[str]) -> tuple[Request, list[str]]:
    """The request, and the words that are for Hydra."""
    given, rest = _parser().parse_known_args(words)
    options = tuple(word for word in rest if word.startswith("-"))
    keys = [word for word in rest if not word.startswith("-")]
    for option in options:
        _check(option)
    for word in keys:
        if options and "=" not in word and not word.startswith("~"):
            raise InputError(f"{word} is not KEY=VALUE. Write sbatch's options as --option=value.")
    configs = tuple(
        f"--config-{name}={value}"
        for name in ("dir", "name", "path")
        if (value := getattr(given, f"config_{name}")) is not None
    )
    request = Request(
        given.nodes, given.cpus, given.time, given.requeues, given.dry_run, options, configs
    )
    return request, [*configs, *["--multirun"] * given.multirun, *keys]


def _parser() -> ArgumentParser:
    name = command("slurm")
    parser = ArgumentParser(
        name,
        usage="%(prog)s [OPTION ...] [KEY=VALUE ...]",
        description=_ABOUT.format(name=name, run=command("run")),
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--nodes", type=count, default=1, metavar="N", help="1 by default")
    add("--cpus", "--cpus-per-task", type=count, metavar="N", help="on each node")
    add("--time", type=_minutes, help="of each allocation, such as 90min, 12h or 1-12:00:00")
    add(
        "--requeues",
        type=lambda text: 0 if text == "0" else count(text),
        default=20,
        metavar="N",
        help="how often the job may put itself back in the queue; 20 by default",
    )
    add("--dry-run", action="store_true", help="write and print the script, and do not submit it")
    add("--multirun", action="store_true", help="submit a job for each value of KEY=A,B")
    for kind, metavar in (("dir", "DIR"), ("name", "NAME"), ("path", "DIR")):
        add(f"--config-{kind}", metavar=metavar, help="as for a run")
    return parser


def _minutes(text: str) -> int:
    """As sbatch reads a time, in which a bare number is minutes; or with a unit."""
    if match := re.fullmatch(r"(\d+)-(\d+)(?::(\d+))?(?::(\d+))?|(\d+):(\d+):(\d+)", text):
        parts = match.groups("0")[:4] if match[1] else ("0", *match.groups()[4:])
    elif match := re.fullmatch(r"(\d+)(?::(\d+))?", text):
        parts = ("0", "0", *match.groups("0"))
    elif text[-1:].isalpha():
        return math.ceil(seconds(text) / 60)
    else:
        parts = ("0",) * 4
    total = sum(int(part) * unit for part, unit in zip(parts, (86400, 3600, 60, 1), strict=True))
    if not total:
        raise ArgumentTypeError(f"{text!r} is not a positive time, such as 90min, 12h or 1-12:00")
    return math.ceil(total / 60)


def _check(option: str) -> None:
    if not (match := re.fullmatch(r"--([a-z][a-z-]*)(=.*)?", option, re.DOTALL)):
        raise InputError(f"{option}: write sbatch's options in full, such as --partition=long.")
    for name, why in _REFUSED.items():
        if name.startswith(match[1]):  # sbatch takes abbreviations
            raise InputError(f"--{name} cannot be passed to sbatch: {why}.")
