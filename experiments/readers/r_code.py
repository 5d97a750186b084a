"""As much of R as scenario files use: statements, and expressions over constants. Nothing is run."""

import math
import operator
import os
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.spaces.values import as_number
from executors.machine import usable_cores
from experiments.readers.text import Line

_TOKEN = re.compile(
    r"""#.*|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?(?![\w.])"""
    r"|[\w.]+(?:::[\w.]+)?|<<?-|==|\*\*|%[/%]?%|\n|\S"
)
_CONSTANTS = {"T": True, "F": False, "TRUE": True, "FALSE": False, "NULL": None, "NA": None}
_LONGEST = 100_000


def _seq(first: float, last: float, by: float | None = None) -> list[float]:
    by = by or (1 if last >= first else -1)
    if not 0 <= (steps := math.floor((last - first) / by + 1e-10)) < _LONGEST:
        raise ValueError
    return [first + k * by for k in range(steps + 1)]


_POWER: tuple[int, Callable[..., Any]] = (6, math.pow)
_OPERATORS: dict[str, tuple[int, Callable[..., Any]]] = {  # with R's precedence
    "+": (1, operator.add),
    "-": (1, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
    "%%": (3, operator.mod),
    "%/%": (3, operator.floordiv),
    ":": (4, _seq),
    "^": _POWER,
    "**": _POWER,
}
_SIGN = 5


def statements(text: str, source: object) -> Iterator[tuple[Line, list[str]]]:
    """The tokens of each, with its first line."""
    lines, number, first, depth = text.split("\n"), 1, 1, 0
    tokens: list[str] = []
    for token, following in pairwise([*_TOKEN.findall(text), "\n", ""]):
        unfinished = depth > 0 or (tokens and tokens[-1] in (*_OPERATORS, "=", "<-"))
        unfinished = unfinished or following == "{"  # the body of a function
        if token in ("\n", ";") and tokens and not unfinished:
            yield Line(str(source), first, lines[first - 1]), tokens
            tokens = []
        elif token not in ("\n", ";") and not token.startswith("#"):
            first = first if tokens else number
            depth += (token in "([{") - (token in ")]}")
            tokens.append(token)
        number += token.count("\n")
    if tokens:
        origin = Line(str(source), first, lines[first - 1]).origin
        raise InputError(f"{origin}: this has no value, or a bracket is not closed.")


def evaluate(tokens: list[str], known: Mapping[str, Any], home: Path) -> Any:
    """A constant, None for NULL or NA, or a list for a vector."""
    if "function" in tokens:
        raise InputError("this is R code, a function, and we do not run R")
    parser = _Parser(tokens[::-1], known, home)
    try:
        value = parser.expression()
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError("this is R code that we cannot work out; write its value") from None
    if parser.tokens:
        raise InputError(f"{parser.tokens[-1]} is out of place; text needs straight quotes")
    return value


def as_string(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


class _Parser:
    def __init__(self, tokens: list[str], known: Mapping[str, Any], home: Path) -> None:
        self.tokens, self._known, self._home = tokens, known, home  # the next token is the last

    def _accept(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.tokens.pop())

    def expression(self, least: int = 0) -> Any:
        value = self._atom()
        while self.tokens and _OPERATORS.get(self.tokens[-1], (-1,))[0] >= least:
            level, function = _OPERATORS[self.tokens.pop()]
            right = self.expression(level if level == _POWER[0] else level + 1)
            if not all(isinstance(side, int | float) for side in (value, right)):
                raise TypeError
            value = function(value, right)
        return value

    def _atom(self) -> Any:
        token = self.tokens.pop()
        if token in ("-", "+"):
            return (operator.neg if token == "-" else operator.pos)(self.expression(_SIGN))
        if token == "(":
            value = self.expression()
            if not self._accept(")"):
                raise ValueError
            return value
        if token[0] in "\"'" and len(token) > 1:
            return re.sub(r"""\\([\\"'])""", r"\1", token[1:-1])  # other backslashes are a path's
        if (number := as_number(token.removesuffix("L"))) is not None:
            return number
        if self._accept("("):
            return self._call(token.rpartition("::")[2])
        if token in self._known:
            if isinstance(value := self._known[token], InputError):
                raise value
            return value
        if (word := re.sub(r"^NA_\w+", "NA", token.upper())) in _CONSTANTS:
            return _CONSTANTS[word]
        raise InputError(f"{token} has no value; text needs straight quotes")

    def _call(self, name: str) -> Any:
        functions: dict[str, Callable[..., Any]] = _FUNCTIONS | {
            "getwd": lambda: str(self._home),
            "normalizePath": lambda path, **_: os.path.normpath(
                self._home / os.path.expanduser(path)
            ),
        }
        if name not in functions:
            raise InputError(f"{name}() is R code, and we do not run R; write its value")
        values, named = [], {}
        while not self._accept(")"):
            if self.tokens[-2:-1] == ["="]:
                key, _ = self.tokens.pop(), self.tokens.pop()
                named[key] = self.expression()
            else:
                values.append(self.expression())
            if not self._accept(",") and self.tokens[-1] != ")":
                raise ValueError
        return functions[name](*values, **named)


def _vector(*parts: Any) -> list[Any]:
    lists = (part if isinstance(part, list) else [part] for part in parts if part is not None)
    return [item for items in lists for item in items]


def _paste(*parts: Any, sep: str = " ") -> str | list[str]:
    columns = [column for part in parts if (column := _vector(part))]
    rows = range(max(map(len, columns)))
    texts = [sep.join(as_string(column[k % len(column)]) for column in columns) for k in rows]
    return texts[0] if len(texts) == 1 else texts


def _each(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: list(map(function, value)) if isinstance(value, list) else function(value)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "c": _vector,
    "list": _vector,
    "seq": _seq,
    "seq_len": lambda length: _seq(1, length, 1),
    "paste": _paste,
    "paste0": lambda *parts: _paste(*parts, sep=""),
    "file.path": lambda *parts: _paste(*parts, sep="/"),
    "path.expand": os.path.expanduser,
    "Sys.getenv": lambda name, unset="": os.environ.get(name, unset),
    "detectCores": lambda **_: usable_cores(),
    "as.character": _each(as_string),
    "as.integer": _each(lambda value: int(float(value))),
    "as.numeric": _each(float),
    "min": lambda *parts: min(_vector(*parts)),
    "max": lambda *parts: max(_vector(*parts)),
    "abs": abs,
    "round": round,
    "floor": math.floor,
    "trunc": math.trunc,
    "ceiling": math.ceil,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "log2": math.log2,
    "log10": math.log10,
}
