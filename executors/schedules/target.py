"""Schedules as the configurations of a target, so that any executor can run them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from coup.records import Result, Status, Trial
from coup.schedules.schedule import Schedule
from executors.schedules.runner import Member, ScheduleRunner
from executors.targets.base import Target


@dataclass
class ScheduleTarget(Target):
    members: Sequence[Member]
    schedules: Mapping[str, Schedule]  # by the name of the configuration that stands for each

    def __post_init__(self) -> None:
        self.directory = self.members[0][0].directory

    def prepare(self, scratch: Path) -> None:
        for target, _ in self.members:
            target.directory = os.getcwd()  # which may be a node's copy of a shipped folder
        self._runner = ScheduleRunner(self.members, {**os.environ, "TMPDIR": str(scratch)})

    def run(self, trial: Trial) -> Result:
        """The schedule's own length is its cap."""
        schedule = self.schedules[trial.configuration.name]
        attempt = self._runner.solve(schedule, trial.instance, trial.seed, trial.info)
        times = attempt.cpu_seconds, attempt.wall_seconds
        if wrong := [r for r in attempt.failures.values() if r.status is Status.WRONG]:
            return Result(Status.WRONG, *times, detail=wrong[0].detail)
        if attempt.result is None:
            return Result(Status.CAPPED, *times)
        return Result(Status.SOLVED, *times, answer=attempt.result.answer)
