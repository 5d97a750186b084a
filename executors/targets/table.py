"""A table of measured runtimes or costs, standing in for a solver."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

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


class Outcome(NamedTuple):
    cost: float | None  # as written; None if the run failed or gave none
    seconds: float | None = None  # where the table has it


CostCell = tuple[Outcome, ...]  # one for each repetition

UNTIMED_SECONDS = 1.0


@dataclass
class CostTableTarget(Target):
    """The seed picks a repetition. No cap applies: what a shorter run would find is not known."""

    cells: Mapping[str, Mapping[str, CostCell]]  # by configuration, then by instance

    def run(self, trial: Trial) -> Result:
        cell = self.cells[trial.configuration.name][trial.instance]
        cost, seconds = cell[trial.seed % len(cell)]
        seconds = UNTIMED_SECONDS if seconds is None else seconds
        if cost is None:
            return Result(Status.CRASHED, seconds, seconds, detail="the table has no cost for it")
        return Result(Status.SOLVED, seconds, seconds, cost=cost)


def replayed(seconds: float, cap: float) -> Result:
    """The result of a run that would take `seconds`."""
    if seconds < cap:
        return Result(Status.SOLVED, seconds, seconds)
    return Result(Status.CAPPED, cap, cap)
