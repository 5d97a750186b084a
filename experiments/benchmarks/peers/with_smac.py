"""SMAC's algorithm-configuration facade, minimising runtime with adaptive capping.

Unchanged, it spends many times the solver's CPU on itself. Three changes that may weaken it: no
instance features, half as many refits, and a shorter local search. Those in `quick_smac` do not.
"""

import logging
import tempfile
import warnings
from pathlib import Path
from typing import Any

import ConfigSpace as cs
from smac import AlgorithmConfigurationFacade, Scenario
from smac.acquisition.maximizer import LocalAndSortedRandomSearch
from smac.intensifier import Intensifier
from smac.runhistory import TrialValue

from coup.records import Status
from coup.spaces.parameters import Categorical, Integer, Ordinal, Parameter, Real
from coup.spaces.space import Space, Values
from experiments.benchmarks.peers.arena import Arena, requirement
from experiments.benchmarks.peers.quick_smac import quicken

_SLACK = 1.2


def tune(arena: Arena) -> None:
    quicken()
    tune_unhurried(arena)


def tune_unhurried(arena: Arena) -> None:
    warnings.simplefilter("ignore")
    logging.getLogger("smac").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        scenario = Scenario(
            _configuration_space(arena.space),
            output_directory=Path(scratch),
            instances=arena.instances,
            n_trials=10**7,
            seed=arena.seed,
            adaptive_capping=True,
            adaptive_capping_slackfactor=_SLACK,
            runtime_cutoff=int(arena.budget),  # SMAC counts it over all of a configuration's runs
        )
        model = AlgorithmConfigurationFacade.get_model(scenario)
        model._rf_opts["max_leaf_nodes"] = None  # the same trees, without a million nodes reserved
        smac = AlgorithmConfigurationFacade(
            scenario,
            _never_called,
            acquisition_maximizer=LocalAndSortedRandomSearch(
                scenario.configspace,
                challengers=1000,
                max_steps=10,
                local_search_iterations=4,
                seed=arena.seed,
            ),
            config_selector=AlgorithmConfigurationFacade.get_config_selector(
                scenario, retrain_after=16
            ),
            intensifier=Intensifier(scenario, max_config_calls=len(arena.instances)),
            model=model,
            logging_level=False,
        )
        while True:
            trial = smac.ask()
            cap = min((trial.additional_info or {}).get("cutoff", arena.cutoff), arena.cutoff)
            values = _values(trial.config, arena.space)
            result = arena.run(values, str(trial.instance), (trial.seed or 0) + 1, cap)
            cost = result.seconds if result.status is Status.SOLVED else max(cap, result.seconds)
            cost = arena.cutoff if result.status.failed else cost
            smac.tell(trial, TrialValue(cost, result.cpu_seconds), save=False)
            if (incumbent := smac.intensifier.get_incumbent()) is not None:
                arena.incumbent = _values(incumbent, arena.space)


def _never_called(config: Any, instance: str, seed: int, cutoff: float) -> float:
    raise AssertionError("SMAC is driven by ask and tell")


def _configuration_space(space: Space) -> Any:
    """Choices go by their index, so that their types survive."""
    result = cs.ConfigurationSpace()
    result.add([_hyperparameter(parameter) for parameter in space.parameters.values()])
    for name, parameter in space.parameters.items():
        if needs := requirement(parameter, space):
            parent = space.parameters[needs[0]]
            assert isinstance(parent, Categorical)
            index = parent.choices.index(needs[1])
            result.add(cs.EqualsCondition(result[name], result[parent.name], index))
    return result


def _hyperparameter(p: Parameter) -> Any:
    if isinstance(p, Categorical):
        indices, default = list(range(len(p.choices))), p.choices.index(p.default)
        return cs.Categorical(p.name, indices, default=default, ordered=isinstance(p, Ordinal))
    assert isinstance(p, Real | Integer)
    kind: Any = cs.Float if isinstance(p, Real) else cs.Integer
    return kind(p.name, (p.lower, p.upper), default=p.default, log=p.log)


def _values(config: Any, space: Space) -> Values:
    values: Values = {}
    for name, value in dict(config).items():
        p = space.parameters[name]
        values[name] = p.choices[int(value)] if isinstance(p, Categorical) else float(value)
    return values
