"""How good a schedule is: by cross-validation, and by a duel with real processes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from coup.errors import InputError
from coup.records import PORTFOLIO_STREAM, Configuration, Status
from coup.schedules.fitting import Recipe, cross_validate
from coup.schedules.restarts import time_bounds
from coup.schedules.schedule import Schedule, Worth, virtual_best
from executors.schedules.target import ScheduleTarget
from experiments.analysis import validation
from experiments.analysis.extra_runs import extra_runs, named_by_values
from experiments.analysis.stored import StoredRun
from experiments.schedules.training_set import TrainingSet
from experiments.settings.schema import Settings
from experiments.wiring.job import Job


def cross_validated(training: TrainingSet, recipe: Recipe) -> dict[str, Any]:
    """Unsolved instances count as the cutoff in `mean_time`, which is therefore a lower bound."""
    runtimes, cutoff = training.runtimes, training.runtimes.cutoff
    measures: dict[str, Worth] = {
        "utility": recipe.worth,
        "solved": lambda _: 1.0,
        "mean_time": lambda seconds: cutoff - seconds,
    }
    fits = {"schedule": recipe.schedule, "single_best": recipe.single}
    fits |= {"luby": recipe.luby} if recipe.method == "restarts" else {}
    scores = {
        name: cross_validate(fit, runtimes, training.folds, measures, training.score)
        for name, fit in fits.items()
    }
    oracle = {measure: virtual_best(runtimes, worth) for measure, worth in measures.items()}
    scores["virtual_best"] = scores["single_best"] if runtimes.solvers == 1 else oracle
    means = {m: {name: runtimes.mean(s[m]) for name, s in scores.items()} for m in measures}
    gains = scores["schedule"]["utility"] - scores["single_best"]["utility"]
    return {
        "instances": len(gains),
        "folds": len(np.unique(training.folds)),
        "utility": means["utility"],
        "solved": {name: round(share * len(gains), 6) for name, share in means["solved"].items()},
        "mean_time": {name: cutoff - saved for name, saved in means["mean_time"].items()},
        "gain": {
            "estimate": runtimes.mean(gains),
            "standard_error": float(gains.std(ddof=1)) / math.sqrt(len(gains)),
        },
    }


def training_time(training: TrainingSet, schedule: Schedule) -> dict[str, float | None] | None:
    """Bounds on the mean time, given that runs were capped. There is no upper one if any is unsolved."""
    runtimes = training.runtimes
    if runtimes.randomised:
        return None
    least, most = map(runtimes.mean, time_bounds(schedule, runtimes))
    return {"lower": least, "upper": most if most < math.inf else None}


def duel(
    stored: StoredRun,
    job: Job,
    settings: Settings,
    training: TrainingSet,
    entrants: dict[str, Schedule],
    count: int,
) -> dict[str, Any]:
    """The schedule against the single best, really suspended and resumed, on draws not yet used."""
    problem, cutoff = job.problem, training.runtimes.cutoff
    try:
        draws, unseen = validation.unseen(job, PORTFOLIO_STREAM, count), True
    except InputError:
        draws, unseen = [problem.streams.draw(PORTFOLIO_STREAM, k) for k in range(count)], False
    solvers = [solver.name for solver in training.solvers]
    named = {named_by_values({"solvers": solvers, "plan": repr(s)}): s for s in entrants.values()}
    names = [next(name for name in named if named[name] == s) for s in entrants.values()]
    target = ScheduleTarget([(job.target, solver) for solver in training.solvers], named)
    folder = stored.folder / "portfolio"
    with extra_runs(folder, replace(job, target=target), settings, PORTFOLIO_STREAM) as runner:
        rows = runner.grid([Configuration(name, {}) for name in names], draws, cutoff)
    worths = [validation.worths(row, problem.utility, cutoff)[0] for row in rows]
    times = [[r.seconds if r.status is Status.SOLVED else cutoff for r in row] for row in rows]
    suspects = sum(map(validation.is_suspect, *rows))
    return {
        "instances": len(draws),
        "unseen": unseen,
        "delta": problem.delta,
        "cpu_seconds": runner.cpu_seconds,
        "utility": {name: float(w.mean()) for name, w in zip(entrants, worths, strict=True)},
        "mean_time": {name: float(np.mean(t)) for name, t in zip(entrants, times, strict=True)},
        "gain": validation.gain((worths[0],) * 2, (worths[1],) * 2, problem.delta),
        "wrong": suspects,
    }


def is_better(figures: dict[str, Any]) -> bool:
    """By more than a standard error; and a duel must not say otherwise."""
    gain, duelled = figures["gain"], figures["duel"]
    if duelled is not None and (duelled["wrong"] or duelled["gain"]["estimate"] <= 0):
        return False
    proven = duelled is not None and duelled["gain"]["lower"] > 0
    return proven or bool(gain["estimate"] > max(gain["standard_error"], 1e-9))
