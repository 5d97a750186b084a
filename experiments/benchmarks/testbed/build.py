"""Makes the test bed's models anew: runs the real solvers, fits, and searches for the best.

Real runs that are already in FOLDER are used again. The peers' results are dropped with the model.
"""

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from random import Random
from statistics import fmean

import numpy as np

from experiments.benchmarks.peers.results import Results
from experiments.benchmarks.testbed.collect import observations
from experiments.benchmarks.testbed.fitted import MODELS
from experiments.benchmarks.testbed.fitting import fit, rank_correlation
from experiments.benchmarks.testbed.model import Model
from experiments.benchmarks.testbed.points import neighbour
from experiments.benchmarks.testbed.problems import PEER_RESULTS, PROBLEMS, Landmarks, modelled
from experiments.benchmarks.testbed.sources import SOURCES, source_keys
from experiments.readers.spaces import load_space
from experiments.settings.schema import ScenarioSettings
from experiments.store.files import replace_json
from experiments.terminal.cli import guarded

_STARTS = 4
_STEPS_A_PARAMETER = 25


def build(name: str, folder: Path) -> Landmarks:
    if name not in SOURCES:
        task, model = modelled(name)
        return landmarks(model, task.cutoff)
    seen, keys = observations(name, folder), source_keys(name)
    given = ScenarioSettings(space=keys["scenario.space"])
    arrays = fit(seen, load_space(given, Path()), SOURCES[name].families)
    np.savez_compressed(MODELS / f"{name}.npz", **arrays)
    task, model = modelled(name)
    correlation = round(rank_correlation(model, seen), 3)
    return replace(landmarks(model, task.cutoff), real_runs=len(seen), correlation=correlation)


def landmarks(model: Model, cutoff: float) -> Landmarks:
    space, random = model.space, Random(0)
    samples = [space.sample(random) for _ in range(500)]
    references = [space.default] if space.default else samples
    unit = fmean(model.mean_seconds(v, cutoff) for v in references) if model.utility else 1.0
    starts = [references[0], *sorted(samples, key=model.loss)[: _STARTS - 1]]
    found = []
    for values in starts:
        loss = model.loss(values)
        for _ in range(1000 + _STEPS_A_PARAMETER * len(space.parameters)):
            other = neighbour(space, values, random, random.randint(1, 3))
            if (new := model.loss(other)) <= loss:
                values, loss = other, new
        found.append(loss)
    return Landmarks(fmean(map(model.loss, references)), min(found), unit)


def main() -> None:
    parser = argparse.ArgumentParser(f"python -m {__package__}.build", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("outputs/testbed"))
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    given, results = parser.parse_args(), Results(PEER_RESULTS)
    for name in given.problems:
        found = build(name, given.folder)
        replace_json(MODELS / f"{name}.json", asdict(found))
        for key in [key for key in results if key[0] == name]:
            del results[key]
        results.keep([])
        print(name, found, flush=True)


if __name__ == "__main__":
    guarded(main)
