"""The report's plots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from coup.records import Interval, Status
from coup.utilities import Utility
from experiments.analysis.ablation import changes
from experiments.analysis.rescoring import STRETCHES, Comparison
from experiments.analysis.stored import Sample
from experiments.reporting.style import COLOURS, label, new_figure, seconds_axis
from experiments.store.views import FINDING_COLUMNS

_WIDTH = 7.6
_STATUS_COLOURS = dict(zip(Status, (COLOURS[k] for k in (0, 1, 5, 3, 7)), strict=True))


def panel(height: float = 3.4) -> tuple[Figure, Axes]:
    figure, (axes,) = new_figure(height=height, width=_WIDTH)
    return figure, axes


def _rows(names: Sequence[str]) -> tuple[Figure, Axes]:
    figure, axes = panel(1.0 + 0.28 * len(names))
    axes.set_yticks(range(len(names)), [label(name, 40) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)
    return figure, axes


def progress(trajectory: Sequence[Mapping[str, float]]) -> Figure | None:
    points = [point for point in trajectory if "epsilon" in point and point["cpu_seconds"] > 0]
    if not points:
        return None
    figure, axes = panel()
    for key, name in (("epsilon", "ε: distance from the best"), ("gamma", "γ: fraction set aside")):
        if shown := [(point["cpu_seconds"], point[key]) for point in points if key in point]:
            axes.step(
                *zip(*shown, strict=True), where="post", label=name, marker="o", markevery=[-1]
            )
    last = points[-1]["cpu_seconds"]
    axes.set(ylim=(0, 1.03), xlim=(max(points[0]["cpu_seconds"], last / 1000) / 1.2, 1.2 * last))
    seconds_axis(axes, "CPU seconds")
    axes.legend(frameon=False, loc="lower left")
    return figure


def finding(trajectory: Sequence[Mapping[str, float]]) -> Figure | None:
    """For the procedures that give no certificate."""
    figure, axes = panel()
    for key in FINDING_COLUMNS:
        if shown := [(point["runs"], point[key]) for point in trajectory if key in point]:
            name = key.replace("_", " ")
            axes.step(
                *zip(*shown, strict=True), where="post", label=name, marker="o", markevery=[-1]
            )
    axes.set_xlabel("Runs")
    return figure if axes.lines and axes.legend(frameon=False) else None


def leaders(intervals: Mapping[str, Interval]) -> Figure:
    figure, axes = _rows(list(intervals))
    for row, interval in enumerate(intervals.values()):
        colour = COLOURS[0] if row == 0 else COLOURS[6]
        axes.plot([interval.lower, interval.upper], [row, row], color=colour, linewidth=2.5)
        axes.plot(interval.estimate, row, "o", color=colour)
    axes.set(xlim=(0, 1), xlabel="Expected utility")
    return figure


def runtimes(utility: Utility, samples: Mapping[str, Sample]) -> Figure:
    """The share of runs finished by each time. Where runs were capped, it is known only as a band."""
    figure, axes = panel(3.8)
    seen = np.concatenate([[utility.scale], *(sample.times for sample in samples.values())])
    seen = seen[np.isfinite(seen) & (seen > 0)]
    first = max(min(seen.min() / 1.5, utility.scale / 30), utility.scale / 1e6)
    times = np.geomspace(first, max(1.5 * seen.max(), 10 * utility.scale), 600)
    worths = [utility(time) for time in times.tolist()]
    axes.plot(times, worths, "k--", linewidth=1.2, label="what an answer is worth")
    for colour, (name, sample) in zip(COLOURS, samples.items(), strict=False):
        surely, perhaps = sample.finished_by(times)
        caps = sample.times[~sample.final]
        title = f"{label(name)}: {len(sample):,} runs, {len(caps):,} capped"
        axes.step(times, surely, where="post", color=colour, label=title)
        axes.fill_between(
            times, surely, perhaps, step="post", color=colour, alpha=0.15, linewidth=0
        )
        caps = np.unique(caps)[:: 1 + len(set(caps.tolist())) // 100]
        axes.plot(caps, sample.finished_by(caps)[0], ">", color=colour, markersize=4)
    if any(not sample.final.all() for sample in samples.values()):
        axes.plot([], [], ">", color=COLOURS[6], label="a cap; shading is what capped runs hide")
    axes.set(ylim=(-0.02, 1.02), xlim=times[[0, -1]])
    axes.set_ylabel("Utility, and share of runs finished" if samples else "Utility")
    seconds_axis(axes, "Seconds")
    figure.legend(frameon=False, loc="outside upper center", ncols=2, fontsize="small")
    return figure


def spending(seconds: Mapping[str, Mapping[Status, float]]) -> Figure:
    figure, axes = _rows(list(seconds))
    figure.set_figheight(figure.get_figheight() + 0.3)
    left = np.zeros(len(seconds))
    for status, colour in _STATUS_COLOURS.items():
        if (widths := np.array([row.get(status, 0.0) for row in seconds.values()])).any():
            axes.barh(range(len(seconds)), widths, left=left, color=colour, label=str(status))
            left += widths
    axes.set_xlabel("CPU seconds")
    figure.legend(frameon=False, loc="outside upper center", ncols=5, fontsize="small")
    return figure


def importance(shares: Mapping[str, float]) -> Figure:
    figure, axes = _rows(list(shares))
    axes.barh(range(len(shares)), list(shares.values()))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel("Share of the variation in results")
    return figure


def ablation(document: Mapping[str, Any]) -> Figure:
    steps = document["steps"]
    figure, axes = _rows([changes(step["changes"]) or "the default" for step in steps])
    for row, step in enumerate(steps):
        gain = step["gain"] if row else step["utility"]
        colour = COLOURS[6] if row == 0 else COLOURS[0] if gain > 0 else COLOURS[5]
        axes.barh(row, gain, left=step["utility"] - gain, color=colour)
        axes.errorbar(step["utility"], row, xerr=2 * step["standard_error"], color="k", linewidth=1)
    axes.set(xlim=(0, 1), xlabel=f"{document.get('measure', 'Utility')} after each change")
    return figure


def what_if(compared: Sequence[Comparison], utility: Utility) -> Figure:
    figure, axes = panel()
    scales = np.array(STRETCHES) * utility.scale
    for colour, comparison in zip(COLOURS[1:], compared, strict=False):
        least, most, _ = np.array([comparison.lead(utility, k) for k in STRETCHES]).T
        axes.fill_between(scales, least, most, color=colour, alpha=0.15, linewidth=0)
        axes.plot(scales, least, color=colour, label=f"over {label(comparison.rival, 20)}")
        axes.plot(scales, most, color=colour, linewidth=0.6)
    axes.axhline(0, color="k", linewidth=0.8)
    axes.axvline(utility.scale, color="k", linewidth=0.8, linestyle=":")
    axes.set_ylabel("The incumbent's lead")
    seconds_axis(axes, "The utility's scale in seconds (dotted: this run's)")
    figure.legend(frameon=False, loc="outside upper center", ncols=4, fontsize="small")
    return figure
