"""Between our spaces and a peer's, whose bounds are fixed and which may miss a condition.

A parameter whose bounds depend on others is tuned as a share of its range.
"""

from collections.abc import Mapping

from coup.records import Value
from coup.spaces.expressions import Expression, names_in
from coup.spaces.parameters import Categorical, Numeric, Parameter, Real
from coup.spaces.space import Space, Values


def domain(p: Parameter) -> Parameter:
    return Real(p.name, 0.0, 1.0) if p.bounded_by else p


def bounds(p: Parameter) -> tuple[float, float]:
    assert isinstance(p, Numeric)
    return p.at(0, {}), p.at(1, {})


def for_peer(space: Space, values: Values) -> Values:
    shares = {
        name: p.share_of(float(values[name]), values)
        for name, p in space.parameters.items()
        if name in values and isinstance(p, Numeric) and p.bounded_by
    }
    return values | shares


def value_of(p: Parameter, chosen: Value | None, others: Values) -> Value:
    """Our value for what a peer chose, or for what it left open."""
    if isinstance(p, Categorical):
        return next(value for value in (chosen, p.default, p.choices[0]) if value is not None)
    assert isinstance(p, Numeric)
    if chosen is None:
        return p.at(0.5, others) if p.default is None or p.bounded_by else p.default
    if p.bounded_by:
        return p.at(float(chosen), others)
    low, high = bounds(p)
    return p.accept(min(max(float(chosen), low), high), others)


def from_peer(space: Space, chosen: Mapping[str, Value]) -> Values | None:
    """None if it is forbidden."""
    return space.build(lambda p, others: value_of(p, chosen.get(p.name), others))


def lone_choice(expression: Expression, space: Space) -> Categorical | None:
    """The parameter, if the expression names just one and that one is a choice."""
    named = [space.parameters[name] for name in set(names_in(expression))]
    return named[0] if len(named) == 1 and isinstance(named[0], Categorical) else None
