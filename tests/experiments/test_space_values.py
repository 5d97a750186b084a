"""The values of a space: PCS ranges, irace's habits, priors, steps, and what Python users pass."""

import json
import math
from itertools import islice
from pathlib import Path
from random import Random

import ConfigSpace as cs
import numpy as np
import pytest

from coup import Categorical, InputError, Integer, LogLaplace, Real, Space, Study
from coup.spaces.values import as_text
from experiments import configure
from experiments.readers.configspace import from_serialised
from experiments.readers.own_space import own_space
from experiments.readers.spaces import parse_space
from tests.support.commands import journalled, tune
from tests.support.paths import ROOT

FILES = ROOT / "tests" / "fixtures" / "sheets"
ODD = [None, (64, 64), [1, (2,)], {"a": {1: None}}, math.inf, "text"]


def only(space):
    (parameter,) = space.parameters.values()
    return parameter


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ((FILES / "pcs_dotted_range.pcs").read_text(), [f"{k / 10:.1f}" for k in range(11)]),
        ((FILES / "pcs_dotted_range_default.pcs").read_text(), list(map(str, range(1, 21)))),
        ((FILES / "pcs_value_with_space.pcs").read_text(), ["off 0.5", "on 0.5"]),
        ("x {9, 6, ..., 0} [3]", ["9", "6", "3", "0"]),
        ("x {-1..1} [0]", ["-1", "0", "1"]),
        ("x {1..5, 6..9} [1..5]", ["1..5", "6..9"]),
        ("x {../a, b} [b]", ["../a", "b"]),
        ("x {0,1}[0]i", ["0", "1"]),
        ('x "-x" c ("a|b" "c", d, d,) |', ["a|b", "c", "d"]),
    ],
)
def test_lists_of_values(text, choices):
    assert list(only(parse_space(text, "f")).choices) == choices


def test_pcs_values_with_spaces_work_in_conditions_and_clauses():
    text = "p {off 1, on 1} [on 1]\nq {a, b} [a]\nq | p == on 1\n{p=on 1, q=b}\n"
    assert parse_space(text, "f").listed(9) == [{"p": "off 1"}, {"p": "on 1", "q": "a"}]


@pytest.mark.parametrize("text", ["x {0.5..2} [1]", "x {2,1..9} [2]", "x {0,1..1e9} [0]"])
def test_a_dotted_range_needs_a_step_that_reaches_its_end(text):
    with pytest.raises(InputError, match=r"line 1.*step"):
        parse_space(text, "f")


@pytest.mark.parametrize(
    "condition",
    [
        "a %!in% c(0, 1)",
        'a == c("-1");',
        "a %in% -1",
        "as.character(a) == '-1' && T",
        "isTRUE(a < 0)",
        "any(a == -1, a == 7)",
        "xor(a == 0, a < 1)",
        "ifelse(a < 0, TRUE, F)",
        "as.numeric(a) ** 3 == -1",
    ],
)
def test_conditions_as_r_users_write_them(condition):
    space = parse_space(f'a "" c (-1, 0, 1)\nb "" c (x) | {condition}', "f")
    assert [values["a"] for values in space.listed(9) if "b" in values] == ["-1"]


def test_a_configspace_file_may_hold_comments_but_no_misspelt_section():
    text = (FILES / "configspace_comment.json").read_text()
    assert list(parse_space(text, "f").parameters) == ["x"]
    with pytest.raises(InputError, match="'condition'"):
        parse_space(text.replace("conditions", "condition"), "f")


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    ("kind", "bounds", "prior"),
    [
        (cs.Float, (1e-4, 1), cs.Normal(0.01, 0.1)),
        (cs.Float, (2, 50), cs.Beta(2, 5)),
        (cs.Integer, (1, 6), cs.Normal(2, 1)),
        (cs.Integer, (1, 200), cs.Normal(20, 3)),
        (cs.Integer, (1, 6), cs.Beta(2, 5)),
        (cs.Integer, (1, 3), None),
    ],
)
def test_samples_agree_with_configspace(kind, bounds, prior, log):
    theirs = cs.ConfigurationSpace(seed=0)
    theirs.add(kind("x", bounds, distribution=prior, log=log))
    tree = theirs.to_serialized_dict()
    del tree["hyperparameters"][0]["default_value"]
    space, random = from_serialised(tree, "object"), Random(0)
    assert space.default["x"] == pytest.approx(theirs["x"].default_value)
    ours = np.sort([space.sample(random)["x"] for _ in range(8000)])
    wanted = np.sort(theirs["x"].sample_value(80_000, seed=np.random.RandomState(0)))
    below = [np.searchsorted(side, ours, "right") / len(side) for side in (ours, wanted)]
    assert np.abs(below[0] - below[1]).max() < 0.02  # Kolmogorov and Smirnov's distance


