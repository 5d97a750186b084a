"""A space as irace's files. Parameters are called p0, p1 and so on, and choices go by their index."""

import json
import math
from collections.abc import Sequence

from coup.records import Value
from coup.spaces.expressions import Call, Expression, Literal, Name, evaluate, names_in
from coup.spaces.parameters import Categorical, Numeric, Ordinal, Parameter, Real
from coup.spaces.space import Space, Values
from experiments.benchmarks.peers.translation import (
    bounds,
    domain,
    for_peer,
    from_peer,
    lone_choice,
)

_INFIX = {"and": "&", "or": "|"} | {
    sign: sign for sign in ("==", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/", "%%", "%/%", "^")
}
_CALLED = {
    "not": "!",
    "negate": "-",
    "min": "pmin",
    "max": "pmax",
    "ceil": "ceiling",
    "signum": "sign",
    "cbrt": "(function(.) sign(.) * abs(.)^(1/3))",
}


def parameter_file(space: Space) -> str:
    lines = []
    for name, p in space.parameters.items():
        condition = space.conditions.get(name)
        when = f" | {_in_r(condition, space)}" if condition and _sayable(condition, space) else ""
        lines.append(f'{_label(name, space)} "" {_domain(domain(p))}{when}')
    return "\n".join(lines)


def forbidden_file(space: Space) -> str:
    clauses = [clause.expression for clause in space.forbidden]
    return "\n".join(_in_r(clause, space) for clause in clauses if _sayable(clause, space))


def configurations_file(space: Space, starts: Sequence[Values]) -> str:
    rows = [[_label(name, space) for name in space.parameters]]
    for values in starts:
        chosen = for_peer(space, values)
        rows.append([_word(p, chosen.get(name), space) for name, p in space.parameters.items()])
    return "\n".join(map(" ".join, rows))


def digits(space: Space) -> int:
    """Enough decimal places for the smallest bound."""
    reals = [p for p in map(domain, space.parameters.values()) if isinstance(p, Real)]
    smallest = min((abs(end) for p in reals for end in bounds(p) if end), default=1)
    return min(15, max(5, 2 - math.floor(math.log10(smallest))))


def read_values(words: Sequence[str], space: Space) -> Values | None:
    chosen = {
        p.name: p.choices[int(word)] if isinstance(p, Categorical) else float(word)
        for p, word in zip(space.parameters.values(), words, strict=True)
        if word != "NA"
    }
    return from_peer(space, chosen)


def _label(name: str, space: Space) -> str:
    return f"p{list(space.parameters).index(name)}"


def _domain(p: Parameter) -> str:
    if isinstance(p, Categorical):
        indices = ", ".join(map(str, range(len(p.choices))))
        return f"{'o' if isinstance(p, Ordinal) else 'c'} ({indices})"
    assert isinstance(p, Numeric)
    low, high = bounds(p)
    if low == high:
        return f"c ({low})"
    return f"{'r' if isinstance(p, Real) else 'i'}{',log' * p.log} ({low}, {high})"


def _word(p: Parameter, value: Value | None, space: Space) -> str:
    if isinstance(p, Categorical) and value is not None:
        return str(p.choices.index(value))
    if value is not None:
        return str(value)
    condition = space.conditions.get(p.name)
    if condition is not None and _sayable(condition, space):
        return "NA"
    return (
        "0" if isinstance(p, Categorical) else str(bounds(domain(p))[0])
    )  # irace thinks it active


def _sayable(expression: Expression, space: Space) -> bool:
    return not any(space.parameters[name].bounded_by for name in names_in(expression))


def _in_r(expression: Expression, space: Space) -> str:
    """Whatever depends on one choice alone is worked out here, and looked up there."""
    if isinstance(expression, Literal):
        return _literal(expression.value)
    if p := lone_choice(expression, space):
        table = [_literal(evaluate(expression, {p.name: choice})) for choice in p.choices]
        label, inactive = _label(p.name, space), _literal(evaluate(expression, {}))
        return f"ifelse(is.na({label}), {inactive}, c({', '.join(table)})[as.integer({label}) + 1])"
    if isinstance(expression, Name):
        return f"as.numeric({_label(expression.name, space)})"
    assert isinstance(expression, Call)
    function, arguments = expression.function, [_in_r(a, space) for a in expression.arguments]
    if function in _INFIX:
        return "(" + f" {_INFIX[function]} ".join(arguments) + ")"
    if function == "in":
        return f"({arguments[0]} %in% c({', '.join(arguments[1:])}))"
    return f"({_CALLED.get(function, function)}({', '.join(arguments)}))"


def _literal(value: Value | None) -> str:
    if value is None or isinstance(value, bool):
        return "NA" if value is None else str(value).upper()
    return json.dumps(value)
