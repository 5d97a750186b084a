"""The pieces that the certificate rests on, each against its own mathematics."""

import math
from random import Random
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coup import LogLaplace, Par, Status, Step, Uniform, wealth
from coup.objectives import Anytime, Gap, Runtime, Wins
from coup.procedures.paired.agenda import USEFUL_GAMMA
from coup.procedures.paired.bouts import Bout, Entry, Rule
from coup.procedures.paired.caps import Caps
from coup.procedures.paired.census import Census, target_for
from coup.records import Request, Result
from executors.targets.table import replayed

RUNTIME = Runtime(utility=Uniform(1))


@given(st.lists(st.floats(0, 1), min_size=1, max_size=60), st.sampled_from([0.5, 0.05, 1e-4]))
def test_the_lower_bound_is_a_mean_that_the_wealth_rejects_and_nearly_the_largest(x, delta):
    def at(m):
        factors = (1 + np.outer(x, wealth.ODDS)) / (1 + wealth.ODDS * m)
        return float(wealth.WEIGHTS @ factors.prod(axis=0))

    bound = wealth.Wealth(delta)
    for value in x:
        bound.add(value)
    assert wealth.WEIGHTS.sum() == pytest.approx(1)
    assert bound.lower() == 0 or at(bound.lower()) >= (1 - 1e-9) / delta
    assert at(bound.lower() + 0.01) < 1 / delta


def test_a_median_needs_enough_runs_and_is_rarely_overstated():
    random = np.random.default_rng(0)
    assert wealth.lower_median(np.full(4, 3.0), 0.05) == 0
    assert wealth.lower_median(np.full(12, 3.0), 0.05) == 3
    bounds = np.array([wealth.lower_median(random.random(80), 0.2) for _ in range(400)])
    assert (0 < np.mean(bounds > 0.5) <= 0.2, bounds.mean() > 0.3) == (True, True)


@pytest.mark.parametrize("utility", [LogLaplace(1), Uniform(1), Par(1), Step(1)])
@pytest.mark.parametrize("seconds", [0.1, 0.7, 0.97, 3, 30, math.inf])
@pytest.mark.parametrize("level", [0, 0.35, 1])
def test_random_caps_add_no_bias_above_their_floor(utility, seconds, level):
    objective = Runtime(utility=utility)
    rule, scores = Rule(utility(objective.cap(0.05)), level), []
    for luck in (np.arange(1000) + 0.5) / 1000:
        cap = Caps(objective).entry(0, rule, luck).cap
        scores.append(
            rule.scores(objective.observe(Request(0, 0, cap), replayed(seconds, cap), ""))
        )
    low, high = map(fmean, zip(*scores, strict=True))
    truth = utility(seconds)
    expected = (truth, truth) if truth > rule.floor else (0, rule.floor)
    assert (low, high) == pytest.approx(expected, abs=1e-3)
    assert all(0 <= score <= 1 for pair in scores for score in pair)


def census_of(rivals):
    census = Census(100, 0.05, RUNTIME, 0, 0.0, 1.5)
    for k in range(rivals):
        census.open(Bout(k, [Entry(0, 1.0), Entry(k + 1, 1.0)], bet=0.9, draws=1))
    return census


def finish(census, k, ours=0.1, theirs=0.9):
    for index, seconds in ((0, ours), (k + 1, theirs)):
        if seconds is not None:
            census.tell(RUNTIME.observe(Request(index, k, 1.0, 100), replayed(seconds, 1.0), ""))


def test_gamma_is_the_formula_of_the_manual():
    census = census_of(100)
    finish(census, 0, ours=0.5, theirs=0.3)
    for k in range(1, 100):
        finish(census, k)
    product = 0.96 * 0.05 * (1 - 0.9 * 0.2) / 1.5
    assert census.gamma == pytest.approx((1 - product ** (1 / 100)) / (1 - 1 / 1.5))


def test_quick_bouts_wait_for_a_slow_one_and_a_break_voids_them():
    census = census_of(50)
    finish(census, 0, theirs=None)
    for k in range(1, 50):
        finish(census, k)
    assert (census.settled, census.gamma) == (0, 1)
    census.interrupt()
    assert (census.settled, census.gamma, census.unsettled) == (1, 1, {})


