"""A space as ConfigSpace's. Choices go by their index, so that their types survive.

A condition that ConfigSpace cannot state is left out, so that SMAC thinks the parameter always
active. So is such a forbidden clause: SMAC then learns it from failures, which cost it nothing.
"""

from contextlib import suppress
from typing import Any

import ConfigSpace as cs

from coup.spaces.expressions import Call, Expression, Literal, Name, holds
from coup.spaces.parameters import Categorical, Numeric, Ordinal, Parameter, Real
from coup.spaces.space import Space, Values
from experiments.benchmarks.peers.translation import (
    bounds,
    domain,
    for_peer,
    from_peer,
    lone_choice,
    value_of,
)

_CONDITIONS = {"==": cs.EqualsCondition, "<": cs.LessThanCondition, ">": cs.GreaterThanCondition}
_CLAUSES = {
    "==": (cs.ForbiddenEqualsClause, cs.ForbiddenEqualsRelation),
    "<": (cs.ForbiddenLessThanClause, cs.ForbiddenLessThanRelation),
    ">": (cs.ForbiddenGreaterThanClause, cs.ForbiddenGreaterThanRelation),
}


class _UnsayableError(ValueError):
    """ConfigSpace has no form for the expression."""


def configuration_space(space: Space, start: Values, seed: int) -> Any:
    """`start` becomes its default, which must be allowed."""
    result, chosen = cs.ConfigurationSpace(seed=seed), for_peer(space, start)
    result.add([_hyperparameter(domain(p), chosen) for p in space.parameters.values()])
    for name, condition in space.conditions.items():
        with suppress(ValueError):
            result.add(_condition(condition, result[name], space, result))
    for clause in space.forbidden:
        with suppress(ValueError):
            result.add(_clause(clause.expression, space, result))
    return result


def read_values(config: Any, space: Space) -> Values | None:
    chosen: Values = {}
    for name, value in dict(config).items():
        p = space.parameters[name]
        chosen[name] = p.choices[int(value)] if isinstance(p, Categorical) else float(value)
    return from_peer(space, chosen)


def _hyperparameter(p: Parameter, chosen: Values) -> Any:
    default = value_of(p, chosen.get(p.name), {})
    if isinstance(p, Categorical):
        indices, first = list(range(len(p.choices))), p.choices.index(default)
        return cs.Categorical(p.name, indices, default=first, ordered=isinstance(p, Ordinal))
    assert isinstance(p, Numeric)
    if len(set(bounds(p))) == 1:
        return cs.Constant(p.name, default)
    kind: Any = cs.Float if isinstance(p, Real) else cs.Integer
    return kind(p.name, bounds(p), default=default, log=p.log)


def _condition(expression: Expression, child: Any, space: Space, result: Any) -> Any:
    if p := lone_choice(expression, space):
        indices = _indices(expression, p)
        if len(indices) == 1:
            return cs.EqualsCondition(child, result[p.name], indices[0])
        return cs.InCondition(child, result[p.name], indices)
    match expression:
        case Call("and" | "or" as function, parts):
            joined = cs.AndConjunction if function == "and" else cs.OrConjunction
            said = [_condition(part, child, space, result) for part in parts]
            return joined(*said) if len(said) > 1 else said[0]
        case Call(function, (Name(name), Literal(value))) if function in _CONDITIONS:
            return _CONDITIONS[function](child, _number(name, space, result), value)
    raise _UnsayableError


def _clause(expression: Expression, space: Space, result: Any) -> Any:
    if p := lone_choice(expression, space):
        return cs.ForbiddenInClause(result[p.name], _indices(expression, p))
    match expression:
        case Call("and", parts):
            said = [_clause(part, space, result) for part in parts]
            return cs.ForbiddenAndConjunction(*said) if len(said) > 1 else said[0]
        case Call(function, (Name(name), Literal(value))) if function in _CLAUSES:
            return _CLAUSES[function][0](_number(name, space, result), value)
        case Call(function, (Name(left), Name(right))) if function in _CLAUSES:
            return _CLAUSES[function][1](
                _number(left, space, result), _number(right, space, result)
            )
    raise _UnsayableError


def _indices(expression: Expression, p: Categorical) -> list[Any]:
    indices = [k for k, choice in enumerate(p.choices) if holds(expression, {p.name: choice})]
    if not indices or holds(expression, {}):
        raise _UnsayableError
    return indices


def _number(name: str, space: Space, result: Any) -> Any:
    p = space.parameters[name]
    if isinstance(p, Categorical) or p.bounded_by:
        raise _UnsayableError
    return result[name]
