"""A space: parameters, their conditions, and forbidden combinations."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from random import Random
from typing import Any

from coup.errors import InputError
from coup.records import Value
from coup.spaces.binding import bind, unknown_parameter
from coup.spaces.expressions import Expression, holds, names_in
from coup.spaces.packing import pack
from coup.spaces.parameters import EmptyDomainError, Parameter
from coup.spaces.syntax import parse_expression

Values = dict[str, Value]

_TRIES = 100_000  # for one sample, once the space has passed `check_can_be_sampled`
_PROBE_TRIES = 10_000
_PROBE_SAMPLES = 10


@dataclass(frozen=True)
class Forbidden:
    """A clause that forbids every configuration of which it is true."""

    expression: Expression
    origin: str = field(default="", repr=False, compare=False)


@contextmanager
def located(origin: str) -> Iterator[None]:
    """Put the place in front of any complaint about the input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{origin}: {error}" if origin else str(error)) from None


class Space:
    """Parameters that are sampled independently; a forbidden sample is drawn again."""

    def __init__(
        self, parameters: Iterable[Parameter], forbidden: Iterable[str | Forbidden] = ()
    ) -> None:
        self.parameters: dict[str, Parameter] = {}
        for parameter in parameters:
            if self.parameters.setdefault(parameter.name, parameter) is not parameter:
                with located(parameter.origin):
                    raise InputError(f"the parameter {parameter.name} is declared twice")
        if not self.parameters:
            raise InputError("the space has no parameters")
        self.conditions: dict[str, Expression] = {}
        self._bounded_by = {name: p.bounded_by for name, p in self.parameters.items()}
        for parameter in self.parameters.values():
            self._bind(parameter)
        self.clauses = list(forbidden)  # as given
        self.forbidden = [self._bind_clause(clause) for clause in self.clauses]
        self._order = self._parents_first()
        self._clauses_at = self._clauses_by_last_parameter()
        self.default = self._default()

    def sample(self, random: Random) -> Values:
        """A random configuration: the values of its active parameters, in the order declared."""
        refusals: Counter[str] = Counter()
        for _ in range(_TRIES):
            values = self._assign(lambda p, others: p.sample(random, others))
            if not isinstance(values, str):
                return values
            refusals[values] += 1
        raise _nearly_all_forbidden(refusals)

    def check_can_be_sampled(self) -> None:
        """Refuse a space in which under about one sample in a thousand is allowed."""
        random, found = Random(0), 0
        refusals: Counter[str] = Counter()
        for _ in range(_PROBE_TRIES):
            values = self._assign(lambda p, others: p.sample(random, others))
            if isinstance(values, str):
                refusals[values] += 1
            elif (found := found + 1) == _PROBE_SAMPLES:
                return
        raise _nearly_all_forbidden(refusals)

    def complete(self, given: Mapping[str, Any]) -> Values:
        """The configuration with these values and otherwise the defaults, less what is inactive."""
        for name in given:
            if name not in self.parameters:
                raise InputError(unknown_parameter(name, self.parameters))

        def choose(parameter: Parameter, others: Values) -> Value:
            value = pack(given[parameter.name]) if parameter.name in given else parameter.default
            if value is not None:
                return parameter.accept(value, others)
            options = parameter.options(others)
            if options is None or len(options) != 1:
                raise InputError(f"{parameter.name} has no value and no default")
            return options[0]

        values = self._assign(choose)
        if isinstance(values, str):
            raise InputError(f"it is ruled out by {values}")
        return values

    def build(self, choose: Callable[[Parameter, Values], Value]) -> Values | None:
        """The configuration whose active parameters `choose` decides; None if it is forbidden."""
        values = self._assign(choose)
        return None if isinstance(values, str) else values

    def listed(self, limit: int) -> list[Values] | None:
        """Every configuration, or None if there are over `limit` or they are too hard to list."""
        found: list[Values] = []
        stack: list[tuple[int, Values]] = [(0, {})]
        work = 200 * limit
        while stack and len(found) <= limit and work > 0:
            depth, values = stack.pop()
            if depth == len(self._order):
                found.append(self._as_declared(values))
                continue
            branches = self._branches(self._order[depth], values, limit)
            if branches is None:
                return None
            work -= len(branches)
            stack += [
                (depth + 1, branch)
                for branch in reversed(branches)
                if self._broken_clause(self._order[depth], branch) is None
            ]
        return None if stack or len(found) > limit else found

    def _branches(self, parameter: Parameter, values: Values, limit: int) -> list[Values] | None:
        if not self._active(parameter, values):
            return [values]
        try:
            options = parameter.options(values)
        except EmptyDomainError:
            return []
        if options is None or len(options) > limit:
            return None
        return [{**values, parameter.name: option} for option in options]

    def _assign(self, choose: Callable[[Parameter, Values], Value]) -> Values | str:
        """Give each active parameter a value; or say what rules the configuration out."""
        values: Values = {}
        for parameter in self._order:
            if self._active(parameter, values):
                try:
                    values[parameter.name] = choose(parameter, values)
                except EmptyDomainError:
                    return f"the bounds of {parameter.name}, which leave it no value"
            if clause := self._broken_clause(parameter, values):
                return f"the forbidden clause {clause.origin}"
        return self._as_declared(values)

    def _active(self, parameter: Parameter, values: Values) -> bool:
        condition = self.conditions.get(parameter.name)
        if condition is not None and not holds(condition, values):
            return False
        return all(name in values for name in self._bounded_by[parameter.name])

    def _broken_clause(self, last: Parameter, values: Values) -> Forbidden | None:
        for clause in self._clauses_at.get(last.name, ()):
            if holds(clause.expression, values):
                return clause
        return None

    def _as_declared(self, values: Values) -> Values:
        return {name: values[name] for name in self.parameters if name in values}

    def _bind(self, parameter: Parameter) -> None:
        with located(parameter.origin or f"parameter {parameter.name}"):
            for name in parameter.bounded_by:
                if name not in self.parameters:
                    raise InputError(unknown_parameter(name, self.parameters))
            if parameter.condition is not None:
                self.conditions[parameter.name] = bind(parameter.condition, self.parameters)

    def _bind_clause(self, clause: str | Forbidden) -> Forbidden:
        origin = repr(clause) if isinstance(clause, str) else clause.origin
        with located(origin):
            expression = parse_expression(clause) if isinstance(clause, str) else clause.expression
            expression = bind(expression, self.parameters)
            if not names_in(expression):
                raise InputError("a forbidden clause must name a parameter")
        return Forbidden(expression, origin)

    def _parents_first(self) -> list[Parameter]:
        parents = {name: list(others) for name, others in self._bounded_by.items()}
        for name, condition in self.conditions.items():
            parents[name] += names_in(condition)
        try:
            return [self.parameters[name] for name in TopologicalSorter(parents).static_order()]
        except CycleError as error:
            cycle = error.args[1]
            with located(self.parameters[cycle[0]].origin):
                raise InputError(f"these depend on each other: {' -> '.join(cycle)}") from None

    def _clauses_by_last_parameter(self) -> dict[str, list[Forbidden]]:
        """A clause is tested as soon as all that it names are decided."""
        place = {parameter.name: k for k, parameter in enumerate(self._order)}
        clauses: dict[str, list[Forbidden]] = {}
        for clause in self.forbidden:
            last = max(names_in(clause.expression), key=place.__getitem__)
            clauses.setdefault(last, []).append(clause)
        return clauses

    def _default(self) -> Values | None:
        """The default configuration; None if no parameter has a default."""
        first = next((p for p in self.parameters.values() if p.default is not None), None)
        if first is None:
            return None
        with located(first.origin), located("the default configuration is not valid"):
            return self.complete({})


def _nearly_all_forbidden(refusals: Counter[str]) -> InputError:
    reason, count = refusals.most_common(1)[0]
    return InputError(
        f"The space is nearly all forbidden: {refusals.total():,} random configurations were ruled "
        f"out, {count:,} of them by {reason}. Narrow the ranges, or use conditions instead."
    )
