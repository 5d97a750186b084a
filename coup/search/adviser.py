"""Turns the model into proposals: its best guess, samples of its beliefs, and local search."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property
from itertools import accumulate, pairwise
from random import Random
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from coup.betting import Floats
from coup.objectives import Objective
from coup.records import Value
from coup.search.branches import Switch, main_switch
from coup.search.encoding import Axis, Encoding
from coup.search.model import Belief, Model
from coup.search.records import Advice, History, Origin, Proposal
from coup.search.scores import score
from coup.search.standings import Standings
from coup.spaces.parameters import Categorical
from coup.spaces.space import Space
from coup.streams import stable_hash

Values = Mapping[str, Value]

_ELITES = 5  # from which proposals set out; a dozen do no better
_NEIGHBOURS = 8  # tried on the model, for one proposal
_LOCAL_SHARE = 0.15  # of the proposals, so that the search can find what the model rules out
_BRANCH_SHARE = 0.45  # times a switch's reach: the proposals that stay in a branch that is behind
_LEAST_BOLDNESS = 0.4  # below this, a sample is the best guess again
_BEST_GUESSES_RATE, _SAMPLES_RATE = (
    0.4,
    0.15,
)  # of the tolls. At more, samples stay near the default
_threads = cache(ThreadpoolController)


class _Shortlist(NamedTuple):
    origin: Origin
    candidates: list[Values]
    belief: Belief
    rate: float  # the share of the tolls that it pays


class Adviser:
    """Its advice is a function of the seed and the history."""

    def __init__(self, space: Space | None, objective: Objective, seed: int) -> None:
        self._space, self._objective, self._seed = space, objective, seed

    @cached_property
    def _encoding(self) -> Encoding:
        assert self._space is not None
        return Encoding(self._space)

    @cached_property
    def _switch(self) -> Switch | None:
        return main_switch(self._encoding)

    def advise(self, history: History) -> Advice:
        try:
            with _threads().limit(limits=1, user_api="blas"):  # the other cores are the solvers'
                return self._advise(history)
        except np.linalg.LinAlgError:  # the next results may cure it
            return Advice([])

    def _advise(self, history: History) -> Advice:
        scores = score(history, self._objective)
        latest = history.observations[-1][:3]
        random = Random(stable_hash(self._seed, "advice", len(history.configurations), latest))
        if self._space is None or not history.modelled:
            advice = Standings.unmodelled(scores).advice(history)
            if not history.wanted or advice.leader is None:
                return advice
            base = history.configurations[advice.leader].parameters
            return replace(advice, proposals=list(self._scattered(base, history.wanted, random)))
        model = Model(self._encoding, scores, history)
        advice = model.standings.advice(history)
        if not history.wanted:
            return advice
        order = np.argsort(-model.standings.cautious(history))
        ranked = [history.configurations[scores.configurations[k]].parameters for k in order]
        proposals = self._race if history.closing else self._proposals
        return replace(advice, proposals=list(proposals(model, ranked, history, random)))

    def _race(
        self, model: Model, ranked: list[Values], history: History, random: Random
    ) -> Iterator[Proposal]:
        """It is too late for a gamble to pay: one new best guess, and the leading ones again."""
        yield from self._proposals(model, ranked, replace(history, wanted=1), random)
        for index in model.standings.finalists(history):
            yield Proposal(history.configurations[index].parameters, "best guess")

    def _scattered(self, base: Values, count: int, random: Random) -> Iterator[Proposal]:
        """Before there is a model: from two parameters to half of them, changed at random."""
        axes = self._encoding.axes
        for _ in range(count):
            size = min(len(axes), round(2 * max(1, len(axes) / 4) ** random.random()))
            moves = {
                p: axes[p].blur(random.choice(axes[p].grid.tolist()), random)
                for p in random.sample(range(len(axes)), size)
            }
            if values := self._encoding.moved(base, moves, random):
                yield Proposal(values, "neighbour")

    def _proposals(
        self, model: Model, ranked: list[Values], history: History, random: Random
    ) -> Iterator[Proposal]:
        """The best new configuration of each shortlist."""
        tolls = [_toll(axis) * model.risks(p) for p, axis in enumerate(self._encoding.axes)]
        draws = np.random.default_rng(random.getrandbits(64))
        shortlists = []
        for k in range(history.wanted):
            boldness = random.uniform(_LEAST_BOLDNESS, 1.0) if k else 0.0
            belief, rate = model.belief(draws, boldness), _SAMPLES_RATE if k else _BEST_GUESSES_RATE
            charged = [rate * toll for toll in tolls]
            origin, candidates = self._candidates(ranked, belief, charged, random if k else None)
            if candidates:
                shortlists.append(_Shortlist(origin, candidates, belief, rate))
        seen = {frozenset(c.parameters.items()) for c in history.configurations.values()}
        for shortlist, scores in zip(shortlists, self._scores(shortlists, tolls), strict=True):
            for values in (shortlist.candidates[k] for k in np.argsort(-scores, kind="stable")):
                if (key := frozenset(values.items())) not in seen:
                    seen.add(key)
                    yield Proposal(values, shortlist.origin)
                    break

    def _scores(self, shortlists: list[_Shortlist], tolls: list[Floats]) -> Iterator[Floats]:
        """Belief less tolls. All candidates are encoded at once, which is far cheaper."""
        if not shortlists:
            return
        axes = self._encoding.axes
        places = self._encoding.places([values for s in shortlists for values in s.candidates])
        features = self._encoding.features(places)
        due = np.nansum([np.interp(places[:, p], a.grid, tolls[p]) for p, a in enumerate(axes)], 0)
        ends = accumulate((len(s.candidates) for s in shortlists), initial=0)
        for shortlist, (start, end) in zip(shortlists, pairwise(ends), strict=True):
            yield shortlist.belief(features[start:end]) - shortlist.rate * due[start:end]

    def _candidates(
        self, ranked: list[Values], belief: Belief, tolls: list[Floats], random: Random | None
    ) -> tuple[Origin, list[Values]]:
        """Without `random`, for the best guess."""
        origin: Origin = "model" if random else "best guess"
        if random and (switch := self._switch) and random.random() < _BRANCH_SHARE * switch.reach:
            if behind := switch.runners_up(ranked):
                return origin, self._within(switch, random.choice(behind), belief, tolls, random)
        base = random.choice(ranked[:_ELITES]) if random else ranked[0]
        default = self._encoding.space.default
        if random and random.random() < _LOCAL_SHARE:
            base = default if default is not None and random.random() < 0.3 else base
            origin, moves = "neighbour", self._neighbours(random)
        else:
            moves = self._ascents(base, belief, tolls, random)
        built = (self._encoding.moved(base, move, random or Random(0)) for move in moves)
        return origin, [values for values in built if values]

    def _within(
        self, switch: Switch, base: Values, belief: Belief, tolls: list[Floats], random: Random
    ) -> list[Values]:
        """Half are random steps, since the model knows little of a branch that it has neglected."""
        local = random.random() < 0.5
        moves = self._steps(base, random) if local else self._ascents(base, belief, tolls, random)
        kept = ({p: place for p, place in move.items() if p != switch.axis} for move in moves)
        built = (self._encoding.moved(base, move, random) for move in kept)
        return [values for values in built if values]

    def _steps(self, base: Values, random: Random) -> Iterator[dict[int, float]]:
        """Each moves a few of the active parameters."""
        axes, places = self._encoding.axes, self._encoding.places([base])[0]
        active = np.flatnonzero(~np.isnan(places)).tolist()
        for _ in range(2 * _NEIGHBOURS):
            changed = random.sample(active, min(len(active), random.randint(2, 5)))
            yield {p: axes[p].near(float(places[p]), random) for p in changed}

    def _neighbours(self, random: Random) -> Iterator[dict[int, float]]:
        """Each changes one to three parameters."""
        axes = self._encoding.axes
        for _ in range(_NEIGHBOURS):
            changed = random.sample(range(len(axes)), min(len(axes), random.randint(1, 3)))
            yield {p: axes[p].blur(random.choice(axes[p].grid.tolist()), random) for p in changed}

    def _ascents(
        self, base: Values, belief: Belief, tolls: list[Floats], random: Random | None
    ) -> Iterator[dict[int, float]]:
        """Move the one, two, four, ... parameters that gain most to where each is best alone."""
        axes, effects = self._encoding.axes, self._encoding.effects(belief.weights)
        effects = [effect - toll for effect, toll in zip(effects, tolls, strict=True)]
        places = self._encoding.places([base])[0]
        gains = [_gain(axes[p], effects[p], places[p]) for p in range(len(axes))]
        steps = []
        for p in np.argsort(gains)[::-1].tolist():
            if gains[p] > 0:
                place = float(axes[p].grid[effects[p].argmax()])
                steps.append((p, place if random is None else axes[p].blur(place, random)))
        for power in range(len(steps).bit_length() + 1):
            yield dict(steps[: 2**power])
        for left_out in range(min(len(steps), 3)):  # in case it is forbidden, or interacts badly
            yield dict(steps[:left_out] + steps[left_out + 1 :])


def _toll(axis: Axis) -> float:
    """What leaving a default costs, in standard deviations of the gain. A number has more ways to.

    Without it, parameters that do nothing now drift to random values, and spoil the settings under
    which they would matter.
    """
    return 0.3 if isinstance(axis.parameter, Categorical) else 0.45


def _gain(axis: Axis, effects: Floats, place: float) -> float:
    known = (axis.grid != axis.home) | (place == axis.home) | (len(axis.grid) == 1)
    here = 0 if np.isnan(place) else np.interp(place, axis.grid[known], effects[known])
    return float(effects.max() - here)
