"""Makes the real runs to which a problem is fitted.

Rounds of random configurations and neighbours of the default give way to neighbours of those that
look best, since that is where a configurator spends its time. The last round is held out.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from random import Random

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor

from coup.records import Status
from coup.spaces.space import Values
from coup.streams import generated_instance
from executors.base import Executor
from experiments.benchmarks.peers.tasks import Task, task_of
from experiments.benchmarks.testbed.points import encode, neighbour
from experiments.benchmarks.testbed.sources import SOURCES, source_keys
from experiments.engine.batch import run_all
from experiments.store.files import replace_json

INSTANCES = 96
_ROUNDS = 4
_RUNS_EACH = 2
_HELD_OUT = 30  # configurations, all on the same instances
_HELD_OUT_INSTANCES = 12
_PAST_THE_CAP = 2  # a capped run is taken to need so many times its cap


@dataclass(frozen=True)
class Observation:
    values: Values
    instance: int
    level: float | None  # the time or cost, on the model's scale; None for a crash
    seconds: float
    held_out: bool = False


def observations(name: str, folder: Path) -> list[Observation]:
    """Those kept in `folder`, or else new ones."""
    path = folder / f"{name}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        replace_json(path, {"runs": list(map(asdict, collect(name, SOURCES[name].cpu_seconds)))})
    return [Observation(**run) for run in json.loads(path.read_text())["runs"]]


def collect(name: str, cpu_seconds: float) -> list[Observation]:
    """The held-out runs come on top of `cpu_seconds`."""
    task, random = task_of(source_keys(name), in_process=True), Random(name)
    seen: list[Observation] = []
    with task.executor() as executor:
        runner = _Runner(task, executor, SOURCES[name].logarithmic, random)
        for k in range(1, _ROUNDS + 1):
            proposals, spent = _proposals(task, seen, random), sum(o.seconds for o in seen)
            while spent < cpu_seconds * k / _ROUNDS:
                values = next(proposals)
                for instance in random.sample(range(INSTANCES), _RUNS_EACH):
                    seen.append(runner.observe(values, instance))
                    spent += seen[-1].seconds
        proposals = _proposals(task, seen, random)
        for values in [next(proposals) for _ in range(_HELD_OUT)]:
            seen += [runner.observe(values, k, held_out=True) for k in range(_HELD_OUT_INSTANCES)]
    return seen


@dataclass
class _Runner:
    task: Task
    executor: Executor
    logarithmic: bool
    random: Random

    def observe(self, values: Values, instance: int, held_out: bool = False) -> Observation:
        task, seed = self.task, self.random.randrange(1, 10**6)
        trial = task.trial(values, generated_instance(instance), seed, task.cutoff)
        (result,) = run_all(self.executor, [trial])
        level = result.cost if task.utility is None else max(result.seconds, 1e-4)
        if result.status is Status.CAPPED:
            level = _PAST_THE_CAP * task.cutoff
        if result.status.failed or level is None:
            level = None
        elif self.logarithmic:
            level = math.log(level)
        return Observation(values, instance, level, result.cpu_seconds, held_out)


def _proposals(task: Task, seen: list[Observation], random: Random) -> Iterator[Values]:
    space, leaders = task.space, _leaders(task, seen)
    while True:
        yield space.sample(random)
        most = 2 + len(space.parameters) // 3
        if space.default is not None:
            yield neighbour(space, space.default, random, random.randint(0, most))
        for _ in range(2 if leaders else 0):
            yield neighbour(space, random.choice(leaders), random, random.randint(1, most))


def _leaders(task: Task, seen: list[Observation]) -> list[Values]:
    if not (ended := [o for o in seen if o.level is not None]):
        return []
    levels, instances = np.array([o.level for o in ended]), np.array([o.instance for o in ended])
    means = np.bincount(instances, levels)[instances] / np.bincount(instances)[instances]
    rows = np.array([encode(task.space, o.values) for o in ended])
    forest = ExtraTreesRegressor(40, min_samples_leaf=5, random_state=0).fit(rows, levels - means)
    return [ended[k].values for k in forest.predict(rows).argsort()[:30]]
