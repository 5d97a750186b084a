"""A quality function called in this process, which saves a fork for each run. Nothing can stop it."""

import math
import time
from dataclasses import dataclass

from coup.records import Result, Status, Trial
from executors.targets.base import Target
from executors.targets.instances import InstanceSource
from executors.targets.references import Function


@dataclass
class InProcess(Target):
    function: Function
    instances: InstanceSource

    def run(self, trial: Trial) -> Result:
        instance, start = self.instances.value(trial.instance), time.process_time()
        try:
            cost, detail = float(self.function(dict(trial.parameters), instance, trial.seed)), "NaN"
        except Exception as error:
            cost, detail = math.nan, repr(error)
        seconds = time.process_time() - start
        if math.isnan(cost):
            return Result(Status.CRASHED, seconds, seconds, detail=detail)
        return Result(Status.SOLVED, seconds, seconds, cost=cost)
