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
from executors.targets.base import Target
from executors.targets.instances import InstanceSource
from executors.targets.references import resolve
from executors.targets.table import TableTarget
from experiments.readers.answers import load_answers
from experiments.readers.configurations import load_configurations
from experiments.readers.instances import find_instances
from experiments.readers.spaces import load_space
from experiments.readers.tables import read_table
from experiments.settings.schema import ScenarioSettings
from experiments.wiring.target import Format, build_target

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
    test_instances: Sequence[Instance] | None = None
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
    space = None if settings.space is None else load_space(settings, base)
    instances, tests, source = _instances(settings, base)
    formats: dict[str, Format] = {name: None for c in configurations for name in c.parameters}
    if space is not None:
        formats |= {name: parameter.format for name, parameter in space.parameters.items()}
    target = build_target(settings, formats, source)
    names = None if instances is None else [instance.name for instance in instances]
    answers = {} if settings.answers is None else load_answers(settings.answers, names, base)
    return Scenario(target, instances, space, configurations, answers, tests)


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
        stray |= changed & {"forbidden", "forbidden_file", "digits"}
    if settings.protocol is None:
        stray |= changed & {"clock", "pass_bound", "bound_digits", "cutoff_length"}
    else:
        stray |= changed & {"success_codes", "function"}
        stray |= changed & {"param_format"} if settings.protocol != "irace" else set()
    if settings.generator is None:
        stray |= changed & {"instance_count", "instance_suffix"}
    else:
        stray |= changed & {"test_instances", "instance_dir", "test_instance_dir"}
    if settings.name == "wrapper" and settings.protocol is None:
        raise InputError("scenario=wrapper needs scenario.protocol: irace, paramils or aclib.")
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
) -> tuple[Sequence[Instance] | None, Sequence[Instance] | None, InstanceSource]:
    """The training instances, the test instances, and what turns either into a solver's input."""
    if (settings.instances is None) == (settings.generator is None):
        raise InputError(
            "Give either scenario.instances (a folder, a glob or a list file) or scenario.generator."
            + (" To replace the generator, add scenario.generator=null." * bool(settings.generator))
        )
    if settings.generator is not None:
        resolve(settings.generator, "scenario.generator", str(base))
        source = InstanceSource(generator=settings.generator, suffix=settings.instance_suffix)
        seeds = range(settings.instance_count or 0)
        return [generated_instance(seed) for seed in seeds] or None, None, source
    objects: dict[str, Any] = {}
    train = _listed(settings, "instances", settings.instance_dir, base, objects)
    test = None
    if settings.test_instances is not None:
        test = _listed(settings, "test_instances", settings.test_instance_dir, base, objects)
    files = [instance.name for instance in train if os.path.exists(base / instance.name)]
    return train, test, InstanceSource(objects=objects) if objects else InstanceSource(files=files)


def _listed(
    settings: ScenarioSettings, name: str, folder: str | None, base: Path, objects: dict[str, Any]
) -> list[Instance]:
    """What is neither a path nor a name is put into `objects`, for a function."""
    given, key = getattr(settings, name), f"scenario.{name}"
    if isinstance(given, str | Path | int):
        plain_command = settings.function is None and settings.protocol is None
        return find_instances(str(given), base, key, folder, files=plain_command)
    if not isinstance(given, list | tuple | range | Mapping) or not given:
        raise InputError(f"{key}={given!s:.200} holds no instances.")
    named = not isinstance(given, Mapping) and all(isinstance(item, str | Path) for item in given)
    if settings.function is not None and not named:
        items = given.items() if isinstance(given, Mapping) else enumerate(given)
        added = {f"{'test ' * (name != 'instances')}{k}": item for k, item in items}
        objects |= added
        return [Instance(label) for label in added]
    if isinstance(given, Mapping):
        raise InputError(f"For a command, {key} must be paths or names.")
    missing = [str(item) for item in given if not os.path.exists(base / str(item))]
    if 0 < len(missing) < len(given):
        raise InputError(f"{key}: there is no file {missing[0]} in {base}.")
    return [Instance(str(item)) for item in given]
