"""Fits boosted trees to real runs, and takes the noise from what they cannot predict."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import spearmanr
from sklearn.ensemble import GradientBoostingRegressor

from coup.spaces.space import Space
from coup.streams import stable_hash
from experiments.benchmarks.testbed.collect import INSTANCES, Observation
from experiments.benchmarks.testbed.fitted import PARTS
from experiments.benchmarks.testbed.forest import DEPTH, Forest
from experiments.benchmarks.testbed.model import QUANTILES, Model
from experiments.benchmarks.testbed.points import Array, encode

_FOLDS = 3


def fit(seen: Sequence[Observation], space: Space, families: int) -> dict[str, Any]:
    """The arrays that `fitted_model` reads. Held-out runs play no part."""
    seen = [o for o in seen if not o.held_out]
    points = np.array([encode(space, o.values) for o in seen])
    instances, levels = (
        np.array([o.instance for o in seen]),
        np.array([o.level for o in seen], float),
    )
    ended, folds = ~np.isnan(levels), np.array([stable_hash(o.values) % _FOLDS for o in seen])
    hardness = _hardness(points[ended], instances[ended], levels[ended])
    kinds, traits = _kinds(hardness, families)
    rows = np.hstack([points, traits[kinds[instances]]])
    forests = {} if ended.all() else {"crash": _boost(rows, 1.0 - ended)}
    rows, effects = rows[ended], (levels - hardness[instances])[ended]
    forests["effect"] = _boost(rows, effects)
    predicted = _out_of_fold(rows, effects, folds[ended])
    masks = [kinds[instances[ended]] == kind for kind in range(len(traits))]
    noise, anchors = zip(*(_noise(predicted[m], effects[m]) for m in masks), strict=True)
    return {
        **{f"{name}_{part}": getattr(f, part) for name, f in forests.items() for part in PARTS},
        **{"hardness": hardness, "kinds": kinds, "traits": traits, "failure": effects.max()},
        **{"noise": np.array(noise, np.float16), "anchors": np.array(anchors)},
    }


def rank_correlation(model: Model, seen: Sequence[Observation]) -> float:
    """Spearman's, between the real and the modelled mean level of each held-out configuration."""
    pairs: dict[str, list[tuple[float, float]]] = {}
    for o in seen:
        if o.held_out and o.level is not None:
            effect = model.surface(encode(model.space, o.values))[0][model.kinds[o.instance]]
            pairs.setdefault(repr(o.values), []).append(
                (o.level - model.hardness[o.instance], effect)
            )
    return float(spearmanr([np.mean(runs, axis=0) for runs in pairs.values()]).statistic)


def _boost(rows: Array, values: Array, trees: int = 200) -> Forest:
    boosted = GradientBoostingRegressor(
        init="zero",
        n_estimators=trees,
        learning_rate=6 / trees,
        max_depth=DEPTH,
        min_samples_leaf=10,
        subsample=0.6,
        max_features=0.4,
        random_state=0,
    )
    return Forest.of(boosted.fit(rows, values))


def _hardness(points: Array, instances: Any, levels: Array) -> Array:
    """An instance's mean level, allowing for the configurations that happened to meet it."""

    def means(values: Array) -> Array:
        counts = np.bincount(instances, minlength=INSTANCES)
        sums = np.bincount(instances, values, INSTANCES)
        return np.where(counts, sums / np.maximum(counts, 1), values.mean())

    return means(levels - _boost(points, levels - means(levels)[instances], 40)(points))


def _kinds(hardness: Array, families: int) -> tuple[Any, Array]:
    """Each family is split by hardness. Returns each instance's kind, and each kind's traits."""
    grades, kinds = 3 if families < 3 else 2, np.zeros(len(hardness), np.intp)
    for family in range(families):
        ranks = hardness[family::families].argsort().argsort()
        kinds[family::families] = family * grades + ranks * grades // len(ranks)
    traits = [[*np.eye(families)[f], grade] for f in range(families) for grade in range(grades)]
    return kinds, np.array(traits)


def _out_of_fold(rows: Array, effects: Array, folds: Any) -> Array:
    predicted = np.zeros(len(rows))
    for out in (folds == fold for fold in range(_FOLDS)):
        predicted[out] = _boost(rows[~out], effects[~out], 60)(rows[out])
    return predicted


def _noise(predicted: Array, effects: Array) -> tuple[list[Array], list[float]]:
    """The residuals' quantiles in the better and the worse half, and the mean effect in each."""
    halves = np.array_split(predicted.argsort(), 2)
    spreads = [np.quantile((effects - predicted)[half], QUANTILES) for half in halves]
    return [s - s.mean() for s in spreads], [predicted[half].mean() for half in halves]