def census_of_wins(bouts, epsilon, lead):
    """It chooses its own bouts. Also returns each rival's bets."""
    wins, bets = Wins(), {}
    census = Census(100, 0.05, wins, 0, epsilon, target_for(wins))
    for k in range(bouts):
        rival = census.next_rival() or len(bets) + 1
        entries, bet = census.terms(rival, Caps(wins), 0.5, 0.0)
        census.open(Bout(k, entries, bet, draws=int(rival not in bets)))
        bets.setdefault(rival, []).append(bet)
        for index, cost in ((0, 0.0), (rival, lead(rival, len(bets[rival])))):
            result = Result(Status.SOLVED, 1.0, 1.0, cost=cost)
            census.tell(wins.observe(Request(index, k, 1.0, 100), result, ""))
    return census, bets


@pytest.mark.parametrize("epsilon", [0, 0.05, 0.1, 0.2])
def test_one_win_dismisses_a_rival_and_no_more_is_risked_than_that_takes(epsilon):
    census, bets = census_of_wins(60, epsilon, lambda rival, meeting: 1)
    assert list(bets.values()) == [[pytest.approx(0.7 / (1 + epsilon))]] * 60
    assert census.gamma == pytest.approx((1 - (0.96 * 0.05) ** (1 / 60)) / (1 - 1 / 1.7))


def test_a_short_census_is_not_spent_on_one_rival_that_is_level():
    census, bets = census_of_wins(90, 0.1, lambda rival, k: (-1) ** k if rival == 5 else 1)
    assert len(bets[5]) < 90 / 2
    assert census.gamma < USEFUL_GAMMA


@given(st.randoms(use_true_random=False), st.floats(0, 0.9))
def test_no_bet_on_a_win_can_lose_all(random, epsilon):
    _, bets = census_of_wins(30, epsilon, lambda *_: random.choice([1, 1, 0, -1]))
    assert all(0 < bet <= 0.9 / (1 - epsilon) for made in bets.values() for bet in made)


def seen(objective, cost=None, cap=10.0, status=Status.SOLVED, **more):
    return objective.observe(Request(0, 0, cap), Result(status, 1.0, 1.0, cost=cost, **more), "i")


@pytest.mark.parametrize("maximize", [False, True])
def test_any_cost_beats_none_and_equal_costs_tie(maximize):
    objective, sign = Wins(maximize=maximize), -1 if maximize else 1
    best_first = [seen(objective, sign * cost) for cost in (-math.inf, -3, 0, 1e300, math.inf)]
    best_first.append(seen(objective, 5.0, status=Status.WRONG))
    for i, ours in enumerate(best_first):
        for j, theirs in enumerate(best_first):
            assert objective.lead(ours.low, theirs.high) == np.sign(j - i)


@pytest.mark.parametrize(
    ("reference", "maximize", "cost", "worth"),
    [
        *((100, False, 105, 0.5), (100, False, 90, 1), (-100, False, -95, 0.5)),
        *((100, True, 95, 0.5), (0, False, 0.05, 0.5), (100, False, math.inf, 0)),
    ],
)
def test_a_gap_is_a_share_of_the_reference(reference, maximize, cost, worth):
    objective = Gap(of_gap=Uniform(0.1), references={"i": reference}, maximize=maximize)
    assert seen(objective, cost).low == pytest.approx(worth)


def test_an_anytime_run_that_is_cut_short_brackets_the_whole_one():
    objective = Anytime(utility=Uniform(10), of_gap=Uniform(1), references={"i": 100}, time_limit=8)
    random = Random(0)
    assert seen(objective, progress=((1, 150), (5, 100))).low == pytest.approx(
        0.5 * 0.9 + 0.5 * 0.5
    )
    for _ in range(200):
        times, costs = (sorted(random.uniform(*r) for _ in range(4)) for r in ((0, 8), (90, 220)))
        progress, cap = tuple(zip(times, costs[::-1], strict=True)), random.uniform(0, 8)
        whole = seen(objective, cap=8, status=Status.CAPPED, progress=progress)
        cut = seen(objective, cap=cap, status=Status.CAPPED, progress=progress)
        assert cut.low <= whole.low == whole.high <= cut.high + 1e-12
