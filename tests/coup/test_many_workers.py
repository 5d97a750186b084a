"""Fast runs come back first. Bounds must not be fooled by that."""

from collections import Counter
from dataclasses import replace

import pytest

from executors.simulated import SimulatedExecutor
from experiments.engine.ledger import Ledger
from experiments.engine.loop import Loop
from experiments.engine.state import State
from experiments.wiring.job import Budget
from tests.support.simulation import table_problem, true_utilities

DELTA, SEEDS, WORKERS = 0.1, 20, 256
# Half the instances are easy; the others have a Pareto tail of shape 1/2, which has no mean.
HEAVY = [0.01] * 50 + [20 / ((k + 0.5) / 50) ** 2 for k in range(50)]
TIMES = {"a": HEAVY, "b": HEAVY[::-1]}


class InOrderOfPosition(Ledger):
    def __init__(self, state):
        super().__init__(state)
        self.truth = true_utilities(TIMES, state.problem.utility)
        self.missed, self.narrowest = False, 1.0

    def add(self, run):
        super().add(run)
        bounds = self.state.procedure.interval(run.request.configuration)
        self.missed |= not bounds.lower <= self.truth[run.name] <= bounds.upper
        self.narrowest = min(self.narrowest, bounds.upper - bounds.lower)


class InOrderOfArrival(InOrderOfPosition):
    """The mistake: a configuration's k-th result to arrive is taken as its k-th draw."""

    def __init__(self, state):
        super().__init__(state)
        self.arrived = Counter()
        self.asking = state.problem.procedure()
        state.procedure.ask = self.asking.ask

    def add(self, run):
        self.asking.tell(run.request, run.result)
        position = self.arrived[run.request.configuration]
        self.arrived[run.request.configuration] += 1
        super().add(replace(run, request=replace(run.request, position=position)))


def ledgers(kind, procedure, initial_cap, runs):
    for seed in range(SEEDS):
        problem, target = table_problem(
            TIMES, procedure, seed=seed, delta=DELTA, initial_cap=initial_cap
        )
        ledger = kind(State(problem))
        Loop(ledger, SimulatedExecutor(target, WORKERS), Budget(runs=runs)).step()
        yield ledger


def covers(kind, procedure, initial_cap, runs=1500):
    finished = list(ledgers(kind, procedure, initial_cap, runs))
    assert max(ledger.narrowest for ledger in finished) < 0.75, "the bounds say nothing"
    return sum(ledger.missed for ledger in finished) <= DELTA * SEEDS


@pytest.mark.parametrize("procedure", ["up", "oup", "coup"])
def test_bounds_cover_the_truth_at_every_moment(procedure):
    assert covers(InOrderOfPosition, procedure, initial_cap=500)


def test_bounds_cover_the_truth_while_caps_double():
    assert covers(InOrderOfPosition, "oup", initial_cap=0.5, runs=2500)


@pytest.mark.parametrize("procedure", ["up", "oup"])
def test_counting_in_order_of_arrival_fails_the_same_test(procedure):
    assert not covers(InOrderOfArrival, procedure, initial_cap=500)
