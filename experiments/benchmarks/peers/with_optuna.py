"""Optuna's TPE with the Wilcoxon pruner, on utility or cost; and random search, pruned alike."""

import math
import warnings
from random import Random
from statistics import fmean

import optuna

from coup.records import Value
from coup.spaces.parameters import Categorical, Integer, Numeric, Parameter
from coup.spaces.space import Space, Values
from experiments.benchmarks.peers.arena import Arena
from experiments.benchmarks.peers.translation import bounds, domain, for_peer, value_of

_MOST_STEPS = 50  # runs of a whole trial, as in the pruner's tutorial
_STEPS_PER_ROOT = 0.3  # times the root of the runs. On the test bed, longer trials did no better


def tune(arena: Arena) -> None:
    _study(arena, optuna.samplers.TPESampler(seed=arena.seed))


def tune_at_random(arena: Arena) -> None:
    _study(arena, optuna.samplers.RandomSampler(seed=arena.seed))


def _study(arena: Arena, sampler: optuna.samplers.BaseSampler) -> None:
    """As the pruner's tutorial has it: shuffle the instances, and return the mean when pruned."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    pruner = optuna.pruners.WilcoxonPruner(p_threshold=0.1)
    study = optuna.create_study(sampler=sampler, pruner=pruner)
    for start in arena.task.starts:
        study.enqueue_trial(for_peer(arena.space, start))
    random, best = Random(arena.seed), math.inf
    instances = _instances(arena, random)
    while True:
        trial, losses = study.ask(), []
        if (values := _suggest(trial, arena.space)) is None:
            study.tell(trial, arena.loss(arena.run(None, 0, 0)))
            continue
        for step in random.sample(range(len(instances)), len(instances)):
            losses.append(arena.loss(arena.run(values, instances[step], step + 1)))
            trial.report(losses[-1], step)
            if trial.should_prune():
                break
        study.tell(trial, fmean(losses))
        if len(losses) == len(instances) and fmean(losses) < best:
            arena.incumbent, best = values, fmean(losses)


def _instances(arena: Arena, random: Random) -> list[int]:
    """A small budget gets short trials, or it would end before TPE had begun to model."""
    count = len(arena.task.instances)
    steps = max(2, round(min(_MOST_STEPS, _STEPS_PER_ROOT * math.sqrt(arena.expected_runs))))
    chosen = random.sample(range(count), min(steps, count))
    return chosen if arena.task.deterministic else (chosen * steps)[:steps]


def _suggest(trial: optuna.Trial, space: Space) -> Values | None:
    return space.build(lambda p, others: value_of(p, _suggest_one(trial, domain(p)), others))


def _suggest_one(trial: optuna.Trial, p: Parameter) -> Value:
    if isinstance(p, Categorical):
        return p.accept(trial.suggest_categorical(p.name, p.choices), None)  # type: ignore[arg-type]
    assert isinstance(p, Numeric)
    low, high = bounds(p)
    if isinstance(p, Integer):
        return trial.suggest_int(p.name, int(low), int(high), log=p.log)
    return trial.suggest_float(p.name, low, high, log=p.log)
