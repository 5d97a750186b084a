"""What cutting anytime runs short saves, against running each to its end.

It records whole runs of random HiGHS configurations once, and replays them for many seeds. Each seed
tunes on a random half of the instances, and is scored on the other half.
"""

import argparse
import json
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from random import Random
from statistics import fmean, stdev

import yaml

from coup.objectives import Anytime
from coup.problem import Problem
from coup.records import Configuration, Instance, Request, Result, Status, Trial
from executors.local import LocalExecutor
from executors.targets.base import Target
from experiments.benchmarks.common import machine, print_table
from experiments.benchmarks.simulation import simulate
from experiments.engine.batch import run_all
from experiments.settings.schema import flatten, validate
from experiments.store.files import replace_json
from experiments.terminal.cli import count, guarded
from experiments.wiring.job import Budget, Job, build_job

Traces = dict[str, dict[str, list[tuple[float, float]]]]  # by configuration, then by instance

BUDGETS = (2.5, 5, 10, 20, 40)  # CPU seconds


@dataclass(frozen=True, kw_only=True)
class Uncut(Anytime):
    def cap(self, worth: float) -> float:
        assert self.time_limit is not None
        return self.time_limit


@dataclass
class Replay(Target):
    traces: Traces

    def run(self, trial: Trial) -> Result:
        trace = self.traces[trial.configuration.name][trial.instance]
        seen = tuple((seconds, cost) for seconds, cost in trace if seconds < trial.cap)
        cost = seen[-1][1] if seen else None
        return Result(Status.CAPPED, trial.cap, trial.cap, cost=cost, progress=seen)


def _job() -> Job:
    scenario = yaml.safe_load((files("conf") / "scenario" / "highs_anytime.yaml").read_text())
    return build_job(validate(flatten(scenario) | {"scenario.time_limit": 0.5}))


def record(job: Job, path: Path, configurations: int) -> Traces:
    """Those that are in `path` already are kept."""
    traces: Traces = json.loads(path.read_text()) if path.exists() else {}
    problem, cap = job.problem, job.problem.objective.cap(0.0)
    for index in range(len(traces), configurations):
        trials = [
            Trial(Request(index, k, cap), problem.pool[index], instance.name, k + 1)
            for k, instance in enumerate(problem.instances or ())
        ]
        with LocalExecutor(job.target, 1) as executor:
            results = zip(trials, run_all(executor, trials), strict=True)
        traces[problem.pool[index].name] = {t.instance: list(r.progress) for t, r in results}
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_json(path, traces)
    return traces


def utility_on_tests(traces: Traces, objective: Anytime, budget: float, seed: int) -> float:
    target, names = Replay(traces), sorted(objective.references)
    Random(seed).shuffle(names)
    training, tests = names[::2], names[1::2]
    problem = Problem(
        configurations=[Configuration(name, {}) for name in traces],
        instances=[Instance(name) for name in training],
        utility=objective.utility,
        costs=objective,
        sampling="sampled",
        seed=seed,
    )
    state = simulate(problem, target, budget=Budget(cpu_seconds=budget)).ledger.state
    best = state.certificate().incumbent or problem.pool[0]
    whole = Request(0, 0, objective.cap(0.0))
    results = {name: target.run(Trial(whole, best, name, 1)) for name in tests}
    return fmean(objective.observe(whole, result, name).low for name, result in results.items())


def objectives(job: Job, traces: Traces) -> dict[str, Anytime]:
    """The references are the best costs of all the recorded runs."""
    cut = job.problem.objective
    assert isinstance(cut, Anytime)
    references = {
        name: max((cost for row in traces.values() for _, cost in row[name]), key=cut.merit)
        for name in next(iter(traces.values()))
    }
    cut = replace(cut, references=references)
    return {"cut short": cut, "to the end": Uncut(**vars(cut))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traces", type=Path, default=Path("outputs/anytime.json"))
    parser.add_argument("--configurations", type=count, default=32)
    parser.add_argument("--seeds", type=count, default=200)
    given = parser.parse_args()
    job = _job()
    traces, rows = record(job, given.traces, given.configurations), []
    for name, objective in objectives(job, traces).items():
        rows.append([name])
        for budget in BUDGETS:
            scores = [
                utility_on_tests(traces, objective, budget, seed) for seed in range(given.seeds)
            ]
            error = stdev(scores) / len(scores) ** 0.5 if scores[1:] else 0.0
            rows[-1].append(f"{fmean(scores):.3f} ± {2 * error:.3f}")
    title = f"Mean test utility ± 2 standard errors, {given.seeds} seeds; {machine()}"
    print_table(title, ["Runs", *(f"{budget} s" for budget in BUDGETS)], rows)


if __name__ == "__main__":
    guarded(main)
