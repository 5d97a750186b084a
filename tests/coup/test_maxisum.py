from functools import cache
from itertools import combinations_with_replacement, product

import pytest

from coup import InputError, Step
from coup.methods import Method
from coup.procedures.maxisum.recursion import FRESH, Recursion
from tests.support.simulation import simulate, table_problem


def excesses(values):
    return [len(values) * v - sum(values) for v in values]


def unpruned(scale, m):
    @cache
    def q(history, k, n):
        (c, s), rest = (
            (FRESH, history) if k is None else (history[k], history[:k] + history[k + 1 :])
        )
        return sum(w(tuple(sorted([*rest, (c + 1, s + v)])), n - 1) for v in scale) / len(scale)

    @cache
    def w(history, n):
        if n == 0:
            return max([0, *(s for _, s in history)])
        return max(
            q(history, k, n) for k in [None, *(k for k, t in enumerate(history) if t[0] < m)]
        )

    return w, q


@pytest.mark.parametrize(
    ("values", "m", "n", "total"),
    [
        ((0, 1), 2, 2, 11 / 8),
        ((0, 1), 2, 4, 51 / 32),
        ((0, 1), 3, 3, 2),
        ((0, 1, 2), 2, 2, 23 / 9),
        ((0, 1, 5), 2, 3, 56 / 9),
    ],
)
def test_the_worked_totals(values, m, n, total):
    excess = Recursion(excesses(values), m).value((), n)
    assert (m * sum(values) + excess) / len(values) == pytest.approx(total)


def test_greedy_can_fail_on_an_uneven_scale():
    recursion, history = Recursion([-2, -1, 3], 4), ((1, 3), (2, 2))
    assert [recursion.q(history, t, 1) for t in (*history, FRESH)] == pytest.approx(
        [10 / 3, 11 / 3, 3]
    )
    assert recursion.best(history, 1) == (2, 2)


@pytest.mark.parametrize("scale", [(-1, 1), (-1, 0, 1), (-2, -1, 3), (-3, 1, 2), (-5, 2, 3)])
@pytest.mark.parametrize("m", [2, 3, 5])
def test_pruning_changes_neither_the_value_nor_the_best_choice(scale, m):
    (w, q), recursion = unpruned(scale, m), Recursion(scale, m)
    types = sorted(
        {(c, sum(vs)) for c in range(1, min(m, 3) + 1) for vs in product(scale, repeat=c)}
    )
    types = [t for t in types if t[1] >= -1]
    histories = [h for size in range(4) for h in combinations_with_replacement(types, size)]
    for history, n in product(histories[:: 1 + len(histories) // 90], (1, 2, 3)):
        assert recursion.value(history, n) == pytest.approx(w(history, n)), (history, n)
        best = recursion.best(history, n)
        chosen = q(history, None if best == FRESH else history.index(best), n)
        assert chosen == pytest.approx(w(history, n)), (history, n)


def test_over_every_table_of_outcomes_the_procedure_gets_the_optimal_total():
    totals = []
    for bits in product((0.1, 9.0), repeat=6):  # of three candidates on two tests
        times = {str(k): bits[2 * k : 2 * k + 2] for k in range(3)}
        problem, target = table_problem(times, Method("maxisum", runs=2), utility=Step(1))
        certificate = simulate(problem, target, workers=3, runs=2).ledger.state.certificate()
        assert (certificate.epsilon, certificate.utility) == (None, None)
        totals.append(times[certificate.incumbent.name].count(0.1))
    assert sum(totals) / len(totals) == 11 / 8


def test_a_finite_pool_that_runs_out_is_settled():
    problem, target = table_problem(
        {"a": [9, 0.1], "b": [9, 9]}, Method("maxisum", runs=9), utility=Step(1)
    )
    loop = simulate(problem, target, runs=9)
    assert (loop.stop_reason, loop.ledger.state.runs) == ("settled", 4)
    assert loop.ledger.state.certificate().incumbent.name == "a"


def test_what_cannot_be_planned_is_refused():
    problem, _ = table_problem({"a": [1] * 30}, Method("maxisum", runs=400))
    with pytest.raises(InputError, match=r"stop\.runs=400 is too many"):
        problem.procedure()
