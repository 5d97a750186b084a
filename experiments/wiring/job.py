"""Wiring: from settings to a problem and a target. All bad input is found here, before Ray starts."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from coup.errors import InputError
from coup.methods import Method
from coup.problem import Problem
from coup.procedures.base import Goal
from coup.records import Instance
from coup.registry import kind_of
from coup.utilities import Step
from executors.targets.base import Target
from experiments.readers.edition import reading_for
from experiments.settings.schema import Settings, Tree, storable
from experiments.store.journal import Record
from experiments.wiring.hints import build_hints
from experiments.wiring.objective import build_objective
from experiments.wiring.one_instance import build_question
from experiments.wiring.scenario import build_scenario

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Budget:
    """Counted from the start of the whole run. The first one reached ends it."""

    cpu_seconds: float | None = None
    wall_seconds: float | None = None
    runs: int | None = None
    phases: int | None = None
    as_reported: bool = (
        False  # `cpu_seconds` counts the times that a wrapper reports, as its tool would
    )


@dataclass(frozen=True)
class Job:
    problem: Problem
    target: Target
    goal: Goal  # as it is now; `problem.goal` is as it was when the run began
    budget: Budget
    answers: Mapping[str, str]
    stored_settings: Tree
    test_instances: Sequence[Instance] | None = None


def build_job(settings: Settings, header: Record | None = None) -> Job:
    """`header` is that of the journal, if the run is being resumed."""
    stop, base = settings.stop, Path(os.path.abspath(settings.scenario.directory or "."))
    options = settings.procedure.model_dump(exclude={"warm_start", "proposer"})
    method = Method(**options, runs=stop.runs)
    kind = kind_of(method)
    if stop.phases is not None and method.name != "coup":
        raise InputError(f"stop.phases={stop.phases} applies to procedure=coup only.")
    is_table = settings.scenario.name == "table"
    if settings.executor.name == "simulated" and not is_table:
        raise InputError(
            f"executor=simulated replays tables only, not scenario={settings.scenario.name}."
        )
    with reading_for(header):
        if kind.one_instance:
            scenario = build_question(settings, base)
        else:
            scenario = build_scenario(settings.scenario, base)
    goal = Goal(stop.epsilon, stop.gamma)
    utility, costs = (
        (Step(60), None)
        if kind.one_instance
        else build_objective(settings, scenario.references, base)
    )
    if (reproducible := settings.scenario.reproducible) is None:
        # A seed can fix a cost, and never a measured time.
        fixed_costs = settings.scenario.deterministic and settings.scenario.objective == "quality"
        reproducible = is_table or fixed_costs
    problem = Problem(
        space=scenario.space,
        configurations=scenario.configurations,
        default=settings.scenario.default,
        instances=scenario.instances,
        utility=utility,
        costs=costs,
        method=method,
        goal=goal if header is None else Goal(**header["goal"]),
        plan=None if header is None else header["plan"],
        sampling=settings.scenario.pool,
        order=settings.scenario.order,
        deterministic=settings.scenario.deterministic,
        reproducible=reproducible,
        delta=settings.delta,
        seed=settings.seed,
        initial_cap=settings.initial_cap,
    )
    problem.procedure().aim(goal)  # which refuses what it cannot do
    if scenario.cutoff and not costs and (worth := problem.utility(scenario.cutoff)) > 0.1:
        log.warning(
            "The table was measured with a cutoff of %g s, when an answer is still worth %.2f. "
            "Runs that were cut off count as never finishing.",
            scenario.cutoff,
            worth,
        )
    reported = settings.scenario.clock == "wrapper" or bool(costs and settings.scenario.protocol)
    budget = Budget(stop.cpu_seconds, stop.wall_seconds, stop.runs, stop.phases, reported)
    # A fresh copy has no cached pool, and so can be sent to the scheduler.
    return Job(
        replace(problem, hints=build_hints(settings.procedure, problem, base)),
        scenario.target,
        goal,
        budget,
        scenario.answers,
        storable(settings),
        scenario.test_instances,
    )
