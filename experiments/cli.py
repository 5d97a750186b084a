"""What every entry point shares: one clear message, and the exit status."""

import errno
import logging
import sys
from collections.abc import Callable

from coup.errors import InputError
from experiments.summary import printable


class _Plain(logging.Handler):
    """Looks `sys.stderr` up each time, so that the live display can keep messages above itself."""

    def __init__(self) -> None:
        super().__init__()
        self._last: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.startswith("coup"):  # a space may be checked more than once
            if record.getMessage() in self._last:
                return
            self._last.append(record.getMessage())
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        try:
            print(printable(prefix + record.getMessage()), file=sys.stderr)
        except OSError:
            self.handleError(record)


def guarded(main: Callable[[], object]) -> None:
    """Exit with 2 for bad input and 1 for any other failure."""
    handler = _Plain()
    for logger in map(logging.getLogger, ("coup", "experiments")):
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        main()
    except InputError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = " What is in the journal is safe: make room, then continue with resume=DIR."
        print(printable(f"Error: {error}.{advice if full else ''}"), file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(1)
