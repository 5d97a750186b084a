"""From a finished run: picks configurations that complement each other, and buys what is missing."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from coup.errors import InputError
from coup.records import MAIN_STREAM, Configuration, Request, Result, Status, Trial
from coup.referee import Referee
from coup.schedules.restarts import CappedRuns
from coup.schedules.schedule import Runtimes
from coup.utilities import Utility
from experiments.analysis.extra_runs import ExtraRuns
from experiments.analysis.stored import Place, StoredRun
from experiments.schedules.options import Options
from experiments.schedules.training_set import TrainingSet, chosen, random_folds
from experiments.wiring.job import Job

log = logging.getLogger(__name__)

_CANDIDATES = 100
_DOUBT = 10  # imagined draws on which a candidate adds nothing
_SLOTS = 32  # capped runs on each instance, for restarts
_BATCH = 4  # positions between looks at the budget


def complementary(stored: StoredRun, utility: Utility, size: int) -> list[str]:
    """The incumbent, and then whichever adds most to the best of those so far, on its own draws."""

    def worths(name: str) -> dict[Place, float]:
        return dict(zip(stored.known[name], stored.sample(name).worths(utility)[0], strict=True))

    picked = [stored.incumbent.name]
    candidates = {name: worths(name) for name in stored.leaders(_CANDIDATES)}
    best = candidates.pop(picked[0])
    typical = float(np.mean(list(best.values())))

    def addition(name: str) -> float:
        gains = [
            max(0.0, worth - best.get(place, typical)) for place, worth in candidates[name].items()
        ]
        return sum(gains) / (len(gains) + _DOUBT)

    for name in stored.caught:
        candidates.pop(name, None)
    while candidates and len(picked) < size:
        picked.append(max(candidates, key=addition))
        for place, worth in candidates.pop(picked[-1]).items():
            best[place] = max(best.get(place, typical), worth)
    return picked


@dataclass
class Buyer:
    """Fills in the first positions of the main stream, until `spent` says that the budget is."""

    stored: StoredRun
    job: Job
    runner: ExtraRuns
    options: Options
    cutoff: float
    spent: Callable[[], bool]

    def __post_init__(self) -> None:
        self._referee = Referee(self.job.answers, self.stored.default)

    def portfolio(self) -> TrainingSet:
        stored, options, problem = self.stored, self.options, self.job.problem
        honest = [name for name in stored.known if name not in stored.caught]
        names = chosen(options.solvers, honest, "schedule.solvers") if options.solvers else None
        names = names or complementary(stored, problem.utility, options.size)
        solvers = [stored.configurations[name] for name in names]
        instances, columns = self._columns(lambda positions: self._times(solvers, positions))
        for instance in sorted(self._referee.disputes):
            if (truth := self._referee.verdict(instance, jury_heard=False)) is None:
                raise InputError(
                    f"{' and '.join(sorted(self._referee.suspects))} disagree about {instance}. "
                    "Give scenario.answers, or name honest ones in schedule.solvers."
                )
            self._referee.rule(instance, truth)
        kept = [k for k, name in enumerate(names) if name not in self._referee.caught]
        for name in self._referee.caught:
            log.warning("%s answered wrongly, and is left out.", name)
        if not kept:
            raise InputError("Every configuration that was picked answered wrongly.")
        runtimes = Runtimes(columns.T[kept], self.cutoff)
        return TrainingSet([solvers[k] for k in kept], runtimes, self._folds(instances))

    def restarts(self) -> TrainingSet:
        """Many runs of one configuration on each instance, most of them short."""
        stored, names = self.stored, self.options.solvers or [self.stored.incumbent.name]
        if len(chosen(names, list(stored.known), "schedule.solvers")) > 1:
            raise InputError("From a run, schedule.method=restarts takes one of schedule.solvers.")
        solver, unit = stored.configurations[names[0]], self.cutoff / _SLOTS
        instances, times = self._columns(lambda positions: self._repeats(solver, positions, unit))
        if self._referee.caught or self._referee.disputes or solver.name in stored.caught:
            raise InputError(f"{solver.name} answered wrongly, or differently from run to run.")
        return TrainingSet(
            [solver],
            CappedRuns(times, unit).runtimes(),
            self._folds(instances),
            lambda schedule, held, worth: CappedRuns(times[held], unit).expected(schedule, worth),
        )

    def _columns(self, fill: Callable[[range], list[float]]) -> tuple[list[str], np.ndarray]:
        streams, times, done = self.job.problem.streams, list[float](), 0
        count = min(self.options.instances, streams.length or self.options.instances)
        while done < count and not (done and self.spent()):
            positions = range(done, min(done + max(_BATCH, self.runner.workers), count))
            times, done = times + fill(positions), positions.stop
        instances = [streams.draw(MAIN_STREAM, position)[0].name for position in range(done)]
        return instances, np.array(times).reshape(done, -1)

    def _times(self, solvers: Sequence[Configuration], positions: range) -> list[float]:
        """Where a rerun beats the cap that stopped it before, that cap is its time."""
        times, trials = list[float](), {}
        for position in positions:
            instance, seed = self.job.problem.streams.draw(MAIN_STREAM, position)
            for k, solver in enumerate(solvers):
                known = self.stored.known[solver.name]
                seconds, final = known.get((MAIN_STREAM, position), (0, False))
                if not final and seconds < self.cutoff:
                    request = Request(k, position, self.cutoff)
                    trials[len(times)] = Trial(request, solver, instance.name, seed, instance.info)
                times.append(seconds if final or seconds < self.cutoff else math.inf)
        for k, seconds in zip(trials, self._buy(list(trials.values())), strict=True):
            times[k] = max(times[k], seconds)
        return times

    def _repeats(self, solver: Configuration, positions: range, unit: float) -> list[float]:
        trials = []
        for position in positions:
            instance, seed = self.job.problem.streams.draw(MAIN_STREAM, position)
            for j, cap in enumerate(CappedRuns.caps(_SLOTS, unit)):
                own = (seed + j) % (2**31 - 1) + 1
                request = Request(j, position, cap)
                trials.append(Trial(request, solver, instance.name, own, instance.info))
        return self._buy(trials)

    def _buy(self, trials: list[Trial]) -> list[float]:
        def seconds(trial: Trial, result: Result) -> float:
            result = self._referee.judge(trial.configuration.name, trial.instance, result)
            return result.seconds if result.status is Status.SOLVED else math.inf

        return list(map(seconds, trials, self.runner.run(trials)))

    def _folds(self, instances: list[str]) -> np.ndarray:
        return random_folds(instances, self.options.folds, self.job.problem.seed)
