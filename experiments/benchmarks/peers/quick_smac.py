"""Takes repeated work out of SMAC 2.4, which is written for runs of minutes. No decision changes.

Everything here patches SMAC's classes, so it is for a process that does nothing else.
"""

from functools import cache
from typing import Any

import ConfigSpace as cs
import numpy as np
from smac.intensifier import Intensifier, abstract_intensifier, intensifier
from smac.main.config_selector import ConfigSelector
from smac.model.random_forest.random_forest import EPMRandomForest
from smac.runhistory import InstanceSeedBudgetKey, InstanceSeedKey, RunHistory, TrialKey, runhistory


@cache
def quicken() -> None:
    _compare_configurations_quickly()
    _compare_keys_quickly()
    _remember_keys()
    _work_out_each_cutoff_once()
    _predict_in_bulk()
    for module in (abstract_intensifier, intensifier, runhistory):
        _patch(module, get_config_hash=id)  # only for the log
    _patch(RunHistory, _update_objective_bounds=lambda _: None)  # only for several objectives
    _patch(RunHistory, _check_json_serializable=lambda *_: None)  # nothing is saved


def _patch(owner: object, **attributes: object) -> None:
    for name, value in attributes.items():
        setattr(owner, name, value)


def _compare_configurations_quickly() -> None:
    """SMAC searches lists of configurations at every step, and each comparison lists their values."""
    slow_hash, slow_equal = cs.Configuration.__hash__, cs.Configuration.__eq__

    def remembered_hash(config: Any) -> int:
        try:
            return config._remembered  # type: ignore[no-any-return]
        except AttributeError:
            config._remembered = slow_hash(config)
            return remembered_hash(config)

    def equal(config: Any, other: object) -> bool:
        return config is other or (hash(config) == hash(other) and slow_equal(config, other))

    _patch(cs.Configuration, __hash__=remembered_hash, __eq__=equal)


def _compare_keys_quickly() -> None:
    """Equal keys become one object, so that lists of them are searched by identity."""

    @cache
    def only(kind: type, *_: object) -> object:
        return object.__new__(kind)

    def new(kind: type, instance: object = None, seed: object = None, budget: object = None) -> Any:
        return only(kind, instance, seed, budget)

    for kind in (InstanceSeedKey, InstanceSeedBudgetKey):
        _patch(kind, __new__=new)
        for name in {"__eq__", "__hash__", "__lt__", "__repr__"} & set(vars(kind)):
            delattr(kind, name)
    shorter = cache(InstanceSeedBudgetKey.get_instance_seed_key)
    _patch(InstanceSeedBudgetKey, get_instance_seed_key=shorter)


def _remember_keys() -> None:
    """A configuration's trials change only by becoming more."""

    def remember(slow: Any) -> Any:
        def quick(history: Any, config: Any, highest_observed_budget_only: bool = True) -> Any:
            known = vars(history).setdefault(f"_known_{slow.__name__}", {})
            number = history._config_ids.get(config)
            count = len(history._config_id_to_isk_to_budget.get(number, ()))
            if len(known.setdefault(number, [])) != count:
                known[number] = slow(history, config, highest_observed_budget_only)
            return list(known[number])

        return quick

    for name in ("get_trials", "get_instance_seed_budget_keys"):
        _patch(RunHistory, **{name: remember(getattr(RunHistory, name))})
    _patch(runhistory, TrialKey=cache(TrialKey))


def _work_out_each_cutoff_once() -> None:
    """SMAC works out one and the same cutoff for every trial of a batch."""
    slow = Intensifier._get_adaptivecapping_budget
    last: list[Any] = [None, 0.0]

    def quick(self: Any, challenger: Any, on_keys: Any) -> Any:
        if last[0] is not on_keys:
            last[:] = on_keys, slow(self, challenger, on_keys)
        return last[1]

    _patch(Intensifier, _get_adaptivecapping_budget=quick)


def _predict_in_bulk() -> None:
    """SMAC asks its forest about one configuration at a time, and starts threads for each."""

    def by_tree(forest: Any, x: np.ndarray) -> np.ndarray:
        x = np.ascontiguousarray(x, np.float32)
        return np.column_stack([tree.tree_.predict(x) for tree in forest.estimators_])

    def over_instances(forest: Any, x: np.ndarray, features: np.ndarray, _: bool) -> np.ndarray:
        rows = np.hstack([np.repeat(x, len(features), 0), np.tile(features, (len(x), 1))])
        return np.asarray(by_tree(forest, rows).reshape(len(x), len(features), -1).mean(1))

    def best(selector: Any, x: np.ndarray) -> tuple[np.ndarray, float]:
        costs = selector._model.predict_marginalized(x)[0][:, 0]
        return x[costs.argmin()], costs.min()

    _patch(EPMRandomForest, all_trees_pred=by_tree)
    _patch(EPMRandomForest, predict_marginalized_over_instances_batch=over_instances)
    _patch(ConfigSelector, _get_x_best=best)
