"""A scenario, in the form in which every tool is given it."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from random import Random

import yaml

from coup.errors import InputError
from coup.records import UNLIMITED, Configuration, Instance, Request, Result, Status, Trial
from coup.spaces.space import Space, Values
from coup.streams import generated_instance
from coup.utilities import Utility
from executors.base import Executor
from executors.local import LocalExecutor
from executors.simulated import SimulatedExecutor
from executors.targets.base import Target
from executors.targets.function import FunctionTarget
from experiments.benchmarks.peers.in_process import InProcess
from experiments.readers.scenario_files import read_scenario_file
from experiments.settings.schema import Tree, flatten, validate
from experiments.wiring.scenario import Scenario, build_scenario
from experiments.wiring.utility import build_utility, overridden, with_utility_file

FIRST_TEST_INSTANCE = 10**6
_CUTOFF = 10  # in scales; an answer is then worth 0.05
_TRAINING_INSTANCES = {"runtime": 300, "quality": 100}  # from a generator


@dataclass(frozen=True, kw_only=True)
class Task:
    keys: Tree  # the settings from which our own tool is started, less its seed and budget
    space: Space
    starts: Sequence[Values] = ()  # the default and any given configurations
    instances: Sequence[Instance]
    tests: Sequence[Instance] | None  # None: the generator makes as many as are wanted
    target: Target
    utility: Utility | None  # None: the objective is quality
    simulated: bool = False  # the target is called in this process
    workers: int = 1  # for our own tool. A peer always has one, which can only help it

    @property
    def sign(self) -> int:
        """Turns a cost into something to minimise."""
        return -1 if self.keys.get("scenario.maximize") else 1

    @property
    def deterministic(self) -> bool:
        return bool(self.keys.get("scenario.deterministic"))

    @property
    def cutoff(self) -> float:
        if self.utility is None:
            return float(self.keys.get("scenario.time_limit") or UNLIMITED)
        return _CUTOFF * self.utility.scale

    def loss(self, result: Result) -> float:
        """Lower is better: a utility is negated, and a run with no cost has an infinite loss."""
        if self.utility is not None:
            return -self.utility(result.seconds) if result.status is Status.SOLVED else 0.0
        return math.inf if result.status.failed or result.cost is None else self.sign * result.cost

    def executor(self, workers: int = 1) -> Executor:
        return (SimulatedExecutor if self.simulated else LocalExecutor)(self.target, workers)

    def test_instance(self, k: int) -> Instance:
        if self.tests is None:
            return generated_instance(FIRST_TEST_INSTANCE + k)
        return self.tests[k % len(self.tests)]

    def trial(self, values: Values, instance: Instance, seed: int, cap: float) -> Trial:
        seed = (1 if self.deterministic else seed) if instance.seed is None else instance.seed
        configuration = Configuration("", values)
        return Trial(Request(0, 0, cap), configuration, instance.name, seed, instance.info)


def load_task(scenario: str, typed: Tree | None = None, in_process: bool = False) -> Task:
    """From the name of a built-in scenario, or the path of any scenario file."""
    typed, built_in = typed or {}, files("conf") / "scenario" / f"{scenario}.yaml"
    if not os.path.isfile(scenario) and built_in.is_file():
        keys = flatten(yaml.safe_load(built_in.read_text()))
    else:
        keys = read_scenario_file(Path(scenario), typed)
    return task_of(with_utility_file(overridden(keys, typed), typed), in_process)


def task_of(keys: Tree, in_process: bool = False) -> Task:
    """The scenario's own budget is dropped. `in_process` applies to quality functions."""
    keys = {key: value for key, value in keys.items() if not key.startswith("stop.")}
    objective = keys.get("scenario.objective") or "runtime"
    if objective not in _TRAINING_INSTANCES:
        raise InputError(f"scenario.objective={objective}: the peers tune runtime or quality.")
    if keys.get("scenario.generator") and not keys.get("scenario.instance_count"):
        keys["scenario.instance_count"] = _TRAINING_INSTANCES[objective]
    base = Path(os.path.abspath(keys.get("scenario.directory") or "."))
    in_process = in_process and objective == "quality" and bool(keys.get("scenario.function"))
    scenario = _in_process(keys, base) if in_process else _as_written(keys, base)
    if (space := scenario.space) is None:
        raise InputError("The peers need scenario.space: they do not choose from a list.")
    starts = [space.complete(given.parameters) for given in scenario.configurations]
    instances, tests = scenario.instances or (), scenario.test_instances
    if tests is None and not keys.get("scenario.generator"):
        instances, tests = _halves(instances)
    return Task(
        keys=keys,
        space=space,
        starts=[space.default, *starts] if space.default not in (None, *starts) else starts,  # type: ignore[list-item]
        instances=instances,
        tests=tests,
        target=scenario.target,
        utility=build_utility(validate(keys).utility, base) if objective == "runtime" else None,
        simulated=in_process,
    )


def _as_written(keys: Tree, base: Path) -> Scenario:
    return build_scenario(validate(keys).scenario, base)


def _in_process(keys: Tree, base: Path) -> Scenario:
    """Only the function and its instances are wanted, and those do not depend on the objective."""
    unused = ("scenario.objective", "scenario.maximize", "scenario.time_limit")
    scenario = _as_written({key: keys[key] for key in keys if key not in unused}, base)
    target = scenario.target
    assert isinstance(target, FunctionTarget)
    return replace(scenario, target=InProcess(target.load(target.directory), target.instances))


def _halves(instances: Sequence[Instance]) -> tuple[list[Instance], list[Instance]]:
    """For training and for testing. A lone instance serves for both, with other seeds."""
    shuffled = Random(0).sample(list(instances), len(instances))
    return shuffled[::2], shuffled[1::2] or shuffled
