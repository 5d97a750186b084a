"""What the contests have proven of one configuration, beside its epsilon and gamma."""

import math

from coup.objectives import Runtime, Wins
from coup.procedures.base import Claim, Setting
from coup.procedures.paired.bouts import Worth
from coup.procedures.paired.census import Census
from coup.procedures.paired.duel import Duel
from coup.procedures.paired.prover import Prover
from coup.procedures.paired.searcher import Searcher
from coup.records import Certificate, Improvement, Interval

_TELLING = 3  # bouts; with fewer, the search's runs give the better estimate


class Statements:
    def __init__(self, setting: Setting, prover: Prover, searcher: Searcher) -> None:
        self._setting, self._prover, self._searcher = setting, prover, searcher

    def certificate(self, claim: Claim) -> Certificate:
        objective, delta = self._prover.objective, self._setting.delta
        if (index := claim.incumbent) is None:
            return Certificate(None, None, None, delta, None, None, objective=objective.name)
        gain, speedup, wins = self._against_the_default(index)
        timed = isinstance(objective, Runtime)
        return Certificate(
            self._setting.pool[index],
            claim.epsilon,
            claim.gamma,
            delta,
            self.interval(index),
            gain if objective.has_scale else None,
            objective=objective.name,
            speedup_over_default=speedup if timed else None,
            wins_over_default=None if timed else wins,
        )

    def _against_the_default(self, index: int) -> tuple[Improvement | None, ...]:
        """The gain, the speed-up and the share of runs won."""
        default = self._setting.pool.default
        if not self._prover.has_baseline(index):
            same = Improvement(0.0, 0.0), Improvement(1.0, 1.0), Improvement(0.5, 0.5)
            return (None,) * 3 if default is None else same
        for duel in self._prover.of(Duel, index):
            if duel.leads.count >= _TELLING:
                return duel.gain(), duel.speedup(), duel.wins()
        if default is None:
            return None, None, None
        return Improvement(self._searcher.leads(index, default).mean, -1.0), None, None

    def costly_losses(self, index: int) -> str | None:
        """A warning, since one that wins most runs may lose the rest by far more."""
        objective, default = self._prover.objective, self._setting.pool.default
        if not isinstance(objective, Wins) or default is None:
            return None
        costs = [
            (own.cost, other.cost)
            for own, other in self._searcher.meetings(index, default)
            if own.cost is not None and other.cost is not None
            if math.isfinite(own.cost) and math.isfinite(other.cost)
        ]
        if len(costs) < _TELLING:
            return None
        ours, theirs = (sum(pair[side] / len(costs) for pair in costs) for side in (0, 1))
        if objective.merit(ours) >= objective.merit(theirs):
            return None
        return (
            f"Its mean cost was worse than the default's, {ours:.6g} against {theirs:.6g}, on the "
            f"{len(costs):,} runs that both made. Runs won say nothing of how badly the rest are lost. "
            "If the mean matters, compare the two with `coup validate` before you use it."
        )

    def interval(self, index: int) -> Interval | None:
        if not self._prover.objective.has_scale:
            return None
        prover = self._prover
        worths: list[Worth] = [c.worth for c in prover.of(Duel, index)]
        worths += [c.worth for c in prover.of(Census, index)]
        worths += [prover.league.worths[index]] if prover.league else []
        best = max(worths, key=lambda worth: worth.seen.count, default=None)
        if best is not None and best.seen.count >= _TELLING:
            return best.interval()
        runs = self._searcher.runs[index].values()
        return Interval(sum(run.low + run.high for run in runs) / max(1, 2 * len(runs)), 0.0, 1.0)
