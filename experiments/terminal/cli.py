"""What every entry point shares: one clear message, and the exit status."""

import errno
import logging
import os
import re
import shlex
import shutil
import sys
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Sequence
from pathlib import Path

from coup.errors import InputError
from coup.spaces.values import as_number
from executors.base import ExecutorError
from experiments.wording.figures import printable

_UNITS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


class _Plain(logging.Handler):
    """Looks `sys.stderr` up each time, so that the live display can keep messages above itself."""

    def __init__(self) -> None:
        super().__init__()
        self._last: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.startswith(("coup", "experiments.readers")):  # a file may be read twice
            if record.getMessage() in self._last:
                return
            self._last.append(record.getMessage())
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        try:
            print(printable(prefix + record.getMessage()), file=sys.stderr)
        except OSError:
            self.handleError(record)


def show(*parts: str | Sequence[Sequence[str]]) -> None:
    """Print sentences and tables as one paragraph."""
    lines = []
    for part in parts:
        if isinstance(part, str):
            lines.append(part)
            continue
        widths = [max(map(len, column)) for column in zip(*part, strict=True)]
        lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in part]
    print(printable("\n".join(lines)), end="\n\n", flush=True)


def command(name: str) -> str:
    """What to type for the command `name`, in the way that this one was started."""
    started_as_coup = Path(sys.argv[0]).name == "coup"
    program = Path(sys.argv[0] if started_as_coup else sys.executable).absolute()
    short = "coup" if started_as_coup else "python"
    on_the_path = (found := shutil.which(short)) and Path(found).absolute().parent == program.parent
    start = short if on_the_path else shlex.quote(str(program))
    return f"{start} {name}" if started_as_coup else f"{start} -m experiments.{name}"


def folder_parser(name: str, description: str | None, keys: str | None = None) -> ArgumentParser:
    """For a command that goes back to a stored run."""
    made = ArgumentParser(command(name), description=description)
    made.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
    if keys is not None:
        made.add_argument("keys", nargs="*", metavar="KEY=VALUE", help=f"such as {keys}")
    return made


def seconds(text: str) -> float:
    """An argument such as 90, 90s, 250ms, 5min or 2h."""
    match = re.fullmatch(r"(.*?)\s*(ms|s|min|m|h|d)?", text.strip().lower())
    number = as_number(match[1]) if match else None
    if match is None or number is None or number <= 0:
        raise ArgumentTypeError(f"{text!r} is not a positive time, such as 90s, 5min or 2h")
    return float(number * _UNITS[match[2] or "s"])


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def guarded(main: Callable[[], object]) -> None:
    """Exit with 2 for bad input and 1 for any other failure."""
    handler = _Plain()
    for logger in map(logging.getLogger, ("coup", "executors", "experiments")):
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        main()
    except (InputError, ExecutorError) as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:  # whoever was reading has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = " What is in the journal is safe: make room, then continue with resume=DIR."
        print(printable(f"Error: {error}.{advice if full else ''}"), file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(1)
