"""The run that a soak torments, and the promises that it is held to."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from experiments.store import journal
from experiments.store.journal import JOURNAL, Record
from experiments.store.snapshot import read_result

# It notes each start, and leaves a daemon behind that must be ended for it.
_SOLVER = """#!/bin/sh
[ "$1" = daemon ] && while :; do sleep 1; done
echo "$1 $2" >> "$SOAK_STARTS"
setsid "$0" daemon &
"""
SPIN = 'i=0; while [ $i -lt "$1" ]; do i=$((i + 1)); done'
SLEEP = "sleep 0.2"


class SoakError(Exception):
    """A promise was broken."""


class Subject:
    """The solver, which does `work`, is put in `job`, and all else in `home`."""

    def __init__(self, home: Path, job: Path, work: str, keys: Sequence[str]) -> None:
        self._home, self._job, self._keys = home, job, keys
        self.folder, self.solver = home / "run", job / "soak-solver.sh"
        self.solver.write_text(f"{_SOLVER}{work}\n")
        self.solver.chmod(0o755)
        scenario = {
            "command": [str(self.solver), "{work}", "{seed}"],
            "configurations": {str(n): {"work": n} for n in range(5000, 5010)},
            "instances": ["a", "b"],
            "utility": {"name": "step", "scale": 1},  # all are equal, so it never settles
            "output_dir": str(self.folder),
            "report": False,
        }
        (job / "scenario.yaml").write_text(json.dumps(scenario))
        self.runs: list[Record] = []
        self.runs_at_start = 0  # of the latest driver
        self._seen, self._cursor = b"", journal.Cursor()
        self._requests: set[tuple[str, int, int]] = set()
        self._drivers = 0

    @property
    def starts(self) -> Path:
        """Each driver has its own, since a host that is cut off may still work for an old one."""
        return self._home / f"starts-{self._drivers}"

    @property
    def printed(self) -> str:
        return (self._home / f"log-{self._drivers}").read_text()

    def start(
        self, *more: str, prefix: Sequence[str] = (), environment: Mapping[str, str] = os.environ
    ) -> subprocess.Popen[bytes]:
        begun = (self.folder / JOURNAL).exists()
        source = f"resume={self.folder}" if begun else f"scenario_file={self._job}/scenario.yaml"
        self._drivers, self.runs_at_start = self._drivers + 1, len(self.runs)
        self.starts.write_text("")
        keys = source, "executor.pass_env=[SOAK_STARTS]", *self._keys, *more
        with open(self._home / f"log-{self._drivers}", "wb") as log:
            return subprocess.Popen(
                [*prefix, sys.executable, "-m", "experiments.run", *keys],
                env={**environment, "SOAK_STARTS": str(self.starts)},
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def verify(self) -> None:
        """Safe while the run is going."""
        path = self.folder / JOURNAL
        written = path.read_bytes() if path.exists() else b""
        if not written.startswith(self._seen):
            raise SoakError("a journalled run was lost or changed")
        if b'"type":"run"' in written:  # until then, the folder may be cleared and begun again
            self._seen = written[: written.rfind(b"\n") + 1]
            for record in journal.read(self.folder, self._cursor, len(self._seen)):
                if record["type"] == "run":
                    self._admit(record)
        paid = {f"{run['name']} {run['seed']}" for run in self.runs[: self.runs_at_start]}
        if paid.intersection(self.starts.read_text().splitlines()):
            raise SoakError("a journalled run was paid for again")

    def _admit(self, run: Record) -> None:
        if (request := (run["name"], run["stream"], run["position"])) in self._requests:
            raise SoakError(f"a run is in the journal twice: {run}")
        if run["status"] not in ("solved", "capped"):
            raise SoakError(f"a run that was interrupted was scored as a failure: {run}")
        self._requests.add(request)
        self.runs.append(run)

    def verify_result(self, wanted: int) -> None:
        self.verify()
        result = read_result(self.folder)
        if not result.runs == len(self.runs) == wanted:
            raise SoakError(
                f"of {wanted} runs, the result counts {result.runs} and the journal {len(self.runs)}"
            )
        if result.certificate.epsilon is None:
            raise SoakError("the run ended with no certificate")
