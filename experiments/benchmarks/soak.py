"""Kills and resumes one real run at random moments, and checks that nothing is lost or doubled."""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random

import psutil

from experiments.store import journal
from experiments.store.files import lock
from experiments.store.journal import JOURNAL, Record
from experiments.store.snapshot import read_result
from experiments.terminal.cli import guarded

# It notes each start in a file of its own, and leaves a daemon behind that must be ended for it.
_SOLVER = """#!/bin/sh
[ "$1" = daemon ] && while :; do sleep 1; done
echo "$1 $2" >> started
setsid "$0" daemon &
i=0; while [ $i -lt "$1" ]; do i=$((i + 1)); done
"""
_SIGNALS = (signal.SIGKILL, signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT)


class SoakError(Exception):
    """A promise was broken."""


class Soak:
    def __init__(self, home: Path, keys: list[str]) -> None:
        self._home, self._folder, self._keys = home, home / "run", keys
        self._solver = home / "solver.sh"
        self._solver.write_text(_SOLVER)
        self._solver.chmod(0o755)
        scenario = {
            "command": [str(self._solver), "{work}", "{seed}"],
            "configurations": {str(n): {"work": n} for n in range(5000, 5010)},
            "instances": ["a", "b"],
            "utility": {"name": "step", "scale": 1},  # all are equal, so it never settles
            "output_dir": "run",
            "report": False,
        }
        (home / "scenario.yaml").write_text(json.dumps(scenario))
        self.runs: list[Record] = []

    def start(self, *more: str) -> subprocess.Popen[bytes]:
        begun = (self._folder / JOURNAL).exists()
        source = f"resume={self._folder}" if begun else f"scenario_file={self._home}/scenario.yaml"
        (self._home / "started").write_text("")
        with open(self._home / "log", "wb") as log:
            command = [sys.executable, "-m", "experiments.run", source, *self._keys, *more]
            return subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)

    def kill_once(self, random: Random) -> None:
        """One time in five during start-up; otherwise once solvers are running."""
        driver = self.start()
        if random.random() < 0.8:
            while not (self._home / "started").stat().st_size and driver.poll() is None:
                time.sleep(0.02)
        time.sleep(random.uniform(0, 1.5))
        if driver.poll() is not None:
            raise SoakError(f"the run ended by itself:\n{(self._home / 'log').read_text()}")
        random.choice((os.kill, os.killpg))(driver.pid, random.choice(_SIGNALS))
        driver.wait()
        self.verify()

    def finish(self) -> None:
        wanted = len(self.runs) + 50
        if self.start(f"stop.runs={wanted}").wait() != 0:
            raise SoakError(f"the last resume failed:\n{(self._home / 'log').read_text()}")
        self.verify()
        result = read_result(self._folder)
        if not result.runs == len(self.runs) == wanted or result.certificate.epsilon is None:
            raise SoakError(
                f"the result counts {result.runs} runs, and the journal {len(self.runs)}"
            )

    def verify(self) -> None:
        self._await_quiet()
        before = self.runs
        if (self._folder / JOURNAL).exists():
            self.runs = [record for record in journal.read(self._folder) if record["type"] == "run"]
        if self.runs[: len(before)] != before:
            raise SoakError("a journalled run was lost or changed")
        if (
            max(
                Counter((r["name"], r["stream"], r["position"]) for r in self.runs).values(),
                default=1,
            )
            > 1
        ):
            raise SoakError("a run is in the journal twice")
        started = set((self._home / "started").read_text().splitlines())
        if started & {f"{run['name']} {run['seed']}" for run in before}:
            raise SoakError("a journalled run was paid for again")
        if any(run["status"] not in ("solved", "capped") for run in self.runs):
            raise SoakError("a run that was interrupted was scored as a failure")

    def _await_quiet(self) -> None:
        """Until no solver is running, and no scheduler holds the journal."""
        deadline = time.monotonic() + 30
        if (self._folder / JOURNAL).exists():
            lock(self._folder / JOURNAL, patience=30).close()
        while any(
            str(self._solver) in (process.info["cmdline"] or ())
            for process in psutil.process_iter(["cmdline"])
        ):
            if time.monotonic() > deadline:
                raise SoakError("a solver was left running")
            time.sleep(0.05)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("keys", nargs="*", help="for experiments.run, such as executor=local")
    arguments = parser.parse_args()
    random = Random(arguments.seed)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's & would have it ignored
    with tempfile.TemporaryDirectory() as home:
        soak = Soak(Path(home), arguments.keys)
        for kill in range(1, arguments.kills + 1):
            soak.kill_once(random)
            print(f"kill {kill}: {len(soak.runs):,} runs in the journal", flush=True)
        soak.finish()
    print(f"After {arguments.kills} kills: no run lost or doubled, and no solver left running.")


if __name__ == "__main__":
    guarded(main)
