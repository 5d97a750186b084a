"""A finite pool: bouts in which the candidate meets every rival that might still be ahead of it.

Each pair is compared over the bouts that both were in. A candidate's claim is false only if the bound
against its strongest rival is, so delta is divided among the n candidates, and not among the pairs.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from coup.objectives import Objective
from coup.procedures.paired.bouts import Bout, Contest, Entry, Tally, Worth
from coup.procedures.paired.caps import Caps, Profile
from coup.procedures.paired.census import usual_variance
from coup.wealth import Wealth

LARGEST_BOUT = 32  # rivals. The first and the last of more would not be side by side
_INTERVAL = 0.03  # of its delta
_INERTIA, _CAUTION = 0.5, 1.5  # standard errors held against any change, and against fewer bouts
_TELLING_BOUTS = 6
_IMAGINED_TIES = 6  # bouts that damp an early estimate of how far a rival is behind
_NEAR = 0.8  # with no goal, rivals whose gap is this share of the largest take part

Scores = dict[int, tuple[float, float]]


class _Pair:
    def __init__(self, delta: float) -> None:
        self.wealth, self.leads, self.due = Wealth(delta), Tally(), 0.0


class _Standing:
    """One candidate against the others. `gaps[i]` bounds how far i is ahead, if it is the strongest."""

    def __init__(self, index: int, size: int, delta: float) -> None:
        self.gaps = np.ones(size)
        self.gaps[index] = -np.inf
        self.pairs: defaultdict[int, _Pair] = defaultdict(lambda: _Pair(delta))
        self.read = 0  # how many of its bouts


class League(Contest):
    def __init__(
        self,
        stream: int,
        delta: float,
        objective: Objective,
        leader: int,
        size: int,
        is_barred: Callable[[int], bool],
    ) -> None:
        super().__init__(stream, delta, objective)
        self._size, self._is_barred = size, is_barred
        self._bouts: defaultdict[int, list[Scores]] = defaultdict(list)  # of each configuration
        self._standings: dict[int, _Standing] = {}
        self.worths: defaultdict[int, Worth] = defaultdict(lambda: Worth(_INTERVAL * delta / size))
        self._profiles: defaultdict[int, Profile] = defaultdict(lambda: Profile(objective))
        self.elect(leader)

    @property
    def epsilon(self) -> float:
        return max(0.0, float(self._standing.gaps.max()))

    def _settle(self, bout: Bout) -> None:
        for index in bout.scores:
            self._bouts[index].append(bout.scores)
            self._profiles[index].add(bout, index)
            if self.objective.has_scale:
                self.worths[index].add(bout, index)
        self._catch_up()
        if self.leader in bout.scores:
            edges = {i: self._edge(i) for i in bout.scores if i != self.leader}
            ahead = [i for i, edge in edges.items() if edge > 0 and not self._is_barred(i)]
            if ahead:
                self.elect(max(ahead, key=edges.__getitem__))

    def elect(self, index: int) -> None:
        if index not in self._standings:
            delta = (1 - _INTERVAL) * self.delta / self._size
            self._standings[index] = _Standing(index, self._size, delta)
        self.leader, self._standing = index, self._standings[index]
        self._catch_up()

    def _catch_up(self) -> None:
        standing, lead, met = self._standing, self.objective.lead, {}
        for scores in self._bouts[self.leader][standing.read :]:
            ours = scores[self.leader][0]
            for index, (low, high) in scores.items():
                if index != self.leader:
                    met[index] = pair = standing.pairs[index]
                    pair.wealth.add((1 + lead(ours, high)) / 2)
                    pair.leads.add(lead(ours, low))
        standing.read = len(self._bouts[self.leader])
        for index, pair in met.items():
            if pair.wealth.count >= pair.due:  # a bound that is out of date is only looser
                pair.due = 1.01 * pair.wealth.count
                standing.gaps[index] = min(standing.gaps[index], 1 - 2 * pair.wealth.lower())

    # What follows only chooses the candidate and the bouts.

    def _edge(self, index: int) -> float:
        """How far a rival is ahead, beyond what it takes to depose the candidate."""
        leads, ours = self._standing.pairs[index].leads, self._standing.read
        if leads.count < min(_TELLING_BOUTS, ours):
            return 0.0
        return -leads.mean - leads.error * (
            _INERTIA + _CAUTION * (1 - math.sqrt(leads.count / ours))
        )

    def honest_leader(self) -> int | None:
        """Who is to lead, now that the candidate has been caught."""
        honest = [index for index in range(self._size) if not self._is_barred(index)]
        return min(honest, key=lambda i: self._standing.pairs[i].leads.mean, default=None)

    def is_blocked(self, allowed: float) -> bool:
        """Whether a rival that was caught is clearly too far ahead, and the others are well compared."""
        gaps = self._standing.gaps
        if not self._is_barred(strongest := int(gaps.argmax())):
            return False
        leads = self._standing.pairs[strongest].leads
        ahead = -leads.mean - 3 * math.sqrt(leads.variance(0.25, 2) / max(1, leads.count))
        others = max(gap for index, gap in enumerate(gaps) if not self._is_barred(index))
        return bool(ahead > allowed and others <= max(allowed, ahead / 2))

    def terms(
        self, goal: float | None, most: int, caps: Caps, luck: float, overhead: float
    ) -> list[Entry]:
        """The entries of the next bout, with at `most` so many rivals."""
        rivals, aim = self._rivals(goal, min(most, LARGEST_BOUT))
        outlooks = {}
        for index in rivals:
            leads = self._standing.pairs[index].leads
            slack = aim + max(0.0, leads.total / (leads.count + _IMAGINED_TIES))
            outlooks[index] = slack, leads.variance(usual_variance(self.objective), _TELLING_BOUTS)
        shared = overhead + self.seconds / max(1, self.settled) / (len(rivals) + 1) ** 2
        rules = {i: caps.choose(self._profiles[i], False, *outlooks[i], shared) for i in rivals}
        others = sum(cost + overhead for _, cost in rules.values())
        closest = min(outlooks.values())
        rules[self.leader] = caps.choose(self._profiles[self.leader], True, *closest, others)
        return [caps.entry(index, rule, luck) for index, (rule, _) in rules.items()]

    def _rivals(self, goal: float | None, most: int) -> tuple[list[int], float]:
        """Those with the largest gaps, once the bouts that are out are allowed for; and the aim."""
        standing = self._standing
        hoped = standing.gaps.copy()
        for index, out in Counter(e[0] for b in self.unsettled.values() for e in b.entries).items():
            if index != self.leader:
                leads = standing.pairs[index].leads
                width = max(hoped[index] + leads.mean, 0.01)
                hoped[index] -= width * (1 - 1 / math.sqrt(1 + out / (leads.count + 2)))
        order = np.argsort(-hoped, kind="stable")[: self._size - 1][: 2 * most].tolist()
        top = next((i for i in order if not self._is_barred(i)), order[0])
        cut = _NEAR * max(hoped[top], 0.0) if goal is None else goal
        rivals = [i for i in order if hoped[i] > cut][:most] or order[:1]
        return rivals, min(0.15, max(0.6 * float(hoped[top]), 0.002)) if goal is None else goal
