"""Optuna's TPE with the Wilcoxon pruner, maximising utility; and random search, pruned alike."""

import warnings
from random import Random
from statistics import fmean

import optuna

from coup.spaces.parameters import Categorical, Integer, Real
from coup.spaces.space import Space, Values
from experiments.benchmarks.peers.arena import Arena, requirement

_INSTANCES = 50  # of a whole trial


def tune(arena: Arena) -> None:
    _study(arena, optuna.samplers.TPESampler(seed=arena.seed))


def tune_at_random(arena: Arena) -> None:
    _study(arena, optuna.samplers.RandomSampler(seed=arena.seed))


def _study(arena: Arena, sampler: optuna.samplers.BaseSampler) -> None:
    """As the pruner's tutorial has it: shuffle the instances, and return the mean when pruned."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    pruner = optuna.pruners.WilcoxonPruner(p_threshold=0.1)
    study = optuna.create_study(direction="maximize", sampler=sampler, pruner=pruner)
    study.enqueue_trial(arena.default)
    random, best = Random(arena.seed), -1.0
    instances = random.sample(arena.instances, _INSTANCES)
    while True:
        trial, worths = study.ask(), []
        values = _suggest(trial, arena.space)
        for step in random.sample(range(_INSTANCES), _INSTANCES):
            worths.append(arena.worth(arena.run(values, instances[step], step + 1, arena.cutoff)))
            trial.report(worths[-1], step)
            if trial.should_prune():
                break
        study.tell(trial, fmean(worths))
        if len(worths) == _INSTANCES and fmean(worths) > best:
            arena.incumbent, best = values, fmean(worths)


def _suggest(trial: optuna.Trial, space: Space) -> Values:
    values: Values = {}
    for name, p in space.parameters.items():
        if (needs := requirement(p, space)) and values.get(needs[0]) != needs[1]:
            continue
        if isinstance(p, Categorical):
            values[name] = p.accept(trial.suggest_categorical(name, p.choices), None)  # type: ignore[arg-type]
        elif isinstance(p, Integer):
            values[name] = trial.suggest_int(name, p.lower, p.upper, log=p.log)  # type: ignore[arg-type]
        elif isinstance(p, Real):
            values[name] = trial.suggest_float(name, p.lower, p.upper, log=p.log)  # type: ignore[arg-type]
    return values
