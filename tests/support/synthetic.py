"""Runs the whole product, journal and all, on a synthetic target whose times are made up."""

import contextlib
import json
import math
from pathlib import Path
from random import Random
from unittest import mock

from coup.records import Result, Status
from executors.simulated import SimulatedExecutor
from executors.targets.base import Target
from executors.targets.table import replayed
from experiments.wiring import executor

SCENARIO = {
    "command": "true {params} {instance}",
    "instances": [f"i{k}" for k in range(100)],
    "test_instances": [f"t{k}" for k in range(60)],
    "space": {
        **{f"idle{k}": {"type": "real", "range": [0, 1], "default": 0.5} for k in range(8)},
        "fast": {"choices": ["off", "on"], "default": "off"},
        "size": {"type": "integer", "range": [1, 1000], "log": True, "default": 1},
    },
    "utility": {"scale": 1},
    "executor": "local",
    "tracking": "none",
}


class TwoOfTen(Target):
    """Only `fast` and `size` matter."""

    def run(self, trial):
        values = trial.parameters
        if values["idle0"] > 0.97 and trial.seed % 5 == 0:
            return Result(
                Status.CRASHED, 0.01, 0.01, detail="<script>document.title = 'hacked'</script>"
            )
        gain = 1.2 * (values["fast"] == "on") + 0.25 * math.log(values["size"])
        noise = Random(trial.instance).gauss(0, 0.5) + Random(f"{values}{trial.seed}").gauss(0, 0.2)
        return replayed(math.exp(1.5 - gain + noise), trial.cap)


@contextlib.contextmanager
def two_of_ten():
    """Yields the key that names the scenario."""
    Path("scenario.yaml").write_text(json.dumps(SCENARIO))
    with mock.patch.object(
        executor, "LocalExecutor", side_effect=lambda *_: SimulatedExecutor(TwoOfTen())
    ):
        yield "scenario_file=scenario.yaml"
