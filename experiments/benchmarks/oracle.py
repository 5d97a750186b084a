"""A floor under a certificate's cost: the same bounds, for one who knows the table.

The oracle starts with the best row, and gives each rival the best caps and just the bouts that it needs
on average. It pays for no search, no mistake and no luck.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from coup.betting import Floats
from coup.objectives import Runtime
from coup.procedures.base import Goal
from coup.procedures.paired.bouts import Rule
from coup.procedures.paired.caps import rules_for
from coup.procedures.paired.census import TARGET
from coup.utilities import Utility
from coup.wealth import ODDS, WEIGHTS
from experiments.readers.tables import Table

_DRAWS = 1500  # of an instance and a V, at least
_BETS = np.array([0.9, 0.6, 0.4, 0.25, 0.12])

Scored = tuple[Floats, Floats, float]  # low and high scores by draw, and the mean cost


class _Oracle:
    def __init__(self, table: Table, utility: Utility, goal: Goal, delta: float) -> None:
        objective, self._goal, self._delta = Runtime(utility=utility), goal, delta
        repeats = math.ceil(_DRAWS / len(table.instances))
        rows = [
            [row[name][0] for name in table.instances] * repeats for row in table.cells.values()
        ]
        self._times = np.array(rows)
        self._worths = np.vectorize(lambda t: utility(t) if t < math.inf else 0.0)(self._times)
        lucks = (np.arange(32) + 0.5) / 32
        which = np.random.default_rng(0).permutation(self._times.shape[1]) % len(lucks)
        self._caps = {
            rule: np.array([objective.cap(max(rule.floor, rule.level * v)) for v in lucks])[which]
            for rule in rules_for(objective).rules
        }
        self._best = int(self._worths.mean(axis=1).argmax())

    def _scored(self, row: int, rule: Rule) -> Scored:
        times, worth, caps = self._times[row], self._worths[row], self._caps[rule]
        chance = np.clip(worth / rule.level, 1e-9, 1) if rule.level > rule.floor else 1.0
        solved = times < caps
        high = rule.floor + solved * (worth - rule.floor) / chance
        return solved * worth / chance, high, float(np.minimum(times, caps).mean())

    def _bouts(self, ours: Scored, theirs: Scored) -> float:
        epsilon, leads = self._goal.epsilon or 0.0, ours[0] - theirs[1]
        if leads.mean() + epsilon <= 1e-4:
            return math.inf
        if self._goal.gamma is not None:
            rate = np.log1p(np.outer(_BETS / (1 - epsilon), leads + epsilon)).mean(axis=1).max()
            return max(1.0, math.log(TARGET) / rate) if rate > 0 else math.inf
        rates = np.log1p(np.outer(ODDS, (1 + leads) / 2)).mean(axis=1) - np.log1p(
            ODDS * (1 - epsilon) / 2
        )
        logs = np.log(WEIGHTS * self._delta / len(self._times))
        if logsumexp(logs + 1e9 * rates) < 0:
            return math.inf
        return float(brentq(lambda n: logsumexp(logs + n * rates), 0, 1e9, xtol=0.1))

    def _total(self, ours: Scored, rivals: list[Scored]) -> float:
        bouts = np.array([self._bouts(ours, theirs) for theirs in rivals])
        theirs = float(bouts @ [cost for _, _, cost in rivals])
        if self._goal.gamma is None:  # all share the incumbent's runs
            return theirs + float(bouts.max()) * ours[2]
        drawn = math.log(self._delta) / math.log1p(-self._goal.gamma * (1 - 1 / TARGET))
        return drawn * (theirs + float(bouts.sum()) * ours[2]) / len(self._times)

    def cost(self) -> float:
        """The rivals' caps and the incumbent's are improved in turn."""
        options = [self._scored(self._best, rule) for rule in self._caps]
        ours, share = options[0], 0.0

        def cheapest(row: int) -> Scored:
            scored = (self._scored(row, rule) for rule in self._caps)
            return min(scored, key=lambda s: self._bouts(ours, s) * (s[2] + share * ours[2]))

        for _ in range(2):
            rivals = [cheapest(row) for row in range(len(self._times)) if row != self._best]
            ours = min(options, key=lambda option: self._total(option, rivals))
            share = 1 / len(rivals) if self._goal.gamma is None else 1.0
        return self._total(ours, rivals)


def oracle_cost(table: Table, utility: Utility, goal: Goal, delta: float = 0.05) -> float:
    """CPU seconds. A goal with a gamma means that the rows are sampled."""
    return _Oracle(table, utility, goal, delta).cost()
