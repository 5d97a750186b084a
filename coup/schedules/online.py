"""Online greedy: learns a schedule while it solves a stream of instances.

Learner t chooses the t-th action. The action (h, tau) runs solver h until it has had tau units, so
repeating one is useless, and it takes at most tau units whether h resumes or restarts.
"""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from coup.betting import Floats
from coup.errors import InputError
from coup.schedules.schedule import Runtimes, Schedule, Step
from coup.streams import stable_hash

Feedback = Literal["full", "priced", "own", "final"]
FEEDBACK = ("full", "priced", "own", "final")
LEARNERS = 25  # and units in the horizon
ALWAYS = ""  # the feature that every instance has

_DURATIONS = (1, 2, 3, 5, 8, 13, LEARNERS)
_BETA = 0.8  # of the sleeping experts


@dataclass
class Learners:
    """One feature's learners: exponential weights, each tuning its own rate as AdaHedge does."""

    totals: Floats  # by learner, then by action
    gaps: Floats  # each learner's mixability gap so far
    weight: float = 1.0  # as a sleeping expert

    def chances(self, t: int, barred: Collection[int] = ()) -> Floats:
        scaled = self.totals[t] * self._rates[t]
        scaled[list(barred)] = -np.inf
        weights: Floats = np.exp(scaled - scaled.max())
        return weights / float(weights.sum())

    def reward(self, payoffs: Floats) -> None:
        chances = np.array([self.chances(t) for t in range(len(payoffs))])
        before = self._potentials(self.totals)
        self.totals = self.totals + payoffs
        mixed = self._potentials(self.totals) - before
        self.gaps = self.gaps + np.maximum(mixed - (chances * payoffs).sum(axis=1), 0)

    @property
    def _rates(self) -> Floats:
        return math.log(self.totals.shape[1]) / np.maximum(self.gaps, 1e-6)

    def _potentials(self, totals: Floats) -> Floats:
        top, rates = totals.max(axis=1), self._rates
        sums = np.exp((totals - top[:, None]) * rates[:, None]).sum(axis=1)
        potentials: Floats = top + np.log(sums) / rates
        return potentials


@dataclass(frozen=True)
class Draw:
    action: int
    chance: float
    appended: bool


@dataclass(frozen=True)
class Plan:
    """What to run on one instance. With `wants_times`, every solver must then be run to the horizon."""

    schedule: Schedule
    wants_times: bool
    feature: str
    draws: dict[str, list[Draw]]  # of every copy that is awake
    probe: tuple[int, int] | None = None  # the learner and the action that are being tried out


def appended(passes: Counter[int], action: int, duration: int, luck: float, refined: bool) -> bool:
    """With chance 1 / duration; or, `refined`, exactly once in every `duration` draws."""
    passes[action] += 1
    return luck * (duration - (passes[action] - 1) * refined) < 1


