"""SMAC's algorithm-configuration facade: with adaptive capping for runtime.

Unchanged, it spends many times the solver's CPU on itself. Three changes may weaken it: half as many
refits, a shorter local search, and for runtime no instance features. Those in `quick_smac` do not.
For quality an instance's feature is its index, as SMAC advises where there are no others.
"""

import logging
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from smac import AlgorithmConfigurationFacade, Scenario
from smac.acquisition.maximizer import LocalAndSortedRandomSearch
from smac.intensifier import Intensifier
from smac.main.exceptions import ConfigurationSpaceExhaustedException
from smac.runhistory import TrialValue

from coup.records import Status
from experiments.benchmarks.peers.arena import Arena
from experiments.benchmarks.peers.quick_smac import quicken
from experiments.benchmarks.peers.smac_space import configuration_space, read_values

_SLACK = 1.2
_CALLS = 300  # at least so many runs may go to one configuration


def tune(arena: Arena) -> None:
    quicken()
    tune_unhurried(arena)


def tune_unhurried(arena: Arena) -> None:
    warnings.simplefilter("ignore")
    logging.getLogger("smac").setLevel(logging.ERROR)
    exhausted = suppress(StopIteration, ConfigurationSpaceExhaustedException)
    with tempfile.TemporaryDirectory() as scratch, exhausted:
        smac, best = _facade(_scenario(arena, Path(scratch))), None
        while True:
            trial = smac.ask()
            smac.tell(trial, _run(arena, trial), save=False)
            if (incumbent := smac.intensifier.get_incumbent()) not in (None, best):
                best = incumbent
                arena.incumbent = read_values(best, arena.space) or arena.incumbent


def _scenario(arena: Arena, scratch: Path) -> Any:
    instances = [str(k) for k in range(len(arena.task.instances))]
    options: dict[str, Any] = {"instance_features": {name: [float(name)] for name in instances}}
    if arena.timed:
        options = {
            "adaptive_capping": True,
            "adaptive_capping_slackfactor": _SLACK,
            "runtime_cutoff": max(1, int(arena.budget)),  # over all of a configuration's runs
        }
    return Scenario(
        configuration_space(arena.space, dict(arena.incumbent), arena.seed),
        output_directory=scratch,
        instances=instances,
        deterministic=arena.task.deterministic,
        n_trials=10**7,
        seed=arena.seed,
        **options,
    )


def _facade(scenario: Any) -> Any:
    model = AlgorithmConfigurationFacade.get_model(scenario)
    model._rf_opts["max_leaf_nodes"] = None  # the same trees, without a million nodes reserved
    return AlgorithmConfigurationFacade(
        scenario,
        _never_called,
        acquisition_maximizer=LocalAndSortedRandomSearch(
            scenario.configspace,
            challengers=1000,
            max_steps=10,
            local_search_iterations=4,
            seed=scenario.seed,
        ),
        config_selector=AlgorithmConfigurationFacade.get_config_selector(
            scenario, retrain_after=16
        ),
        intensifier=Intensifier(scenario, max_config_calls=max(_CALLS, len(scenario.instances))),
        model=model,
        logging_level=False,
    )


def _run(arena: Arena, trial: Any) -> Any:
    cap = min((trial.additional_info or {}).get("cutoff", arena.cutoff), arena.cutoff)
    values = read_values(trial.config, arena.space)
    result = arena.run(values, int(trial.instance), (trial.seed or 0) + 1, cap)
    if not arena.timed:
        return TrialValue(arena.loss(result), result.cpu_seconds)
    cost = result.seconds if result.status is Status.SOLVED else max(cap, result.seconds)
    return TrialValue(arena.cutoff if result.status.failed else cost, result.cpu_seconds)


def _never_called(config: Any, instance: str, seed: int, cutoff: float = 0.0) -> float:
    raise AssertionError("SMAC is driven by ask and tell")
