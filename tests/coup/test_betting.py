import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coup.betting import BETS, WEIGHTS, lower, upper

samples = st.lists(st.floats(0, 1) | st.sampled_from([0.0, 1.0]), min_size=1, max_size=40)


def wealth(x, mu, population=None):
    """Straight from the definition."""
    total = 0.0
    for bet, weight in zip(BETS, WEIGHTS, strict=True):
        for j, value in enumerate(x):
            left = mu if population is None else (population * mu - sum(x[:j])) / (population - j)
            weight *= 1 - bet + bet * value / left
        total += weight
    return total


def test_the_weights_add_up_to_one():
    assert WEIGHTS.sum() == pytest.approx(1, abs=1e-12)


@given(samples, st.sampled_from([0.5, 0.05, 1e-6]), st.sampled_from([None, 41, 500]))
def test_a_bound_is_proven_by_the_wealth_and_is_nearly_the_best_that_is(x, delta, population):
    bound = lower(np.array(x), delta, population)
    certain = 0 if population is None else sum(x) / population
    if bound > certain + 1e-9:
        assert wealth(x, bound, population) >= (1 - 1e-6) / delta
    assert wealth(x, bound + 0.01, population) < 1 / delta


def test_a_long_sample_is_rounded_in_the_safe_direction():
    x = np.random.default_rng(0).random(3000)
    bound = lower(x, 0.05)
    assert wealth(x, bound) >= 20 > wealth(x, bound + 0.001)


def test_bounds_hold_at_all_times_at_once():
    random, delta, misses = np.random.default_rng(1), 0.2, 0
    for _ in range(200):
        x = (random.random(60) < 0.1).astype(float)
        misses += any(upper(x[:m], delta) < 0.1 for m in range(1, 61, 3))
    assert 0 < misses <= delta * 200


def test_without_replacement_the_chance_of_error_is_at_most_delta_by_enumeration():
    values, delta = (0, 0, 0.1, 0.9, 1, 1), 0.5
    misses = sum(
        any(lower(np.array(order[:m]), delta, 6) > 0.5 + 1e-12 for m in range(1, 7))
        for order in permutations(values)
    )
    assert 0 < misses / math.factorial(6) <= delta
