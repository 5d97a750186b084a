"""The test bed's models, and the command that runs tools on them."""

import math
from dataclasses import replace
from pathlib import Path
from random import Random
from statistics import fmean, stdev

import numpy as np
import pytest

from coup.records import Instance
from coup.spaces.parameters import Real
from coup.spaces.space import Space
from experiments.benchmarks.peers.results import Results
from experiments.benchmarks.testbed.collect import INSTANCES, Observation
from experiments.benchmarks.testbed.fitted import fitted_model
from experiments.benchmarks.testbed.fitting import fit, rank_correlation
from experiments.benchmarks.testbed.problems import PROBLEMS, problem
from experiments.benchmarks.testbed.sources import Source
from tests.support.commands import refusal, start

MODULE = "experiments.benchmarks.testbed"


def test_a_third_of_at_least_twelve_problems_are_set_aside():
    assert len(PROBLEMS) >= 12
    assert 3 * sum(setup.aside for setup in PROBLEMS.values()) == len(PROBLEMS)
    assert "add --aside" in refusal("--problems", "glpk", module=MODULE)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_stored_landmarks_are_those_of_the_model(name):
    posed, random = problem(name), Random(0)
    space = posed.task.space
    regrets = [posed.regret(space.sample(random)) for _ in range(20 if space.default else 500)]
    assert min(regrets) > 0
    assert (posed.regret(space.default) if space.default else fmean(regrets)) == pytest.approx(1)


def test_the_truth_is_the_mean_of_many_runs():
    task, model = problem("wide").task, problem("wide").model
    unseen = replace(model, hardness=np.tile(model.hardness[100:], 2))
    trials = [task.trial(task.starts[0], Instance(str(k)), k, math.inf) for k in range(2000)]
    results = list(map(unseen.run, trials))
    losses = list(map(task.loss, results))
    assert abs(fmean(losses) - model.loss(task.starts[0])) < 3 * stdev(losses) / len(losses) ** 0.5
    assert any(result.status.failed for result in results)
    assert results[:20] == list(map(unseen.run, trials[:20]))


def test_a_fit_recovers_effect_hardness_noise_and_crashes():
    space, random, seen = Space([Real("x", 0, 1), Real("y", 0, 1)]), Random(0), []
    for k in range(1200):
        values, instance = space.sample(random), k % INSTANCES
        level = 3 * values["x"] + instance / 20 + random.gauss(0, 0.3)
        seen.append(
            Observation(values, instance, None if values["y"] > 0.8 else level, 0, k > 1100)
        )
    model = fitted_model(fit(seen, space, 1), Source(0), space, None)
    assert rank_correlation(model, seen) > 0.85
    assert np.corrcoef(model.hardness, range(INSTANCES))[0, 1] > 0.95
    assert model.noise.std() == pytest.approx(0.3, abs=0.1)
    assert model.surface(np.array([0.5, 0.95]))[1].min() > 0.9
    assert model.surface(np.array([0.5, 0.3]))[1].max() < 0.1


def test_peers_are_stored_and_ours_is_set_against_them(here):
    words = ["--problems", "minisat", "--budgets", 100, "--seeds", 2, "--results", "peers.jsonl"]
    first = start(*words, "--tools", "random", module=MODULE).communicate()[0]
    assert "tune minisat with random" in first
    second = start(*words, "--tools", "random", "paired", module=MODULE).communicate()[0]
    assert "tune minisat" not in second
    assert "| paired less |" in second
    assert {entry.tool for entry in Results(Path("peers.jsonl")).values()} == {"random"}
