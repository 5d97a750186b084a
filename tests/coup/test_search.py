import math
from collections import Counter
from random import Random

import numpy as np
import pytest

from coup import Categorical, InputError, Integer, LogLaplace, Ordinal, Real, Space, Status, Study
from coup.objectives import Observation, Runtime, Wins
from coup.records import Configuration, Result
from coup.search.adviser import Adviser
from coup.search.algebra import inverse_of
from coup.search.encoding import Encoding
from coup.search.model import Model
from coup.search.records import History
from coup.search.scores import score
from tests.support.landscape import Landscape
from tests.support.simulation import simulate

RUNTIME = Runtime(utility=LogLaplace(1))


def model_of(encoding, runs, known):
    history = History(runs, known)
    return Model(encoding, score(history, RUNTIME), history)


@pytest.fixture(scope="module")
def guided():
    landscape = Landscape(seed=0)
    return landscape, simulate(landscape.problem(), landscape, cpu_seconds=2500).ledger


def test_search_finds_and_certifies_what_sampling_does_not(guided):
    landscape, ledger = guided
    plain = simulate(landscape.problem(search=0), landscape, cpu_seconds=2500).ledger
    ours, theirs = (run.state.certificate() for run in (ledger, plain))
    truth = landscape.truth(ours.incumbent.parameters)
    assert truth > landscape.truth(theirs.incumbent.parameters) + 0.1
    assert ours.utility.lower <= truth <= ours.utility.upper
    assert (
        0 < ours.improvement_over_default.lower <= truth - landscape.truth(landscape.space.default)
    )
    assert (ours.epsilon <= 0.05, ours.gamma < 0.15) == (True, True)


@pytest.mark.parametrize("search", [0.4, 0.8])
def test_the_budget_is_divided_as_asked(search):
    landscape = Landscape(size=8)
    runs = simulate(landscape.problem(search), landscape, runs=1500).ledger.runs
    assert sum(not run.request.stream for run in runs) / 1500 == pytest.approx(search, abs=0.05)


