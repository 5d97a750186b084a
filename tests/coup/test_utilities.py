import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coup import Custom, Exponential, InputError, LogLaplace, Par, Pareto, Piecewise, Step, Uniform

VALUES = [
    (LogLaplace(10), {0: 1, 5: 0.75, 10: 0.5, 40: 0.125}),
    (LogLaplace(10, 2), {5: 0.875, 20: 0.125}),
    (Uniform(10), {0: 1, 4: 0.6, 10: 0, 11: 0}),
    (Step(10), {9.99: 1, 10: 0}),
    (Exponential(10), {0: 1, 10: 1 / math.e}),
    (Pareto(10, 2), {9: 1, 20: 0.25}),
    (Par(10, 2), {5: 0.75, 10: 0}),
    (Piecewise([[2, 0.8], [4, 0.8], [4, 0.4], [8, 0]]), {1: 0.9, 3: 0.8, 4: 0.4, 6: 0.2, 9: 0}),
    (Custom(1, lambda t: 1 / (1 + t)), {0: 1, 3: 0.25}),
]


@pytest.mark.parametrize(("utility", "values"), VALUES)
def test_each_family_has_the_stated_values(utility, values):
    assert {time: utility(time) for time in values} == pytest.approx(values)


@given(st.sampled_from([u for u, _ in VALUES]), st.floats(0, 1e9), st.floats(0, 1e9))
def test_later_is_never_better(utility, a, b):
    assert 1 >= utility(min(a, b)) >= utility(max(a, b)) >= 0


def test_time_worth_inverts_the_utility():
    assert LogLaplace(10).time_worth(0.125) == pytest.approx(40)
    assert Step(10).time_worth(0) == 10
    assert LogLaplace(10).time_worth(0) == math.inf


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Uniform(0), "utility.scale=0"),
        (lambda: Par(1, 0.5), "utility.penalty"),
        (lambda: Piecewise([[1, 0.2], [2, 0.5], [3, 0]]), "rises"),
        (lambda: Piecewise([[1, 0.5]]), "end with worth 0"),
        (lambda: Custom(1, lambda t: abs(math.cos(t))), "rises"),
        (lambda: Custom(1, lambda t: 1 - t), "outside"),
        (lambda: Custom(1, lambda t: 0.5), "fall towards 0"),
        (lambda: Custom(1, lambda t: 1 / t), "failed at 0"),
    ],
)
def test_what_is_not_a_utility_is_refused(make, complaint):
    with pytest.raises(InputError, match=complaint):
        make()
