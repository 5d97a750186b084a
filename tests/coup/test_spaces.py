from random import Random
from statistics import median

import pytest

from coup import Categorical, InputError, Integer, Ordinal, Real, Space
from coup.spaces.expressions import evaluate
from coup.spaces.syntax import parse_expression
from coup.spaces.values import as_text


def samples(space, count=500):
    random = Random(0)
    return [space.sample(random) for _ in range(count)]


def test_samples_obey_conditions_and_forbidden_clauses():
    space = Space(
        [
            Integer("depth", 1, 4, when="mode == deep"),
            Categorical("mode", ["flat", "deep"]),
            Real("rate", 0, 1, when="depth > 2"),
            Ordinal("effort", ["low", "mid", "high"]),
        ],
        forbidden=['effort > "low" && depth == 1'],
    )
    drawn = samples(space)
    for values in drawn:
        assert ("depth" in values) == (values["mode"] == "deep")
        assert ("rate" in values) == (values.get("depth", 0) > 2)
        assert values.get("depth") != 1 or values["effort"] == "low"
        assert list(values) == [name for name in space.parameters if name in values]
    assert {values.get("depth") for values in drawn} == {None, 1, 2, 3, 4}


def test_log_scales_spread_over_the_decades_and_tiny_values_stay_positive():
    drawn = samples(Space([Real("x", 1e-15, 1e-5, log=True), Integer("n", 1, 10_000, log=True)]))
    assert 1e-11 < median(values["x"] for values in drawn) < 1e-9
    assert 50 < median(values["n"] for values in drawn) < 200
    assert all(float(as_text(values["x"])) == values["x"] >= 1e-15 for values in drawn)
    assert all(type(values["n"]) is int for values in drawn)


def test_bounds_may_depend_on_other_parameters():
    space = Space([Integer("elite", 1, "min(ants, 10)"), Integer("ants", 1, 20)])
    assert all(1 <= values["elite"] <= min(values["ants"], 10) for values in samples(space))


def test_a_small_space_is_listed_without_inactive_duplicates():
    space = Space([Categorical("a", [0, 1]), Integer("b", 1, 3, when="a == 1")], ["b == 2"])
    assert space.listed(10) == [{"a": 0}, {"a": 1, "b": 1}, {"a": 1, "b": 3}]
    assert space.listed(2) is None


def test_a_space_that_is_nearly_all_forbidden_gets_a_message():
    with pytest.raises(InputError, match=r"nearly all forbidden.*x > "):
        Space([Real("x", 0, 1)], ["x > 0.00001"]).check_can_be_sampled()


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Real("x", 1, 0), "above its upper"),
        (lambda: Real("x", 0, 1, log=True), "positive"),
        (lambda: Integer("x", 0, 1.5), "integer"),
        (lambda: Integer("x", 0, 5, default=7), "outside the range"),
        (lambda: Categorical("x", ["a", "a"]), "twice"),
        (lambda: Space([Real("x", 0, 1, when="y > 0")]), "no parameter 'y'"),
        (
            lambda: Space([Real("x", 0, 1, when="y > 0"), Real("y", 0, 1, when="x > 0")]),
            "each other",
        ),
        (lambda: Space([Categorical("x", ["a"])], ['x == "b"']), "not a value of x"),
        (lambda: Space([Real("x", 0, 1, default=1)], ["x > 0.5"]), "default configuration"),
        (lambda: Space([Real("x", 0, 1, default=1), Real("y", 0, 1)]), "y has no value"),
        (lambda: parse_expression('__import__("os")'), "not supported"),
        (lambda: parse_expression("-" * 200 + "1"), "nested"),
    ],
)
def test_mistakes_are_named(make, complaint):
    with pytest.raises(InputError, match=complaint):
        make()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 ^ 2", 19),
        ("-2 ^ 2", -4),
        ("7 %% 4", 3),
        ("!a == 2", True),
        ("a == 1 | a == 2 & a == 3", True),
        ("s %in% c(1, 2)", True),
        ("s %in% (4)", False),
        ("a %in% 0:2", True),
        ("s == '2'", True),
        ("inactive == 1", None),
        ("inactive != 1", None),
        ("inactive == 1 | a == 1", True),
        ("inactive == 1 & a == 2", False),
        ("!(inactive %in% c(1))", True),
        ("is.na(inactive)", True),
        ("a / 0 > 1", None),
        ("`odd-name` in {3, 4}", True),
        ("c + 1", 6),
        ("index > order", False),
    ],
)
def test_expressions_mean_what_they_do_in_r(text, value):
    values = {"a": 1, "s": "2", "odd-name": 3, "c": 5, "index": 1, "order": 2}
    assert evaluate(parse_expression(text), values) == value
