"""What the authors' own code returns and charges on three ASlib tables."""

import csv

import pytest

from experiments.benchmarks.simulation import simulate
from experiments.settings.schema import validate
from experiments.wiring.job import build_job
from tests.support.commands import tune


def reference_run(row, data):
    """The keys that repeat it, and its incumbent and CPU."""
    with open(data / "reference-runs.tsv") as file:
        reference = list(csv.DictReader(file, delimiter="\t"))[row]
    keys = {
        "scenario.name": "table",
        "scenario.path": str(data / "aslib" / reference["table"]),
        "scenario.order": "cycle",
        "utility.name": reference["utility"],
        "utility.scale": 60,
        "procedure.name": reference["procedure"],
        "procedure.doubling": reference["doubling"],
        **({"stop.phases": 8} if reference["procedure"] == "coup" else {"stop.epsilon": 0.15}),
        "initial_cap": 1,
        "delta": 0.1,
    }
    return keys, (reference["incumbent"], pytest.approx(float(reference["cpu_seconds"]), rel=0.01))


@pytest.mark.parametrize("row", range(30))
def test_reference_run_is_reproduced(row, data):
    keys, expected = reference_run(row, data)
    job = build_job(validate(keys))
    state = simulate(job.problem, job.target, budget=job.budget).ledger.state
    assert (job.problem.pool[state.procedure.claim.incumbent].name, state.cpu_seconds) == expected


@pytest.mark.parametrize("row", range(15, 20))  # the shortest of each procedure and doubling rule
def test_the_command_reproduces_it_too(row, data, here):
    keys, expected = reference_run(row, data)
    words = [f"{key.removesuffix('.name')}={value}" for key, value in keys.items()]
    result = tune(*words, "executor=simulated", "tracking=none")
    assert (result["incumbent"]["name"], result["cpu_seconds"]) == expected
