"""The audit at its smallest: the product is not false, and planted faults are."""

from dataclasses import replace

import pytest

from coup.records import Certificate, Improvement, Interval
from experiments.benchmarks.audit import faults, tally, truth
from experiments.benchmarks.audit.cases import CASES, DRIFTING, EPSILON, GAMMA, TABLES
from experiments.benchmarks.audit.tally import Cell, audit
from tests.support.commands import call

CENSUS, UNION = "census at its boundary: census", "union bound: league"
# For each fault, the first case that is paired with it.
PAIRED_WITH = {case.fault.name: name for name, case in reversed(CASES.items())}
# Of the drifts and the tables, a few stand for all.
SAMPLE = [
    name
    for name, case in CASES.items()
    if case.name in ("near ties", "drift, step to 0.50×", "drift, ramp to 1.15×")
    or not (case.name in TABLES or case.name.startswith("drift"))
]


def test_whole_runs_make_claims_and_are_false_no_more_often_than_delta():
    verdicts = {name: CASES[name].play(0.05, CASES[name].workers[0], 0) for name in SAMPLE}
    false = {name: verdict.false for name, verdict in verdicts.items() if verdict.false}
    assert len(false) <= 0.05 * len(SAMPLE), false
    assert sum(v.certified or v.improved for v in verdicts.values()) > 0.75 * len(SAMPLE)


@pytest.mark.parametrize(("case", "runs"), [(CENSUS, 100), (UNION, 20)])
@pytest.mark.parametrize("delta", tally.DELTAS)
def test_a_bound_holds_at_its_boundary(case, runs, delta):
    found = audit(Cell(case, delta, runs))
    assert not found.exceeds_delta
    assert found.certified > 0.9 * found.runs


@pytest.mark.parametrize("fault", PAIRED_WITH)
def test_a_planted_fault_is_caught(fault):
    assert audit(Cell(PAIRED_WITH[fault], 0.05, 0, broken=True)).caught


def test_no_fault_is_without_a_case():
    assert {f.name for f in vars(faults).values() if isinstance(f, faults.Fault)} == {*PAIRED_WITH}


def test_a_fault_that_does_no_harm_is_not_caught(monkeypatch):
    monkeypatch.setitem(CASES, CENSUS, replace(CASES[CENSUS], fault=faults.TIES_WIN))
    assert not audit(Cell(CENSUS, 0.05, 0, broken=True)).caught


def test_a_product_with_a_fault_exceeds_delta():
    with faults.SHARED_RUNS.planted():
        assert audit(Cell(CENSUS, 0.05, 40)).exceeds_delta


def test_the_near_ties_lie_just_outside_epsilon_and_the_best_is_not_set_aside():
    world = TABLES["near ties"]
    *rivals, best = (truth.worth(world, k) for k in range(len(world.rows)))
    assert all(EPSILON < best - rival < EPSILON + 0.02 for rival in rivals)
    assert 1 / len(world.rows) > GAMMA


@pytest.mark.parametrize(
    ("field", "true", "false", "name"),
    [
        ("epsilon", 0.1, 0.09, "ε"),
        ("gamma", 0.25, 0.24, "ε"),
        ("utility", Interval(0.5, 0.5, 1), Interval(0.6, 0.51, 1), "interval"),
        ("utility", Interval(0.5, 0, 0.5), Interval(0.4, 0, 0.49), "interval"),
        ("improvement_over_default", Improvement(1, 0.2), Improvement(1, 0.21), "gain"),
        ("speedup_over_default", Improvement(9, 2), Improvement(9, 2.01), "speed-up"),
        ("wins_over_default", Improvement(1, 0.7), Improvement(1, 0.71), "wins"),
    ],
)
def test_each_statement_is_judged_at_its_edge(field, true, false, name):
    facts = truth.Facts((0.5, 0.5), 0.2, 2.0, 0.7, [-0.2, 0.0, 0.0, 0.1])
    said = Certificate(None, 0.0 if field == "gamma" else None, None, 0.05, None, None)
    assert not list(truth.falsehoods(replace(said, **{field: true}), facts))
    assert list(truth.falsehoods(replace(said, **{field: false}), facts)) == [name]


def test_the_truth_of_a_world_is_as_worked_out_on_paper():
    assert truth.speedup(DRIFTING, 1) == pytest.approx(4 / 3)
    assert truth.worth(DRIFTING, 0, 0.5) == pytest.approx(1 - 0.375 / 2)
    cycle = CASES["quality, a cycle: paired, finite"].play.world
    assert [truth.wins(cycle, k, (k + 1) % 3) for k in range(3)] == pytest.approx([2 / 3] * 3)


def test_the_command_prints_a_table_and_refuses_a_name_that_matches_nothing():
    module = "experiments.benchmarks.audit"
    ended = call("--runs=3", "--processes=1", "--only=its boundary", module=module)
    assert ended.code == 0, ended.out + ended.err
    assert "| census at its boundary |" in ended.out
    assert "0 of 1 cases miss their fault" in ended.out
    assert call("--only=no such case", module=module).code == 2
