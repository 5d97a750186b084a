"""What all procedures share."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from functools import cached_property
from typing import Any, Literal

from coup.losses import Losses
from coup.methods import Method
from coup.objectives import Objective, Runtime
from coup.pools import Pool
from coup.procedures.draws import Draws
from coup.records import Certificate, Improvement, Interval, Request, Result, Status, Value
from coup.search.records import Advice, History
from coup.utilities import Utility

Decision = dict[str, Any]  # plain data with a "type", as the journal holds it
Work = Callable[[], Decision]  # slow, and safe to do on another thread


@dataclass(frozen=True)
class Setting:
    """The problem as a procedure sees it."""

    pool: Pool
    utility: Utility
    delta: float
    initial_cap: float
    reproducible: bool = False  # whether a capped run may be rerun with a higher cap
    population: int | None = None  # the stream's length, if it is drawn without replacement
    plan: dict[str, Any] | None = None  # how delta is spent, from the journal of a resumed run
    advise: Callable[[History], Advice] | None = None  # who leads, and what to try next
    has_space: bool = False
    warm_start: Sequence[Mapping[str, Value]] = ()
    warm_source: str = ""  # tells apart the earlier runs that a warm start comes from
    seed: int = 0
    deterministic: bool = False
    instances: int = 0  # how many there are, if they are listed
    instance_at: Callable[[int, int], str] = lambda stream, position: ""
    costs: Objective | None = None  # where the objective is not runtime

    @cached_property
    def objective(self) -> Objective:
        return self.costs or Runtime(utility=self.utility)


@dataclass(frozen=True, slots=True)
class Progress:
    """How far the budget has gone: by the one that is nearest to its end."""

    used: float | None = None  # a fraction; None if there is no budget
    by_runs: bool = False  # rather than by time
    runs_left: int | None = None  # that may still be handed out


@dataclass(frozen=True)
class Kind:
    """How a procedure is made, and all that the rest of the product needs to know of it."""

    create: Callable[[Setting, "Goal", Method], "Procedure"]
    options: Sequence[str] = ()  # of `Method`, beyond those that all take
    needs: Mapping[str, str] = field(default_factory=dict)  # options that must be given, in words
    strategies: Sequence[str] = ()
    certifies: bool = True
    any_objective: bool = False  # or runtime only
    one_instance: bool = False  # then each run answers a question of its own, and none is compared
    pool: Literal["finite", "sampled", "either"] | Callable[[Method], Pool] = "finite"
    pool_size: int = 50  # where a finite pool is sampled from a space
    shuffles: Literal["never", "if deterministic", "always"] = "never"  # drawing each instance once


@dataclass(frozen=True)
class Finding:
    """What a procedure that certifies nothing has found: in words, and as figures."""

    sentence: str
    figures: dict[str, Value | None]
    request: Request | None = None  # the run that gave the best solution


@dataclass(frozen=True, slots=True)
class Claim:
    """The core of a certificate, which is kept up to date after every result."""

    incumbent: int | None = None
    epsilon: float | None = None
    gamma: float | None = None
    exact: bool = False


@dataclass(frozen=True, slots=True)
class Goal:
    """The certificate that the user is waiting for."""

    epsilon: float | None = None
    gamma: float | None = None

    def met_by(self, claim: Claim) -> bool:
        if claim.incumbent is None or claim.epsilon is None or self == Goal():
            return False
        return (self.epsilon is None or claim.epsilon <= self.epsilon) and (
            self.gamma is None or claim.gamma is None or claim.gamma <= self.gamma
        )


class Procedure(ABC):
    """Hands out many requests at once, and takes their results in any order.

    All state is a function of the results told and the decisions noted, in their order: asking only
    marks a run as in flight. So giving a new procedure the journal restores it.
    """

    takes_proposals = False
    joint = True  # whether all the statements of its certificate hold together

    def __init__(self, setting: Setting, goal: Goal) -> None:
        self.setting, self.goal = setting, goal
        self.claim = Claim()
        self.halted: Literal["settled", "blocked"] | None = None
        self.phases = 0  # how many have ended
        self.proposals = 0  # how many configurations a search has added
        self.size = setting.pool.named  # how many configurations are in play
        self.barred: set[str] = set()  # names of those caught answering wrongly
        self._barred_values: list[Mapping[str, Value]] = []  # which may come up under another name
        self.draws: defaultdict[int, Draws] = defaultdict(Draws)
        self.losses = Losses()
        self._again: dict[Request, None] = {}  # lost, and to be handed out again

    def ask(self) -> Request | None:
        """The next run; None if there is nothing to do until a result comes in."""
        if self._again and not self.halted:
            request: Request | None = next(iter(self._again))
        else:
            request = None if self.halted else self._choose()
        if request is not None:
            self.hand_out(request)
        return request

    def hand_out(self, request: Request) -> None:
        self._again.pop(request, None)
        self.reserve(request)

    def receive(self, request: Request, result: Result) -> None:
        """What a driver calls with a result."""
        self._again.pop(request, None)
        self.losses.ran(self.setting.pool[request.configuration].name, result.cpu_seconds)
        self.tell(request, result)

    def lose(
        self,
        request: Request,
        seconds: tuple[float, float],
        suspect: bool,
        record: Callable[[Decision], None],
    ) -> Result | None:
        """Record that a run was lost between two times; or return the crash that this amounts to.

        It is `suspect` if it may itself have killed its worker.
        """
        name = self.setting.pool[request.configuration].name
        if seconds[1] > 0 and (crash := self.losses.verdict(name, request, suspect)):
            return crash
        record(
            {"type": "lost", "request": astuple(request), "seconds": seconds, "suspect": suspect}
        )
        return None

    def _lost(self, request: Request, least: float, most: float, suspect: bool) -> None:
        """A plain rerun is fair where a seed fixes the runtime, as the published procedures assume."""
        self._again[request] = None

    def resume(self) -> None:  # noqa: B027
        """The run begins, or begins again. Whatever was in flight has been given up."""

    @property
    def reached(self) -> bool:
        """Whether the goal is met."""
        return self.goal.met_by(self.claim)

    def reserve(self, request: Request) -> None:
        """Mark a run as in flight, so that it is not handed out again."""
        self.draws[request.configuration].flying.add(request.position)
        self._in_flight(request.configuration)

    def tell(self, request: Request, result: Result) -> None:
        """Take a result. One that repeats what is known changes no bound."""
        self.draws[request.configuration].flying.discard(request.position)
        if result.status is Status.WRONG:
            self.bar(self.setting.pool[request.configuration].name)
        self._learn(request, result)

    def work(self, last: bool = False) -> Work | None:
        """Slow work that is wanted now, such as a model's fit. What it returns will be noted."""
        return None

    @property
    def starved(self) -> bool:
        """Whether its runs are of little use until that work is done."""
        return False

    def decide(self, progress: Progress) -> Decision | None:
        """What is to be journalled and noted before the next run."""
        return None

    def note(self, decision: Decision) -> None:
        """Act on a decision, which is in the journal by now."""
        if decision["type"] == "lost":
            request, (least, most) = Request(*decision["request"]), decision["seconds"]
            if most > 0:
                name = self.setting.pool[request.configuration].name
                self.losses.lost(name, request, (least + most) / 2, decision["suspect"])
            self._lost(request, least, most, decision["suspect"])

    def runs_needed(self) -> int | None:
        """While nothing is certified, about how many more runs a useful certificate would take."""
        return None

    def caveats(self) -> list[str]:
        return []

    def finding(self) -> Finding | None:
        return None

    def improves(self, request: Request, result: Result) -> bool:
        """Whether this run's solution is the best so far, and so is to be kept."""
        return False

    def bar(self, name: str) -> None:
        """Never return this configuration. It stays a rival."""
        if name not in self.barred:
            self.barred.add(name)
            if values := self.setting.pool.values_of(name):
                self._barred_values.append(values)
            if self.claim.incumbent is not None and self.is_barred(self.claim.incumbent):
                self.claim = Claim()
            self._barred(name)

    def is_barred(self, index: int) -> bool:
        if not self.barred:
            return False
        configuration = self.setting.pool[index]
        return configuration.name in self.barred or configuration.parameters in self._barred_values

    def aim(self, goal: Goal) -> None:
        """Head for another goal. That may change which runs are chosen, never how delta is spent."""
        self.goal = goal

    @property
    def plan(self) -> dict[str, Any]:
        """How delta is spent. It is fixed before the first run, and journalled."""
        return {}

    @property
    def promising(self) -> int | None:
        """A configuration that looks better than the incumbent, and is not certified."""
        return None

    def certificate(self) -> Certificate:
        claim, pool = self.claim, self.setting.pool
        if claim.incumbent is None:
            return Certificate(None, None, claim.gamma, self.setting.delta, None, None)
        if (interval := self.interval(claim.incumbent)) is None or pool.default is None:
            improvement = None
        elif pool[claim.incumbent].name == pool[pool.default].name:
            improvement = Improvement(0.0, 0.0)
        else:
            improvement = self.improvement(claim.incumbent, pool.default)
        return Certificate(
            pool[claim.incumbent],
            claim.epsilon,
            claim.gamma,
            self.setting.delta,
            interval,
            improvement,
            claim.exact,
        )

    def improvement(self, incumbent: int, default: int) -> Improvement:
        """This needs the intervals of all configurations to hold at once."""
        new, old = self.interval(incumbent), self.interval(default)
        assert new and old  # noqa: PT018
        return Improvement(new.estimate - old.estimate, new.lower - old.upper)

    @abstractmethod
    def _choose(self) -> Request | None: ...

    def _in_flight(self, index: int) -> None:  # noqa: B027
        """One more run of this configuration has been handed out."""

    def _learn(self, request: Request, result: Result) -> None:  # noqa: B027
        """A run has come back."""

    def _barred(self, name: str) -> None:  # noqa: B027
        """This configuration has just been barred."""

    def interval(self, index: int) -> Interval | None:
        """Its expected utility, if the procedure bounds that."""
        return None
