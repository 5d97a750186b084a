"""What the authors' own code returns and charges on three ASlib tables."""

import csv

import pytest

from tests.support.commands import tune


@pytest.mark.parametrize("row", range(30))
def test_reference_run_is_reproduced(row, data, here):
    with open(data / "reference-runs.tsv") as file:
        reference = list(csv.DictReader(file, delimiter="\t"))[row]
    result = tune(
        "scenario=table",
        f"scenario.path={data / 'aslib' / reference['table']}",
        "scenario.order=cycle",
        f"utility={reference['utility']}",
        f"procedure={reference['procedure']}",
        f"procedure.doubling={reference['doubling']}",
        "stop.phases=8" if reference["procedure"] == "coup" else "stop.epsilon=0.15",
        *("utility.scale=60", "initial_cap=1", "delta=0.1", "executor=simulated", "tracking=none"),
    )
    assert result["incumbent"]["name"] == reference["incumbent"]
    assert result["cpu_seconds"] == pytest.approx(float(reference["cpu_seconds"]), rel=0.01)
