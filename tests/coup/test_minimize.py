import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coup import Step
from coup.methods import Method
from coup.problem import Problem
from coup.records import Instance, Result, Status

TIMES = dict(enumerate([1, 1, 2, 6, 3, 1, 1], 1))


def procedure(upper=8, **options):
    method = Method("minimize", upper=upper, **options)
    return Problem(instances=[Instance("x")], utility=Step(60), method=method).procedure()


def answer(k, optimum, seconds, cap):
    if seconds > cap:
        return Result(Status.CAPPED, cap, cap)
    return Result(Status.SOLVED, seconds, seconds, answer="yes" if k >= optimum else "no")


def solve(search, optimum, times, workers=1, lower=1):
    log, out = [], []
    while not search.halted:
        while len(out) < workers and (request := search.ask()):
            out.append(request)
        request = out.pop(len(log) % len(out))
        k = request.configuration + lower
        result = answer(k, optimum, times[k], request.cap)
        search.tell(request, result)
        log.append((k, request.cap, result.answer or "timeout", result.cpu_seconds))
        assert search.low <= optimum <= search.high
    return log


def test_s2_and_s1_ask_the_worked_queries():
    log = solve(procedure(), 5, TIMES)
    assert [entry[:3] for entry in log] == [
        *((4, 2, "timeout"), (6, 2, "yes"), (2, 2, "no"), (5, 2, "timeout")),
        *((3, 2, "no"), (4, 4, "timeout"), (5, 4, "yes"), (4, 8, "no")),
    ]
    assert sum(entry[3] for entry in log) == 21
    log = solve(procedure(strategy="s1"), 5, TIMES)
    assert (len(log), sum(entry[3] for entry in log)) == (12, 25)


def test_the_ramps_go_up_and_down():
    assert [q[0] for q in solve(procedure(strategy="ramp_up"), 5, TIMES)] == [1, 2, 3, 4, 5]
    assert [q[0] for q in solve(procedure(strategy="ramp_down"), 5, TIMES)] == [7, 6, 5, 4]


strategies = st.sampled_from(["s1", "s2", "ramp_up", "ramp_down"]).map(
    lambda s: {"strategy": s}
) | (
    st.fixed_dictionaries(
        {
            "strategy": st.just("s3"),
            "beta": st.sampled_from([0, 0.2, 0.5]),
            "gamma": st.sampled_from([0.25, 0.5]),
            "rho": st.sampled_from([0, 0.3, 1]),
        }
    )
)


@settings(max_examples=200)
@given(
    st.lists(st.integers(1, 99), min_size=1, max_size=14), st.data(), strategies, st.integers(1, 5)
)
def test_every_strategy_ends_at_the_optimum_and_never_repeats_a_query(
    times, data, options, workers
):
    lower = data.draw(st.integers(-3, 3))
    upper = lower + len(times) - 1
    optimum, search = data.draw(st.integers(lower, upper)), procedure(upper, lower=lower, **options)
    log = solve(search, optimum, dict(enumerate(times, lower)), workers, lower)
    assert search.finding().figures == {"lower": optimum, "upper": optimum, "optimal": True}
    assert len({entry[:2] for entry in log}) == len(log)


def test_an_upper_bound_that_is_not_attained_is_found_out():
    search = procedure(4)
    while request := search.ask():
        search.tell(request, answer(request.configuration + 1, 9, 1, request.cap))
    assert "no solution of cost at most 4" in search.finding().sentence
    assert search.certificate().incumbent is None


def test_answers_that_contradict_each_other_prove_nothing():
    search = procedure()
    low, high = sorted((search.ask(), search.ask()), key=lambda request: request.configuration)
    search.tell(low, Result(Status.SOLVED, 1, 1, answer="yes"))
    search.tell(high, Result(Status.SOLVED, 1, 1, answer="no"))
    assert (search.halted, search.finding().figures["upper"]) == ("blocked", None)


@pytest.mark.parametrize(
    "failure", [Result(Status.CRASHED, 0, 0), Result(Status.SOLVED, 1, 1, answer="?")]
)
def test_a_failed_query_is_neither_yes_nor_no(failure):
    search = procedure()
    while request := search.ask():
        k = request.configuration + 1
        search.tell(request, failure if k == 4 else answer(k, 5, 1, request.cap))
    assert (search.halted, search.low, search.high) == ("blocked", 4, 5)
