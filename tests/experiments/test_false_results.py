"""Small inputs on which a result was once false or misleading, each with the right result."""

import json
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

import coup
import experiments
from coup.problem import Problem
from coup.records import FIRST_FRESH_STREAM, Instance
from coup.search.hints import Hints
from executors.targets.base import Target
from executors.targets.table import replayed
from experiments.benchmarks.audit import faults
from experiments.benchmarks.audit.cases import DRIFTING, ERRATIC, KILLER
from experiments.benchmarks.audit.machines import Conditions
from experiments.benchmarks.audit.whole_runs import WholeRun
from experiments.benchmarks.audit.worlds import Fate, World, row
from experiments.benchmarks.simulation import simulate
from experiments.engine.details import describe
from experiments.wiring.job import Budget
from experiments.wording.summary import summary
from tests.support.commands import rows


def played(run, workers, seeds):
    """The final states, of which none may have said anything false at any moment."""
    verdicts, states = zip(*(run.play(0.05, workers, seed) for seed in range(seeds)), strict=True)
    assert [verdict.false for verdict in verdicts if verdict.false] == []
    return states


def winners(states):
    return {state.conclusion().incumbent.name for state in states}


class Solver(Target):
    """It takes a time that rises with x, and remembers its trials."""

    def __init__(self):
        self.trials = []

    def run(self, trial):
        self.trials.append(trial)
        return replayed(0.05 + 3 * trial.parameters["x"], trial.cap)


def caveats(state, folder):
    return " ".join(
        describe(state, state.conclusion(), Solver(), folder, 1, {}, "measured").caveats
    )


# In simulation

TWENTY = World([DRIFTING.rows[0]] * 19 + [DRIFTING.rows[1]])


