import math
from random import Random

import pytest
from scipy import stats

from coup import Step
from coup.pools import Pool
from coup.procedures.base import Setting
from coup.procedures.multistart import Bandit, Multistart, extrapolated_maximum, upper_bound
from coup.records import Configuration, Result, Status


def play(arms, runs, delta=0.01, **options):
    pool = Pool([Configuration(str(k), {}) for k in range(len(arms))])
    bandit = Multistart(
        Setting(pool, Step(1), delta, 1), Bandit(runs, 1.0, **{"maximize": True, **options})
    )
    order = []
    for _ in range(runs):
        request = bandit.ask()
        order.append(request.configuration)
        bandit.tell(request, Result(Status.SOLVED, 0.1, 0.1, answer=str(arms[order[-1]]())))
    return bandit, order


def test_the_worked_upper_bound_solves_chernoff_s_inequality():
    assert upper_bound(0.5, 8, 1) == 1
    bound = upper_bound(0.3, 50, 4)
    assert 50 * (bound - 0.3) ** 2 / (2 * bound) == pytest.approx(4)
    assert stats.binom.cdf(15, 50, bound) <= math.exp(-4)


@pytest.mark.parametrize("options", [{"top": 10**9, "floor": 0}, {"strategy": "chernoff"}])
def test_constant_arms_get_13_and_87_pulls(options):
    _, order = play([lambda: 0, lambda: 1], 100, **options)
    assert (order.count(0), order.count(1)) == (13, 87)


def test_a_threshold_at_the_very_best_payoff_gives_round_robin():
    assert play([Random(0).random] * 3, 30, top=1)[1] == [0, 1, 2] * 10


def test_the_worked_extrapolation():
    moments = [2 - 2 * math.gamma(1.5) / math.sqrt(n) for n in (1, 2, 4)]
    assert extrapolated_maximum(*moments, 100) == pytest.approx(1.8227546, abs=1e-7)
    assert extrapolated_maximum(1, 2, 3, 8) == 4
    assert extrapolated_maximum(1, 2, 2, 8) == 2


@pytest.mark.parametrize(
    ("strategy", "favourite"), [("threshold_ascent", 1), ("gev", 1), ("chernoff", 0)]
)
def test_the_maximum_wants_the_wide_arm_and_the_total_the_steady_one(strategy, favourite):
    random = Random(1)
    arms = [lambda: random.gauss(10, 0.1), lambda: random.gauss(7, 3)]
    _, order = play(arms, 1500, strategy=strategy)
    assert order.count(favourite) > 900


def test_less_is_better_unless_it_is_said_otherwise_and_a_cheat_loses_its_record():
    bandit, _ = play([lambda: 3, lambda: 5], 6, maximize=False)
    assert bandit.finding().figures == {"quality": 3}
    bandit.bar("0")
    assert (bandit.finding().figures, bandit.certificate().incumbent.name) == ({"quality": 5}, "1")