@pytest.mark.parametrize(
    ("description", "expected"),
    [
        ({"type": "integer", "range": (np.int64(5), 27), "step": 10}, [5, 15, 25]),
        (
            {"type": "real", "range": [0.1, 0.4], "step": 0.1, "default": 0.1 * 3},
            [0.1, 0.2, 0.3, 0.4],
        ),
        (range(8, 0, -3), [2, 5, 8]),
        (np.arange(3), [0, 1, 2]),
        ({"choices": np.linspace(0, 1, 3), "default": np.float64(0.5)}, [0.0, 0.5, 1.0]),
        ([np.float32(0.5), np.bool_(True), np.str_("a")], [0.5, True, "a"]),
    ],
)
def test_steps_and_arrays_give_plain_values(description, expected):
    space, random = own_space({"x": description}), Random(0)
    assert repr([values["x"] for values in space.listed(9)]) == repr(expected)
    assert {space.sample(random)["x"] for _ in range(99)} == set(expected)
    if hasattr(only(space), "at"):  # as the search moves along a range
        assert {only(space).at(k / 50, {}) for k in range(51)} == set(expected)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Integer("x", 0, 9, step=1.5), "step cannot be"),
        (lambda: Real("x", 0, 1, step=0), "not a positive number"),
        (lambda: Real("x", 1, 9, step=1, log=True), "both a step and a log"),
        (lambda: Integer("x", 0, 9, step=3, default=4), "the nearest is 3"),
        (lambda: Categorical("x", [len]), "choices of x.*Use a name"),
        (lambda: Categorical("x", [math.nan]), "choices of x"),
        (lambda: own_space({"x": (0, 1)}), "describe x"),
    ],
)
def test_mistakes_are_named(make, complaint):
    with pytest.raises(InputError, match=complaint):
        make()


def test_none_can_be_a_default_a_condition_and_a_word():
    space = Space([Categorical("d", [3, None], default=None), Integer("n", 1, 1, when="d == None")])
    assert {name: as_text(value) for name, value in space.default.items()} == {
        "d": "None",
        "n": "1",
    }
    assert space.complete({"d": "None"}) == space.complete({"d": None}) == space.default
    assert Space([Categorical("d", [3, None])]).default is None


def test_a_study_hands_out_values_as_given():
    study = Study(instances=["a"], utility=LogLaplace(1), space=Space([Categorical("x", ODD)]))
    seen = set()
    for trial in islice(iter(study.ask, None), 600):
        seen.add(repr(trial.parameters["x"]))
        study.tell(trial, "solved", 0.5 if trial.parameters["x"] == (64, 64) else 2)
    assert seen == set(map(repr, ODD))
    assert study.certificate.incumbent.parameters == {"x": (64, 64)}


def test_a_function_gets_values_as_given_also_after_a_resume(here):
    Path("odd_solver.py").write_text(
        "def solve(parameters, instance, seed):\n"
        "    with open('seen', 'a') as file:\n"
        "        print(repr(parameters['x']), type(parameters['n']).__name__, file=file)\n"
    )
    space = {
        "x": {"choices": ODD, "default": (64, 64)},
        "n": {"choices": np.arange(1), "default": np.int64(0)},
    }
    result = configure(
        lambda *_: None,
        space=space,
        configurations={"mine": {"x": {"a": {1: None}}}},
        instances=["a"],
        utility=LogLaplace(1),
        stop={"runs": 30},
        **{"executor": "local", "workers": 1, "tracking": "none", "output_dir": "out"},
        options={"scenario.function": "odd_solver:solve", "report": False},
    )
    assert result.certificate.incumbent.parameters["x"] in ODD
    json.loads(Path("out/result.json").read_text())
    before = len(journalled())
    tune("resume=out", "stop.runs=60")
    assert len(journalled()) > before
    assert set(Path("seen").read_text().splitlines()) == {f"{value!r} int" for value in ODD}
