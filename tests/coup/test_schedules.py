import math
from collections import Counter
from itertools import pairwise, permutations, product
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coup import Exponential, InputError, LogLaplace
from coup import Step as Deadline
from coup.schedules import exact, online
from coup.schedules.fitting import Recipe
from coup.schedules.greedy import greedy, polish
from coup.schedules.restarts import CappedRuns, luby, time_bounds
from coup.schedules.schedule import Runtimes, Schedule, Step, alone

INF = math.inf
E = Runtimes(np.array([[INF, 4, 6, 1], [6, INF, 2, 1]]))
BOTH = frozenset({0, 1})

tables = (
    st.integers(2, 3)
    .flatmap(
        lambda solvers: st.lists(
            st.lists(st.integers(1, 30) | st.just(INF), min_size=solvers, max_size=solvers).filter(
                lambda times: min(times) < INF
            ),
            min_size=1,
            max_size=6,
        )
    )
    .map(lambda columns: Runtimes(np.array(columns, dtype=float).T))
)


def spelled(schedule):
    return " ".join(f"{'AB'[leg.solver]}{leg.seconds:g}" for leg in schedule.legs())


def total(schedule, runtimes):
    return schedule.solve_times(runtimes).sum()


def utility(schedule, runtimes, worth):
    return runtimes.mean(schedule.expected(runtimes, worth))


@pytest.mark.parametrize(
    ("refined", "restarts", "steps", "times"),
    [
        (False, frozenset(), "A1 B2 A3 B4", [10, 6, 3, 1]),
        (False, BOTH, "A1 B2 A4 B6", [13, 7, 3, 1]),
        (True, frozenset(), "B2 A4 B4", [10, 6, 2, 1]),
        (True, BOTH, "B2 A4 B6", [12, 6, 2, 1]),
    ],
)
def test_the_four_greedy_schedules_of_the_worked_table(refined, restarts, steps, times):
    schedule = greedy(E, refined, restarts)
    assert (spelled(schedule), schedule.solve_times(E).tolist()) == (steps, times)


def test_plain_greedy_scores_23_24ths_and_both_exact_schedules_total_19():
    assert utility(greedy(E, False), E, LogLaplace(60)) == pytest.approx(23 / 24)
    assert total(exact.optimal(E), E) == total(exact.optimal(E, alpha=2), E) == 19


def test_no_constant_factor_holds_for_a_deadline():
    runtimes = Runtimes(np.array([[10] * 5, [9] * 4 + [INF]]))
    assert spelled(greedy(runtimes, False)) == "A10"
    assert utility(greedy(runtimes, False), runtimes, Deadline(9.5)) == 0
    assert utility(exact.optimal(runtimes, Deadline(9.5)), runtimes, Deadline(9.5)) == 4 / 5


@settings(max_examples=60)
@given(tables, st.booleans())
def test_greedy_is_within_four_times_the_exact_schedule(runtimes, refined):
    best = total(exact.optimal(runtimes), runtimes)
    assert best <= total(greedy(runtimes, refined), runtimes) <= 4 * best
    assert best <= total(exact.optimal(runtimes, alpha=2), runtimes) <= 2 * best
    for convex in (LogLaplace(60), Exponential(20)):
        loss = 1 - utility(exact.optimal(runtimes, convex), runtimes, convex)
        assert loss - 1e-9 <= 1 - utility(greedy(runtimes, refined), runtimes, convex) <= 4 * loss


