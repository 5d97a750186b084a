"""PCS files, in the old syntax of ParamILS and in the new one of SMAC 2.10."""

import re
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

from coup.errors import InputError
from coup.spaces.binding import bind, unknown_parameter
from coup.spaces.expressions import Expression, Literal, Name, call, is_in
from coup.spaces.parameters import Categorical, Integer, Ordinal, Parameter, Real
from coup.spaces.space import Forbidden, Space, located
from coup.spaces.syntax import parse_expression
from coup.spaces.values import as_number
from experiments.readers.edition import first_edition
from experiments.readers.text import Line

_NAME = r"[^\s{}\[\]|,=<>!&]+"
_VALUE = r"[^\s{}\[\]|,=<>!&][^\s{}|,&]*(?: +[^\s{}|,&=<>]+)*"
_DECLARATION = re.compile(
    rf"(?P<name>{_NAME})(?:\s+(?P<type>[A-Za-z]+))?\s*"
    r"(?:\{(?P<choices>[^{}]*)\}|\[(?P<range>[^\[\]]*)\])\s*\[(?P<default>[^\[\]]*)\](?P<suffix>.*)"
)
_HEADING = re.compile(r"(conditionals?|conditions|forbidden)\s*:", re.IGNORECASE)
_CONDITION = re.compile(rf"({_NAME})\s*\|(.*)")
_MEMBERSHIP = re.compile(rf"({_NAME})\s+in\s*\{{([^{{}}]*)\}}", re.IGNORECASE)
_COMPARISON = re.compile(rf"({_NAME})\s*(==|!=|<=|>=|<|>)\s*({_VALUE})")
_ASSIGNMENT = re.compile(rf"\s*({_NAME})\s*=\s*({_VALUE})\s*")
_DOTS = re.compile(r"\s*(?:,\s*)?(?:\.{2,3}|…)\s*(?:,\s*)?")
_MOST_VALUES = 10_000


def looks_like_pcs(text: str) -> bool:
    return bool(re.match(rf"{_NAME}(?<!:)(?<!^-)(\s+[A-Za-z]+)?\s*[\[{{]", text))


def parse_pcs(lines: list[Line]) -> Space:
    parameters: list[Parameter] = []
    conditions: defaultdict[str, list[tuple[Line, Expression]]] = defaultdict(list)
    forbidden: list[Forbidden] = []
    for line in lines:
        with located(line.origin):
            if line.text.startswith("{"):
                forbidden.append(Forbidden(_clause(line.text), line.origin))
            elif match := _CONDITION.fullmatch(line.text):
                conditions[match[1]].append((line, _condition(match[2])))
            elif not _HEADING.fullmatch(line.text):
                parameters.append(_parameter(line))
    _check_conditions(parameters, conditions)
    return Space((_conditional(p, conditions.get(p.name, [])) for p in parameters), forbidden)


def _check_conditions(
    parameters: list[Parameter], conditions: dict[str, list[tuple[Line, Expression]]]
) -> None:
    """Here, so that a mistake is reported on the condition's own line."""
    by_name = {parameter.name: parameter for parameter in parameters}
    for child, given in conditions.items():
        for line, expression in given:
            with located(line.origin):
                if child not in by_name:
                    raise InputError(unknown_parameter(child, by_name))
                bind(expression, by_name)


def _conditional(parameter: Parameter, given: list[tuple[Line, Expression]]) -> Parameter:
    """Several lines for one child must all hold."""
    return replace(parameter, when=call("and", *(e for _, e in given))) if given else parameter


def _parameter(line: Line) -> Parameter:
    if not (match := _DECLARATION.fullmatch(line.text)):
        raise InputError(
            "this is not a parameter, a condition or a forbidden clause. A parameter is written "
            "as `name {a, b} [a]`, `name [0, 1] [0.5]` or `name real [0, 1] [0.5]`"
        )
    name, kind, default = match["name"], (match["type"] or "").lower(), match["default"].strip()
    suffix = "".join(match["suffix"].lower().split())
    if match["choices"] is not None:
        values = _values(match["choices"], default)
        if suffix in ("i", "l", "il") and None not in map(as_number, values):
            suffix = ""  # left over from a range, and ignored by ParamILS and ConfigSpace
        if kind not in ("", "categorical", "ordinal") or suffix:
            raise InputError(f"{(suffix or kind)!r} does not go with a list of choices")
        family = Ordinal if kind == "ordinal" else Categorical
        return family(name, values, default=default, origin=line.origin)
    flags = {"": ("", "i", "l", "il", "li"), "real": (), "integer": ()}
    if kind not in flags:
        raise InputError(f"{kind!r} does not go with a range; use real or integer")
    if suffix not in (*flags[kind], "", "log", "[log]"):
        raise InputError(f"{match['suffix'].strip()!r} after the default is not understood")
    bounds = [as_number(bound) for bound in match["range"].split(",")]
    if len(bounds) != 2 or bounds[0] is None or bounds[1] is None:
        raise InputError(f"the range [{match['range']}] is not two numbers")
    numeric = Integer if kind == "integer" or "i" in suffix else Real
    return numeric(
        name, bounds[0], bounds[1], log="l" in suffix, default=default, origin=line.origin
    )


def _values(text: str, default: str = "") -> list[str]:
    """As in ParamILS, a value may hold spaces, and `1,3..9` counts from 1 to 9 in steps of 2."""
    values = [value.strip() for value in text.split(",")]
    if not first_edition() and not (".." in default and default in values):
        values = _dotted_range(text) or values
    if "" in values:
        raise InputError("a value is empty; separate values with single commas")
    return values


def _dotted_range(text: str) -> list[str] | None:
    """None unless the dots stand once, between numbers."""
    sides = [[value.strip() for value in side.split(",")] for side in _DOTS.split(text)]
    if len(sides) != 2 or as_number(sides[0][-1]) is None or as_number(sides[1][0]) is None:
        return None
    before, (end, *after) = sides
    start, last = Decimal(before[-1]), Decimal(end)
    if len(before) > 1 and as_number(before[-2]) is not None:
        step = start - Decimal(before[-2])
    elif start == int(start) and last == int(last):
        step = Decimal(1)
    else:
        raise InputError(f"{{{text}}} needs two values before the dots, to give the step")
    if step == 0 or not 0 <= (last - start) / step <= _MOST_VALUES:
        raise InputError(f"{{{text}}} does not reach {end} in up to {_MOST_VALUES:,} steps")
    steps = range(1, int((last - start) / step) + 1)
    return [*before, *(format(start + k * step, "f") for k in steps), *after]


def _condition(text: str) -> Expression:
    """&& binds tighter than ||, and there are no parentheses."""
    alternatives = [map(_test, part.split("&&")) for part in text.split("||")]
    return call("or", *(call("and", *tests) for tests in alternatives))


def _test(text: str) -> Expression:
    if match := _MEMBERSHIP.fullmatch(text.strip()):
        return is_in(match[1], list(_values(match[2])))
    if match := _COMPARISON.fullmatch(text.strip()):
        return call(match[2], Name(match[1]), Literal(match[3]))
    raise InputError(
        f"{text.strip()!r} is not a test such as `parent in {{a, b}}` or `parent == a`"
    )


def _clause(text: str) -> Expression:
    if not text.endswith("}"):
        raise InputError("a forbidden clause must end with }")
    pairs = [_ASSIGNMENT.fullmatch(part) for part in text[1:-1].split(",")]
    if all(pairs):
        return call("and", *(is_in(pair[1], [pair[2]]) for pair in pairs if pair))
    return parse_expression(text[1:-1])
