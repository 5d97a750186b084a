"""A schedule's plot: who runs when, and how much is solved by then."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from coup.schedules.schedule import Schedule
from experiments.reporting.style import COLOURS, label, new_figure, seconds_axis
from experiments.schedules.training_set import TrainingSet

_POINTS = 60


def schedule_plot(training: TrainingSet, entrants: Mapping[str, Schedule]) -> Figure:
    runtimes, cutoff = training.runtimes, training.runtimes.cutoff
    legs = list(entrants["schedule"].legs(cutoff))
    used = list(dict.fromkeys(leg.solver for leg in legs))
    figure, (turns, solved) = new_figure(2, max(3.6, 1.2 + 0.22 * len(used)), 5.6)
    first = max(min(legs[0].seconds / 3, cutoff / 100), cutoff / 1e7)
    for leg in legs:
        start = max(leg.start, first)
        width = max(leg.start + leg.seconds - start, 0.02 * start)
        turns.barh(
            used.index(leg.solver), width, left=start, color=COLOURS[0], edgecolor="w", lw=0.3
        )
    turns.set_yticks(range(len(used)), [label(training.solvers[h].name) for h in used])
    turns.set(ylim=(len(used) - 0.5, -0.5), title="Who runs when")
    times = np.geomspace(first, cutoff, _POINTS).tolist()
    for name, schedule in entrants.items():
        shares = [runtimes.mean(schedule.expected(runtimes, t.__ge__)) for t in times]
        solved.plot(times, shares, label=name.replace("_", " "))
    fastest = np.nanmin(runtimes.times, axis=(0, 2))
    if not runtimes.randomised:
        shares = [runtimes.mean(1.0 * (fastest <= t)) for t in times]
        solved.plot(times, shares, "--", color=COLOURS[6], label="virtual best")
    solved.set(ylim=(0, 1.02), title="Share solved, of the instances it was built on")
    solved.legend(frameon=False)
    for axes in (turns, solved):
        axes.set_xlim(first, cutoff)
        seconds_axis(axes, "CPU seconds")
    return figure
