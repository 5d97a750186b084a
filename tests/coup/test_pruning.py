from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from coup import InputError
from coup.pruning import LinearProgram, Pruner, ShortestPath, StringSearch


@pytest.mark.parametrize(("inputs", "expected"), [("a", 15 / 16), ("abc", 671 / 432)])
def test_the_worked_numbers_of_mistakes(inputs, expected):
    mistakes = []
    for xs, coins in product(product(inputs, repeat=4), product((0.0, 0.9), repeat=4)):
        pruner = Pruner(
            lambda x: (x, [x]), lambda x, s: x if x in s else None, explore=0.5, retry=False
        )
        pruner._random = SimpleNamespace(random=iter(coins).__next__)
        mistakes.append(sum(pruner.solve(x) != x for x in xs))
    assert np.mean(mistakes) == pytest.approx(expected)
    assert expected <= len(inputs) * 15 / 16  # K (1 - p) (1 - (1 - p)^T) / p


def distance(edges, weights, allowed):
    """By Bellman and Ford."""
    known, before = {(0, 0): 0.0}, None
    while known != before:
        before = dict(known)
        for k in allowed:
            if (u := edges[k][0]) in known:
                known[edges[k][1]] = min(known.get(edges[k][1], np.inf), known[u] + weights[k])
    return known[11, 11]


def test_a_path_is_the_shortest_among_the_edges_searched_and_few_edges_are_kept():
    cells = list(product(range(12), repeat=2))
    edges = [(u, v) for u, v in product(cells, cells) if abs(u[0] - v[0]) + abs(u[1] - v[1]) == 1]
    edges += edges[:50]  # parallel ones
    random, pruned = np.random.default_rng(0), ShortestPath(edges, (0, 0), (11, 11))
    base = random.uniform(0, 9, len(edges))
    for _ in range(60):
        weights, before = base * random.uniform(0.9, 1.1, len(edges)), pruned.full_rounds
        path = pruned.solve(weights)
        assert [edges[k][0] for k in path] + [(11, 11)] == [(0, 0)] + [edges[k][1] for k in path]
        searched = pruned.needed if pruned.full_rounds == before else range(len(edges))
        assert weights[path].sum() == pytest.approx(distance(edges, weights, searched))
    assert len(pruned.needed) < len(edges) / 6
    assert pruned.full_rounds < 25


def test_paths_with_parallel_free_and_missing_edges():
    edges = [("s", "a"), ("s", "a"), ("a", "t"), ("s", "t")]
    assert ShortestPath(edges, "s", "t").solve([3, 0, 0, 1]) == [1, 2]
    assert ShortestPath(edges, "t", "s").solve([1, 1, 1, 1]) is None
    with pytest.raises(InputError, match="none negative"):
        ShortestPath(edges, "s", "t").solve([1, -1, 1, 1])


def test_a_verified_linear_program_is_never_wrong_and_an_unverified_one_sometimes_is():
    random = np.random.default_rng(1)
    matrix, limits, wrong = random.random((120, 6)), np.ones(120), {True: 0, False: 0}
    programs = {verify: LinearProgram(matrix, limits, verify=verify) for verify in wrong}
    for _ in range(30):
        c = -random.uniform(0.3, 1, 6)
        best = linprog(c, matrix, limits).fun
        for verify, program in programs.items():
            wrong[verify] += c @ program.solve(c) != pytest.approx(best)
    assert wrong[True] == 0 < wrong[False]
    assert programs[True].full_rounds < 30


def test_string_search_finds_a_match_wherever_there_is_one():
    search = StringSearch()
    assert [search.solve((text, "ab")) for text in ["xxab", "xxab", "abxx", "xxxx"] * 3] == [
        2,
        2,
        0,
        None,
    ] * 3
    assert search.needed == {0, 2}
