"""The report's tables and plots of costs."""

import math
from collections import defaultdict
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from coup.objectives import Anytime, Costed, Gap
from experiments.analysis.stored import StoredRun
from experiments.reporting.plots import panel
from experiments.reporting.style import COLOURS, label, seconds_axis

_ROWS, _RIVALS = 12, 8

ByInstance = dict[str, float]


def records(stored: StoredRun) -> list[list[str]]:
    """The incumbent against the configurations that were run most."""
    ours, rows = stored.incumbent.name, []
    for name in stored.leaders(_RIVALS + 1):
        count, share = stored.record_against(ours, name)
        if name != ours and count:
            rows.append([name, f"{len(stored.known[name]):,}", f"{count:,}", f"{share:.0%}"])
    return rows and [["Rival", "Its runs", "Shared with the incumbent", "The incumbent won"], *rows]


class Costs:
    """Mean costs by instance: the incumbent's, and those of the default or of random configurations."""

    def __init__(self, stored: StoredRun) -> None:
        objective = stored.objective
        assert isinstance(objective, Costed)
        self._stored, self._objective = stored, objective
        found: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._best: ByInstance = {}
        for run in stored.runs:
            if (
                (cost := run.result.cost) is not None
                and math.isfinite(cost)
                and not run.result.status.failed
            ):
                best = self._best.get(run.instance, cost)
                self._best[run.instance] = max(best, cost, key=objective.merit)
                if side := self._side(run.name, run.request.configuration):
                    found[side][run.instance].append(cost)
        sides = sorted(found, key=lambda side: side != stored.incumbent.name)
        self._means = {side: {i: fmean(c) for i, c in found[side].items()} for side in sides}

    def _side(self, name: str, index: int) -> str | None:
        stored = self._stored
        if name in (stored.incumbent.name, stored.default):
            return name
        return "the others" if stored.default is None and index >= 0 else None

    def _instances(self) -> list[str]:
        """Those that every side has run on, if there are any."""
        sides = [set(means) for means in self._means.values()]
        return sorted(set.intersection(*sides) or sides[0]) if sides else []

    def table(self) -> list[list[str]]:
        columns = {**self._means, "Best seen": self._best}
        if isinstance(self._objective, Gap):
            columns["Reference"] = {
                i: c for i, c in self._objective.references.items() if c is not None
            }
        rows = [
            [name, *(f"{c[name]:.7g}" if name in c else "" for c in columns.values())]
            for name in self._instances()[:_ROWS]
        ]
        return rows and [["Instance", *columns], *rows]

    def plot(self) -> Figure | None:
        """Costs may differ by orders of magnitude, so each is set against the best on its instance."""
        if not (instances := self._instances()):
            return None
        figure, axes = panel()
        relative = all(self._best[name] > 0 for name in instances)
        behind = {
            side: [
                abs(means.get(i, math.nan) - self._best[i]) / (self._best[i] if relative else 1)
                for i in instances
            ]
            for side, means in self._means.items()
        }
        order = np.argsort(list(behind.values())[-1])
        for side, values in behind.items():
            axes.plot(
                range(1, len(order) + 1), np.array(values)[order], "o", ms=4, label=label(side)
            )
        if relative:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.set(xlabel="Instances, in order", ylabel="Mean cost, from the best seen")
        axes.legend(frameon=False)
        return figure

    def curves(self) -> Figure | None:
        """The median gap against time, with its quartiles, from the runs that went on longest."""
        if not isinstance(objective := self._objective, Anytime):
            return None
        figure, axes = panel(3.8)
        runs = [r for r in self._stored.runs if self._side(r.name, r.request.configuration)]
        first = min(
            (t for r in runs for t, _ in r.result.progress), default=objective.utility.scale
        )
        longest: dict[str | None, float] = defaultdict(float)
        for run in runs:
            side = self._side(run.name, run.request.configuration)
            longest[side] = max(longest[side], run.request.cap)
        end = min(longest.values(), default=objective.cap(0.1))
        times = np.geomspace(max(min(first, end / 10), end / 1e4), end, 200)
        for colour, side in zip(COLOURS, self._means, strict=False):
            gaps = [
                [
                    min(
                        (objective.gap(c, r.instance) for at, c in r.result.progress if at <= t),
                        default=1e9,
                    )
                    for t in times
                ]
                for r in [
                    r
                    for r in runs
                    if r.request.cap >= end and self._side(r.name, r.request.configuration) == side
                ][-200:]
            ]
            if gaps:
                low, middle, high = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0, method="nearest")
                top = max(high[high < 1e9], default=max(middle[middle < 1e9], default=1.0))
                middle[middle >= 1e9] = np.nan
                axes.step(
                    times,
                    middle,
                    where="post",
                    color=colour,
                    label=f"{label(side)}: {len(gaps)} runs",
                )
                axes.fill_between(
                    times,
                    low,
                    np.minimum(high, top),
                    middle >= 0,
                    step="post",
                    color=colour,
                    alpha=0.15,
                    linewidth=0,
                )
        axes.set_yscale("symlog", linthresh=objective.of_gap.scale)
        axes.yaxis.set_major_formatter(lambda gap, _: f"{100 * gap:.4g}%")
        axes.set(ylabel="Gap to the reference: median and quartiles", ylim=(0, None))
        seconds_axis(axes, "CPU seconds")
        return figure if axes.lines and axes.legend(frameon=False) else None
