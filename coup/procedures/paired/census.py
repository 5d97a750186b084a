"""Bounds the share of the space that is ahead of the incumbent by more than epsilon.

Rival k is a fresh sample with bouts of its own. Its wealth E_k starts at 1, and a bout that the
incumbent leads by d multiplies it by 1 + bet (d + epsilon). If the rival is ahead by more than epsilon,
min(1, E_k / T) is a supermartingale that starts at 1/T. If a share gamma of the space is that far ahead,

    product over k of min(1, E_k / T)  /  (1 - gamma (1 - 1/T))^n

is therefore at most a supermartingale that starts at 1, and Ville's inequality bounds gamma.
"""

import math
from dataclasses import dataclass, field
from statistics import NormalDist

from coup.objectives import Objective
from coup.procedures.paired.bouts import Bout, Contest, Entry, Tally, Worth
from coup.procedures.paired.caps import Caps, Profile, growth

# T, which is journalled. A rival costs log T and earns 1 - 1/T, so a low one is cheap. But where a
# bout is simply won or lost, each costs a whole bout at least, and one win can pay for this much.
TARGET, _TARGET_FOR_WINS = 1.5, 1.7
_INTERVAL = 0.04  # of its delta
_PRIOR_BOUTS = 8  # how much a rival's variance is taken to be like the others'
_UNLIKE, _MOST_ALIKE = 0.35, 20  # see `_outlook`
_OVERSHOOT = 3.0  # a bet may aim this many times beyond T, and no further
_STRETCH = 1.3  # a bet is raised by up to this factor, if one win would then dismiss the rival
_USUAL_WINS = 0.7  # the lead of a search's leader, which beats most samples
_PRIOR_WINS = 5  # bouts that a prior counts for: that lead for all rivals, and theirs for one
_LEAST_GROWTH = 0.004  # in log wealth a bout; new rivals earn about this much or more
_IMPATIENCE, _SHORTEST = 1.5, 40  # see `_least_growth`: from 1 to 2 do as well; and in bouts
_PRIOR_RIVALS = 8
_USUAL_LOSS = 0.01  # of log wealth, for each rival, from those that are left standing


def share_ahead(surprise: float, rivals: float, target: float) -> float:
    """Gamma. `surprise` is log(1/delta), plus log(T / E_k) for each rival that is short of T."""
    return min(1.0, -math.expm1(-surprise / max(rivals, 1e-9)) / (1 - 1 / target))


def target_for(objective: Objective) -> float:
    return TARGET if objective.has_scale else _TARGET_FOR_WINS


@dataclass(frozen=True)
class Forecast:
    """What a census is likely to come to. It proves nothing."""

    surprise: float
    rivals: int
    bouts_a_rival: float
    loss_a_rival: float = _USUAL_LOSS
    target: float = TARGET

    @classmethod
    def of(cls, leads: Tally, epsilon: float, delta: float, objective: Objective) -> "Forecast":
        """From the incumbent's leads over random configurations. Those nearest to it cost most."""
        usual, target = 0.1 if objective.has_scale else _USUAL_WINS, target_for(objective)
        lead = max(0.0, (leads.total + 3 * usual) / (leads.count + 3))
        variance = leads.variance(usual_variance(objective), 3)
        kinds = (0.4, 1.0, 1.3) if objective.has_scale else (0.8, 1.0)  # of rival, by its lead
        rates = [max(float(growth(k * lead + epsilon, variance)), 0.01) for k in kinds]
        bouts = max(1.0, 0.4 + sum(math.log(target) / rate for rate in rates) / len(rates))
        near = NormalDist().cdf(-(lead + epsilon) / (0.06 + lead / 2))  # those that will stand
        loss = _USUAL_LOSS / 3 + near * math.log(target) / 2
        return cls(-math.log(delta), 0, bouts, loss, target)

    def gamma_after(self, bouts: float) -> float:
        more = bouts / self.bouts_a_rival
        surprise = self.surprise + more * self.loss_a_rival
        return share_ahead(surprise, self.rivals + more, self.target)

    def bouts_to(self, gamma: float) -> float:
        earned = -math.log1p(-gamma * (1 - 1 / self.target))  # by each rival
        owed = max(0.0, self.surprise - self.rivals * earned)
        net = earned - min(self.loss_a_rival, 0.9 * earned)
        return self.bouts_a_rival * owed / net


@dataclass
class _Rival:
    short: float  # log(T / E)
    leads: Tally = field(default_factory=Tally)
    rate: float = 0.0  # what one more bout is hoped to gain


