import json
import time
from itertools import combinations

import pytest

import coup
import experiments
from experiments.scenarios.auctions import auction, best_revenue, is_optimal
from tests.support.commands import refusal


def test_one_call_tunes_a_closure_and_resumes_it(here):
    unit = 0.002

    def solve(parameters, instance, seed):
        start = time.process_time()
        while time.process_time() - start < unit * parameters["effort"] * instance["size"]:
            pass

    def tune(runs, **options):
        return experiments.configure(
            solve,
            space=coup.Space([coup.Categorical("effort", [1, 30], default=30)]),
            instances=[{"size": 1}, {"size": 2}],
            utility=coup.Uniform(0.02),
            procedure="oup",
            executor="local",
            tracking="none",
            stop={"runs": runs},
            output_dir=here / "out",
            **options,
        )

    assert tune(120).certificate.incumbent.parameters == {"effort": 1}
    assert tune(130, resume=True).runs == 130
    with pytest.raises(coup.InputError, match="delta has changed"):
        tune(140, resume=True, delta=0.1)


def test_the_public_names_are_these():
    assert experiments.__all__ == ["RunFrames", "RunResult", "configure", "load"]
    assert " ".join(coup.__all__) == (
        "Categorical Certificate Custom Exponential InputError Integer LogLaplace Ordinal Par "
        "Pareto Piecewise Real Space Status Step Study Trial Uniform"
    )


def test_the_known_optimum_of_an_auction_is_that_of_exhaustive_search():
    bids = auction(3).bids[:13]
    subsets = (chosen for size in range(14) for chosen in combinations(bids, size))
    feasible = (
        s for s in subsets if len({g for b in s for g in b.goods}) == sum(len(b.goods) for b in s)
    )
    assert best_revenue(bids) == max(sum(bid.price for bid in chosen) for chosen in feasible)
    assert not is_optimal(auction(3), [0])


def test_a_python_object_is_validated_in_the_same_call(here):
    result = experiments.configure(
        lambda parameters, instance, seed: sum(range(parameters["n"] * instance)),
        configurations={"default": {"n": 300_000}, "lean": {"n": 1}},
        instances=[1, 2],
        test_instances=[3, 4, 5],
        utility=coup.LogLaplace(0.002),
        stop={"runs": 30},
        executor="local",
        tracking="none",
        validate=True,
    )
    document = json.loads((result.folder / "validation.json").read_text())
    assert (document["incumbent"], document["instances"]) == ("lean", 3)
    assert "Python object" in refusal(result.folder, module="experiments.validate")