@settings(max_examples=40)
@given(tables)
def test_plain_greedy_covers_its_share_at_each_boundary_and_polish_never_hurts(runtimes):
    schedule = greedy(runtimes, False)
    for leg in schedule.legs():
        in_time = Deadline(leg.start + leg.seconds + 1e-9)
        most = utility(exact.optimal(runtimes, in_time), runtimes, in_time)
        assert utility(schedule, runtimes, in_time) >= (1 - 1 / math.e) * most
    worth = Deadline(12)
    assert utility(polish(schedule, runtimes, worth), runtimes, worth) >= utility(
        schedule, runtimes, worth
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_exact_schedule_is_as_good_as_any_order_of_levels(seed):
    times = np.random.default_rng(seed).integers(1, 12, (2, 3))
    runtimes, worth = Runtimes(times), LogLaplace(3)
    every = [
        Schedule(order) for order in permutations(Step(h, t) for h in (0, 1) for t in times[h])
    ]
    assert total(exact.optimal(runtimes), runtimes) == min(total(s, runtimes) for s in every)
    best = max(utility(s, runtimes, worth) for s in every)
    assert utility(exact.optimal(runtimes, worth), runtimes, worth) == pytest.approx(best)


def test_sizes_that_cannot_be_searched_are_refused():
    with pytest.raises(InputError, match="states to search"):
        exact.optimal(Runtimes(np.random.default_rng(0).random((5, 40)) + 1))


def test_a_randomised_schedule_is_scored_as_the_mean_over_every_outcome():
    times = np.array([[[1, 5, INF]], [[2, 3, np.nan]]])
    schedule = Schedule((Step(0, 1), Step(1, 2), Step(0, 5), Step(1, 2)), frozenset({1}))
    outcomes = [
        1 if a == 1 else 3 if b == 2 else 7 if a == 5 else 9 if c == 2 else INF
        for a, b, c in product([1, 5, INF], [2, 3], [2, 3])
    ]
    expected = np.mean([1 / t for t in outcomes])
    assert schedule.expected(Runtimes(times), lambda t: 1 / t)[0] == pytest.approx(expected)


def test_refined_greedy_restarts_one_randomised_solver_at_its_best_cutoff():
    times = np.array([1, 2, 2, 2, 30, 40, 50, 60.0])
    best = min(times, key=lambda cap: np.minimum(times, cap).mean() / (times <= cap).mean())
    schedule = greedy(Runtimes(times[None, None]), True, frozenset({0}))
    assert {step.until for step in schedule.steps} == {best} == {2}


def test_distributions_are_not_pooled_across_instances():
    steady = Runtimes(np.array([[[1, 1], [50, 50]]]), 100)
    schedule = Recipe(LogLaplace(30), "restarts").schedule(steady)
    assert utility(schedule, steady, lambda _: 1) == 1
    assert sum(step.until < 50 for step in schedule.steps) <= 1


def test_regular_restarts_are_within_alpha_squared_of_greedy_and_beat_no_restarts():
    runtimes = Runtimes(np.array([[[1, 2, INF, INF], [2, 4, 4, INF]]]), 16)

    def mean_time(schedule):
        return 16 - utility(schedule, runtimes, lambda t: 16 - t)

    regular = mean_time(exact.regular_restarts(runtimes, 2))
    assert regular <= 4 * mean_time(greedy(runtimes, True, frozenset({0})))
    assert regular < mean_time(alone(0, 16))


def test_milestones_are_weighted():
    times = np.array([[1, INF], [INF, 2]])
    assert spelled(greedy(Runtimes(times), False)) == "A1 B2"
    assert spelled(greedy(Runtimes(times, INF, np.array([1.0, 3.0])), False)) == "B2 A1"


def test_the_stated_number_of_instances_makes_every_edge_accurate():
    n = math.ceil(math.log(2 * 20 / 0.2) / (2 * 0.1**2))  # ln(2 edges / delta) / (2 epsilon^2)
    means = np.random.default_rng(0).binomial(n, 0.5, (2000, 20)) / n
    assert 0 < (abs(means - 0.5) > 0.1).any(axis=1).mean() <= 0.2


def test_luby_and_the_worked_estimates():
    assert [luby(i) for i in range(1, 16)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]
    runs = CappedRuns(np.array([[3, INF, 1, INF]]), 1.0)
    assert runs.all_fail([2, 1])[0] == pytest.approx(2 / 3)
    assert runs.all_fail([1, 1])[0] == pytest.approx(1 / 2)


@pytest.mark.parametrize("lengths", [[1, 1], [2, 1], [2, 1, 1], [3, 1], [2, 2]])
def test_the_estimate_from_capped_runs_is_unbiased(lengths):
    support = [1, 2, 3, 9]
    every = np.array(list(product(support, repeat=4)), dtype=float)
    runs = CappedRuns(np.where(every <= CappedRuns.caps(4, 1.0), every, INF), 1.0)
    truth = math.prod(np.mean(np.array(support) > length) for length in lengths)
    assert runs.all_fail(lengths).mean() == pytest.approx(truth)
    schedule = Schedule(tuple(Step(0, length) for length in lengths), frozenset({0}))
    exactly = schedule.expected(Runtimes(np.array([[support]])), LogLaplace(2))[0]
    assert runs.expected(schedule, LogLaplace(2)).mean() == pytest.approx(exactly)


def test_capped_runs_bound_a_schedule_s_time_from_both_sides():
    schedule = greedy(E, False)
    least, most = time_bounds(schedule, Runtimes(E.times, 5))
    assert (least <= schedule.solve_times(E)).all()
    assert (schedule.solve_times(E) <= most).all()
    assert (least[0], most[0]) == (5, INF)


def test_four_draws_of_an_action_of_four_units():
    lucks = list(product((0.1, 0.3, 0.45, 0.9), repeat=4))  # below 1/4, 1/3, 1/2 and 1

    def appearances(lucks, refined):
        passes, count = Counter(), 0
        for luck in lucks:  # once it is in the schedule, the refinement excludes it
            count += not (refined and count) and online.appended(passes, 0, 4, luck, refined)
        return count

    assert np.mean([appearances(four, False) > 0 for four in lucks]) == 175 / 256
    assert {appearances(four, True) for four in lucks} == {1}


def play(learner, instances):
    solved = []
    for times, features in instances:
        plan = learner.plan(features)
        assert (
            sum(leg.seconds for leg in plan.schedule.legs(learner.horizon))
            <= learner.horizon + 1e-9
        )
        legs = plan.schedule.legs(learner.horizon)
        winner = next(
            (Step(g.solver, times[g.solver]) for g in legs if times[g.solver] <= g.until), None
        )
        learner.learn(plan, winner, times if plan.wants_times else None)
        solved.append(winner is not None)
    return solved


def stream(count, seconds, solvers=6, tagged=False):
    random = Random(0)
    kinds = [random.choice((1, 4)) for _ in range(count)]
    return [
        ([seconds if h == k else INF for h in range(solvers)], [f"kind {k}"] * tagged)
        for k in kinds
    ]


@pytest.mark.parametrize(("feedback", "rounds"), [("full", 60), ("priced", 60), ("own", 1000)])
def test_the_online_learner_comes_to_beat_every_single_solver(feedback, rounds):
    learner = online.OnlineGreedy(6, 25.0, feedback, price=100)
    assert np.mean(play(learner, stream(rounds, 7.5))[-40:]) > 0.65


def test_features_solve_what_no_one_schedule_can_and_weights_never_outgrow_their_number():
    learner, sums = online.OnlineGreedy(6, 25.0), []
    solved = []
    for instance in stream(120, 12.5, tagged=True):
        solved += play(learner, [instance])
        sums.append(sum(copy.weight for copy in learner.copies.values()) - len(learner.copies))
    blind = play(online.OnlineGreedy(6, 25.0), stream(120, 12.5))
    assert np.mean(solved[-40:]) > 0.85 > 0.7 > np.mean(blind[-40:])
    assert max(sums) <= 1e-9
    assert all(after <= before + 1e-9 for before, after in pairwise(sums))


def test_final_feedback_pays_an_action_for_success_and_not_for_being_short():
    """Paid f / tau, a useless short action would outearn a useless long one after any good prefix."""
    learner = online.OnlineGreedy(2, 25.0, "final")
    plans = [learner.plan() for learner.seed in range(150)]
    long_ones = [p for p in plans if p.probe[1] == 13]  # solver 1, for all 25 units
    assert np.mean([p.schedule.steps[-1:] == (Step(1, 25.0),) for p in long_ones]) < 0.3
    for plan in (long_ones[0], next(p for p in plans if p.probe[1] == 7)):
        learner.learn(plan, Step(0, 0.5))
        assert learner.copies[""].totals[plan.probe] == 1
