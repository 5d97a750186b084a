"""A choice between algorithms, each with parameters of its own."""

import math
from collections import Counter
from random import Random

import pytest

from coup import Categorical, LogLaplace, Real, Space, Status
from coup.objectives import Observation, Runtime
from coup.records import Configuration
from coup.search.adviser import Adviser
from coup.search.branches import Switch, main_switch
from coup.search.encoding import Axis, Encoding
from coup.search.records import History

METHODS = ["a", "b", "c", "d"]


def space_of(methods, shared=1, forbidden=()):
    own = [Real(f"{m}{k}", 0, 1, when=f"method == '{m}'") for m in methods for k in range(2)]
    common = [Real(f"x{k}", 0, 1) for k in range(shared)]
    return Space([Categorical("method", METHODS), *own, *common], forbidden=list(forbidden))


@pytest.mark.parametrize(
    ("space", "switch"),
    [
        (space_of(METHODS), Switch(0, "method", 0.8)),
        (space_of(METHODS, forbidden=["method == 'd'"]), Switch(0, "method", 0.6)),
        (space_of(["a"]), None),
        (space_of(["a", "b"], shared=20), None),
        (space_of([]), None),
    ],
)
def test_a_switch_exchanges_much_of_the_space(space, switch):
    assert main_switch(Encoding(space)) == switch


def test_the_two_branches_behind_the_leaders_are_still_tuned():
    space, random = space_of(METHODS), Random(0)
    known = {k: Configuration(str(k), space.sample(random)) for k in range(80)}
    times = {k: math.exp(METHODS.index(c.parameters["method"]) - 1.5) for k, c in known.items()}
    runs = [
        Observation(k, 0, j, Status.SOLVED, times[k] * random.uniform(0.9, 1.1))
        for k in known
        for j in range(3)
    ]
    advice = Adviser(space, Runtime(utility=LogLaplace(1)), 0).advise(
        History(runs, known, wanted=200)
    )
    counts = Counter(proposal.parameters["method"] for proposal in advice.proposals)
    assert counts["a"] > counts["b"] + counts["c"]
    assert min(counts["b"], counts["c"]) > 15 > counts["d"]
    assert all(space.complete(p.parameters) == p.parameters for p in advice.proposals)


@pytest.mark.parametrize("place", [0.0, 0.5, 1.0])
def test_a_step_stays_inside_the_range_and_does_not_stick_to_its_ends(place):
    axis, random = Axis(Real("x", 0, 1)), Random(0)
    steps = [axis.near(place, random) for _ in range(500)]
    assert all(0 < step < 1 for step in steps)
    assert sum(abs(step - place) for step in steps) / 500 == pytest.approx(0.2, abs=0.03)
