import math
from collections import Counter
from dataclasses import astuple
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coup import Exponential, InputError, LogLaplace, Par, Pareto, Step, Uniform
from coup.procedures.base import Goal
from coup.procedures.positional.plan import plan_levels
from tests.support.simulation import simulate, table_problem, true_utilities


def random_times(configurations, instances=30, seed=0):
    random = Random(seed)
    hardness = [random.gauss(0, 1.5) for _ in range(instances)]
    return {
        f"c{k}": [math.exp(h + speed + random.gauss(0, 0.3)) for h in hardness]
        for k, speed in enumerate(random.gauss(0, 0.7) for _ in range(configurations))
    }


def test_the_positional_plan_spends_delta_once():
    assert sum(level.delta for level in plan_levels(30, 0.05)) == pytest.approx(0.05)


@pytest.mark.parametrize("sampling", ["finite", "sampled"])
def test_contests_spend_delta_once_and_each_is_journalled_before_its_runs(sampling):
    problem, target = table_problem(random_times(30), "paired", sampling=sampling, default="c1")
    deltas, planned = [], set()
    for record in simulate(problem, target, 8, runs=4000).ledger.records:
        if not isinstance(record, dict):
            request = record.request
            assert not request.stream or astuple(request) in planned
        elif record["type"] == "bout":
            planned |= {
                (e[0], record["position"], e[1], record["stream"]) for e in record["entries"]
            }
        elif "delta" in record:
            deltas.append(record["delta"])
    assert len(deltas) > 1
    assert 0.025 < sum(deltas) < 0.05


def test_a_gamma_out_of_reach_is_refused():
    with pytest.raises(InputError, match="limit"):
        table_problem(random_times(3), "paired", 0.1, 1e-7, sampling="sampled")[0].procedure()


def test_it_needs_a_fraction_of_the_cpu_of_oup():
    cpu = {
        name: simulate(*table_problem(random_times(6), name, 0.1)).ledger.state.cpu_seconds
        for name in ("oup", "paired")
    }
    assert cpu["paired"] < cpu["oup"] / 10


def test_with_no_goal_the_certificate_goes_on_tightening():
    problem, target = table_problem(random_times(300), "paired", sampling="sampled")
    early, late = (
        simulate(problem, target, 4, runs=n).ledger.state.certificate() for n in (700, 6000)
    )
    assert late.epsilon + late.gamma < min(0.1, 0.7 * (early.epsilon + early.gamma))


def test_without_reproducible_runtimes_no_position_is_run_twice():
    problem, target = table_problem(random_times(5), "paired", reproducible=False)
    runs = simulate(problem, target, 8, runs=2000).ledger.runs
    assert len({(run.name, run.request.stream, run.request.position) for run in runs}) == len(runs)
    assert runs[0].request.cap <= 64 * problem.first_cap


def test_the_gain_over_the_default_is_bounded_from_below():
    times = random_times(8)
    truths = true_utilities(times, LogLaplace(1))
    problem, target = table_problem(times, "paired", default=min(truths, key=truths.get))
    certificate = simulate(problem, target, runs=2500).ledger.state.certificate()
    gain = truths[certificate.incumbent.name] - min(truths.values())
    assert 0 < certificate.improvement_over_default.lower <= gain


def test_a_new_goal_is_headed_for():
    problem, target = table_problem(random_times(50), "paired", 0.3, 0.3, sampling="sampled")
    loop = simulate(problem, target)
    procedure = loop.ledger.state.procedure
    procedure.aim(Goal(0.15, 0.1))
    loop.step()
    assert (procedure.claim.epsilon <= 0.15, procedure.claim.gamma <= 0.1) == (True, True)


@pytest.mark.parametrize("goal", [{"epsilon": 0.1}, {"gamma": 0.2}])
def test_half_a_goal_still_gives_a_certificate_that_says_something(goal):
    problem, target = table_problem(random_times(100), "paired", sampling="sampled", **goal)
    claim = simulate(problem, target, 3, runs=20_000).ledger.state.procedure.claim
    assert claim.epsilon <= goal.get("epsilon", 0.05)
    assert claim.gamma <= goal.get("gamma", 0.1)


def test_a_budget_too_small_for_a_certificate_goes_to_the_search():
    problem, target = table_problem(random_times(300), "paired", sampling="sampled")
    ledger = simulate(problem, target, runs=60).ledger
    assert {run.request.stream for run in ledger.runs} == {0}
    assert ledger.state.certificate().epsilon is None
    assert 100 < ledger.state.procedure.runs_needed() < 5000


def test_measured_times_on_fixed_seeds_end_by_themselves_and_are_never_called_exact():
    problem, target = table_problem(
        random_times(4), "paired", deterministic=True, reproducible=False
    )
    loop = simulate(problem, target, runs=50_000)
    certificate = loop.ledger.state.certificate()
    assert (loop.stop_reason, certificate.exact, certificate.epsilon <= 0.01) == (
        "settled",
        False,
        True,
    )


@settings(max_examples=60)
@given(
    st.lists(
        st.lists(st.sampled_from([0.0, 0.05, 0.5, 1.0, 7.0, math.inf]), min_size=6, max_size=6),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from([LogLaplace(1), Uniform(1), Step(1), Exponential(1), Pareto(1), Par(1)]),
    st.sampled_from([1, 5]),
)
def test_a_deterministic_problem_is_settled_exactly(rows, utility, workers):
    times = {str(k): row for k, row in enumerate(rows)}
    problem, target = table_problem(
        times, "paired", utility=utility, deterministic=True, delta=1e-6
    )
    loop = simulate(problem, target, workers, runs=3000)
    certificate, truths = loop.ledger.state.certificate(), true_utilities(times, utility)
    assert (loop.stop_reason, certificate.exact) == ("settled", True)
    assert max(truths.values()) - truths[certificate.incumbent.name] <= certificate.epsilon + 1e-9
    assert certificate.epsilon < 1e-5
    final = Counter(
        (run.name, run.instance) for run in loop.ledger.runs if run.result.status == "solved"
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
