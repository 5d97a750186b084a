"""What every tool gets alike: the space, the training instances, the runner and the CPU budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files

import yaml

from coup.records import Configuration, Request, Result, Status, Trial, Value
from coup.spaces.parameters import Parameter
from coup.spaces.space import Space, Values
from executors.base import Executor
from experiments.engine.batch import run_all
from experiments.settings.schema import Tree, flatten, validate
from experiments.wiring.job import Job, build_job

SOLVERS = ("highs", "minisat", "cadical")
TRAINING_INSTANCES = 300
_CUTOFF = 10  # in scales; an answer is then worth 0.05


class OutOfBudgetError(Exception):
    """The tool has had its CPU."""


def solver_job(solver: str, keys: Tree | None = None) -> Job:
    """A built-in scenario, on a fixed list of its generator's instances."""
    scenario = flatten(yaml.safe_load((files("conf") / "scenario" / f"{solver}.yaml").read_text()))
    fixed = {"scenario.instance_count": TRAINING_INSTANCES, "stop.wall_seconds": None}
    return build_job(validate(scenario | fixed | (keys or {})))


@dataclass
class Arena:
    """A tool calls `run`, and sets `incumbent` whenever it changes its mind."""

    solver: str
    job: Job
    executor: Executor
    seed: int
    marks: Sequence[float]  # CPU seconds at which the incumbent is read; the last is the budget
    readings: list[Values] = field(default_factory=list)
    cpu_seconds: float = 0.0
    runs: int = 0

    def __post_init__(self) -> None:
        problem = self.job.problem
        assert problem.space and problem.space.default and problem.instances  # noqa: PT018
        self.space: Space = problem.space
        self.default: Values = problem.space.default
        self.incumbent: Mapping[str, Value] = self.default
        self.instances = [instance.name for instance in problem.instances]
        self.cutoff = _CUTOFF * problem.utility.scale

    @property
    def budget(self) -> float:
        return self.marks[-1]

    def run(self, values: Mapping[str, Value], instance: str, seed: int, cap: float) -> Result:
        if self.cpu_seconds >= self.budget:
            raise OutOfBudgetError
        request = Request(0, 0, min(max(cap, 0.001), self.cutoff))
        configuration = Configuration("", self.space.complete(values))
        (result,) = run_all(self.executor, [Trial(request, configuration, instance, seed)])
        self.charge(result)
        return result

    def charge(self, result: Result) -> None:
        self.runs += 1
        self.cpu_seconds += result.cpu_seconds
        self._read(self.cpu_seconds)

    def close(self) -> None:
        """A tool that stops early is read as it stood."""
        self._read(self.budget)

    def _read(self, spent: float) -> None:
        due = sum(mark <= spent for mark in self.marks) - len(self.readings)
        self.readings += [self.space.complete(self.incumbent) for _ in range(due)]

    def worth(self, result: Result) -> float:
        return self.job.problem.utility(result.seconds) if result.status is Status.SOLVED else 0.0


def requirement(parameter: Parameter, space: Space) -> tuple[str, Value] | None:
    """The built-in spaces' conditions all read `parent == value`."""
    if parameter.when is None:
        return None
    (name, literal) = parameter.when.arguments  # type: ignore[union-attr]
    return name.name, space.parameters[name.name].accept(literal.value, None)  # type: ignore[union-attr]
