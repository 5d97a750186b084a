"""Distributions other than the uniform one over a numeric range, as ConfigSpace has them."""

from dataclasses import dataclass
from random import Random
from statistics import NormalDist

from coup.errors import require_positive


@dataclass(frozen=True)
class Normal:
    """Truncated to the range. On a log scale, `mean` and `deviation` are those of the logarithm."""

    mean: float
    deviation: float

    def __post_init__(self) -> None:
        require_positive("sigma", self.deviation)

    def share(self, random: Random, low: float, high: float) -> float:
        """How far from `low` to `high` a random value lies."""
        normal = NormalDist(self.mean, self.deviation)
        start, end = normal.cdf(low), normal.cdf(high)
        quantile = min(max(start + random.random() * (end - start), 1e-300), 1 - 1e-16)
        return min(max((normal.inv_cdf(quantile) - low) / (high - low or 1), 0), 1)


@dataclass(frozen=True)
class Beta:
    """Stretched over the range."""

    alpha: float
    beta: float

    def __post_init__(self) -> None:
        require_positive("alpha", self.alpha)
        require_positive("beta", self.beta)

    def share(self, random: Random, low: float, high: float) -> float:
        from scipy.special import betaincinv  # noqa: PLC0415  (slow to import, and seldom needed)

        return float(betaincinv(self.alpha, self.beta, random.random()))


Prior = Normal | Beta
