"""Keeps a tracking process beside a run."""

import logging
import os
import shlex
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

from experiments.tracking.location import QUIET, outside_uri

log = logging.getLogger(__name__)

_PACKAGES = str(Path(__file__).resolve().parents[2])
_PATIENCE, _OUTSIDE_PATIENCE = 180, 30  # seconds allowed for catching up at the end


class Follower:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        path = os.pathsep.join(filter(None, [_PACKAGES, os.environ.get("PYTHONPATH")]))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "experiments.tracking", str(folder), "--follow"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **QUIET, "PYTHONPATH": path},
            text=True,
            start_new_session=True,
        )
        self._relay = threading.Thread(target=self._relay_warnings, daemon=True)
        self._relay.start()

    def _relay_warnings(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                log.warning("%s", line.strip())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        assert self._process.stdin is not None
        with suppress(OSError, subprocess.TimeoutExpired), self._process.stdin as orders:
            if failure is None:
                orders.write("finish\n")
                orders.flush()
                self._process.wait(_OUTSIDE_PATIENCE if outside_uri() else _PATIENCE)
        self._process.kill()
        if self._process.wait() != 0 and failure is None:
            log.warning(
                "MLflow has not got the whole run. Nothing is lost; to catch it up, run: %s",
                shlex.join([sys.executable, "-m", "experiments.tracking", str(self._folder)]),
            )
        self._relay.join(5)