@dataclass
class OnlineGreedy:
    solvers: int
    horizon: float
    feedback: Feedback = "full"
    price: float = LEARNERS  # of buying every solver's time, in instances left unsolved
    restarts: frozenset[int] = frozenset()
    seed: int = 0
    rounds: int = 0
    copies: dict[str, Learners] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._solver = np.repeat(np.arange(self.solvers), len(_DURATIONS))
        self._units = np.tile(_DURATIONS, self.solvers)
        self._until = self._units * self.horizon / LEARNERS

    @property
    def exploration(self) -> float:
        """The chance of buying the times, of a uniform draw, or of trying an action out."""
        actions, n = len(self._units), self.rounds + 1
        cube = {
            "full": 1.0,
            "priced": (LEARNERS / self.price) ** 2 * math.log(actions) / n,
            "own": (actions * math.log(actions) / ((math.e - 1) * n)) ** 1.5,
            "final": actions * math.log(actions) / n,
        }[self.feedback]
        return min(1.0, math.cbrt(cube))

    def plan(self, features: Collection[str] = ()) -> Plan:
        if features and self.feedback in ("own", "final"):
            raise InputError(
                "Features need full or priced feedback, to score every copy's schedule."
            )
        random = np.random.default_rng(stable_hash(self.seed, "online", self.rounds))
        awake = sorted({ALWAYS, *features})
        for feature in awake:
            blank = np.zeros((LEARNERS, len(self._units)))
            self.copies.setdefault(feature, Learners(blank, np.zeros(LEARNERS)))
        draws = {feature: self._draw(self.copies[feature], random) for feature in awake}
        feature = awake[random.choice(len(awake), p=self._trust(awake))]
        explores = random.random() < self.exploration
        if self.feedback == "final" and explores:
            return self._probe(draws[feature], random)
        wants_times = explores and self.feedback in ("full", "priced")
        return Plan(self._filled(draws[feature]), wants_times, feature, draws)

    def learn(self, plan: Plan, winner: Step | None, times: Sequence[float] | None = None) -> None:
        """`winner` is the solver that succeeded with its own time; `times` those of all, if wanted."""
        self.rounds += 1
        payoffs = np.zeros((LEARNERS, len(self._units)))
        if plan.wants_times:
            assert times is not None
            self._learn_in_full(plan, np.array(times))
        elif winner is not None and plan.probe is not None:
            payoffs[plan.probe] = 1.0
            self.copies[plan.feature].reward(payoffs)
        elif winner is not None and self.feedback == "own":
            solves = (self._solver == winner.solver) & (self._until >= winner.until)
            for t, draw in enumerate(plan.draws[plan.feature]):
                if draw.appended and solves[draw.action]:
                    payoffs[t, draw.action] = 1 / draw.chance
                    self.copies[plan.feature].reward(payoffs)
                    break

    def _draw(self, learners: Learners, random: np.random.Generator) -> list[Draw]:
        """Actions that have become useless are excluded, and the rest renormalised."""
        draws, passes, useless = [], Counter[int](), np.zeros(len(self._units), dtype=bool)
        mixing = self.exploration if self.feedback == "own" else 0.0
        for t in range(LEARNERS):
            if useless.all():
                break
            chances = learners.chances(t, useless.nonzero()[0].tolist())
            chances = (1 - mixing) * chances + mixing * ~useless / (~useless).sum()
            action = int(random.choice(len(chances), p=chances))
            taken = appended(passes, action, self._units[action], random.random(), refined=True)
            draws.append(Draw(action, float(chances[action]), taken))
            if taken:
                same_solver = self._solver == self._solver[action]
                useless |= same_solver & (self._units <= self._units[action])
        return draws

    def _schedule(self, actions: list[int]) -> Schedule:
        steps = (Step(int(self._solver[a]), float(self._until[a])) for a in actions)
        return Schedule(tuple(steps), self.restarts)

    def _filled(self, draws: list[Draw]) -> Schedule:
        """Time that is left goes to the solver that was drawn most."""
        favourite = int(np.bincount(self._solver[[draw.action for draw in draws]]).argmax())
        schedule = self._schedule([draw.action for draw in draws if draw.appended])
        return schedule.ending_with(favourite, self.horizon)

    def _probe(self, draws: list[Draw], random: np.random.Generator) -> Plan:
        """The action is appended with chance 1 / tau, and success earns it 1.

        That is f(S) + gain / tau on average. Always appending it and paying f / tau would add
        f(S) / tau instead, which favours short actions whatever they gain.
        """
        t, action = int(random.integers(LEARNERS)), int(random.integers(len(self._units)))
        actions = [draw.action for draw in draws[:t] if draw.appended]
        actions += [action] * bool(random.random() * self._units[action] < 1)
        return Plan(self._schedule(actions), False, ALWAYS, {ALWAYS: draws}, (t, action))

    def _learn_in_full(self, plan: Plan, times: Floats) -> None:
        solves = times[self._solver] <= self._until
        instance, losses = Runtimes(times[:, None], self.horizon), []
        for feature, draws in plan.draws.items():
            solving = (t for t, draw in enumerate(draws) if draw.appended and solves[draw.action])
            reached = np.arange(LEARNERS) <= next(solving, LEARNERS)
            self.copies[feature].reward(np.outer(reached, solves / self._units))
            seconds = float(self._filled(draws).solve_times(instance)[0])
            losses.append(min(seconds / self.horizon, 1))
        expected = float(self._trust(list(plan.draws)) @ losses)
        for feature, loss in zip(plan.draws, losses, strict=True):
            self.copies[feature].weight *= _BETA ** (loss - _BETA * expected)

    def _trust(self, awake: list[str]) -> Floats:
        weights: Floats = np.array([max(self.copies[feature].weight, 1e-300) for feature in awake])
        return weights / float(weights.sum())
