"""From a scenario's settings to its space, instances and target."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.records import Configuration, Instance
from coup.spaces.space import Space
from coup.streams import generated_instance
from executors.processes.limits import Limits
from executors.targets.base import Target
from executors.targets.checkers import Checker
from executors.targets.command import CommandTarget
from executors.targets.function import FunctionTarget
from executors.targets.instances import InstanceSource
from executors.targets.references import resolve
from executors.targets.table import TableTarget
from executors.targets.templates import ParameterFormat
from experiments.readers.answers import load_answers
from experiments.readers.configurations import load_configurations
from experiments.readers.instances import find_instances
from experiments.readers.spaces import load_space
from experiments.readers.tables import read_table
from experiments.settings import ScenarioSettings

_ANYWHERE = {
    "name",
    "configurations",
    "default",
    "pool",
    "deterministic",
    "reproducible",
    "directory",
}
_TABLE_ONLY = {"path", "order"}
_COMMAND_ONLY = {"command", "param_format", "success_codes", "answer_pattern", "instance_suffix"}


@dataclass(frozen=True)
class Scenario:
    target: Target
    instances: Sequence[Instance] | None
    space: Space | None = None
    configurations: Sequence[Configuration] = ()
    answers: Mapping[str, str] = field(default_factory=dict)
    cutoff: float | None = None


def build_scenario(settings: ScenarioSettings, base: Path) -> Scenario:
    if not base.is_dir():
        raise InputError(f"scenario.directory={base} is not a folder.")
    _refuse_stray_keys(settings)
    given = settings.configurations
    configurations = [] if given is None else load_configurations(given, base)
    if settings.name == "table":
        return _table(settings, configurations, base)
    if settings.space is None and not configurations:
        raise InputError(
            f"scenario={settings.name} needs scenario.space or scenario.configurations."
        )
    space = None if settings.space is None else load_space(settings.space, base, settings.forbidden)
    instances, source = _instances(settings, base)
    common: dict[str, Any] = {
        "directory": str(base),
        "instances": source,
        "checker": None if settings.checker is None else Checker(settings.checker),
        "limits": Limits(
            settings.memory_mb, settings.wall_factor, settings.wall_slack, settings.output_bytes
        ),
    }
    if common["checker"] is not None:
        common["checker"].verify(str(base))
    build = _command if settings.function is None else _function
    target = build(settings, space, configurations, common)
    names = None if instances is None else [instance.name for instance in instances]
    answers = {} if settings.answers is None else load_answers(settings.answers, names, base)
    return Scenario(target, instances, space, configurations, answers)


def _refuse_stray_keys(settings: ScenarioSettings) -> None:
    """A key that would have no effect is more likely a mistake than not."""
    defaults = dict(ScenarioSettings())
    changed = {key for key, value in settings if value is not None and value != defaults[key]}
    if settings.name == "table":
        stray = changed - _ANYWHERE - _TABLE_ONLY
    elif settings.function is not None or settings.name == "function":
        stray = changed & (_TABLE_ONLY | _COMMAND_ONLY)
    else:
        stray = changed & _TABLE_ONLY
    if settings.space is None:
        stray |= changed & {"forbidden"}
    if settings.generator is None:
        stray |= changed & {"instance_count", "instance_suffix"}
    for key in sorted(stray):
        advice = " For a table, add scenario=table." if key in _TABLE_ONLY else ""
        advice = " For your own solver, add scenario=command." if key == "command" else advice
        raise InputError(
            f"scenario.{key}={getattr(settings, key)!s:.200} does not apply to this scenario "
            f"({settings.name}).{advice}"
        )
    needed = {"table": "path", "function": "function"}.get(settings.name)
    needed = needed or ("command" if settings.function is None else "function")
    if getattr(settings, needed) is None:
        raise InputError(f"scenario={settings.name} needs scenario.{needed}.")


def _table(settings: ScenarioSettings, described: list[Configuration], base: Path) -> Scenario:
    assert settings.path is not None
    if not (base / settings.path).exists():
        raise InputError(f"scenario.path={settings.path}: there is no such file or folder.")
    table = read_table(base / settings.path)
    parameters = {configuration.name: configuration.parameters for configuration in described}
    if unknown := [name for name in parameters if name not in table.cells]:
        raise InputError(f"scenario.configurations names {unknown[0]!r}, which the table lacks.")
    rows = [Configuration(name, parameters.get(name, {})) for name in table.cells]
    instances = [Instance(name) for name in table.instances]
    return Scenario(TableTarget(table.cells), instances, None, rows, cutoff=table.cutoff)


def _instances(
    settings: ScenarioSettings, base: Path
) -> tuple[Sequence[Instance] | None, InstanceSource]:
    given = settings.instances
    if (given is None) == (settings.generator is None):
        raise InputError(
            "Give either scenario.instances (a folder, a glob or a list file) or scenario.generator."
            + (" To replace the generator, add scenario.generator=null." if given else "")
        )
    if settings.generator is not None:
        resolve(settings.generator, "scenario.generator", str(base))
        seeds = range(settings.instance_count or 0)
        source = InstanceSource(generator=settings.generator, suffix=settings.instance_suffix)
        return [generated_instance(seed) for seed in seeds] or None, source
    if isinstance(given, str | Path | int):
        instances = find_instances(str(given), base)
    elif not isinstance(given, list | tuple | range | Mapping) or not given:
        raise InputError(f"scenario.instances={given!s:.200} holds no instances.")
    elif isinstance(given, Mapping) or not all(isinstance(item, str | Path) for item in given):
        if settings.function is not None:
            items = given.items() if isinstance(given, Mapping) else enumerate(given)
            objects = {str(name): item for name, item in items}
            return [Instance(name) for name in objects], InstanceSource(objects=objects)
        if isinstance(given, Mapping):
            raise InputError("For a command, scenario.instances must be paths or names.")
        instances = [Instance(str(item)) for item in given]
    else:
        instances = [Instance(str(item)) for item in given]
    files = [i.name for i in instances if os.path.exists(base / i.name)]
    if 0 < len(files) < len(instances):
        missing = min({i.name for i in instances}.difference(files))
        raise InputError(f"scenario.instances: there is no file {missing} in {base}.")
    return instances, InstanceSource(files=files)


def _function(
    settings: ScenarioSettings,
    space: Space | None,
    configurations: list[Configuration],
    common: dict[str, Any],
) -> Target:
    reports = settings.answers is not None or bool(settings.compare_answers)
    target = FunctionTarget(function=settings.function, reports_answers=reports, **common)
    target.load(target.directory)
    return target


def _command(
    settings: ScenarioSettings,
    space: Space | None,
    configurations: list[Configuration],
    common: dict[str, Any],
) -> Target:
    assert settings.command is not None
    parameters = {} if space is None else space.parameters
    names = [*parameters, *(name for c in configurations for name in c.parameters)]
    own = {name: p.format for name, p in parameters.items() if p.format is not None}
    target = CommandTarget(
        template=settings.command,
        parameter_names=list(dict.fromkeys(names)),
        format=ParameterFormat(settings.param_format, own),
        success_codes=settings.success_codes,
        answer_pattern=settings.answer_pattern,
        reports_answers=settings.answers is not None or settings.compare_answers is not False,
        **common,
    )
    if settings.answers is not None and not target.has_answers:
        raise InputError(
            "scenario.answers needs the solver's answer: give scenario.answer_pattern, "
            "or several scenario.success_codes."
        )
    target.program(target.directory)
    return target
