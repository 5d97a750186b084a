"""schedule.json: a schedule, with all that it takes to run it. docs/schedules.md gives the format."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from coup.errors import InputError
from coup.records import Configuration, Value
from coup.schedules.schedule import Schedule, Step
from executors.schedules.runner import Member
from experiments.readers.text import LARGE_FILE, read_text
from experiments.settings.schema import OBJECT, ScenarioSettings, Settings, storable, validate
from experiments.store.files import replace_json
from experiments.store.versions import refuse_newer
from experiments.wiring.job import Job
from experiments.wiring.target import build_target

FORMAT_VERSION = 1
SCHEDULE = "schedule.json"

_HOW_TO_RUN = (
    *("command", "function", "generator", "param_format", "success_codes", "directory"),
    *("memory_mb", "wall_factor", "wall_slack", "protocol", "clock", "pass_bound", "bound_digits"),
    *("cutoff_length", "checker", "answer_pattern", "success_pattern", "deterministic"),
)
_ALL_OUTPUT = 1 << 30  # bytes: the winner's output is passed on whole

Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class SavedSolver(BaseModel):
    name: str
    parameters: dict[str, Value] = {}
    restarts: bool = False
    command: str | None = None  # of its own, in place of the scenario's


class SavedStep(BaseModel):
    solver: str
    until: Seconds


class Saved(BaseModel):
    format_version: int
    cutoff: Seconds
    single_best: str
    solvers: Annotated[list[SavedSolver], Field(min_length=1)]
    steps: list[SavedStep]
    scenario: dict[str, Any] = {}
    formats: dict[str, str | dict[str, str] | None] = {}  # of every parameter

    @property
    def names(self) -> list[str]:
        return [solver.name for solver in self.solvers]

    @property
    def schedule(self) -> Schedule:
        steps = (Step(self.names.index(step.solver), step.until) for step in self.steps)
        return Schedule(
            tuple(steps), frozenset(k for k, s in enumerate(self.solvers) if s.restarts)
        )

    def members(
        self,
        instance: str,
        commands: Mapping[str, str],
        changes: Mapping[str, Any],
        needed: Sequence[int],
    ) -> list[Member]:
        """Only those that are `needed` must be runnable; one of them stands in for each of the rest."""
        made = {k: self._member(self.solvers[k], instance, commands, changes) for k in needed}
        return [made.get(k, made[needed[0]]) for k in range(len(self.solvers))]

    def _member(
        self,
        solver: SavedSolver,
        instance: str,
        commands: Mapping[str, str],
        changes: Mapping[str, Any],
    ) -> Member:
        keys = {**self.scenario, "output_bytes": _ALL_OUTPUT, "compare_answers": True}
        parameters = solver.parameters
        if own := commands.get(solver.name, solver.command):
            keys |= {"command": own, "function": None, "protocol": None}
            parameters = parameters if "{params}" in own else {}
        if not (keys.get("function") and instance.startswith("seed-")):
            keys["generator"] = None
        if not (keys.get("command") or keys.get("function")) or OBJECT in str(keys):
            raise InputError(
                f"The schedule does not say how to run {solver.name}. Add --command "
                f"'{solver.name}=PROGRAM ... {{instance}}', or set its \"command\" in the file."
            )
        settings = validate({f"scenario.{k}": v for k, v in keys.items()} | dict(changes)).scenario
        formats = {**dict.fromkeys(parameters), **self.formats} if parameters else {}
        return build_target(settings, formats), Configuration(solver.name, parameters)


def save(
    path: Path,
    schedule: Schedule,
    solvers: Sequence[Configuration],
    single_best: int,
    cutoff: float,
    live: tuple[Job, Settings] | None,
) -> None:
    saved = Saved(
        format_version=FORMAT_VERSION,
        cutoff=cutoff,
        single_best=solvers[single_best].name,
        solvers=[
            SavedSolver(name=c.name, parameters=dict(c.parameters), restarts=k in schedule.restarts)
            for k, c in enumerate(solvers)
        ],
        steps=[SavedStep(solver=solvers[h].name, until=until) for h, until in schedule.steps],
    )
    if live is not None:
        problem, stored, usual = live[0].problem, storable(live[1]), dict(ScenarioSettings())
        saved.scenario = {k: v for k in _HOW_TO_RUN if (v := stored[f"scenario.{k}"]) != usual[k]}
        saved.formats = {name: None for c in problem.named for name in c.parameters}
        for name, parameter in problem.space.parameters.items() if problem.space else ():
            form = parameter.format
            saved.formats[name] = dict(form) if isinstance(form, Mapping) else form
    replace_json(path, saved.model_dump())


def read_versioned(path: Path, kind: str) -> dict[str, Any]:
    try:
        document = json.loads(read_text(path, LARGE_FILE))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not {kind}: {error}.") from None
    if not isinstance(document, dict) or not isinstance(document.get("format_version"), int):
        raise InputError(f"{path} is not {kind}: it has no format_version.")
    refuse_newer(path, document["format_version"], FORMAT_VERSION)
    return document


def load(path: Path) -> Saved:
    """From the file, or from a folder that holds it."""
    path = path / SCHEDULE if path.is_dir() else path
    try:
        saved = Saved.model_validate(read_versioned(path, "a schedule"))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}.") from None
    for name in [saved.single_best, *(step.solver for step in saved.steps)]:
        if saved.names.count(name) != 1:
            raise InputError(f"{path} must list the solver {name!r} once.")
    return saved
