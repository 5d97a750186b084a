"""One contract for every procedure."""

import math
from random import Random

import pytest

from coup import InputError, LogLaplace, Study, Uniform
from coup.methods import Method
from coup.procedures.draws import Draws
from coup.procedures.phased import SCHEDULES
from coup.records import Result, Status
from coup.registry import certifying
from executors.targets.table import TableTarget
from tests.support.simulation import ask, simulate, table_problem, true_utilities

TIMES = {
    "slow": [3.0, math.inf, 8.0, 2.0],
    "best": [0.1, 0.3, 0.2, 2.0],
    "fair": [0.9, 1.5, 0.2, math.inf],
}
every_procedure = pytest.mark.parametrize("name", certifying())


def small(name, **options):
    return table_problem(TIMES, name, 0.2, 0.2 if name == "coup" else None, **options)


@every_procedure
@pytest.mark.parametrize("workers", [1, 16])
def test_it_certifies_the_best(name, workers):
    problem, target = small(name)
    loop = simulate(problem, target, workers)
    certificate = loop.ledger.state.certificate()
    assert (loop.stop_reason, certificate.incumbent.name) == ("epsilon", "best")
    truth = true_utilities(TIMES, problem.utility)["best"]
    assert certificate.epsilon <= 0.2
    assert certificate.utility.lower <= truth <= certificate.utility.upper


@every_procedure
def test_no_worker_waits_and_no_run_is_handed_out_twice(name):
    problem, target = small(name)
    procedure, random = problem.procedure(), Random(1)
    flying = [ask(procedure) for _ in range(50)]
    for _ in range(300):
        assert len({(r.configuration, r.stream, r.position) for r in flying}) == 50
        request = flying.pop(random.randrange(1, 50))  # the first never comes back
        procedure.receive(request, target.run(problem.trial(request)))
        if procedure.halted:
            break
        flying.append(ask(procedure))


@every_procedure
def test_the_journal_alone_restores_the_state(name):
    problem, target = small(name)
    loop = simulate(problem, target, runs=60)
    original, restored = loop.ledger.state.procedure, problem.procedure()
    for record in loop.ledger.records:
        if isinstance(record, dict):
            restored.note(record)
        else:
            restored.receive(record.request, record.result)
    assert restored.certificate() == original.certificate()
    assert [ask(restored) for _ in range(20)] == [ask(original) for _ in range(20)]


@every_procedure
def test_a_result_told_twice_changes_nothing(name):
    problem, target = small(name)
    loop = simulate(problem, target, runs=60)
    procedure = loop.ledger.state.procedure
    before = procedure.certificate()
    for run in loop.ledger.runs:
        procedure.tell(run.request, run.result)
    assert procedure.certificate() == before


class Failing(TableTarget):
    """`best` fails at once on three instances of four."""

    status = Status.CRASHED

    def run(self, trial):
        if trial.configuration.name == "best" and trial.instance != "3":
            return Result(self.status, 0.0001, 0.0001)
        return super().run(trial)


@every_procedure
def test_a_fast_failure_is_worth_nothing_and_is_not_rerun(name):
    problem, target = small(name)
    loop = simulate(problem, Failing(target.cells))
    assert loop.ledger.state.certificate().incumbent.name == "fair"
    failed = [run.request for run in loop.ledger.runs if run.result.status.failed]
    assert len({(r.configuration, r.stream, r.position) for r in failed}) == len(failed) > 0


@every_procedure
def test_a_configuration_caught_once_is_never_returned_and_blocks(name):
    times = {"cheat": [0.001] * 40, "honest": [2.0] * 40}
    problem, target = table_problem(times, name, 0.2, 0.2 if name == "coup" else None)

    class Cheating(TableTarget):
        caught = False

        def run(self, trial):
            if trial.configuration.name == "cheat" and not self.caught:
                self.caught = True
                return Result(Status.WRONG, 0.001, 0.001)
            return super().run(trial)

    loop = simulate(problem, Cheating(target.cells), runs=50_000)
    certificate = loop.ledger.state.certificate()
    assert (loop.stop_reason, certificate.incumbent.name) == ("blocked", "honest")
    assert certificate.epsilon > 0.7


def test_a_finish_beyond_the_cap_is_capped_and_a_lucky_rerun_counts_the_old_cap():
    draws = Draws()
    draws.record(0, 1.0, Result(Status.SOLVED, 1.2, 1.2))
    assert not draws.known_at(0, 2.0)
    draws.record(0, 2.0, Result(Status.SOLVED, 0.4, 0.4))
    assert draws.time[0] == 1.0


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_phase_of_coup_ends_with_its_schedules_figures(schedule):
    problem, target = table_problem(TIMES, Method("coup", schedule=schedule))
    procedure = simulate(problem, target, phases=4).ledger.state.procedure
    epsilon, gamma = SCHEDULES[schedule](4)
    assert procedure.claim.epsilon < epsilon
    assert procedure.claim.gamma == gamma
    fifth = math.ceil(math.log(math.pi**2 * 25 / (3 * 0.05)) / SCHEDULES[schedule](5)[1])
    assert procedure.size == fifth


def test_naive_makes_the_published_number_of_runs():
    problem, target = table_problem(TIMES, Method("naive", cap=5.0), 0.3)
    draws = math.floor(2 * math.log(2 * 3 / 0.05) / (0.3 - 0.1) ** 2) + 1
    assert simulate(problem, target, 4).ledger.state.runs == 3 * draws


def test_a_study_runs_on_the_callers_own_runner():
    study = Study(
        configurations={"quick": {"seconds": 0.1}, "slow": {"seconds": 0.8}},
        instances=["a", "b"],
        utility=Uniform(1),
        procedure="oup",
        epsilon=0.3,
    )
    while not study.done:
        trial = study.ask()
        seconds = trial.parameters["seconds"]
        study.tell(trial, "solved" if seconds < trial.cap else "capped", min(seconds, trial.cap))
    assert study.certificate.incumbent.name == "quick"
    with pytest.raises(InputError, match="told before"):
        study.tell(trial, "solved", 0.1)
    with pytest.raises(InputError, match="nothing to tune"):
        Study(instances=["a"], utility=LogLaplace(1))


def test_a_study_in_which_nothing_is_solved_is_done_before_it_runs_out_of_trials():
    study = Study(
        configurations=[{"x": 1}, {"x": 2}], instances=["a"], utility=Uniform(1), epsilon=0.1
    )
    while not study.done:
        trial = study.ask()
        study.tell(trial, "capped", trial.cap)
    assert study.certificate.incumbent is None
