"""Drives one contest by hand, to where its bound is tight. A whole run's policy seldom goes there."""

from dataclasses import dataclass, field
from random import Random
from statistics import fmean

from coup.objectives import Observation, Runtime, Wins
from coup.procedures.paired.bouts import Bout, Entry, Rule
from coup.procedures.paired.caps import Caps
from coup.procedures.paired.census import TARGET, Census, target_for
from coup.procedures.paired.duel import Duel
from coup.procedures.paired.league import League
from coup.records import FIRST_FRESH_STREAM, Certificate, Request, Status
from coup.utilities import Uniform
from experiments.benchmarks.audit import truth
from experiments.benchmarks.audit.machines import Conditions
from experiments.benchmarks.audit.truth import Facts, Verdict
from experiments.benchmarks.audit.worlds import World

_WORTHS = Runtime(utility=Uniform(1))


def _run(request: Request, worth: float) -> Observation:
    place = request.configuration, request.stream, request.position
    return Observation(*place, Status.SOLVED, 1 - worth, worth, worth)


def leaders_worth(luck: Random, earlier: list[float], meeting: int) -> float:
    """In a census, for its `meeting`-th bout with one rival: a fresh toss of a coin."""
    return float(luck.random() < 0.5)


def census_at_its_boundary(delta: float, workers: int, seed: int) -> Verdict:
    """A quarter of the space is ahead by a hair more than epsilon, and the rest is worthless."""
    luck, epsilon, share = Random(seed), 0.05, 0.25
    census = Census(FIRST_FRESH_STREAM, delta, _WORTHS, 0, epsilon, TARGET)
    earlier: list[float] = []
    for rival in range(1, 61):
        theirs, wealth = (0.5 + epsilon + 1e-6) * (luck.random() < share), 1.0
        for meeting in range(12):
            ours = leaders_worth(luck, earlier, meeting)
            bout = Bout(census.opened, [Entry(0, 1.0), Entry(rival, 1.0)], 0.9, int(meeting == 0))
            for request, worth in zip(census.open(bout), (ours, theirs), strict=True):
                census.tell(_run(request, worth))
            wealth *= 1 + bout.bet * (ours - theirs + epsilon)
            if not 1 <= wealth < TARGET:
                break
        if census.gamma < share:
            return Verdict(("ε",), True)
    return Verdict((), census.gamma < 1)


def census_of_wins(delta: float, workers: int, seed: int) -> Verdict:
    """With its own bets. A quarter of the space wins a hair too often, and the rest never does."""
    luck, epsilon, share, wins = Random(seed), 0.1, 0.25, Wins()
    census = Census(FIRST_FRESH_STREAM, delta, wins, 0, epsilon, target_for(wins))
    chances: dict[int, float] = {}
    for position in range(200):
        rival = census.next_rival() or len(chances) + 1
        if fresh := rival not in chances:
            chances[rival] = ((1 + epsilon) / 2 + 1e-6) * (luck.random() < share)
        entries, bet = census.terms(rival, Caps(wins), luck.random(), 0.0)
        merits = 0.5, float(luck.random() < chances[rival])
        requests = census.open(Bout(position, entries, bet, int(fresh)))
        for request, merit in zip(requests, merits, strict=True):
            census.tell(_run(request, merit))
        if census.gamma < share:
            return Verdict(("ε",), True)
    return Verdict((), census.gamma < 1)


def league_of_the_luckiest(delta: float, workers: int, seed: int) -> Verdict:
    """Member 0 is perfect but may not lead. Of the equal rest, the luckiest so far is the candidate."""
    luck, size, chance = Random(seed), 33, 0.15
    league = League(FIRST_FRESH_STREAM, delta, _WORTHS, 1, size, lambda index: index == 0)
    totals = [0.0] * size
    for position in range(24):
        for request in league.open(Bout(position, [Entry(k, 1.0) for k in range(size)])):
            worth = float(request.configuration == 0 or luck.random() < chance)
            totals[request.configuration] += worth
            league.tell(_run(request, worth))
        league.elect(max(range(1, size), key=totals.__getitem__))
        if league.epsilon < 1 - chance - truth.ROUNDING:
            return Verdict(("ε",), True)
    return Verdict((), league.epsilon < 1)


def bouts_slowness(conditions: Conditions, since_onset: int, index: int) -> float:
    """Both runs of a duel's bout see the same."""
    return conditions.slowness(since_onset)


@dataclass(frozen=True)
class LongDuel:
    """Row 1 against the default, judged by the exact average over the bouts that have counted.

    As many bouts as there are workers are out at once, and their runs come back quickest first.
    """

    world: World
    rule: Rule = Rule(0.01)  # noqa: RUF009
    conditions: Conditions = field(default_factory=Conditions)
    bouts: int = 192

    def __call__(self, delta: float, workers: int, seed: int) -> Verdict:
        world, luck, improved = self.world, Random(seed), False
        duel = Duel(FIRST_FRESH_STREAM, delta, world.objective, 1)
        onset, counted = luck.randint(*self.conditions.onset), 0
        speeds = [self.conditions.slowness(k - onset) for k in range(self.bouts + workers)]
        ours, theirs = ([truth.worth(world, k, speed) for speed in speeds] for k in (1, 0))
        timed = world.measure == "runtime"
        while duel.opened < self.bouts:
            runs = [run for _ in range(workers) for run in self._bout(duel, onset, luck)]
            for run in sorted(runs, key=lambda run: run.seconds):
                duel.tell(run)
                if counted == (counted := duel.settled):
                    continue
                worth = fmean(ours[:counted])
                gain = worth - fmean(theirs[:counted])
                facts = Facts(
                    (worth, worth), gain, truth.speedup(world, 1), truth.wins(world, 1, 0)
                )
                said = Certificate(
                    *(None, None, None, delta, duel.worth.interval(), duel.gain()),
                    speedup_over_default=duel.speedup(),
                    wins_over_default=None if timed else duel.wins(),
                )
                improved |= truth.beats_the_default(said)
                if false := tuple(truth.falsehoods(said, facts)):
                    return Verdict(false, False, improved)
        return Verdict((), False, improved)

    def _bout(self, duel: Duel, onset: int, luck: Random) -> list[Observation]:
        world, position, shared = self.world, duel.opened, luck.random()
        entries = [Caps(world.objective).entry(index, self.rule, shared) for index in (0, 1)]
        instance, runs = luck.randrange(world.instances), []
        for request in duel.open(Bout(position, entries)):
            slowness = bouts_slowness(self.conditions, position - onset, request.configuration)
            result = world.fate(request.configuration, instance, luck).result(request.cap, slowness)
            runs.append(world.objective.observe(request, result, str(instance)))
        return runs
