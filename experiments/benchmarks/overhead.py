"""The scheduler's own time and memory, with a target that does next to nothing."""

import math
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from random import Random
from statistics import NormalDist

import psutil

from coup.problem import Problem
from coup.procedures.base import Goal
from coup.records import Configuration, Instance, Result, Trial
from coup.spaces.parameters import Real
from coup.spaces.space import Space
from coup.utilities import LogLaplace
from executors.simulated import SimulatedExecutor
from executors.targets.base import Target
from executors.targets.table import replayed
from experiments.benchmarks.common import in_parallel, print_table
from experiments.engine.scheduler import Scheduler
from experiments.store import journal
from experiments.wiring.job import Budget, Job

_NORMAL = NormalDist()
_PARAMETERS = 10


class LogNormalTarget(Target):
    """Configuration k of n has a median of 2^(k/n) seconds, on instances of varying hardness."""

    def __init__(self, configurations: int) -> None:
        self._n = configurations

    def run(self, trial: Trial) -> Result:
        k = int(trial.configuration.name)
        hardness = _NORMAL.inv_cdf((int(trial.instance) + 0.5) / 1000)
        luck = _NORMAL.inv_cdf((hash((k, trial.seed)) % 1000 + 0.5) / 1000)
        return replayed(
            2 ** (k * 7919 % self._n / self._n) * math.exp(hardness + luck / 2), trial.cap
        )


def synthetic_job(configurations: int, budget: Budget) -> Job:
    problem = Problem(
        configurations=[Configuration(str(k), {}) for k in range(configurations)],
        instances=[Instance(str(k)) for k in range(1000)],
        utility=LogLaplace(1.0),
    )
    return Job(problem, LogNormalTarget(configurations), Goal(), budget, {}, {})


class BowlTarget(Target):
    """A space of real parameters, of which the first matter most."""

    def run(self, trial: Trial) -> Result:
        values = [float(value) for value in trial.parameters.values()]
        slowness = sum(3 * 0.7**k * (x - 0.3) ** 2 for k, x in enumerate(values))
        noise = Random(hash((*values, trial.seed))).gauss(0, 0.5)
        hardness = _NORMAL.inv_cdf((int(trial.instance) + 0.5) / 1000)
        return replayed(math.exp(slowness + hardness + noise - 1), trial.cap)


def _search_job(budget: Budget) -> Job:
    space = Space([Real(f"x{k}", 0, 1, default=0.7) for k in range(_PARAMETERS)])
    problem = replace(synthetic_job(1, budget).problem, space=space, configurations=())
    import_module("coup.search.adviser")  # so that loading SciPy is not timed, as Optuna is not
    return Job(problem, BowlTarget(), Goal(), budget, {}, {})


def _scheduler(size: tuple[int | None, int]) -> tuple[float, float]:
    """CPU seconds a run for the whole scheduler and its files, and the megabytes held at the end.

    With no number of configurations, it searches a space, and the model's time counts too.
    """
    configurations, budget = size[0], Budget(runs=size[1])
    job = _search_job(budget) if configurations is None else synthetic_job(configurations, budget)
    with tempfile.TemporaryDirectory() as folder:
        journal.create(Path(folder), {})
        executor = partial(SimulatedExecutor, job.target)
        with closing(Scheduler(job, Path(folder), executor)) as scheduler:
            start = time.process_time()
            while (result := scheduler.step(0.4)[0]).stop_reason is None:
                pass
            return (
                time.process_time() - start
            ) / result.runs, psutil.Process().memory_info().rss / 2**20


def _optuna(trials: int = 1000, parameters: int = _PARAMETERS) -> float:
    """CPU seconds a trial for TPE, in memory: each trial is one configuration."""
    import optuna  # noqa: PLC0415  (an extra)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    start = time.process_time()
    for _ in range(trials):
        trial = study.ask()
        study.tell(trial, sum(trial.suggest_float(f"x{k}", 0, 1) for k in range(parameters)))
    return (time.process_time() - start) / trials


def report() -> None:
    tpe = _optuna()
    sizes = [(None, 1000), (None, 20_000), (30, 50_000), (1000, 100_000)]
    figures = [in_parallel(_scheduler, [size], 1)[0] for size in sizes]
    rows = [
        [
            *("a space" if n is None else f"{n:,}" for n in size),
            *(f"{1e6 * seconds:.0f}", f"1/{tpe / seconds:.0f}"),
            f"{megabytes:.0f}",
        ]
        for size, (seconds, megabytes) in zip(sizes, figures, strict=True)
    ]
    print_table(
        f"Scheduler time (ask, tell, journal, files). Optuna's TPE: {1e3 * tpe:.1f} ms a trial",
        ["Configurations", "Runs", "µs a run", "Against TPE", "MB"],
        rows,
    )


if __name__ == "__main__":
    report()
