"""Tables of runtimes and of costs: an ASlib folder, or a sheet, wide or long."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from coup.errors import InputError
from executors.targets.table import Cell, CostCell, Outcome
from experiments.readers import summaries
from experiments.readers.aslib import aslib_runs, describe, read_arff, runs_file
from experiments.readers.edition import first_edition
from experiments.readers.layouts import COST, RUNTIME, Run, runs_of
from experiments.readers.margins import listed
from experiments.readers.sheets import read_sheet

__all__ = ["CostTable", "Table", "read_arff", "read_costs", "read_table"]

log = logging.getLogger(__name__)

T = TypeVar("T")
Grid = dict[str, dict[str, list[Run]]]  # by configuration, then by instance


@dataclass(frozen=True)
class Table:
    """Both configurations and instances are sorted by name, so the order of a file's rows is moot."""

    cells: dict[str, dict[str, Cell]]
    instances: list[str]
    cutoff: float | None = None  # the cap under which it was measured, where that is recorded


@dataclass(frozen=True)
class CostTable:
    """Sorted as a `Table` is. Costs are as written, whether they are minimised or maximised."""

    cells: dict[str, dict[str, CostCell]]
    instances: list[str]


def read_table(path: Path) -> Table:
    cutoff = None
    if file := runs_file(path):
        description = describe(file)
        runs, cutoff = aslib_runs(file, description, RUNTIME), description.cutoff
    else:
        runs = runs_of(read_sheet(path), RUNTIME)
    grid, instances = _assemble(runs, path, "runtime", "inf means that it never finishes")
    cells = _cells(grid, lambda run: math.inf if run.value is None else run.value)
    if not file:
        _question_cutoff(path, [t for row in cells.values() for cell in row.values() for t in cell])
    return Table(cells, instances, cutoff)


def _question_cutoff(path: Path, times: list[float]) -> None:
    longest = max(times)
    if longest >= 10 and longest % 10 == 0 and times.count(longest) >= 3:
        log.warning(
            "%s: %d runs take exactly %g s, and none takes longer. They count as finished. If they "
            "were cut off, write inf.",
            *(path, times.count(longest), longest),
        )


def read_costs(path: Path, maximize: bool) -> CostTable:
    """A table that says which way is better must agree with `maximize`."""
    if file := runs_file(path):
        description = describe(file)
        if description.maximize not in (None, maximize):
            raise InputError(
                f"{description.path} says that {description.cost} is "
                f"{'minimised' if maximize else 'maximised'}. "
                f"Set scenario.maximize={str(not maximize).lower()}."
            )
        runs = aslib_runs(file, description, COST)
    else:
        runs = runs_of(read_sheet(path), COST)
    grid, instances = _assemble(runs, path, "cost", "NA means that the run gave none")
    cells = _cells(grid, _outcome)
    costs = [run.cost for row in cells.values() for cell in row.values() for run in cell]
    if costs.count(None) == len(costs):
        raise InputError(f"{path} holds no costs: every run failed, or has none.")
    if None in costs:
        log.info("%s: %d of %d runs have no cost.", path, costs.count(None), len(costs))
    if (best := math.inf if maximize else -math.inf) in costs:
        log.warning(
            "%s: a cost of %s beats any other. For a run that failed, write NA.", path, best
        )
    return CostTable(cells, instances)


def _outcome(run: Run) -> Outcome:
    return Outcome(run.value, None if run.seconds == math.inf else run.seconds)


def _cells(grid: Grid, entry: Callable[[Run], T]) -> dict[str, dict[str, tuple[T, ...]]]:
    return {
        name: {instance: tuple(map(entry, runs)) for instance, runs in grid[name].items()}
        for name in sorted(grid)
    }


def _assemble(runs: Iterable[Run], path: Path, noun: str, advice: str) -> tuple[Grid, list[str]]:
    grid: Grid = {}
    for run in runs:
        grid.setdefault(run.configuration, {}).setdefault(run.instance, []).append(run)
    instances = list(dict.fromkeys(instance for row in grid.values() for instance in row))
    if not instances:
        raise InputError(f"{path} holds no {noun}s.")
    for configuration, row in grid.items():
        if len(row) < len(instances):
            missing = next(instance for instance in instances if instance not in row)
            raise InputError(
                f"{path} has no {noun} of {configuration!r} on {missing!r}. "
                f"Every configuration needs one on every instance; {advice}."
            )
    if not first_edition():
        summaries.question(path, {c: [grid[c][i][0].value for i in instances] for c in grid})
        summaries.question(path, {i: [grid[c][i][0].value for c in grid] for i in instances})
        summaries.question_instances(path, instances)
    names = listed(grid, "configuration"), listed(instances, "instance")
    log.info("%s holds %ss of %s on %s.", path, noun, *names)
    return grid, sorted(instances)
