"""What the job script runs: Ray, the run on it, and then the choice whether to go on later."""

import json
import logging
import math
import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from coup.errors import InputError
from experiments.allocation import commands
from experiments.allocation.cluster import Cluster
from experiments.allocation.launching import python
from experiments.allocation.node import allocated_megabytes
from experiments.allocation.requeueing import why_not
from experiments.store.history import latest_settings
from experiments.store.journal import JOURNAL
from experiments.store.snapshot import RESULT
from experiments.terminal.cli import guarded
from experiments.terminal.overrides import quoted

log = logging.getLogger(__name__)

_LEAST_MEGABYTES = 2000  # for Ray's head, the run and MLflow
_LAST_SECONDS = 15.0  # of the 30 that SLURM usually leaves between SIGTERM and SIGKILL
_COUP = python("experiments.__main__")


class _Job:
    """SIGUSR1 warns it of the time limit. SIGTERM means that SLURM is ending it now."""

    def __init__(self, folder: Path, most_requeues: int) -> None:
        self._signalled: dict[int, float] = {}  # when each signal first came
        for number in (signal.SIGUSR1, signal.SIGTERM):
            signal.signal(number, lambda n, _: self._signalled.setdefault(n, time.monotonic()))
        self._folder, self._most_requeues = folder, most_requeues
        self._id = os.environ["SLURM_JOB_ID"]
        self._restarts = int(os.environ.get("SLURM_RESTART_COUNT", "0"))
        self._resume = f"resume={quoted(str(folder))}"
        self._run: subprocess.Popen[bytes] | None = None

    def work(self, arguments: list[str]) -> int:
        """Returns the exit status."""
        now = time.strftime("%F %T")
        log.info("Job %s starts at %s, after %d restart(s).", self._id, now, self._restarts)
        if 0 < allocated_megabytes() < _LEAST_MEGABYTES:
            log.warning("The job has only %d MB on this node. Give --mem.", allocated_megabytes())
        if self._has_begun() and self._resume not in arguments:
            arguments = [
                self._resume
            ]  # the journal has the settings, whatever became of their files
        before = self._result().get("runs", 0)
        with closing(Cluster(lambda: bool(self._signalled))) as cluster:
            stopped = self._run_on(cluster, arguments)
        status, result = self._run.poll() if self._run else None, self._result()
        terminated = signal.SIGTERM in self._signalled  # by others, and not by our requeueing
        try:
            if status == 0 and result.get("stop_reason") not in (None, "interrupted"):
                return 0
            if stopped:
                return self._requeue(result.get("runs", 0) - before)
            return self._give_up("the run has failed" if status else "the run was ended", status)
        finally:
            if self._run is not None:
                self._run.wait()
                if terminated and self._has_begun():
                    self._catch_mlflow_up()

    def _run_on(self, cluster: Cluster, arguments: list[str]) -> bool:
        """Whether the run was stopped from outside."""
        if (variables := cluster.start()) is None:
            return True
        run = self._run = subprocess.Popen([*_COUP, "run", *arguments], env=os.environ | variables)
        while run.poll() is None and not self._signalled and not cluster.broken:
            time.sleep(0.2)
        stopped = bool(self._signalled) or cluster.broken
        run.terminate()
        while run.poll() is None and time.monotonic() < self._deadline():
            time.sleep(0.2)
        return stopped

    def _deadline(self) -> float:
        """By which to decide about requeueing, even if the run is still writing its report."""
        return self._signalled.get(signal.SIGTERM, math.inf) + _LAST_SECONDS

    def _requeue(self, new_runs: int) -> int:
        standing, terminated = commands.standing(self._id), signal.SIGTERM in self._signalled
        if why := why_not(standing, terminated, new_runs, self._restarts, self._most_requeues):
            return self._give_up(why)
        log.info("The run is not finished, so job %s goes back in the queue.", self._id)
        commands.requeue(self._id)
        return 0

    def _give_up(self, why: str, status: int | None = None) -> int:
        log.info("Job %s does not requeue itself: %s.", self._id, why)
        if self._has_begun():
            log.info("Another job can continue the run with %s", shlex.quote(self._resume))
        return max(status or 0, 1)

    def _catch_mlflow_up(self) -> None:
        """SLURM's SIGTERM goes to every process, and so ends the one that writes to MLflow."""
        if latest_settings(self._folder)["tracking.name"] == "mlflow":
            words = [*_COUP, "tracking", str(self._folder)]
            if not subprocess.run(words, stdout=subprocess.DEVNULL, check=False).returncode:
                log.info("MLflow has the whole run now.")

    def _has_begun(self) -> bool:
        return (self._folder / JOURNAL).exists()

    def _result(self) -> Mapping[str, Any]:
        with suppress(OSError, ValueError):
            return dict(json.loads((self._folder / RESULT).read_bytes()))
        return {}


def _main() -> None:
    if "SLURMD_NODENAME" not in os.environ:
        raise InputError("This is a job script. Give it to sbatch.")
    sys.exit(_Job(Path(sys.argv[1]), int(sys.argv[2])).work(sys.argv[3:]))


def main() -> None:
    guarded(_main)
