"""Brings MLflow up to date with a run's folder."""

import argparse
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

from experiments.store import journal
from experiments.store.files import lock
from experiments.terminal.cli import folder_parser, guarded
from experiments.tracking.location import QUIET, dashboard, outside_uri, without_secrets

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
        from experiments.tracking.closing import open_run  # noqa: PLC0415  (a follower needs none of it)

        open_run(folder)
        finished.set()
    journal.read_header(folder)
    os.environ.update(QUIET)
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "10")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    if outside_uri() is None:  # a connection that was kept would go on writing to a deleted store
        os.environ["MLFLOW_SQLALCHEMYSTORE_POOLCLASS"] = "NullPool"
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

    def update(mirror: Mirror | None, last: bool) -> Mirror:
        if mirror is not None:
            with suppress(Exception):  # its run may have been deleted, and a new one mends that
                mirror.update(last)
                return mirror
        mirror = Mirror(folder)  # which asks the store how far it has got
        mirror.update(last)
        return mirror

    mirror, warned = None, False
    while not (folder / "result.json").exists() and not finished.wait(0.2):
        pass  # a run that bad input ends before it begins leaves nothing in MLflow
    with lock(folder / ".tracking.lock", patience=20):
        while True:
            last = finished.is_set()
            try:
                mirror = update(mirror, last)
            except Exception as error:
                if not warned:
                    why = without_secrets(" ".join(str(error).split()))[:300]
                    with suppress(OSError):
                        print(f"MLflow cannot be written to: {why}", flush=True)
                mirror, warned = None, True
            if last:
                return mirror is not None
            finished.wait(_PAUSE_SECONDS)


if __name__ == "__main__":
    guarded(main)
