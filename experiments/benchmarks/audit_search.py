"""Audit cases for guided search, with an adviser that always backs the luckiest configuration."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from random import Random
from unittest import mock

from coup.problem import Problem
from coup.procedures.guided import calendar
from coup.procedures.guided.procedure import Guided
from coup.records import Instance, Result, Status, Trial, Value
from coup.search.records import Advice, History, Proposal
from coup.spaces.parameters import Categorical, Real
from coup.spaces.space import Space
from coup.utilities import Uniform
from executors.targets.base import Target
from executors.targets.table import replayed
from experiments.benchmarks.audit_cases import FAST, NEVER
from experiments.benchmarks.simulation import simulate
from experiments.engine.state import State
from experiments.store.journal import Run
from experiments.wiring.job import Budget

_RUNS = 300
_SPACE = Space(
    [
        Categorical("kind", ["sampled", "proposed"], weights=[1, 0], default="sampled"),
        Real("x", 0, 1, default=0.5),
    ]
)


@dataclass(frozen=True)
class SearchCase:
    """Utilities, as rising functions of x. A run is worth 1 with that chance, and otherwise 0."""

    sampled: Callable[[float], float]
    proposed: Callable[[float], float]
    steady: bool = False  # then a sampled configuration's every run is worth its utility

    def truth(self, values: Mapping[str, Value]) -> float:
        return (self.sampled if values["kind"] == "sampled" else self.proposed)(float(values["x"]))


SEARCH_CASES = {
    "equal and noisy": SearchCase(lambda _: 0.5, lambda _: 0.5),
    "lucky and worse": SearchCase(lambda _: 0.7, lambda _: 0.55, steady=True),
    "better proposals": SearchCase(lambda x: 0.1 + 0.8 * x, lambda x: 0.55 + 0.4 * x),
}


class _CaseTarget(Target):
    def __init__(self, case: SearchCase, seed: int) -> None:
        self._case, self._random = case, Random(seed)

    def run(self, trial: Trial) -> Result:
        truth = self._case.truth(trial.parameters)
        if self._case.steady and trial.parameters["kind"] == "sampled":
            return replayed(1 - truth, trial.cap)
        return replayed(FAST**4 if self._random.random() < truth else NEVER, trial.cap)


def _luckiest(history: History) -> Advice:
    leads: defaultdict[int, float] = defaultdict(float)
    for run in history.observations:
        if run.configuration < 0:
            leads[run.configuration] += 1 if run.status is Status.SOLVED else -3
    random = Random(len(history.observations))
    proposals = [Proposal({"kind": "proposed", "x": random.random()}, "given") for _ in range(3)]
    return Advice(proposals, max(leads, key=leads.__getitem__, default=None))


def audit_search(
    case: SearchCase, delta: float, workers: int, deterministic: bool, seed: int
) -> tuple[bool, bool, bool, float]:
    """A duel's bound that is false counts as a false certificate, even if none rests on it."""
    instances = [Instance(str(k)) for k in range(3 if deterministic else 100)]
    problem = Problem(
        space=_SPACE,
        instances=instances,
        utility=Uniform(1),
        deterministic=deterministic,
        delta=delta,
        seed=seed,
        initial_cap=0.5,
    )
    false = False

    def truth(index: int) -> float:
        return case.truth(problem.pool[index].parameters)

    def watch(state: State, _: Run) -> None:
        nonlocal false
        procedure = state.procedure
        assert isinstance(procedure, Guided)
        claim = procedure.claim
        if claim.incumbent is not None and claim.epsilon is not None:
            best = case.sampled(1 - (claim.gamma or 0))
            false |= best - truth(claim.incumbent) > claim.epsilon + 1e-9
        for duel in procedure.duels[-1:]:
            false |= truth(duel.terms.champion) - truth(duel.terms.challenger) > duel.deficit + 1e-9
            if duel.challenger.draws.count > _RUNS:  # only a broken one, whose runs are free
                duel.terms = replace(duel.terms, allowance=0.0)

    with (
        mock.patch.object(calendar, "allowance", _long_duels),
        mock.patch.object(Problem, "advise", staticmethod(_luckiest)),
    ):
        loop = simulate(problem, _CaseTarget(case, seed), workers, Budget(runs=_RUNS), watch)
    end = loop.ledger.state.certificate()
    assert end.incumbent and end.utility and end.improvement_over_default  # noqa: PT018
    ours = case.truth(end.incumbent.parameters)
    missed = not end.utility.lower - 1e-9 <= ours <= end.utility.upper + 1e-9
    overstated = end.improvement_over_default.lower > ours - case.sampled(0.5) + 1e-9
    return false, missed, overstated, 1.0 if end.epsilon is None else end.epsilon


def _long_duels(spent: float, last_began: float, progress: float | None) -> float:
    """One that has the second half of the run, so that its bounds get tight enough to be false."""
    return 2 * spent if progress is not None and progress >= 0.5 and not last_began else 0.0
