"""A synthetic solver with a known best configuration, for the simulated executor."""

import math
from random import Random
from statistics import NormalDist, fmean

from coup import Categorical, LogLaplace, Real, Space
from coup.methods import Method
from coup.problem import Problem
from coup.records import Instance
from executors.targets.base import Target
from executors.targets.table import replayed

QUANTILES = [NormalDist().inv_cdf((k + 0.5) / 200) for k in range(200)]


class Landscape(Target):
    """Log time is a sum over parameters, plus the instance's hardness, plus noise."""

    def __init__(self, size=30, noise=0.6, seed=0):
        random = Random(seed)
        self.noise, self.random, self.utility = noise, random, LogLaplace(1.0)
        self.weights = [1.2 * 0.85**k for k in range(size)]
        self.best = [random.random() if k % 2 else random.randrange(2) for k in range(size)]
        near = [
            b if random.random() < 0.6 else (0.5 if k % 2 else 1 - b)
            for k, b in enumerate(self.best)
        ]
        self.space = Space(
            Real(f"p{k}", 0, 1, default=near[k])
            if k % 2
            else Categorical(f"p{k}", [0, 1], default=near[k])
            for k in range(size)
        )

    def slowness(self, values):
        terms = zip(self.weights, self.best, values.values(), strict=True)
        return sum(w * min(1, 3 * (x - best) ** 2) for w, best, x in terms) - 1

    def truth(self, values):
        spread, centre = math.hypot(1, self.noise), self.slowness(values)
        return fmean(self.utility(math.exp(centre + spread * z)) for z in QUANTILES)

    @property
    def optimum(self):
        return self.truth(dict(enumerate(self.best)))

    def run(self, trial):
        log_time = self.slowness(trial.parameters) + QUANTILES[int(trial.instance)]
        return replayed(math.exp(log_time + self.random.gauss(0, self.noise)), trial.cap)

    def problem(self, search=None, **options):
        return Problem(
            space=self.space,
            instances=[Instance(str(k)) for k in range(len(QUANTILES))],
            utility=self.utility,
            method=Method(search=search),
            **options,
        )
