"""Scenarios and their targets, without the engine."""

from pathlib import Path

from coup.records import UNLIMITED
from executors.local import LocalExecutor
from experiments.readers.scenario_files import read_scenario_file
from experiments.settings.schema import ScenarioSettings, validate
from experiments.wiring.scenario import build_scenario
from tests.support.processes import run_one, trial


def scenario(**keys):
    return build_scenario(ScenarioSettings(**{"configurations": {"only": {}}} | keys), Path.cwd())


def from_file(path, typed=None):
    """The settings and the scenario."""
    typed = typed or {}
    settings = validate(read_scenario_file(Path(path), typed) | typed)
    return settings, build_scenario(settings.scenario, Path(settings.scenario.directory))


def results(target, instances, cap=UNLIMITED, **parameters):
    with LocalExecutor(target, 1) as executor:
        return [run_one(executor, trial(cap, instance=i, **parameters)) for i in instances]


def scripted(scripts, cap=UNLIMITED, arguments=(), **keys):
    """The result of each shell script, as the solver of a command."""
    command = ["sh", "-c", "{instance}", "sh", *arguments]
    return results(scenario(command=command, instances=["x"], **keys).target, scripts, cap)
