"""The test bed's problems, and regret on them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from coup.records import Instance, Value
from experiments.benchmarks.peers.tasks import Task
from experiments.benchmarks.testbed.fitted import MODELS, fitted_model
from experiments.benchmarks.testbed.invented import RECIPES, invented_model
from experiments.benchmarks.testbed.model import Model
from experiments.benchmarks.testbed.sources import SOURCES, source_keys
from experiments.readers.spaces import load_space
from experiments.settings.schema import Tree, validate
from experiments.wiring.utility import build_utility

PEER_RESULTS = Path(__file__).with_name("peers.jsonl")


@dataclass(frozen=True)
class Setup:
    instances: int  # for training
    workers: int = 1
    aside: bool = False  # to be looked at once, when the search is finished


PROBLEMS = {
    "highs": Setup(300),
    "minisat": Setup(300),
    "cadical": Setup(300),
    "wide": Setup(1000, workers=32),
    "pyvrp": Setup(100),
    "evolution": Setup(48, workers=32),
    "lzma": Setup(12),
    "tangled": Setup(30),
    "clasp": Setup(300, workers=32, aside=True),
    "glpk": Setup(24, aside=True),
    "annealing": Setup(48, aside=True),
    "thicket": Setup(200, aside=True),
}


@dataclass(frozen=True)
class Landmarks:
    """What `build` found out about a model."""

    reference: float  # the loss of the default, or else the mean of random configurations
    best: float  # the least loss known
    unit: float  # of a budget: the reference's mean CPU seconds, or one run for quality
    real_runs: int | None = None
    correlation: float | None = None  # of ranks, on held-out real configurations


@dataclass(frozen=True)
class Problem:
    task: Task
    model: Model
    landmarks: Landmarks

    def regret(self, values: Mapping[str, Value]) -> float:
        """0 for the best known, and 1 for the default or an average random configuration."""
        return self.regret_of(self.model.loss(values))

    def regret_of(self, loss: float) -> float:
        return (loss - self.landmarks.best) / (self.landmarks.reference - self.landmarks.best)


@cache
def problem(name: str) -> Problem:
    landmarks = Landmarks(**json.loads((MODELS / f"{name}.json").read_text()))
    return Problem(*modelled(name), landmarks)


def modelled(name: str) -> tuple[Task, Model]:
    keys = source_keys(name) if name in SOURCES else _invented_keys(name)
    quality = keys.get("scenario.objective") == "quality"
    settings = validate({key: keys[key] for key in keys if key != "scenario.objective"})
    utility = None if quality else build_utility(settings.utility, Path())
    if name in SOURCES:
        with np.load(MODELS / f"{name}.npz") as arrays:
            space = load_space(settings.scenario, Path())
            model = fitted_model(dict(arrays), SOURCES[name], space, utility)
    else:
        model = invented_model(name, utility)
    names = list(map(str, range(PROBLEMS[name].instances)))
    kept = ("utility.", "scenario.objective", "scenario.deterministic")
    task = Task(
        keys={key: value for key, value in keys.items() if key.startswith(kept)}
        | {"scenario.name": "function", "scenario.function": _never_called}
        | {"scenario.space": model.space, "scenario.instances": names},
        space=model.space,
        starts=[model.space.default] if model.space.default else [],
        instances=list(map(Instance, names)),
        tests=(),  # the model knows the truth
        target=model,
        utility=utility,
        simulated=True,
        workers=PROBLEMS[name].workers,
    )
    return task, model


def _invented_keys(name: str) -> Tree:
    scale = RECIPES[name].scale
    return {"scenario.objective": "quality"} if scale is None else {"utility.scale": scale}


def _never_called(parameters: object, instance: object, seed: int) -> float:
    raise AssertionError("runs go to the model")
