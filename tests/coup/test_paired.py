import math
from collections import Counter
from dataclasses import replace
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coup import Exponential, InputError, LogLaplace, Par, Pareto, Step, Uniform
from coup.procedures.base import Goal
from coup.procedures.paired.plan import plan_levels
from tests.support.simulation import simulate, table_problem, true_utilities


def random_times(configurations, instances=30, seed=0):
    random = Random(seed)
    hardness = [random.gauss(0, 1.5) for _ in range(instances)]
    return {
        f"c{k}": [math.exp(h + speed + random.gauss(0, 0.3)) for h in hardness]
        for k, speed in enumerate(random.gauss(0, 0.7) for _ in range(configurations))
    }


@pytest.mark.parametrize("gamma", [None, 0.9, 0.3, 0.05, 0.001])
@pytest.mark.parametrize("sampling", ["finite", "sampled"])
def test_the_plan_spends_delta_once(sampling, gamma):
    pool = table_problem(random_times(3), "paired", sampling=sampling, default="c1")[0].pool
    levels = plan_levels(pool, 0.05, gamma, finite_stream=True)
    assert sum(level.delta for level in levels) == pytest.approx(0.05)
    if sampling == "sampled":
        for level in levels:
            assert (1 - level.gamma) ** (level.size - 1) == pytest.approx(level.drawn)
        assert gamma is None or max(levels, key=lambda level: level.delta).gamma <= gamma


def test_a_gamma_out_of_reach_is_refused():
    with pytest.raises(InputError, match="limit"):
        table_problem(random_times(3), "paired", 0.1, 1e-7, sampling="sampled")[0].procedure()


def test_it_needs_a_fraction_of_the_cpu_of_oup():
    cpu = {
        name: simulate(*table_problem(random_times(6), name, 0.1)).ledger.state.cpu_seconds
        for name in ("oup", "paired")
    }
    assert cpu["paired"] < cpu["oup"] / 10


def test_with_no_goal_epsilon_and_gamma_shrink_together():
    claims = []
    problem, target = table_problem(random_times(300), "paired", sampling="sampled")
    simulate(problem, target, 4, lambda state: claims.append(state.procedure.claim), runs=6000)
    for figure in ("epsilon", "gamma"):
        values = [getattr(claim, figure) for claim in claims if claim.epsilon is not None]
        assert values == sorted(values, reverse=True)
        assert values[-1] < min(0.15, values[len(values) // 10] * 0.7)


def test_without_reproducible_runtimes_no_position_is_run_twice():
    problem, target = table_problem(random_times(5), "paired", reproducible=False)
    runs = simulate(problem, target, 8, runs=2000).ledger.runs
    assert len({(run.name, run.request.position) for run in runs}) == len(runs)
    assert runs[0].request.cap <= 64 * problem.first_cap


def test_the_gain_over_the_default_is_bounded_from_below():
    times = random_times(8)
    truths = true_utilities(times, LogLaplace(1))
    problem, target = table_problem(times, "paired", default=min(truths, key=truths.get))
    certificate = simulate(problem, target, runs=2500).ledger.state.certificate()
    gain = truths[certificate.incumbent.name] - min(truths.values())
    assert 0 < certificate.improvement_over_default.lower <= gain


def test_a_new_goal_changes_no_part_of_the_plan():
    problem, target = table_problem(random_times(50), "paired", 0.3, 0.3, sampling="sampled")
    loop = simulate(problem, target)
    procedure = loop.ledger.state.procedure
    plan = procedure.plan
    procedure.aim(Goal(0.15, 0.1))
    loop.step()
    assert (procedure.claim.epsilon <= 0.15, procedure.claim.gamma <= 0.1) == (True, True)
    assert procedure.plan == replace(problem, goal=Goal(), plan=plan).procedure().plan == plan


@settings(max_examples=60)
@given(
    st.lists(
        st.lists(st.sampled_from([0.0, 0.05, 0.5, 1.0, 7.0, math.inf]), min_size=6, max_size=6),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([LogLaplace(1), Uniform(1), Step(1), Exponential(1), Pareto(1), Par(1)]),
    st.sampled_from([1, 5]),
    st.booleans(),
)
def test_a_deterministic_problem_is_settled_exactly(rows, utility, workers, reruns):
    times = {str(k): row for k, row in enumerate(rows)}
    problem, target = table_problem(
        times, "paired", utility=utility, deterministic=True, reproducible=reruns, delta=1e-6
    )
    loop = simulate(problem, target, workers, runs=3000)
    certificate, truths = loop.ledger.state.certificate(), true_utilities(times, utility)
    assert (loop.stop_reason, certificate.exact) == ("settled", True)
    assert max(truths.values()) - truths[certificate.incumbent.name] <= certificate.epsilon + 1e-9
    assert certificate.epsilon < 1e-5 or not reruns
    final = Counter(
        (run.name, run.instance)
        for run in loop.ledger.runs
        if run.result.status == "solved" or not reruns
    )
    assert max(final.values(), default=1) == 1


@pytest.mark.parametrize(
    "utility", [Step(1), Par(1), Pareto(1), Exponential(1), LogLaplace(1, 0.5)]
)
@pytest.mark.parametrize("reruns", [True, False])
def test_every_family_reaches_its_goal(utility, reruns):
    problem, target = table_problem(
        random_times(5), "paired", 0.05, utility=utility, reproducible=reruns
    )
    assert simulate(problem, target, 3, runs=20_000).ledger.state.procedure.claim.epsilon <= 0.05
