"""Ask and tell, for people who run the solver themselves."""

import math
from collections.abc import Mapping, Sequence

from coup.clerk import Clerk
from coup.configurations import Configurations, name_configurations
from coup.errors import InputError
from coup.methods import DEFAULT_PROCEDURE, Method
from coup.problem import Problem
from coup.procedures.base import Goal
from coup.records import Certificate, Instance, Result, Status, Trial, Value
from coup.registry import certifying
from coup.search.records import Advice, Proposal
from coup.spaces.space import Space
from coup.utilities import Utility


class Study:
    """Hands out trials, takes their results in any order, and keeps a certificate.

    Any number of trials may be out at once. If one is lost, run that same trial again: a lost run
    says nothing about the configuration. Arguments mean what the command line's keys do.
    """

    def __init__(
        self,
        *,
        instances: Sequence[str],
        utility: Utility,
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
    ) -> None:
        if isinstance(instances, str):
            raise InputError(f"instances={instances!r} must be a list of names.")
        if procedure not in certifying():
            raise InputError(f"procedure={procedure} is not one of {', '.join(certifying())}.")
        self._problem = Problem(
            space=space,
            configurations=name_configurations(configurations),
            instances=[Instance(str(name)) for name in instances],
            utility=utility,
            method=Method(procedure, doubling, schedule, cap, pool_size, search),
            goal=Goal(epsilon, gamma),
            reproducible=reproducible,
            delta=delta,
            seed=seed,
            initial_cap=initial_cap,
        )
        self._procedure = self._problem.procedure()
        self._out: set[object] = set()
        self._clerk = Clerk()

    def ask(self) -> Trial | None:
        """The next trial; None if there is nothing to do until a result comes in."""
        self._clerk.attend(self._procedure, self._procedure.note, None)
        request = self._procedure.ask()
        if request is None:
            return None
        self._out.add(request)
        return self._problem.trial(request)

    def propose(self, parameters: Mapping[str, Value]) -> None:
        """Have a configuration screened and, if it looks best, certified. Defaults fill it in."""
        if not self._procedure.takes_proposals or self._problem.space is None:
            raise InputError("Only paired takes proposals, on a sampled space and with search on.")
        proposal = Proposal(self._problem.space.complete(parameters), "given")
        self._procedure.note(Advice([proposal]).decision())

    def tell(self, trial: Trial, status: Status | str, cpu_seconds: float) -> None:
        """Report how a trial ended, once. A finish at or beyond `trial.cap` counts as capped."""
        if status not in list(Status):
            raise InputError(f"status={status!r} is not one of {', '.join(Status)}.")
        if not 0 <= cpu_seconds < math.inf:
            raise InputError(f"cpu_seconds={cpu_seconds} must be finite and not negative.")
        if trial.request not in self._out:
            raise InputError("This trial was told before, or was not asked of this study.")
        self._out.remove(trial.request)
        self._procedure.tell(trial.request, Result(Status(status), cpu_seconds, cpu_seconds))

    @property
    def done(self) -> bool:
        """Whether the certificate meets `epsilon` and `gamma`, or can improve no further."""
        procedure = self._procedure
        return procedure.halted is not None or procedure.goal.met_by(procedure.claim)

    @property
    def certificate(self) -> Certificate:
        return self._procedure.certificate().as_given()
