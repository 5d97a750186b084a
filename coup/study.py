"""Ask and tell, for people who run the solver themselves."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from coup.clerk import Clerk
from coup.configurations import Configurations, name_configurations
from coup.costs import objective_of_costs
from coup.errors import InputError, require_positive
from coup.methods import DEFAULT_PROCEDURE, Method
from coup.objectives import Costed
from coup.problem import Problem
from coup.procedures.base import Goal, Progress
from coup.records import NO_INSTANCE, Certificate, Instance, Result, Status, Trial, Value
from coup.registry import certifying
from coup.search.records import Advice, Proposal
from coup.spaces.space import Space
from coup.utilities import Step, Utility


class Study:
    """Hands out trials, takes their results in any order, and keeps a certificate.

    Any number of trials may be out at once. Arguments mean what the command line's keys do, and `runs`
    is the number of runs that the caller means to make.
    """

    def __init__(
        self,
        *,
        instances: Sequence[str] | None = None,
        utility: Utility | None = None,
        space: Space | None = None,
        configurations: Configurations = (),
        procedure: str = DEFAULT_PROCEDURE,
        epsilon: float | None = None,
        gamma: float | None = None,
        delta: float = 0.05,
        seed: int = 0,
        initial_cap: float | None = None,
        reproducible: bool = False,
        doubling: str = "balanced",
        schedule: str | None = None,
        cap: float | None = None,
        pool_size: int | None = None,
        search: float | None = None,
        runs: int | None = None,
        objective: str = "runtime",
        maximize: bool = False,
        time_limit: float | None = None,
        references: Mapping[str, float] | None = None,
    ) -> None:
        if isinstance(instances, str):
            raise InputError(f"instances={instances!r} must be a list of names.")
        if procedure not in certifying():
            raise InputError(f"procedure={procedure} is not one of {', '.join(certifying())}.")
        if runs is not None:
            require_positive("runs", runs)
        costs = objective_of_costs(objective, utility, maximize, time_limit, references)
        if instances is None and costs is None:
            raise InputError("The objective runtime needs instances.")
        names = [NO_INSTANCE] if instances is None else [str(name) for name in instances]
        if references is not None and (unknown := [n for n in names if n not in references]):
            raise InputError(f"references has no cost for the instance {unknown[0]!r}.")
        self._problem = Problem(
            space=space,
            configurations=name_configurations(configurations),
            instances=[Instance(name) for name in names],
            utility=utility or Step(time_limit or 60),
            costs=costs,
            method=Method(procedure, doubling, schedule, cap, pool_size, search),
            goal=Goal(epsilon, gamma),
            reproducible=reproducible,
            delta=delta,
            seed=seed,
            initial_cap=initial_cap,
        )
        self._procedure = self._problem.procedure()
        self._out: set[object] = set()
        self._runs, self._told = runs, 0
        self._clerk = Clerk()

    def ask(self) -> Trial | None:
        """The next trial; None if there is nothing to do until a result comes in."""
        self._attend()
        request = self._procedure.ask()
        if request is None:
            return None
        self._out.add(request)
        return self._problem.trial(request)

    def _attend(self) -> None:
        progress = Progress()
        if self._runs is not None and (left := self._runs - self._told - len(self._out)) > 0:
            progress = Progress(self._told / self._runs, True, left)
        self._clerk.attend(self._procedure, self._procedure.note, progress)

    def propose(self, parameters: Mapping[str, Value]) -> None:
        """Have a configuration screened and, if it looks best, certified. Defaults fill it in."""
        if not self._procedure.takes_proposals or self._problem.space is None:
            raise InputError("Only paired takes proposals, on a sampled space and with search on.")
        proposal = Proposal(self._problem.space.complete(parameters), "given")
        self._procedure.note(Advice([proposal]).decision())

    def tell(
        self,
        trial: Trial,
        status: Status | str,
        cpu_seconds: float,
        cost: float | None = None,
        progress: Iterable[tuple[float, float]] = (),
    ) -> None:
        """Report how a trial ended, once. For runtime, a finish at or beyond the cap counts as capped.

        For quality, give its `cost`; for anytime, the (seconds, cost) of each improvement as `progress`.
        """
        if status not in list(Status):
            raise InputError(f"status={status!r} is not one of {', '.join(Status)}.")
        result = self._with_costs(Result(Status(status), cpu_seconds, cpu_seconds), cost, progress)
        self._take_back(trial, cpu_seconds)
        self._receive(trial, result)

    def lost(self, trial: Trial, cpu_seconds: float) -> None:
        """The trial was lost after so long. The study hands it out again if it wants it."""
        self._take_back(trial, cpu_seconds)
        procedure = self._procedure
        if crash := procedure.lose(
            trial.request, (cpu_seconds, cpu_seconds), False, procedure.note
        ):
            self._receive(trial, crash)

    def _take_back(self, trial: Trial, cpu_seconds: float) -> None:
        if not 0 <= cpu_seconds < math.inf:
            raise InputError(f"cpu_seconds={cpu_seconds} must be finite and not negative.")
        if trial.request not in self._out:
            raise InputError("This trial was told before, or was not asked of this study.")
        self._out.remove(trial.request)

    def _receive(self, trial: Trial, result: Result) -> None:
        self._procedure.receive(trial.request, result)
        self._told += 1
        if self._told == self._runs:
            self._clerk.conclude(self._procedure, self._procedure.note)
        elif self._procedure.claim.incumbent is None:  # so that `done` knows if it gives up
            self._attend()

    def _with_costs(
        self, result: Result, cost: float | None, progress: Iterable[tuple[float, float]]
    ) -> Result:
        objective = self._problem.objective
        if cost is None and not progress and result.status is Status.SOLVED and self._problem.costs:
            raise InputError('A solved trial needs its cost. If there is none, tell "crashed".')
        try:
            steps = sorted((float(seconds), float(found)) for seconds, found in progress)
            cost = None if cost is None or math.isnan(cost) else float(cost)
        except (TypeError, ValueError):
            raise InputError(
                f"cost={cost!r:.200} must be one number, and progress pairs of seconds and cost. "
                "To weigh several objectives, combine them into one cost."
            ) from None
        if not isinstance(objective, Costed):
            if cost is not None or steps:
                raise InputError('A cost needs Study(objective="quality"); this one tunes runtime.')
            return result
        if steps and objective.name != "anytime":
            raise InputError('progress needs Study(objective="anytime").')
        steps = [step for step in steps if not math.isnan(step[1])]
        if objective.name == "anytime":
            steps += [] if cost is None else [(result.cpu_seconds, cost)]
            cost = max((found for _, found in steps), key=objective.merit, default=None)
        if cost is None and result.status is Status.SOLVED:
            return replace(result, status=Status.CRASHED)
        return replace(result, cost=cost, progress=tuple(steps))

    @property
    def done(self) -> bool:
        """Whether `runs` are made, or the certificate meets its goal or can improve no further."""
        spent = self._runs is not None and self._told >= self._runs
        return spent or self._procedure.halted is not None or self._procedure.reached

    @property
    def certificate(self) -> Certificate:
        return self._procedure.certificate().as_given()
