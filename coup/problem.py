"""Everything that defines a certificate, and the pool, streams and procedure that follow from it."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from coup import pools
from coup.errors import InputError, require_fraction, require_positive
from coup.methods import CERTIFYING, Method
from coup.pools import DEFAULT_NAME, Pool
from coup.procedures.base import Goal, Procedure, Setting
from coup.procedures.guided.procedure import DEFAULT_SEARCH, Guided
from coup.procedures.naive import Naive
from coup.procedures.paired.procedure import Paired
from coup.procedures.phased import Coup
from coup.procedures.published import Oup, Up
from coup.records import Configuration, Instance, Request, Trial, Value
from coup.search.records import Advice, History
from coup.spaces.space import Space, located
from coup.spaces.values import as_number
from coup.streams import Order, Streams
from coup.utilities import Utility

log = logging.getLogger(__name__)

SMALL_SPACE = 500  # a space with no more configurations than this is a finite pool
LARGEST_LISTED_SPACE = 100_000
DEFAULT_POOL_SIZE = 50
DEFAULT_ARMS = 10  # for multistart

Values = Mapping[str, Value]
Configurations = Sequence[Values] | Mapping[str, Values]


@dataclass(frozen=True, kw_only=True)
class Problem:
    """With a space, `configurations` are extra rivals; without one, they are all that there is."""

    space: Space | None = None
    configurations: Sequence[Configuration] = ()
    default: str | None = None
    instances: Sequence[Instance] | None  # None: a generator makes a new one for each position
    utility: Utility
    method: Method = field(default_factory=Method)
    goal: Goal = field(default_factory=Goal)  # as first given, since delta is spent to suit it
    plan: dict[str, Any] | None = None  # how delta is spent, from the journal of a resumed run
    sampling: Literal["finite", "sampled"] | None = None
    order: Order = "random"
    deterministic: bool = False
    reproducible: bool = False
    delta: float = 0.05
    seed: int = 0
    initial_cap: float | None = None

    def __post_init__(self) -> None:
        require_fraction("delta", self.delta)
        require_positive("initial_cap", self.first_cap)
        for name in ("epsilon", "gamma"):
            if (target := getattr(self.goal, name)) is not None:
                require_fraction(f"stop.{name}", target)
        if self.method.name not in CERTIFYING and self.goal != Goal():
            key = "epsilon" if self.goal.epsilon else "gamma"
            raise InputError(f"stop.{key} does not apply: {self.method.name} gives no certificate.")
        if self.space is None and not self.configurations and self.method.name != "minimize":
            raise InputError("There is nothing to tune: give a space or a list of configurations.")
        if self.sampling == "finite" and self.method.name == "coup":
            raise InputError("procedure=coup samples its pool; for scenario.pool=finite use oup.")

    @property
    def first_cap(self) -> float:
        return self.utility.scale / 60 if self.initial_cap is None else self.initial_cap

    @cached_property
    def streams(self) -> Streams:
        # With nothing to learn from a second run, `paired` draws without replacement.
        once = self.deterministic and self.method.name == "paired" and self.order == "random"
        order = "shuffled" if once or self.method.name == "maxisum" else self.order
        return Streams(self.instances, self.seed, order, self.deterministic)

    @cached_property
    def named(self) -> list[Configuration]:
        """The configurations that are given rather than sampled, the default among them."""
        named = list(self.configurations)
        if self.space is not None:
            for k, configuration in enumerate(named):
                with located(f"configuration {configuration.name}"):
                    values = self.space.complete(configuration.parameters)
                if idle := [name for name in configuration.parameters if name not in values]:
                    log.warning(
                        "In %s, %s is inactive, and is left out.", configuration.name, idle[0]
                    )
                named[k] = Configuration(configuration.name, values)
            if self.space.default is not None and DEFAULT_NAME not in [c.name for c in named]:
                named.insert(0, Configuration(DEFAULT_NAME, self.space.default))
        for name, count in Counter(c.name for c in named).items():
            if count > 1:
                raise InputError(f"Two configurations are called {name!r}.")
        return named

    @cached_property
    def default_name(self) -> str | None:
        names = [configuration.name for configuration in self.named]
        if self.default is not None and self.default not in names:
            raise InputError(
                f"scenario.default={self.default} is not among the configurations "
                f"({', '.join(names[:10])})."
            )
        return self.default or (DEFAULT_NAME if DEFAULT_NAME in names else None)

    @cached_property
    def pool(self) -> Pool:
        method, default = self.method, self.default_name
        if method.name == "minimize":
            return pools.Costs(1 if method.lower is None else method.lower)
        sampled = self.sampling == "sampled" or method.name == "coup"
        if self.space is None:
            if not sampled and method.pool_size is None:
                return Pool(self.named, default=default)
            pool = pools.sampled_rows(self.named, self.seed, default, self.order == "cycle")
        else:
            if not sampled and (members := self._members(self.space)) is not None:
                return pools.listed_space(members, self.named, default)
            self.space.check_can_be_sampled()
            pool = pools.sampled_space(self.space, self.named, self.seed, default)
        if method.name in ("coup", "paired", "maxisum") and method.pool_size is None:
            return pool
        usual = DEFAULT_ARMS if method.name == "multistart" else DEFAULT_POOL_SIZE
        return pool.frozen(method.pool_size or usual)

    def _members(self, space: Space) -> Sequence[Values] | None:
        insisted = self.sampling == "finite" and self.method.pool_size is None
        members = space.listed(
            LARGEST_LISTED_SPACE if insisted else self.method.pool_size or SMALL_SPACE
        )
        if members is None and insisted:
            raise InputError(
                f"scenario.pool=finite, but the space has over {LARGEST_LISTED_SPACE:,} "
                "configurations. Set procedure.pool_size to sample a finite pool from it."
            )
        if members == []:
            raise InputError("Every configuration of the space is forbidden.")
        return members

    @cached_property
    def guided(self) -> bool:
        """Whether delta is set aside for duels. That is decided once, when a run begins."""
        search = self.method.search
        possible = self.method.name == "paired" and self.space is not None and not self.pool.finite
        if search and not possible:
            raise InputError(
                f"procedure.search={search} applies only to procedure=paired on a sampled space."
            )
        if search and self.plan is not None and "duels" not in self.plan:
            raise InputError(
                f"procedure.search={search}: this run began without search, and has no delta left "
                "for it. Start a new run, with procedure.warm_start set to this one's folder."
            )
        return possible and (search != 0 if self.plan is None else "duels" in self.plan)

    def adviser(self) -> Callable[[History], Advice]:
        from coup.search.adviser import Adviser  # noqa: PLC0415  (workers need no SciPy)

        assert self.space is not None
        return Adviser(self.space, self.utility, self.seed).advise

    def procedure(self) -> Procedure:
        """A new procedure that has been told nothing."""
        method = self.method
        setting = Setting(
            self.pool,
            self.utility,
            self.delta,
            self.first_cap,
            self.reproducible,
            self.streams.length,
        )
        if self.guided:
            search = DEFAULT_SEARCH if method.search is None else method.search
            return Guided(setting, self.goal, search, self.plan)
        if method.name not in CERTIFYING:
            return method.uncertified(setting)
        if method.name == "paired":
            return Paired(setting, self.goal, self.plan)
        if method.name == "naive":
            return Naive(setting, self.goal, method.cap)
        if method.name == "coup":
            return Coup(setting, self.goal, method.doubling, method.schedule)
        return (Up if method.name == "up" else Oup)(setting, self.goal, method.doubling)

    def trial(self, request: Request) -> Trial:
        instance, seed = self.streams.draw(request.stream, request.position)
        return Trial(request, self.pool[request.configuration], instance.name, seed, instance.info)


def name_configurations(given: Configurations) -> list[Configuration]:
    """A mapping's keys are the names; a list's entries are called given0, given1 and so on."""
    items = given.items() if isinstance(given, Mapping) else enumerate(given)
    prefix = "" if isinstance(given, Mapping) else "given"
    named = []
    for key, values in items:
        if not isinstance(values, Mapping):
            raise InputError(f"Configuration {key} is {values!r}, not a mapping of name to value.")
        for name, value in values.items():
            if not isinstance(value, str) and as_number(value) is None:
                raise InputError(f"Configuration {key}: {name}={value!r} is not text or a number.")
        named.append(Configuration(f"{prefix}{key}", dict(values)))
    return named
