"""A table of measured runtimes, standing in for a solver."""

from collections.abc import Mapping
from dataclasses import dataclass

from coup.records import Result, Status, Trial
from executors.targets.base import Target

Cell = tuple[float, ...]  # seconds, one for each repetition; infinite if it never finishes


@dataclass
class TableTarget(Target):
    """Where a cell has several repetitions, the solver seed picks one."""

    cells: Mapping[str, Mapping[str, Cell]]  # by configuration, then by instance

    def run(self, trial: Trial) -> Result:
        cell = self.cells[trial.configuration.name][trial.instance]
        return replayed(cell[trial.seed % len(cell)], trial.cap)


def replayed(seconds: float, cap: float) -> Result:
    """The result of a run that would take `seconds`."""
    if seconds < cap:
        return Result(Status.SOLVED, seconds, seconds)
    return Result(Status.CAPPED, cap, cap)
