"""Where the search spends its runs, and whom it names."""

import math
from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from coup import LogLaplace, Status
from coup.objectives import Observation, Runtime, Wins
from coup.procedures.base import Goal
from coup.procedures.paired import agenda
from coup.procedures.paired.census import Forecast
from coup.procedures.paired.positions import Positions
from coup.records import Configuration
from coup.search.records import History
from coup.search.scores import Scores, score
from coup.search.standings import Standings
from tests.support.landscape import Landscape
from tests.support.simulation import simulate


def test_a_large_gain_on_a_few_instances_outweighs_slight_losses_on_the_rest():
    def cost(k, j):
        return 100.0 * (1 + j) * (1 + k / 1000) * (0.5 if k == 5 and j % 4 == 0 else 1)

    runs = [
        Observation(k, 0, j, Status.SOLVED, 1, instance=str(j), cost=cost(k, j))
        for j in range(20)
        for k in range(6)
    ]
    means = score(History(runs, {}), Wins()).means
    assert np.argsort(-means).tolist() == [5, 0, 1, 2, 3, 4]


@pytest.mark.parametrize("odd", [None, 0.0, -3.0, 1e90, math.inf, -math.inf])
def test_an_odd_cost_leaves_the_other_scores_in_order(odd):
    runs = [
        Observation(
            k, 0, j, Status.SOLVED, 1, instance=str(j), cost=odd if k == j == 3 else 9.0 + k
        )
        for j in range(20)
        for k in range(4)
    ]
    means = score(History(runs, {}), Wins()).means
    assert means[0] > means[1] > means[2]
    assert np.isfinite(means).all()


def shares(objective, seconds):
    positions, luck = Positions(objective), Random(0)
    among = range(len(seconds))
    drawn = Counter(seconds[positions.cheap(among, seconds.__getitem__, luck)] for _ in range(2000))
    return {time: count / 2000 for time, count in drawn.items()}


def test_a_newcomer_runs_on_cheap_instances_but_does_not_dwell_on_trivial_ones():
    drawn = shares(Runtime(utility=LogLaplace(10)), [0.001] * 5 + [3] * 5 + [40] * 5)
    assert drawn[0.001] == pytest.approx(drawn[3], abs=0.06)
    assert 0 < drawn[40] < 0.02


@pytest.mark.parametrize("objective", [Wins(), Runtime(utility=LogLaplace(1000))])
def test_instances_are_alike_for_quality_and_where_all_are_easy(objective):
    assert shares(objective, [1, 100])[100] == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize(
    ("lead", "barred", "leader"), [(1.0, "", 0), (1.5, "", 1), (1.0, "default", 1)]
)
def test_the_default_leads_until_another_is_clearly_ahead(lead, barred, leader):
    known = {0: Configuration("default", {}), 1: Configuration("other", {})}
    means, covariance = np.array([0, lead]), np.eye(2) / 2
    standings = Standings(Scores([0, 1], np.array([9, 9]), means, covariance), means, covariance)
    assert standings.advice(History([], known, frozenset([barred]), default=0)).leader == leader


@pytest.mark.parametrize("workers", [1, 32])
def test_a_small_budget_goes_mostly_on_proposals(workers):
    landscape = Landscape(size=8)
    runs = simulate(landscape.problem(), landscape, workers, runs=150).ledger.runs
    kinds = Counter(run.name[0] for run in runs if not run.request.stream)
    assert kinds["g"] > kinds["c"]


def test_the_search_ends_with_a_race_among_configurations_that_it_knows():
    landscape = Landscape(size=8)
    records = simulate(landscape.problem(), landscape, runs=500).ledger.records
    batches = [r["proposals"] for r in records if isinstance(r, dict) and r.get("proposals")]
    seen, repeated = [], []
    for batch in batches:
        repeated.append(sum(proposal["parameters"] in seen for proposal in batch))
        seen += [proposal["parameters"] for proposal in batch]
    assert not any(repeated[: len(repeated) // 2])
    assert repeated[-1] >= len(batches[-1]) - 1 > 0


def searchs_share(total, **kind):
    """Where it seems to have stalled from the start."""
    view = agenda.Prospects(0, total, 1, 2, 2, (0.05,), lambda _: Forecast(3, 0, 2), 0, **kind)
    views = (replace(view, spent=spent) for spent in range(total // 3, total, 10))
    return next(v.spent for v in views if agenda.next_stage(v, Goal(), None, False)) / total


def test_a_stalled_search_gives_the_proof_only_what_a_good_certificate_needs():
    assert searchs_share(3000) < searchs_share(30_000) == pytest.approx(0.75, abs=0.01)
    assert 0.4 < searchs_share(3000) < 0.7


def test_a_search_of_many_parameters_is_not_taken_to_have_stalled_so_soon():
    assert searchs_share(2000, parameters=14) == searchs_share(2000) < 0.5
    assert searchs_share(2000, parameters=50) == pytest.approx(0.645, abs=0.01)


@pytest.mark.parametrize(("total", "share"), [(700, 0.65), (1000, 0.75), (2000, 0.75)])
def test_where_bouts_are_won_or_lost_a_quarter_of_a_usual_budget_is_enough(total, share):
    assert searchs_share(total, has_scale=False) == pytest.approx(share, abs=0.015)


def test_a_share_that_is_set_aside_lengthens_the_duel_where_no_census_would_pay():
    view = agenda.Prospects(0, 300, 1, 2, 2, (0.05,), lambda _: Forecast(3, 0, 200), gain=0)

    def first_stage(search):
        views = (replace(view, spent=spent) for spent in range(1, 300))
        return next(filter(None, (agenda.next_stage(v, Goal(), search, False) for v in views)))

    assert (first_stage(0.3).epsilon, first_stage(0.3).duel) == (None, 60)
    assert first_stage(None).duel == 24
