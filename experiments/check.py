"""A few real runs, before any budget is spent. It takes run's keys."""

import logging
from dataclasses import replace
from pathlib import Path
from textwrap import indent
from typing import Any

from coup.errors import InputError
from coup.problem import Problem
from coup.records import CHECK_STREAM, UNLIMITED, Request, Result, Status, Trial
from coup.referee import Referee
from experiments.engine.batch import run_all
from experiments.settings.schema import Settings
from experiments.store.files import replace_json
from experiments.store.folder import make_folder
from experiments.store.journal import FORMAT_VERSION
from experiments.terminal.cli import guarded
from experiments.terminal.composition import run_with_hydra
from experiments.wiring.executor import executor_factory
from experiments.wiring.folder import choose_folder
from experiments.wiring.job import Job, build_job
from experiments.wording.figures import printable
from experiments.workflows.check_findings import Probe, findings

log = logging.getLogger(__name__)

CHECK = "check.json"
_INSTANCES, _OTHERS = 3, 4
_LONGEST = 60.0  # seconds for one real run


def check(settings: Settings) -> None:
    job = build_job(settings)
    facts = _facts(job.problem)
    print(_introduction(facts), flush=True)
    probes = _probe(job, settings)
    folder = choose_folder(settings)[0]
    make_folder(folder)
    runs = [_record(job, probe, folder) for probe in probes]
    problems, advice = findings(job, probes)
    document = {"format_version": FORMAT_VERSION, "ok": not problems, **facts, "runs": runs}
    replace_json(folder / CHECK, document | {"problems": problems, "advice": advice})
    lines = [*map(_shown, runs), "", *(f"Advice: {sentence}" for sentence in advice)]
    print(printable("\n".join([*lines, f"This is saved in {folder / CHECK}"])), flush=True)
    if problems:
        raise InputError("\n".join(problems))
    print("The check passed.")


def _facts(problem: Problem) -> dict[str, Any]:
    space, pool = problem.space, problem.pool
    listed = {name for configuration in problem.named for name in configuration.parameters}
    return {
        "space": {
            "parameters": len(space.parameters if space else listed),
            "conditional_parameters": len(space.conditions) if space else 0,
            "forbidden": len(space.forbidden) if space else 0,
            "configurations": pool.named if pool.finite else None,
            "default": problem.default_name,
        },
        "instances": None if problem.instances is None else len(problem.instances),
        "objective": problem.objective.name,
        "utility": repr(problem.utility) if problem.objective.name != "quality" else None,
    }


def _introduction(facts: dict[str, Any]) -> str:
    space = facts["space"]
    pool = space["configurations"]
    return (
        f"Space: {space['parameters']} parameters, {space['conditional_parameters']} of them "
        f"conditional, and {space['forbidden']} forbidden clauses; "
        f"{f'a finite pool of {pool:,}' if pool else 'sampled'}; "
        f"{'with' if space['default'] else 'without'} a default.\n"
        f"Instances: {facts['instances'] or 'generated'}. "
        + (f"Utility: {facts['utility']}." if facts["utility"] else "Objective: quality.")
    )


def _probe(job: Job, settings: Settings) -> list[Probe]:
    problem, pool, utility = job.problem, job.problem.pool, job.problem.utility
    cap = min(utility.time_worth(0.02), 10 * utility.scale)
    cap = cap if settings.scenario.name == "table" else min(cap, _LONGEST)
    cap = problem.costs.cap(0.1) if problem.costs else cap
    first = pool.default or 0
    others = [
        i for i in range(pool.named if pool.finite else pool.named + _OTHERS + 1) if i != first
    ]
    others = others[:: max(1, len(others) // _OTHERS)][:_OTHERS]
    label = "first" if pool.default is None else "default"
    plan = [(label, first, position) for position in range(_INSTANCES)]
    plan += [("other", index, k % _INSTANCES) for k, index in enumerate(others)]
    trials = [problem.trial(Request(i, position, cap, CHECK_STREAM)) for _, i, position in plan]
    referee = Referee(job.answers, problem.default_name, compares=problem.costs is None)
    with (
        executor_factory(settings.executor, job.target, settings.scenario.cores) as make,
        make() as executor,
    ):
        results = run_all(executor, trials)
        purposes = [purpose for purpose, _, _ in plan]
        for purpose, trial in _follow_ups(trials, results)[: 1 if problem.costs else 2]:
            purposes.append(purpose)
            trials.append(trial)
            results += run_all(executor, [trial])
        for warning in executor.warnings:
            log.warning("%s", warning)
    return [
        Probe(purpose, trial, referee.judge(trial.configuration.name, trial.instance, result))
        for purpose, trial, result in zip(purposes, trials, results, strict=True)
    ]


def _follow_ups(trials: list[Trial], results: list[Result]) -> list[tuple[str, Trial]]:
    """The slowest solved run again, and then with a cap that it must hit."""
    solved = [k for k, result in enumerate(results) if result.status is Status.SOLVED]
    k = max(solved, key=lambda k: results[k].seconds, default=0)
    trial, cap = trials[k], max(results[k].seconds / (4 if solved else 100), 1e-5)
    short = "cap", replace(trial, request=replace(trial.request, cap=cap))
    return [("repeat", trial), short] if solved else [short]


def _record(job: Job, probe: Probe, folder: Path) -> dict[str, Any]:
    trial, result = probe.trial, probe.result
    return {
        "purpose": probe.purpose,
        "configuration": trial.configuration.name,
        "parameters": dict(trial.configuration.parameters),
        "instance": trial.instance,
        "seed": trial.seed,
        "cap": trial.cap,
        "command": job.target.command(trial, folder / "instances"),
        "status": result.status,
        "cpu_seconds": result.cpu_seconds,
        "wall_seconds": result.wall_seconds,
        "answer": result.answer,
        "cost": None if result.cost is None else f"{result.cost:.12g}",
        "improvements": len(result.progress),
        "detail": result.detail,
        "node": result.node,
    }


def _shown(run: dict[str, Any]) -> str:
    why = {"repeat": ", again", "cap": ", to test the cap"}.get(run["purpose"], "")
    answer = f", answering {run['answer']}" if run["answer"] else ""
    answer += f", with a cost of {run['cost']}" if run["cost"] else ""
    answer += f" after {run['improvements']} improvements" if run["improvements"] else ""
    outcome = f"{run['status']} after {run['cpu_seconds']:.3f} s of CPU{answer}"
    lines = [run["command"] and f"$ {run['command']}", outcome, run["detail"]]
    cap = f", with a cap of {run['cap']:.3g} s" if run["cap"] < UNLIMITED else ""
    title = f"\n{run['configuration']} on {run['instance']}{why}{cap}\n"
    return title + indent("\n".join(filter(None, lines)), "  ")


if __name__ == "__main__":
    guarded(lambda: run_with_hydra(check, "check"))
