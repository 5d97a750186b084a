"""A run in a process of its own, whose output can be read while it goes on."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.support.commands import journalled
from tests.support.processes import eventually

PATIENCE = 180  # seconds, for a loaded machine


def endless_scenario(folder=".", script="sleep 0.2", marker="none"):
    """Its configurations are equal, so it goes on; and they sleep, so it takes no CPU."""
    folder = Path(folder)
    folder.mkdir(exist_ok=True)
    (folder / "solver").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "solver").chmod(0o755)
    scenario = {
        "command": f"./solver {{x}} {marker}",
        "configurations": {"a": {"x": 1}, "b": {"x": 2}},
        "instances": ["one"],
        "utility": {"name": "step", "scale": 30},
        "initial_cap": 30,
        "tracking": "none",
        "report": False,
    }
    (folder / "scenario.yaml").write_text(json.dumps(scenario))
    return f"scenario_file={folder / 'scenario.yaml'}"


class Watched:
    def __init__(self, *arguments, folder="out", env=None):
        self.folder, self._log = folder, Path(f"{folder}.log")
        with open(self._log, "w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "experiments.run", *arguments, f"output_dir={folder}"],
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                env=env,
            )

    @property
    def printed(self):
        return self._log.read_text()

    def until(self, condition):
        """Fails at once if the run ends first."""
        eventually(lambda: self.process.poll() is not None or condition(), PATIENCE)
        assert condition(), self.printed

    def says(self, words):
        self.until(lambda: words in self.printed)

    def more_runs(self, count=4):
        seen = len(journalled(self.folder))
        self.until(lambda: len(journalled(self.folder)) >= seen + count)
        return journalled(self.folder)[seen:]

    def ends(self, number=None):
        """The exit status, after the signal if one is given."""
        if number is not None:
            self.process.send_signal(number)
        code = self.process.wait(PATIENCE)
        assert "Traceback" not in self.printed
        return code

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        print(self.printed)
