"""The job script. What the user typed stays text in it, for sbatch and for the shell."""

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from coup.errors import InputError
from experiments.allocation.launching import python
from experiments.allocation.request import Request

SCRIPT, LOG = "slurm.sh", "slurm.log"


def sbatch_options(request: Request, folder: Path) -> list[str]:
    """The user's own come last, and so win."""
    options = [
        "--job-name=coup",
        f"--nodes={request.nodes}",
        "--ntasks-per-node=1",
        *([f"--cpus-per-task={request.cpus}"] if request.cpus else []),
        *([f"--time={request.minutes}"] if request.minutes else []),
        f"--output={_not_a_pattern(str(folder / LOG))}",
        "--open-mode=append",
        "--requeue",
        f"--signal=B:USR1@{request.margin}",
        *request.options,
    ]
    for option in options:
        if re.search(r"[\r\n]", option):
            raise InputError(f"{option!r} holds a line break, which an #SBATCH line cannot.")
    return options


def script(request: Request, folder: Path, arguments: Sequence[str]) -> str:
    """`arguments` are those of `coup run`, for the first time that the job starts."""
    start = python("experiments.allocation.job")
    lines = [start[:2], *([word] for word in start[2:]), [str(folder), str(request.requeues)]]
    lines += ([word] for word in arguments)
    return "\n".join(
        [
            "#!/bin/bash",
            *map(_directive, sbatch_options(request, folder)),
            "",
            "trap '' USR1  # until Python listens for it",
            f"cd {_word(os.getcwd())} || exit",
            "# After the package's place come the run's folder, the most requeues, and the keys.",
            "exec " + " \\\n    ".join(" ".join(map(_word, line)) for line in lines),
            "",
        ]
    )


def _not_a_pattern(path: str) -> str:
    """SLURM expands % in a log's name, unless the name has a backslash, which then escapes."""
    return path.replace("\\", "\\\\") if "\\" in path else path.replace("%", "%%")


def _directive(option: str) -> str:
    name, equals, value = option.partition("=")
    if not re.fullmatch(r"[\w@%+=:,./-]*", value, re.ASCII):
        value = '"' + re.sub(r'(["\\])', r"\\\1", value) + '"'
    return f"#SBATCH {name}{equals}{value}"


def _word(text: str) -> str:
    """On one line, since sbatch looks for directives in lines that the shell would see as text."""
    if text.isprintable():
        return shlex.quote(text)
    escapes = {"\n": "\\n", "'": "\\'", "\\": "\\\\"}
    spelt = (
        escapes.get(c) or (c if c.isprintable() else "".join(f"\\x{b:02x}" for b in os.fsencode(c)))
        for c in text
    )
    return f"$'{''.join(spelt)}'"