def test_poor_proposals_are_cheap(guided):
    screened = Counter(run.name for run in guided[1].runs if not run.request.stream)
    counts = sorted(screened.values())
    assert counts[len(counts) // 2] <= 4 < counts[-1]


def test_a_rank_among_weak_rivals_counts_for_less():
    """0 beats 1 beats 2 beats 3, on instances whose costs differ by orders of magnitude."""
    runs = [
        Observation(k, 0, j, Status.SOLVED, 1, instance=str(j), cost=10.0**j * (1 + k / 100))
        for j in range(30)
        for k in (j % 3, j % 3 + 1)
    ]
    means = score(History(runs, {}), Wins()).means.tolist()
    assert means == sorted(means, reverse=True)


def test_a_proposal_that_is_caught_is_never_returned():
    landscape = Landscape(size=6)
    honest = landscape.run

    def run(trial):
        cheat = (
            trial.request.configuration < 0 and trial.request.stream and trial.request.position == 9
        )
        return Result(Status.WRONG, 0.1, 0.1) if cheat else honest(trial)

    landscape.run = run

    def watch(state):
        incumbent = state.procedure.claim.incumbent
        assert incumbent is None or state.problem.pool[incumbent].name not in state.referee.caught

    state = simulate(landscape.problem(), landscape, 4, watch, runs=700).ledger.state
    assert state.referee.caught
    assert state.certificate().incumbent.name not in state.referee.caught


def test_capped_runs_are_censored_and_not_taken_at_their_cap():
    random, runs = Random(0), []
    for position in range(150):
        for index, cap in enumerate((math.inf, 0.8)):  # the same solver, with and without a cap
            seconds = math.exp(random.gauss(0, 1))
            status = Status.SOLVED if seconds < cap else Status.CAPPED
            runs.append(Observation(index, 0, position, status, min(seconds, cap)))
    uncapped = [run._replace(status=Status.SOLVED) for run in runs]
    (free, capped), (plain, naive) = (
        score(History(r, {}), RUNTIME).means for r in (runs, uncapped)
    )
    assert abs(capped - free) < 0.06 < (naive - plain) / 2


def test_proposals_obey_conditions_bounds_and_forbidden_clauses():
    space = Space(
        [
            Categorical("a", ["x", "y", "z"]),
            Integer("n", 1, 1000, log=True, when="a != 'x'"),
            Real("r", 0, "n", when="a == 'y'"),
            Ordinal("o", [1, 2, 4]),
            Real("fixed", 2, 2),
        ],
        forbidden=["a == 'z' && o == 4"],
    )
    random = Random(0)
    known = {k: Configuration(str(k), space.sample(random)) for k in range(30)}
    runs = [
        Observation(k, 0, j, Status.CRASHED if k == 3 else Status.SOLVED, 1 / c.parameters["o"])
        for k, c in known.items()
        for j in range(3)
    ]
    advice = Adviser(space, RUNTIME, 0).advise(History(runs, known, wanted=40))
    assert len(advice.proposals) > 15
    assert all(space.complete(p.parameters) == p.parameters for p in advice.proposals)
    assert advice == Adviser(space, RUNTIME, 0).advise(History(runs, known, wanted=40))


def test_a_study_takes_proposals_and_certifies_them():
    landscape = Landscape(size=12, noise=0.2)
    best = dict(zip(landscape.space.parameters, landscape.best, strict=True))
    options = {"space": landscape.space, "instances": range(200), "utility": landscape.utility}
    study = Study(**options)
    study.propose(best)
    for _ in range(1500):
        result = landscape.run(trial := study.ask())
        study.tell(trial, result.status, result.cpu_seconds)
    assert landscape.truth(study.certificate.incumbent.parameters) > landscape.optimum - 0.06
    with pytest.raises(InputError, match="search on"):
        Study(**options, search=0).propose(best)


def test_a_move_is_risky_by_its_length_and_by_how_little_has_been_run():
    space = Space([Real("decay", 0, 1, default=0.75), Real("idle", 0, 1, default=0.5)])
    encoding, random = Encoding(space), Random(0)

    def risks(count):
        known = {k: Configuration(str(k), space.sample(random)) for k in range(count)}
        runs = [
            Observation(k, 0, j, Status.SOLVED, math.exp(random.gauss(-c.parameters["decay"], 0.3)))
            for k, c in known.items()
            for j in range(3)
        ]
        model = model_of(encoding, runs, known)
        return dict(zip(encoding.axes[0].grid, model.risks(0), strict=True))

    early, late = risks(10), risks(300)
    assert 0 == early[0.75] < early[0.625] < early[0.25] < early[0]
    assert late[0.25] < early[0.25]


def test_a_risk_is_the_posterior_deviation_as_the_weights_own_formula_gives_it():
    space = Space([Real("decay", 0, 1, default=0.75), Real("idle", 0, 1, default=0.5)])
    encoding, random = Encoding(space), Random(1)
    known = {k: Configuration(str(k), space.sample(random)) for k in range(40)}
    runs = [
        Observation(k, 0, j, Status.SOLVED, 0.1 + random.random()) for k in known for j in (0, 1)
    ]
    model = model_of(encoding, runs, known)
    axis, x, prior = encoding.axes[0], model._x[:, encoding.block_of == 0], model._amplitudes[0]
    all_else = np.linalg.inv(model._inverse) - prior * x @ x.T
    posterior = np.linalg.inv(np.eye(x.shape[1]) / prior + x.T @ np.linalg.solve(all_else, x))
    moves = axis.features(axis.grid) - axis.features(np.array([0.75]))
    assert model.risks(0) == pytest.approx(np.sqrt(np.diag(moves @ posterior @ moves.T)), abs=1e-7)


def test_the_inverse_is_one_and_is_refused_where_it_would_be_wrong():
    factor = np.random.default_rng(0).standard_normal((30, 40))
    covariance = factor @ factor.T
    assert inverse_of(covariance) @ covariance == pytest.approx(np.eye(30), abs=1e-9)
    with pytest.raises(np.linalg.LinAlgError):
        inverse_of(-covariance)