class Census(Contest):
    def __init__(
        self,
        stream: int,
        delta: float,
        objective: Objective,
        leader: int,
        epsilon: float,
        target: float,
    ) -> None:
        super().__init__(stream, delta, objective)
        self.leader, self.epsilon, self._target = leader, epsilon, target
        self.gamma = 1.0  # the tightest so far
        self.worth = Worth(_INTERVAL * delta)
        self._surprise = -math.log((1 - _INTERVAL) * delta)
        self._drawn = 0
        self._standing: dict[int, _Rival] = {}
        self._first_leads = Tally()
        self._ours, self._theirs = Profile(objective), Profile(objective)

    def _settle(self, bout: Bout) -> None:
        index = bout.other_than(self.leader)
        lead = self.objective.lead(bout.scores[self.leader][0], bout.scores[index][1])
        if bout.draws:  # any before the last were the incumbent itself, which is not ahead
            self._drawn += bout.draws
            self._standing[index] = _Rival(math.log(self._target))
            self._first_leads.add(lead)
        if self.objective.has_scale:
            self.worth.add(bout, self.leader)
        self._ours.add(bout, self.leader)
        self._theirs.add(bout, index)
        if (rival := self._standing.get(index)) is not None:
            rival.short -= math.log1p(bout.bet * (lead + self.epsilon))
            rival.leads.add(lead)
            slack, variance, doubt = self._outlook(rival)
            rival.rate = float(growth(slack + doubt / 2, variance))
            if rival.short <= 0:
                del self._standing[index]
        short = sum(rival.short for rival in self._standing.values())
        self.gamma = min(self.gamma, share_ahead(self._surprise + short, self._drawn, self._target))

    # What follows only chooses bouts.

    def _outlook(self, rival: _Rival) -> tuple[float, float, float]:
        """What a bet against it would win by, the variance of that, and the doubt about it."""
        usual, leads = self._first_leads, rival.leads
        if not self.objective.has_scale:
            typical = (usual.total + _PRIOR_WINS * _USUAL_WINS) / (usual.count + _PRIOR_WINS)
            mean = (leads.total + _PRIOR_WINS * typical) / (leads.count + _PRIOR_WINS)
            untied = (usual.squares + 1) / (usual.count + 1)  # the mean square of 1, 0 or -1
            variance = max(untied - mean**2, 0.05)
            return mean + self.epsilon, variance, math.sqrt(variance / (leads.count + _PRIOR_WINS))
        typical = (usual.total + 0.2) / (usual.count + 1)
        variance = leads.variance(usual.variance(usual_variance(self.objective), 3), _PRIOR_BOUTS)
        # Rivals differ from each other by a part of what they typically trail by.
        alike = min(variance / (0.04 + _UNLIKE * abs(typical)) ** 2, _MOST_ALIKE)
        mean = (leads.total + alike * typical) / (leads.count + alike + 1e-9)
        return mean + self.epsilon, variance, math.sqrt(variance / (leads.count + alike + 1e-9))

    def _owed(self) -> dict[int, float]:
        """For each rival that is worth more bouts, about how many it needs beyond those that are out."""
        owed = {
            i: r.short / r.rate for i, r in self._standing.items() if r.rate > self._least_growth
        }
        for bout in self.unsettled.values():
            if (index := bout.other_than(self.leader)) in owed:
                owed[index] -= max(1.0, owed[index] / 8)  # the estimate may be far too high
        return {index: bouts for index, bouts in owed.items() if bouts > 0}

    @property
    def _least_growth(self) -> float:
        """A bout with a new rival earns about surprise / bouts, so a short census avoids long fights."""
        if self.objective.has_scale:
            return _LEAST_GROWTH
        return max(_LEAST_GROWTH, _IMPATIENCE * self._surprise / (self.settled + _SHORTEST))

    @property
    def backlog(self) -> float:
        """Bouts that it would take to be done with the rivals drawn so far."""
        fresh = sum(bout.draws > 0 for bout in self.unsettled.values())
        return sum(self._owed().values()) + fresh * (self.settled / max(1, self._drawn))

    def next_rival(self) -> int | None:
        """One that has been drawn, and is worth another bout."""
        return max(self._owed(), key=lambda index: self._standing[index].rate, default=None)

    def terms(
        self, index: int, caps: Caps, luck: float, overhead: float
    ) -> tuple[list[Entry], float]:
        """The entries of a bout against this rival, and the bet."""
        rival = self._standing.get(index) or _Rival(math.log(self._target))
        slack, variance, _ = self._outlook(rival)
        slack = max(slack, self.epsilon / 2, 0.02)
        ours, cost = caps.choose(
            self._ours, True, slack, variance, overhead + self._bout_seconds / 2
        )
        theirs, _ = caps.choose(self._theirs, False, slack, variance, overhead + cost)
        entries = [caps.entry(self.leader, ours, luck), caps.entry(index, theirs, luck)]
        return entries, self._bet(rival, slack, variance + slack**2)

    def _bet(self, rival: _Rival, slack: float, square: float) -> float:
        """Near the one under which wealth grows fastest, but wealth beyond T would be wasted."""
        fastest, most = slack / square, 0.9 / (1 - self.epsilon)
        wanted = math.expm1(min(rival.short, 5) + 1e-9)  # so that rounding leaves nothing short
        if self.objective.has_scale:
            return min(fastest, max(_OVERSHOOT * wanted / math.sqrt(square), 0.2), most)
        enough = wanted / (1 + self.epsilon)
        return min(enough if enough < _STRETCH * fastest else fastest, most)

    @property
    def _bout_seconds(self) -> float:
        return self.seconds / max(1, self.settled)

    def forecast(self, prior: Forecast) -> Forecast:
        """As it will stand once the rivals that are worth more bouts have been dismissed."""
        lost = sum(r.short for r in self._standing.values() if r.rate <= self._least_growth)
        weight = self._drawn + _PRIOR_RIVALS
        bouts = (self.settled + _PRIOR_RIVALS * prior.bouts_a_rival) / weight
        loss = (lost + 3 * _PRIOR_RIVALS * prior.loss_a_rival) / (weight + 2 * _PRIOR_RIVALS)
        drawn = self._drawn + sum(bout.draws for bout in self.unsettled.values())
        return Forecast(self._surprise + lost, drawn, bouts, loss, self._target)


def usual_variance(objective: Objective) -> float:
    """Of a lead in one bout, before any is seen."""
    return 0.06 if objective.has_scale else 0.6