@pytest.mark.parametrize(
    ("pool", "faster", "runs", "seeds"),
    [("finite", 2, 1200, 3), ("sampled", 2, 1200, 2), ("sampled", 1.3, 2000, 1)],
)
def test_a_machine_that_speeds_up_makes_nothing_false(pool, faster, runs, seeds):
    conditions = Conditions(1 / faster, onset=(runs // 10, 9 * runs // 10))
    states = played(WholeRun(TWENTY, pool, runs=runs, conditions=conditions), 8, seeds)
    assert winners(states) == {"19"}
    assert all(state.conclusion().speedup_over_default.lower > 1 for state in states)


@pytest.mark.parametrize("pool", ["finite", "sampled"])
def test_the_default_beats_a_fast_configuration_that_kills_its_worker(pool):
    assert winners(played(WholeRun(KILLER, pool), 4, 5)) == {"0"}


def test_the_luckiest_of_many_flaky_configurations_does_not_replace_the_default():
    world = World([KILLER.rows[0], *[KILLER.rows[1]] * 60], noisy=True)
    assert winners(played(WholeRun(world), 4, 8)) == {"0"}


@pytest.mark.parametrize(
    ("conditions", "workers"),
    [(Conditions(lifetime=8.0), 8), (Conditions(sessions=(0.9, 0.9, 0.9, 13.0)), 64)],
    ids=["preempted", "resumed"],
)
def test_losing_its_long_runs_does_not_flatter_an_erratic_configuration(conditions, workers):
    states = played(WholeRun(ERRATIC, runs=900, conditions=conditions), workers, 3)
    assert all(state.conclusion().epsilon < 1 for state in states)


def test_nothing_rests_on_a_champion_that_is_caught_late():
    """It lies only on an instance that the others need a long cap to finish."""
    liar = row((19, 0.05), (1, Fate(0.05, "lies")))
    world = World([row((19, 1.0), (1, 10.0)), row((19, 0.55), (1, 10.0)), liar])
    states = played(WholeRun(world, runs=900), 1, 5)
    caught = [state for state in states if state.referee.caught]
    assert winners(caught) == {"1"}
    assert all(state.conclusion().epsilon > 0.2 for state in caught)


def test_no_gain_is_claimed_from_timing_noise_in_a_deterministic_scenario():
    class Noisy(Target):
        luck = Random(0)

        def run(self, trial):
            return replayed(self.luck.gauss(1, 0.05), trial.cap)

    def watch(state, _):
        said = state.conclusion()
        assert not said.exact
        assert not said.improvement_over_default or said.improvement_over_default.lower <= 0
        assert not said.speedup_over_default or said.speedup_over_default.lower <= 1

    problem = WholeRun(World([row((5, 1.0))] * 5), deterministic=True).problem(0.05, 0)
    for seed in range(6):
        loop = simulate(
            replace(problem, seed=seed, initial_cap=10), Noisy(), 1, Budget(runs=300), watch
        )
        assert loop.ledger.state.conclusion().epsilon is not None


@pytest.mark.parametrize("change", [0.5, 1.0, 1.3])
def test_the_user_is_told_if_and_only_if_the_speed_changed(change, tmp_path):
    times = [[Fate(share * (0.2 + k / 100)) for k in range(20)] for share in (1, 0.9)]
    run = WholeRun(World(times, noisy=True), conditions=Conditions(change, onset=(150, 250)))
    for state in played(run, 4, 3):
        assert ("speed changed" in caveats(state, tmp_path)) == (change != 1)
        if change != 1:
            assert state.speed.change()[0] == pytest.approx(change, rel=0.12)


def test_a_warm_start_with_the_same_seed_meets_other_streams_and_samples():
    space = coup.Space([coup.Real("x", 0, 1, default=0.5)])
    instances = [Instance(str(k)) for k in range(50)]
    cold = Problem(space=space, instances=instances, utility=coup.LogLaplace(1))

    def run(problem):
        solver = Solver()
        said = simulate(problem, solver, 1, Budget(runs=800)).ledger.state.conclusion()
        assert said.gamma is not None
        return solver.trials, dict(said.incumbent.parameters)

    def bouts(trials):
        return [trial for trial in trials if trial.request.stream >= FIRST_FRESH_STREAM]

    def draws(trials):
        return {(trial.instance, trial.seed) for trial in trials}

    def samples(trials):
        return {t.parameters["x"] for t in trials if t.request.configuration > 8}

    first, winner = run(cold)
    assert draws(run(replace(cold))[0]) == draws(first)
    second, _ = run(replace(cold, hints=Hints([winner], source="the first")))
    rivals = samples(bouts(second)) - {winner["x"]}
    assert len(rivals) > 10
    assert not draws(bouts(second)) & draws(first)
    assert not rivals & samples(first)


# Ask and tell


def study_of_two(**options):
    return coup.Study(
        instances=[str(k) for k in range(20)],
        utility=coup.LogLaplace(1),
        configurations={"default": {"x": 0}, "other": {"x": 1}},
        **options,
    )


def tell(study, trial, seconds):
    study.tell(trial, "solved" if seconds < trial.cap else "capped", min(seconds, trial.cap))


def test_a_study_hands_a_lost_trial_out_again_and_takes_each_back_once():
    study = study_of_two()
    trial = study.ask()
    with pytest.raises(coup.InputError, match="not negative"):
        study.lost(trial, -1)
    study.lost(trial, 0.001)
    with pytest.raises(coup.InputError, match="told before"):
        study.lost(trial, 0.001)
    assert study.ask() == trial


def test_a_study_is_not_fooled_by_losing_long_trials():
    def winner(seed):
        study, luck = study_of_two(runs=600, seed=seed), Random(seed)
        while not study.done:
            trial = study.ask()
            seconds = luck.choice([0.05, 50]) if trial.parameters["x"] else 0.8
            if min(seconds, trial.cap) > 0.9:
                study.lost(trial, 0.9)
            else:
                tell(study, trial, seconds)
        return study.certificate

    for said in map(winner, range(3)):  # the default is ahead by 0.1075
        assert said.incumbent.name == "default" or said.epsilon >= 0.1075
    with faults.PLAIN_RERUNS.planted():
        assert winner(0).incumbent.name == "other"


def test_a_trial_that_is_always_lost_is_given_up():
    study, asked = study_of_two(runs=200), Counter()
    while not study.done:
        trial = study.ask()
        asked[trial.request] += 1
        assert asked[trial.request] <= 3
        if trial.instance == "0":
            study.lost(trial, trial.cap / 2)
        else:
            tell(study, trial, 0.5 + trial.parameters["x"])
    assert max(asked.values()) == 3


@pytest.mark.parametrize("runs", [800, 801])
def test_a_study_that_knows_its_budget_ends_on_it_with_a_proof(runs):
    space = coup.Space([coup.Real("x", 0, 1, default=0.5)])
    study = coup.Study(instances=["a", "b"], utility=coup.LogLaplace(1), space=space, runs=runs)
    for _ in range(runs):
        assert not study.done
        trial = study.ask()
        tell(study, trial, 0.05 + 3 * trial.parameters["x"])
    assert study.done
    assert study.certificate.speedup_over_default.lower > 2
    assert study.certificate.gamma <= 0.5
    with pytest.raises(coup.InputError, match="runs"):
        study_of_two(runs=0)


# Real runs. They are timed by their CPU, which a busy machine hardly changes.


def tuned(seconds, folder, runs, utility, **options):
    def solve(parameters, instance, seed):
        end = time.process_time() + seconds(parameters["t"])
        while time.process_time() < end:
            pass

    return experiments.configure(
        solve,
        space=coup.Space([coup.Real("t", 0.002, 0.04, default=0.03)]),
        instances=[{"number": k} for k in range(5)],
        utility=utility,
        executor="local",
        workers=1,
        tracking="none",
        stop={"runs": runs},
        output_dir=folder / "out",
        options={"report": False, "scenario.wall_slack": 30, **options},
    )


def test_a_solver_that_ignores_its_parameters_shows_no_gain(here):
    result = tuned(lambda _: 0.012, here, 500, coup.LogLaplace(0.05))
    gain = result.certificate.improvement_over_default
    assert gain.lower <= 0
    assert abs(gain.estimate) < 0.05
    assert "certified better" not in summary(result)


@pytest.mark.parametrize("runs", [30, 60, 100])
def test_a_small_budget_returns_the_fastest_that_was_seen(runs, here):
    result = tuned(lambda t: t, here, runs, coup.Par(1))
    solved = [run["configuration"] for run in rows() if run["status"] == "solved"]
    times = {name: values["t"] for name, values in configurations().items()}
    ours = result.certificate.incumbent
    as_often = [name for name in solved if solved.count(name) >= min(2, solved.count(ours.name))]
    assert ours.parameters["t"] < min(times[name] for name in as_often) + 0.002  # the clock's noise


def configurations():
    records = map(json.loads, Path("out/journal.jsonl").read_text().splitlines())
    return {r["name"]: r["parameters"] for r in records if r["type"] == "configuration"}


def test_when_every_run_is_capped_it_says_so_and_what_to_try(here):
    result = tuned(lambda _: 60, here, 20, coup.LogLaplace(0.005))
    said = summary(result)
    assert (result.certificate.incumbent, result.certificate.utility) == (None, None)
    assert "Nothing was solved" in said
    assert "utility.scale" in said
    assert "Best configuration" not in said
