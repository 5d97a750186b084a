"""Brings MLflow up to date with a run's folder."""

import argparse
import os
import re
import sys
import threading
from contextlib import suppress
from pathlib import Path

from experiments.store import journal
from experiments.store.files import lock
from experiments.terminal.cli import folder_parser, guarded
from experiments.tracking.location import QUIET, dashboard

_PAUSE_SECONDS = 10.0


def main() -> None:
    parser = folder_parser("tracking", __doc__)
    parser.add_argument("--follow", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    folder, finished = arguments.folder.absolute(), threading.Event()
    if arguments.follow:
        os.nice(5)
        threading.Thread(target=_listen, args=(finished,), daemon=True).start()
    else:
        finished.set()
    journal.read_header(folder)
    os.environ.update(QUIET)
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "10")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    if not _follow(folder, finished):
        sys.exit(1)
    if not arguments.follow:
        print(dashboard(folder))


def _listen(finished: threading.Event) -> None:
    """A line means that the run has ended. The pipe's closing means that its driver has gone."""
    while os.read(0, 100):
        finished.set()
    os._exit(1)


def _follow(folder: Path, finished: threading.Event) -> bool:
    """Whether MLflow has the whole run in the end."""
    from experiments.tracking.mirror import Mirror  # noqa: PLC0415  (after the variables are set)

    mirror, warned = None, False
    while not (folder / "result.json").exists() and not finished.wait(0.2):
        pass  # a run that bad input ends before it begins leaves nothing in MLflow
    with lock(folder / ".tracking.lock", patience=20):
        while True:
            last = finished.is_set()
            try:
                mirror = mirror or Mirror(folder)
                mirror.update(last)
            except Exception as error:
                mirror = None  # the next one asks the store how far it has got
                if not warned:
                    with suppress(OSError):
                        print(f"MLflow cannot be written to: {_without_secrets(error)}", flush=True)
                warned = True
            if last:
                return mirror is not None
            finished.wait(_PAUSE_SECONDS)


def _without_secrets(error: Exception) -> str:
    return re.sub(r"(?<=://)[^/\s]*@", "", " ".join(str(error).split()))[:300]


if __name__ == "__main__":
    guarded(main)
