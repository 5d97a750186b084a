"""The scenario of `minimize` or `multistart`: one instance, and answers that differ from run to run."""

from dataclasses import replace
from pathlib import Path

from coup.errors import InputError
from executors.targets.command import CommandTarget
from executors.targets.process import ProcessTarget
from experiments.settings.schema import ScenarioSettings, Settings, UtilitySettings
from experiments.wiring.applicable import COSTS_ONLY
from experiments.wiring.scenario import Scenario, build_scenario

_MOOT = ("path", "answers", "deterministic", "test_instances", "protocol", "compare_answers")


def build_question(settings: Settings, base: Path) -> Scenario:
    name, given = settings.procedure.name, settings.scenario
    deciding, usual = name == "minimize", ScenarioSettings()
    costs = (*COSTS_ONLY, *(["objective"] if given.has_costs else []))
    for key in (*_MOOT, *costs, *(("space", "configurations") if deciding else ())):
        if (value := getattr(given, key)) != getattr(usual, key):
            raise InputError(f"scenario.{key}={value!s:.200} does not apply to {name}.")
    if settings.utility != UtilitySettings():
        raise InputError(f"{name} has no utility of runtime: leave out the utility keys.")
    changes: dict[str, object] = {"compare_answers": True}
    if given.instances is None and given.generator is None:
        if "{instance}" in str(given.command):
            raise InputError("scenario.command has {instance}, so it needs scenario.instances.")
        changes["instances"] = ["the instance"]
    if isinstance(given.instances, str) and (base / given.instances).is_file():
        changes["instances"] = [given.instances]  # the instance itself, and not a list of them
    if deciding:
        changes["configurations"] = [{"k": 0}]
    if deciding and given.command is not None and given.success_codes == [0]:
        changes["success_codes"] = [10, 20] if given.answer_pattern is None else [0, 10, 20]
    if not deciding and given.space is None and given.configurations is None:
        changes["configurations"] = {"default": {}}
    if not deciding and given.command is not None and given.answer_pattern is None:
        changes["answer_pattern"] = r"(?<![\w.])[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?"  # the last number
    scenario = build_scenario(given.model_copy(update=changes), base)
    if scenario.instances is None or len(scenario.instances) != 1:
        count = "a generator" if scenario.instances is None else len(scenario.instances)
        raise InputError(f"{name} works on one instance, and was given {count}.")
    assert isinstance(scenario.target, ProcessTarget)
    scenario.target.reports_solutions = True
    if not deciding and isinstance(scenario.target, CommandTarget):
        if "{seed}" not in str(given.command):
            raise InputError("scenario.command needs {seed}, so that a run can be reproduced.")
    return replace(scenario, configurations=()) if deciding else scenario
