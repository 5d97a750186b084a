"""Expressions over parameters, as trees that we evaluate ourselves.

An inactive parameter has the value None, which spreads as R's NA does: `None == 1` is None,
`None or True` is True, and `None in {1}` is False. Only True activates or forbids.
"""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from coup.records import Value
from coup.spaces.values import as_number, as_text, same


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Literal:
    value: Value
    loose: bool = False  # as in irace, it need not be among the choices that it is compared with


@dataclass(frozen=True)
class Call:
    """An operator or function. `in` takes a value and then its options; so does `rank`."""

    function: str
    arguments: tuple["Expression", ...]


Expression = Name | Literal | Call


def call(function: str, *arguments: Expression) -> Call:
    return Call(function, arguments)


def is_in(name: str, values: list[Value]) -> Call:
    return call("in", Name(name), *map(Literal, values))


COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
ARITHMETIC: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%%": operator.mod,
    "%/%": operator.floordiv,
    "^": math.pow,
    "negate": operator.neg,
    "min": lambda *numbers: min(numbers),
    "max": lambda *numbers: max(numbers),
    "round": lambda number, digits=0: round(number, max(-300, min(300, int(digits)))),
    "abs": abs,
    "ceiling": math.ceil,
    "as.numeric": float,
    "as.integer": math.trunc,
    "signum": lambda number: (number > 0) - (number < 0),
    **{
        name: getattr(math, name)
        for name in (
            *("floor", "ceil", "trunc", "sqrt", "cbrt", "exp", "log", "log2", "log10"),
            *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
        )
    },
}


def evaluate(expression: Expression, values: Mapping[str, Value]) -> Value | None:
    if isinstance(expression, Name):
        return values.get(expression.name)
    if isinstance(expression, Literal):
        return expression.value
    return _apply(expression.function, [evaluate(a, values) for a in expression.arguments])


def holds(expression: Expression, values: Mapping[str, Value]) -> bool:
    return _truth(evaluate(expression, values)) is True


def walk(expression: Expression) -> Iterator[Expression]:
    yield expression
    if isinstance(expression, Call):
        for argument in expression.arguments:
            yield from walk(argument)


def names_in(expression: Expression) -> list[str]:
    return [node.name for node in walk(expression) if isinstance(node, Name)]


def _apply(function: str, arguments: list[Value | None]) -> Value | None:
    if function in ("and", "or"):
        truths, decisive = [_truth(a) for a in arguments], function == "or"
        return decisive if decisive in truths else None if None in truths else not decisive
    first = arguments[0]
    if function == "is.na":
        return first is None
    if function == "ifelse":
        return None if (truth := _truth(first)) is None else arguments[1 if truth else 2]
    if function == "in":
        return first is not None and any(a is not None and same(first, a) for a in arguments[1:])
    known = [a for a in arguments if a is not None]
    return _apply_to_known(function, known) if len(known) == len(arguments) else None


def _apply_to_known(function: str, arguments: list[Value]) -> Value | None:
    first, *rest = arguments
    if function == "not":
        truth = _truth(first)
        return None if truth is None else not truth
    if function in ("==", "!="):
        return same(first, rest[0]) == (function == "==")
    if function == "rank":
        return next((k for k, option in enumerate(rest) if same(first, option)), None)
    numbers = [as_number(a) for a in arguments]
    if function in COMPARISONS:
        return COMPARISONS[function](*(map(as_text, arguments) if None in numbers else numbers))
    if None in numbers:
        return None
    try:
        return as_number(ARITHMETIC[function](*numbers))
    except (ArithmeticError, ValueError):
        return None


def _truth(value: Value | None) -> bool | None:
    if isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    number = as_number(value)
    return None if number is None else number != 0
