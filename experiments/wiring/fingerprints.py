"""What a resumed run must share with its beginning, for the certificate to mean anything.

Stored runs hold these digests, so what goes into one must never change. A new key needs a new name.
"""

import json
import os
import pickle
from collections.abc import Iterator
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path
from random import Random
from typing import Any

from coup.errors import InputError
from coup.objectives import Gap
from coup.spaces.parameters import Categorical
from coup.spaces.space import Space
from executors.targets.command import CommandTarget
from executors.targets.process import ProcessTarget
from executors.targets.table import CostTableTarget, TableTarget
from experiments.readers import edition
from experiments.settings.schema import OBJECT, Settings, keys
from experiments.wiring.job import Job
from experiments.wiring.utility import curve

_FIXED = (
    *("delta", "seed", "procedure.name", "procedure.doubling", "procedure.schedule"),
    *("procedure.cap", "procedure.pool_size", "scenario.order", "scenario.pool"),
    *("scenario.default", "scenario.deterministic", "scenario.command", "scenario.function"),
    *("scenario.param_format", "scenario.success_codes", "scenario.generator", "scenario.cores"),
    *("scenario.memory_mb", "scenario.wall_factor", "scenario.wall_slack", "scenario.checker"),
    *("scenario.answer_pattern", "scenario.compare_answers", "scenario.protocol"),
    *("procedure.outcomes", "procedure.maximize", "procedure.lower"),
    *("procedure.yes_answer", "procedure.no_answer"),
    *("scenario.clock", "scenario.pass_bound", "scenario.bound_digits", "scenario.cutoff_length"),
)
_LATER = {  # keys that the first runs did not store, with the values that they had in effect
    "scenario.objective": "runtime",
    "scenario.maximize": False,
    **dict.fromkeys(("scenario.cost_pattern", "scenario.time_limit", "scenario.references")),
    **dict.fromkeys(("scenario.success_pattern", "scenario.bound", "scenario.gap_scale")),
}
PROGRAM = "the solver's program"  # a change here only warns: it may have been rebuilt elsewhere
_SAMPLED_BYTES = 1 << 14


def fingerprints(job: Job, settings: Settings) -> dict[str, Any]:
    problem, values = job.problem, dict(keys(settings))
    prints: dict[str, Any] = {key: values[key] for key in _LATER}
    prints["scenario.objective"] = settings.scenario.objective or "runtime"
    prints["scenario.references"] = (
        None if settings.scenario.references is None else _references(job)
    )
    prints |= {key.removesuffix(".name"): _named(values[key]) for key in _FIXED}
    prints |= {"initial_cap": problem.first_cap, "scenario.reproducible": problem.reproducible}
    prints[edition.KEY] = edition.LATEST
    prints["utility"] = _digest([f"{t:.9g} {u:.9g}" for t, u in curve(problem.utility)])
    prints["scenario.space"] = _digest(problem.space and _space(problem.space))
    prints["scenario.configurations"] = _digest(
        [[c.name, dict(c.parameters)] for c in problem.configurations]
    )
    prints["scenario.instances"] = _digest(list(_instances(job)))
    if isinstance(job.target, TableTarget | CostTableTarget):
        cells = job.target.cells
        prints["scenario.path"] = _digest([[name, sorted(cells[name].items())] for name in cells])
    if isinstance(job.target, CommandTarget):
        program = job.target.program(job.target.directory)
        prints[PROGRAM] = program and _file(Path(program))
    ordered = sorted(prints, key=lambda key: key == "initial_cap")  # it follows from the utility
    return {key: prints[key] for key in ordered}


def require_same(before: dict[str, Any], now: dict[str, Any], folder: Path) -> None:
    for key, was in (_LATER | before).items():
        if key not in (PROGRAM, edition.KEY) and json.loads(json.dumps(now.get(key))) != was:
            change = "" if str(was).startswith("digest:") else f" from {was} to {now.get(key)}"
            raise InputError(
                f"{key} has changed{change} since the run in {folder} began, which would void its "
                "certificate. Put it back, or start a new run."
            )


def _references(job: Job) -> str:
    """In the order of the instances, so that the file may move, or grow by others."""
    costs = job.problem.costs
    assert isinstance(costs, Gap)
    return _digest([costs.references[instance.name] for instance in job.problem.instances or ()])


def _named(value: Any) -> Any:
    return getattr(value, "__qualname__", OBJECT) if callable(value) else value


def _digest(value: Any) -> str:
    return "digest:" + blake2b(json.dumps(value).encode(), digest_size=12).hexdigest()


def _space(space: Space) -> list[Any]:
    """By its behaviour, so that comments and the file's format may change."""
    random = Random(0)
    samples = []
    with suppress(InputError):
        if space.listed(500) is None:
            samples = [space.sample(random) for _ in range(200)]
    domains = [
        [name, p.format, p.choices if isinstance(p, Categorical) else None]
        for name, p in space.parameters.items()
    ]
    return [domains, space.default, len(space.forbidden), samples or space.listed(500)]


def _instances(job: Job) -> Iterator[Any]:
    """By file name and content, so that the folder may move."""
    source = job.target.instances if isinstance(job.target, ProcessTarget) else None
    for instance in job.problem.instances or ():
        name = instance.name
        content: object = None
        if source is not None and source.objects is not None:
            with suppress(Exception):  # only its size, as equal objects need not pickle alike
                content = len(pickle.dumps(source.objects[name], protocol=4)).bit_length()
        elif source is not None and source.files:
            name, content = os.path.basename(name), _file(Path(job.target.directory, name))
        yield [name, instance.info, instance.seed, content]


def _file(path: Path) -> str | None:
    """Its size, and its first and last bytes."""
    if not path.is_file():
        return None
    try:
        with open(path, "rb") as file:
            head = file.read(_SAMPLED_BYTES)
            size = file.seek(0, os.SEEK_END)
            file.seek(max(0, size - _SAMPLED_BYTES))
            return _digest([size, blake2b(head + file.read()).hexdigest()])
    except OSError:  # a program may be runnable and not readable
        return None
