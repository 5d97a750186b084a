"""Everything that defines a certificate, and the pool, streams and procedure that follow from it."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from coup import pools
from coup.errors import InputError, require_fraction, require_positive
from coup.methods import Method
from coup.objectives import Anytime, Objective, Runtime
from coup.pools import DEFAULT_NAME, Pool
from coup.procedures.base import Goal, Kind, Procedure, Setting
from coup.records import Configuration, Instance, Request, Trial, Value
from coup.registry import kind_of
from coup.search.hints import Hints
from coup.search.records import Advice, History
from coup.spaces.space import Space, located
from coup.streams import Order, Streams
from coup.utilities import Utility

log = logging.getLogger(__name__)

SMALL_SPACE = 500  # a space with no more configurations than this is a finite pool
LARGEST_LISTED_SPACE = 100_000

Values = Mapping[str, Value]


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
    costs: Objective | None = None  # where the objective is not runtime
    hints: Hints = field(default_factory=Hints)

    def __post_init__(self) -> None:
        require_fraction("delta", self.delta)
        require_positive("initial_cap", self.first_cap)
        for name in ("epsilon", "gamma"):
            if (target := getattr(self.goal, name)) is not None:
                require_fraction(f"stop.{name}", target)
        if not self.kind.certifies and self.goal != Goal():
            key = "epsilon" if self.goal.epsilon else "gamma"
            raise InputError(f"stop.{key} does not apply: {self.method.name} gives no certificate.")
        if self.space is None and not self.configurations and not callable(self.kind.pool):
            raise InputError("There is nothing to tune: give a space or a list of configurations.")
        if self.sampling == "finite" and self.kind.pool == "sampled":
            name = self.method.name
            raise InputError(
                f"procedure={name} samples its pool; for scenario.pool=finite use oup."
            )

        if self.costs is not None and not self.kind.any_objective:
            raise InputError(
                f"procedure={self.method.name} is for runtime only, and does not apply to "
                f"scenario.objective={self.costs.name}. Use procedure=paired."
            )
        if isinstance(self.costs, Anytime) and self.instances is None:
            raise InputError(
                "scenario.objective=anytime needs a reference for each instance, and so a fixed list "
                "of them. With a generator, set scenario.instance_count."
            )

    @cached_property
    def objective(self) -> Objective:
        return self.costs or Runtime(utility=self.utility)

    @cached_property
    def kind(self) -> Kind:
        return kind_of(self.method)

    @property
    def first_cap(self) -> float:
        return self.utility.scale / 60 if self.initial_cap is None else self.initial_cap

    @cached_property
    def streams(self) -> Streams:
        once = self.deterministic and self.kind.shuffles != "never" and self.order == "random"
        order = "shuffled" if once or self.kind.shuffles == "always" else self.order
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
        first = names[0] if names and self.space is not None and self.costs is not None else None
        return self.default or (DEFAULT_NAME if DEFAULT_NAME in names else first)

    @cached_property
    def pool(self) -> Pool:
        method, kind, default = self.method, self.kind, self.default_name
        if callable(kind.pool):
            return kind.pool(method)
        sampled = "sampled" in (self.sampling, kind.pool)
        if self.space is None:
            if not sampled and method.pool_size is None:
                return Pool(self.named, default=default)
            pool = pools.sampled_rows(self.named, self.seed, default, self.order == "cycle")
        else:
            if not sampled and (members := self._members(self.space)) is not None:
                return pools.listed_space(members, self.named, default)
            self.space.check_can_be_sampled()
            pool = pools.sampled_space(self.space, self.named, self.seed, default)
        if kind.pool != "finite" and method.pool_size is None:
            return pool
        return pool.frozen(method.pool_size or kind.pool_size)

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
    def _adviser(self) -> Callable[[History], Advice]:
        from coup.search.adviser import Adviser  # noqa: PLC0415  (workers need no SciPy)

        return Adviser(self.space, self.objective, self.seed).advise

    def advise(self, history: History) -> Advice:
        space = self.space
        outside = list(self.hints.proposals(history, space, self.streams)) if space else []
        advice = self._adviser(replace(history, wanted=history.wanted - len(outside)))
        return replace(advice, proposals=[*outside, *advice.proposals])

    def procedure(self) -> Procedure:
        """A new procedure that has been told nothing."""
        setting = Setting(
            *(self.pool, self.utility, self.delta, self.first_cap),
            *(self.reproducible, self.streams.length, self.plan),
            advise=self.advise,
            has_space=self.space is not None,
            warm_start=self.hints.warm_start,
            warm_source=self.hints.source,
            seed=self.seed,
            deterministic=self.deterministic,
            instances=len(self.instances or ()),
            instance_at=self._instance_at,
            costs=self.costs,
        )
        return self.kind.create(setting, self.goal, self.method)

    def _instance_at(self, stream: int, position: int) -> str:
        return self.streams.draw(stream, position)[0].name

    def trial(self, request: Request) -> Trial:
        instance, seed = self.streams.draw(request.stream, request.position)
        return Trial(request, self.pool[request.configuration], instance.name, seed, instance.info)
