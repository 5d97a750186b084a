"""Regret against budget, with a line for each tool."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from experiments.reporting.style import COLOURS, label, new_figure, save, seconds_axis


class Point(NamedTuple):
    budget: float
    regret: float
    error: float  # its standard error


class Panel(NamedTuple):
    title: str
    unit: str  # of the budget
    curves: Mapping[str, Sequence[Point]]  # by tool


def draw(panels: Sequence[Panel], path: Path) -> None:
    """Bars are one standard error. They stand a little apart, so that none hides another."""
    figure, all_axes = new_figure(len(panels), 3.4, 4.4, most_in_a_row=3)
    tools = list(dict.fromkeys(tool for panel in panels for tool in panel.curves))
    for panel, axes in zip(panels, all_axes, strict=True):
        for k, tool in enumerate(tools):
            if points := panel.curves.get(tool):
                budgets, regrets, errors = zip(*points, strict=True)
                places = [budget * 1.025 ** (k - len(tools) / 2) for budget in budgets]
                colour, width = COLOURS[k % len(COLOURS)], 1.2 if k else 2.4
                axes.errorbar(
                    places, regrets, errors, fmt="o-", ms=4, label=tool, c=colour, lw=width
                )
        axes.set(title=label(panel.title, 40), ylabel="Regret (1 is the default)")
        axes.set_ylim(bottom=0)
        seconds_axis(axes, f"Budget, in {panel.unit}")
    all_axes[0].legend(frameon=False, loc="lower left", ncols=2)
    save(figure, path)
