"""Models that come from a seed, for what no real solver at hand has: size, depth and crashes."""

import math
from dataclasses import dataclass
from random import Random
from statistics import NormalDist

import numpy as np

from coup.spaces.parameters import Categorical, Integer, Parameter, Real
from coup.spaces.space import Space
from coup.utilities import Utility
from experiments.benchmarks.testbed.model import QUANTILES, Model, Surface
from experiments.benchmarks.testbed.points import INACTIVE, Array, encode

_KINDS = 4
_INSTANCES = 200


@dataclass(frozen=True, kw_only=True)
class Recipe:
    parameters: int
    conditional: float  # the share of them that have a condition
    pairs: int  # that interact
    interaction: float  # the pairs' weight in all, where that of the single effects is 1
    has_default: bool
    spread: float  # of the instances' hardness
    noise: float
    scale: float | None = None  # of the utility; None for quality


RECIPES = {
    "wide": Recipe(
        parameters=220, conditional=0.7, pairs=30, interaction=0.3, has_default=True,
        spread=1.0, noise=0.4, scale=0.05,
    ),
    "tangled": Recipe(
        parameters=8, conditional=0, pairs=8, interaction=3, has_default=False,
        spread=2.0, noise=0.4,
    ),
    "thicket": Recipe(
        parameters=45, conditional=0.6, pairs=20, interaction=1.5, has_default=True,
        spread=0.5, noise=0.3,
    ),
}  # fmt: skip


def invented_model(name: str, utility: Utility | None) -> Model:
    """Its noise is normal, with an exponential tail above: a power law, once it is a time."""
    recipe, random = RECIPES[name], Random(name)
    space = _space(recipe, random)
    noise = np.array([NormalDist().inv_cdf(q) - math.log(min(1, 8 * (1 - q))) for q in QUANTILES])
    centre = math.log(recipe.scale or 1)
    return Model(
        space=space,
        surface=_surface(recipe, space, random),
        hardness=np.array([random.gauss(centre, recipe.spread) for _ in range(_INSTANCES)]),
        kinds=np.arange(_INSTANCES) % _KINDS,
        noise=np.tile(recipe.noise * (noise - noise.mean()), (_KINDS, 2, 1)),
        anchors=np.tile([0.0, 1.0], (_KINDS, 1)),
        utility=utility,
        logarithmic=utility is not None,
        failure=3.0,
    )


def _space(recipe: Recipe, random: Random) -> Space:
    """A condition names one of the latest choices, so that chains of them grow long."""
    parameters: list[Parameter] = []
    for k in range(recipe.parameters):
        parents = [p for p in parameters if isinstance(p, Categorical)][-8:]
        when = None
        if parents and random.random() < recipe.conditional:
            parent = random.choice(parents)
            when = f'{parent.name} != "{random.choice(parent.choices)}"'
        made = random.choice([
            Categorical(f"x{k}", ["off", "on"], when=when),
            Categorical(f"x{k}", list("abcd"), when=when),
            Integer(f"x{k}", 1, 1000, log=True, when=when),
            Real(f"x{k}", 0, 1, when=when),
        ])  # fmt: skip
        made.default = made.sample(random, {}) if recipe.has_default else None
        parameters.append(made)
    return Space(parameters)


def _surface(recipe: Recipe, space: Space, random: Random) -> Surface:
    """Bowls whose weights fall off as a power, and narrow valleys and ridges along pairs of them.

    Most parameters are best near their default, as in a solver that someone has looked after.
    """
    samples = np.array([encode(space, space.sample(random)) for _ in range(200)])
    usual = encode(space, space.default) if space.default else np.full(samples.shape[1], INACTIVE)
    best = np.array([x if x >= 0 and random.random() < 0.6 else random.random() for x in usual])
    optima = best + np.array([[random.gauss(0, 0.12) for _ in best] for _ in range(_KINDS)])
    weights = np.array(random.sample(range(2, len(best) + 2), len(best))) ** -1.0
    left, right = np.array([_pair(weights, random) for _ in range(recipe.pairs)]).T
    signs = np.array([random.choice((-1, 1)) for _ in left])
    fragile = [_pair((samples > 0.7).mean(0).clip(0, 0.3), random) for _ in range(2)]

    def height(row: Array) -> Array:
        away = np.where(row == INACTIVE, 0.3, row - optima)
        valleys = 1 - np.exp(-4 * (away[:, left] + signs * away[:, right]) ** 2)
        singles = away**2 @ weights / weights.sum()
        return np.asarray(singles + recipe.interaction * valleys.mean(1) / 3)

    heights = np.array([height(row).mean() for row in samples])
    zero = height(usual).mean() if space.default else heights.mean()

    def surface(row: Array) -> tuple[Array, Array]:
        broken = any(min(row[a], row[b]) > max(0.7, min(usual[a], usual[b])) for a, b in fragile)
        crashes = np.array([1, 1, 0.3, 0.3]) if broken else np.full(_KINDS, 0.005)
        return 0.5 * (height(row) - zero) / heights.std(), crashes

    return surface


def _pair(weights: Array, random: Random) -> list[int]:
    while len(set(pair := random.choices(range(len(weights)), weights.tolist(), k=2))) < 2:
        pass
    return pair
