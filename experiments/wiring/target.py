"""From a scenario's settings to the target that runs its solver."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from coup.errors import InputError
from executors.processes.limits import Limits
from executors.targets.base import Target
from executors.targets.checkers import Checker
from executors.targets.command import CommandTarget
from executors.targets.costs import Costing
from executors.targets.function import FunctionTarget
from executors.targets.instances import InstanceSource
from executors.targets.templates import ParameterFormat
from executors.targets.wrappers import AclibWrapper, IraceRunner
from experiments.settings.schema import ScenarioSettings

Format = str | Mapping[str, str] | None  # how one parameter is written, if not as the others are


def build_target(
    settings: ScenarioSettings,
    formats: Mapping[str, Format],
    instances: InstanceSource | None = None,
    instance_ids: Mapping[tuple[str, str], str] | None = None,
) -> Target:
    """`formats` has an entry for every parameter."""
    common: dict[str, Any] = {
        "directory": os.path.abspath(settings.directory or "."),
        "instances": instances or InstanceSource(generator=settings.generator),
        "checker": None if settings.checker is None else Checker(settings.checker),
        "limits": Limits(
            settings.memory_mb,
            settings.wall_factor,
            settings.wall_slack,
            settings.output_bytes,
            clock="wall" if settings.clock == "wall" else "cpu",
        ),
    }
    if settings.has_costs:
        anytime = settings.objective == "anytime"
        common["costing"] = Costing(anytime, settings.maximize, settings.time_limit)
    if common["checker"] is not None:
        common["checker"].verify(common["directory"])
        if not settings.has_costs and "{cost}" in str(settings.checker):
            raise InputError("scenario.checker has {cost}, which needs scenario.objective=quality.")
    if settings.function is not None:
        return _function(settings, common)
    if settings.protocol == "irace":
        common["instance_ids"] = instance_ids or {}
    return _command(settings, formats, common)


def _function(
    settings: ScenarioSettings,
    common: dict[str, Any],
) -> Target:
    reports = settings.answers is not None or bool(settings.compare_answers)
    target = FunctionTarget(function=settings.function, reports_answers=reports, **common)
    target.load(target.directory)
    return target


def _command_kind(settings: ScenarioSettings) -> Callable[..., CommandTarget]:
    if settings.protocol is None:
        return CommandTarget
    wrapper: dict[str, Any] = {
        "trusts_clock": settings.clock == "wrapper",
        "bound": settings.bound,
        "bound_digits": settings.bound_digits,
    }
    if settings.protocol == "irace":
        return partial(IraceRunner, **wrapper, passes_bound=settings.pass_bound)
    return partial(
        AclibWrapper,
        **wrapper,
        named_arguments=settings.protocol == "aclib",
        deterministic=settings.deterministic,
        cutoff_length=settings.cutoff_length,
    )


def _command(
    settings: ScenarioSettings,
    formats: Mapping[str, Format],
    common: dict[str, Any],
) -> Target:
    assert settings.command is not None
    own = {name: form for name, form in formats.items() if form is not None}
    compares = settings.answers is not None or settings.compare_answers is not False
    target = _command_kind(settings)(
        template=settings.command,
        parameter_names=list(formats),
        format=ParameterFormat(settings.param_format, own),
        success_codes=settings.success_codes,
        answer_pattern=settings.answer_pattern,
        success_pattern=settings.success_pattern,
        cost_pattern=settings.cost_pattern,
        reports_answers=compares and not settings.has_costs,
        **common,
    )
    if settings.answers is not None and not target.has_answers:
        raise InputError(
            "scenario.answers needs the solver's answer: give scenario.answer_pattern, "
            "or several scenario.success_codes."
        )
    target.program(target.directory)
    return target
