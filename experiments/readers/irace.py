"""irace's parameters.txt."""

import re
import shlex
from collections import Counter
from dataclasses import replace
from decimal import Decimal

from coup.errors import InputError
from coup.spaces.expressions import Call, Expression, Literal
from coup.spaces.parameters import Categorical, Integer, Ordinal, Parameter, Real
from coup.spaces.space import Forbidden, Space, located
from coup.spaces.syntax import parse_expression
from coup.spaces.values import as_number
from executors.targets.templates import escape
from experiments.readers.text import Line

DEFAULT_DIGITS = 4

_START = re.compile(r"""(?P<name>[\w.\-]+)\s+(?:"(?P<switch>[^"]*)"|'(?P<single>[^']*)')\s*""")
_REST = re.compile(r"(?P<type>[a-z]+)(?P<log>\s*,\s*log)?\s*\((?P<domain>.*)\)\s*", re.IGNORECASE)
_QUOTED = r""""[^"]*"|'[^']*'"""
_DECLARATION = re.compile(r"""(?:"[^"]*"|[^|])*""")  # up to the bar before a condition
_PIECE = re.compile(r""""[^"]*"|'[^']*'|.""")


def looks_like_irace(text: str) -> bool:
    return bool(_START.match(text)) and not text.startswith("- ")


def parse_irace(lines: list[Line], digits: int | None = None) -> Space:
    """`digits` is the scenario's, where irace 3 kept it."""
    section, digits = "", digits or DEFAULT_DIGITS
    parameters: list[Parameter] = []
    forbidden: list[Forbidden] = []
    for line in lines:
        with located(line.origin):
            if heading := re.fullmatch(r"\[\s*(\w+)\s*\]", line.text):
                if (section := heading[1].lower()) not in ("forbidden", "global"):
                    raise InputError("the only sections are [forbidden] and [global]")
            elif section == "forbidden":
                forbidden.append(forbidden_line(line))
            elif section == "global":
                digits = _digits(line.text)
            else:
                parameters.append(_parameter(line))
    return Space((_rounded(parameter, digits) for parameter in parameters), forbidden)


def forbidden_line(line: Line) -> Forbidden:
    return Forbidden(_expression(line.text), line.origin)


def _expression(text: str) -> Expression:
    def loosen(node: Expression) -> Expression:
        if isinstance(node, Call):
            return Call(node.function, tuple(map(loosen, node.arguments)))
        return replace(node, loose=True) if isinstance(node, Literal) else node

    return loosen(parse_expression(text.removesuffix(";")))


def _digits(text: str) -> int:
    match = re.fullmatch(r"digits\s*(?:=|<-)\s*([0-9]{1,2})L?", text, re.IGNORECASE)
    if not match or not 1 <= int(match[1]) <= 15:
        raise InputError("the only global option is `digits = N`, with N from 1 to 15")
    return int(match[1])


def _rounded(parameter: Parameter, digits: int) -> Parameter:
    """More places are kept where a bound itself has more, so that 1e-15 does not become 0."""
    if not isinstance(parameter, Real):
        return parameter
    bounds = [as_number(bound) for bound in (parameter.lower, parameter.upper)]
    places = [-int(Decimal(repr(b)).as_tuple().exponent) for b in bounds if b is not None]
    return replace(parameter, digits=max([digits, *places]))


def _parameter(line: Line) -> Parameter:
    start = _START.match(line.text)
    text = line.text[start.end() if start else 0 :].removesuffix(";")
    declaration = next(_DECLARATION.finditer(text))[0]
    condition = text[len(declaration) + 1 :].strip()
    if not start or not (rest := _REST.fullmatch(declaration)):
        raise InputError('a parameter is written as `name "switch" type (domain) | condition`')
    name, kind, values = start["name"], rest["type"].lower(), _split(rest["domain"])
    when = _expression(condition) if condition else None
    written = _format(start["switch"] or start["single"] or "")
    if kind in ("c", "o") and not rest["log"]:
        family = Categorical if kind == "c" else Ordinal
        counts = Counter(values)  # a value that is listed twice is twice as likely
        weights = list(counts.values()) if len(counts) < len(values) else None
        return family(
            name, list(counts), weights=weights, when=when, format=written, origin=line.origin
        )
    if kind not in ("i", "r"):
        raise InputError("the type must be one of c, o, i, r, i,log and r,log")
    if len(values) != 2:
        raise InputError(f"({rest['domain']}) is not a lower and an upper bound")
    numeric, log = Integer if kind == "i" else Real, bool(rest["log"])
    return numeric(
        name, values[0], values[1], log=log, when=when, format=written, origin=line.origin
    )


def _format(switch: str) -> str:
    """The switch is joined directly to the value, and falls into words at its spaces."""
    return shlex.join((escape(switch) + "{value}").split())


def _split(domain: str) -> list[str]:
    """At the commas outside quotes and parentheses."""
    parts: list[list[str]] = [[]]
    depth = 0
    for piece in _PIECE.findall(domain):
        depth += (piece == "(") - (piece == ")")
        if piece in ("'", '"') or depth < 0:
            raise InputError("a quote or a parenthesis in the domain is not matched")
        if piece == "," and depth == 0:
            parts.append([])
        else:
            parts[-1].append(piece)
    values = ["".join(part).strip() for part in parts]
    if len(values) > 1 and not values[-1]:  # irace allows a comma at the end
        values.pop()
    if "" in values or depth:
        raise InputError('the domain has an empty value (write it as "") or an open parenthesis')
    return [word for value in values for word in _unquoted(value)]


def _unquoted(value: str) -> list[str]:
    """Quoted values need no comma between them."""
    if re.fullmatch(rf"(?:(?:{_QUOTED})\s*)+", value):
        return [quoted[1:-1] for quoted in re.findall(_QUOTED, value)]
    if '"' in value or "'" in value:
        raise InputError(f"{value} is not one value; is a comma missing?")
    return [value]
