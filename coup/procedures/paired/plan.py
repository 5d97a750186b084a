"""How delta is spent. The plan is made before the first run, journalled, and never changed."""

import math
from dataclasses import dataclass

from coup.errors import InputError
from coup.pools import Pool

MAX_SAMPLES = 100_000
_FIRST_SAMPLES, _GROWTH = 8, 1.5
_TARGET_WEIGHT = 0.85

# Shares of a level's delta: a top-gamma configuration is drawn, and then the three kinds of bound.
_SAMPLED = (0.4, 0.3, 0.1, 0.2)


@dataclass(frozen=True)
class Level:
    """One certificate, about the first `size` members of the pool, with a delta of its own."""

    size: int
    gamma: float | None
    drawn: float  # the chance that no sample is in the top gamma
    upper: float  # that the true best's upper bound fails; only its upper bound matters
    lower: float  # that one given configuration's lower bound fails
    pair: float  # that the bound on the true best's lead over one given configuration fails

    @property
    def delta(self) -> float:
        return self.drawn + self.upper + self.size * (self.lower + self.pair)


def plan_levels(pool: Pool, delta: float, gamma: float | None, finite_stream: bool) -> list[Level]:
    """Levels whose deltas add up to `delta`. Most of it goes to the level that reaches `gamma`."""
    if pool.finite:
        apart = min(0.5, 0.06 + pool.named / 400)  # unpaired bounds matter more as rivals multiply
        shares = (0.0, 0.7 * apart, 0.3 * apart, 1 - apart)
        certain = [_level(pool.named, 0, 0.0, shares)] if finite_stream else []
        return [_level(pool.named, 0, delta, shares), *certain]
    steps = math.ceil(math.log(MAX_SAMPLES / _FIRST_SAMPLES, _GROWTH))
    sizes = [min(MAX_SAMPLES, round(_FIRST_SAMPLES * _GROWTH**k)) for k in range(steps + 1)]
    weights = {n: 1 / (k + 4) for k, n in enumerate(sizes)}
    target = None if gamma is None else _samples_for(gamma, _TARGET_WEIGHT * delta)
    if target is not None:
        weights = {n: w for n, w in weights.items() if not target / _GROWTH < n < target * 1.2}
    left = 1.0 if target is None else 1 - _TARGET_WEIGHT
    weights = {n: left * w / sum(weights.values()) for n, w in weights.items()}
    weights |= {} if target is None else {target: _TARGET_WEIGHT}
    return [_level(pool.named, n, w * delta, _SAMPLED) for n, w in sorted(weights.items())]


def _samples_for(gamma: float, delta: float) -> int:
    samples = math.floor(math.log(_SAMPLED[0] * delta) / math.log1p(-gamma)) + 1
    if samples > MAX_SAMPLES:
        raise InputError(
            f"stop.gamma={gamma} needs {samples:,} samples, and the limit is {MAX_SAMPLES:,}."
        )
    return samples


def _level(named: int, samples: int, delta: float, shares: tuple[float, ...]) -> Level:
    drawn, upper, lower, pair = (share * delta for share in shares)
    size = named + samples
    gamma = 1 - drawn ** (1 / samples) if samples else None  # so that (1 - gamma)^samples = drawn
    return Level(size, gamma, drawn, upper, lower / size, pair / size)
