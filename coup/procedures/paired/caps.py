"""Which caps a bout gets. No choice here can make a bound false."""

from bisect import bisect_left
from functools import lru_cache

import numpy as np

from coup.betting import Floats
from coup.objectives import Objective, Runtime
from coup.procedures.paired.bouts import Bout, Entry, Rule
from coup.records import Status

_FLOORS = (0.0005, 0.002, 0.005, 0.01, 0.02, 0.035, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.5)
_LEVELS = (0.1, 0.2, 0.35, 0.6, 1.0)
_TIMES = [2 ** (k / 2) for k in range(-16, 21)]  # in units of the utility's scale
_LUCKS = (np.arange(48) + 0.5) / 48
_RECOVERABLE = 0.3  # of the floor, what a run that is stopped there would really have been worth
_LEAST_FLOOR = 1 / 12  # of the slack. Lower ones buy little, for very long runs


def growth(slack: Floats | float, variance: Floats | float) -> Floats:
    """Roughly what the best bet gains in log wealth, in a bout that it expects to win by `slack`."""
    slack = np.maximum(slack, 1e-6)
    square = variance + slack**2
    bet = np.minimum(slack / square, 1.0)
    gain: Floats = bet * slack - bet**2 * square / (2 + slack)
    return gain


class Profile:
    """A histogram of runtimes, in which a run stands also for those like it that were stopped."""

    def __init__(self, objective: Objective) -> None:
        self._scale = objective.utility.scale if isinstance(objective, Runtime) else 1.0
        self._finished, self._count = np.zeros(len(_TIMES) + 1), 0

    def add(self, bout: Bout, configuration: int) -> None:
        run, rule = bout.runs[configuration], Rule(*bout.entry(configuration)[2:])
        self._count += 1
        if run.status is Status.SOLVED:
            step = min(bisect_left(_TIMES, run.seconds / self._scale / 2**0.25), len(_TIMES) - 1)
            self._finished[step] += 1 / max(rule.chance(run.low), 0.05)

    def shares(self) -> Floats:
        """The last is of runs that never finish. One is imagined, and one that is spread evenly."""
        counts = self._finished + 1 / len(self._finished)
        counts[-1] += 1 + max(0.0, self._count - self._finished.sum())
        return counts / float(counts.sum())


class _Rules:
    """For each rule and runtime: the cost, the bias of either score, and the added variance."""

    def __init__(self, objective: Runtime) -> None:
        utility = objective.utility
        floors = sorted({utility(objective.cap(floor)) for floor in _FLOORS})
        self.rules = [Rule(a, c) for a in floors for c in (0.0, *_LEVELS) if c == 0 or c > 1.4 * a]
        times = np.append(np.array(_TIMES) * utility.scale, np.inf)
        worth = np.array([*map(utility, times[:-1].tolist()), 0.0])
        caps = np.array([[objective.cap(max(a, c * v)) for v in _LUCKS] for a, c in self.rules])
        self.cost = np.minimum(caps[:, :, None], times).mean(axis=1)
        self.floor, level = np.array(self.rules).T
        a = self.floor[:, None]
        chance = np.clip(worth / np.maximum(level[:, None], 1e-9), 1e-9, 1)
        self.noise = np.maximum(worth - a, 0) ** 2 * (1 / chance - 1)
        self.too_high = np.maximum(a - worth, 0)
        self.too_low = np.where(worth > a, 0, np.where(times < np.inf, worth, _RECOVERABLE * a))


rules_for = lru_cache(maxsize=8)(_Rules)


class Caps:
    def __init__(self, objective: Objective) -> None:
        self._objective = objective

    def choose(
        self, profile: Profile, leads: bool, slack: float, variance: float, others: float
    ) -> tuple[Rule, float]:
        """The rule that makes a proof cheapest, and what a run then costs.

        `leads`: it is the incumbent, whose score may only err downwards. `slack` is what the bet
        would win by with no caps, and `others` is what the rest of the bout costs.
        """
        if not isinstance(self._objective, Runtime):
            return Rule(min(0.4, slack / 2)), 0.0
        table, shares = rules_for(self._objective), profile.shares()
        cost, bias = table.cost @ shares, (table.too_low if leads else table.too_high) @ shares
        total = (cost + others) / growth(slack - bias, variance + table.noise @ shares)
        too_long = (table.floor > 0) & (table.floor < min(_LEAST_FLOOR * slack, table.floor[-1]))
        best = int(np.where(too_long, np.inf, total).argmin())
        return table.rules[best], float(cost[best])

    def entry(self, configuration: int, rule: Rule, luck: float) -> Entry:
        """`luck` is the bout's V. All share it, so that equal runs score alike."""
        return Entry(configuration, self._objective.cap(max(rule.floor, rule.level * luck)), *rule)
