"""From a scenario's settings to its space, instances and target."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.pools import DEFAULT_NAME
from coup.records import NO_INSTANCE, Configuration, Instance
from coup.spaces.space import Space
from coup.streams import generated_instance
from executors.targets.base import Target
from executors.targets.instances import InstanceSource
from executors.targets.irace_calls import instance_ids
from executors.targets.references import resolve
from executors.targets.table import CostTableTarget, TableTarget
from experiments.readers.answers import load_answers
from experiments.readers.configurations import load_configurations
from experiments.readers.edition import first_edition
from experiments.readers.instances import find_instances, irace_entries, is_an_instance
from experiments.readers.references import load_references
from experiments.readers.spaces import load_space
from experiments.readers.tables import CostTable, Table, read_costs, read_table
from experiments.readers.text import Line
from experiments.settings.schema import ScenarioSettings
from experiments.wiring.applicable import require_applicable
from experiments.wiring.target import Format, build_target

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scenario:
    target: Target
    instances: Sequence[Instance] | None
    space: Space | None = None
    configurations: Sequence[Configuration] = ()
    answers: Mapping[str, str] = field(default_factory=dict)
    test_instances: Sequence[Instance] | None = None
    cutoff: float | None = None
    references: Mapping[str, float] | None = None  # of every instance, those for testing too


def build_scenario(settings: ScenarioSettings, base: Path) -> Scenario:
    if not base.is_dir():
        raise InputError(f"scenario.directory={base} is not a folder.")
    require_applicable(settings)
    scenario = _without_references(settings, base)
    named = [configuration.name for configuration in scenario.configurations]
    if settings.default is None and DEFAULT_NAME not in named:
        for name in (name for name in named if name.lower() == DEFAULT_NAME):
            log.warning("%s is not the default unless you set scenario.default=%s.", name, name)
    if settings.references is None:
        return scenario
    names = [i.name for i in (*(scenario.instances or ()), *(scenario.test_instances or ()))]
    return replace(scenario, references=load_references(settings.references, names, base))


def _without_references(settings: ScenarioSettings, base: Path) -> Scenario:
    given = settings.configurations
    uses = {"with_space": settings.space is not None, "python": settings.function is not None}
    configurations = [] if given is None else load_configurations(given, base, **uses)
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
    target = build_target(settings, formats, source, instance_ids(instances, tests))
    names = None if instances is None else [instance.name for instance in instances]
    answers = {} if settings.answers is None else load_answers(settings.answers, names, base)
    return Scenario(target, instances, space, configurations, answers, tests)


def _table(settings: ScenarioSettings, described: list[Configuration], base: Path) -> Scenario:
    assert settings.path is not None
    if not (base / settings.path).exists():
        raise InputError(f"scenario.path={settings.path}: there is no such file or folder.")
    table: CostTable | Table
    if settings.has_costs:
        table = read_costs(base / settings.path, settings.maximize)
    else:
        table = read_table(base / settings.path)
    parameters = {configuration.name: configuration.parameters for configuration in described}
    if unknown := [name for name in parameters if name not in table.cells]:
        raise InputError(f"scenario.configurations names {unknown[0]!r}, which the table lacks.")
    rows = [Configuration(name, parameters.get(name, {})) for name in table.cells]
    instances = [Instance(name) for name in table.instances]
    if isinstance(table, CostTable):
        return Scenario(CostTableTarget(table.cells), instances, None, rows)
    return Scenario(TableTarget(table.cells), instances, None, rows, cutoff=table.cutoff)


def _instances(
    settings: ScenarioSettings, base: Path
) -> tuple[Sequence[Instance] | None, Sequence[Instance] | None, InstanceSource]:
    """The training instances, the test instances, and what turns either into a solver's input."""
    if settings.generator is not None:
        resolve(settings.generator, "scenario.generator", str(base))
        source = InstanceSource(generator=settings.generator, suffix=settings.instance_suffix)
        seeds = range(settings.instance_count or 0)
        return [generated_instance(seed) for seed in seeds] or None, None, source
    objects: dict[str, Any] = {}
    train = [Instance(NO_INSTANCE)]
    if settings.instances is not None:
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
        may_be_one = settings.has_costs and settings.protocol is None and folder is None
        if may_be_one and is_an_instance(str(given), base, plain_command):
            log.info("%s=%s lists no files, so it is taken as the one instance.", key, given)
            return [Instance(str(given))]
        irace = settings.protocol == "irace" or (
            settings.protocol == "aclib" and folder is not None
        )
        irace &= not first_edition()  # which took a leading number for a seed
        return find_instances(str(given), base, key, folder, plain_command, irace)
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
    if settings.protocol == "irace" and any(" " in str(item) for item in given):
        return irace_entries(
            [Line(key, k, str(item)) for k, item in enumerate(given, 1)], base, None
        )
    missing = [str(item) for item in given if not os.path.exists(base / str(item))]
    if 0 < len(missing) < len(given):
        raise InputError(f"{key}: there is no file {missing[0]} in {base}.")
    return [Instance(str(item)) for item in given]
