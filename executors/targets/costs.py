"""The cost of a solution, from what a solver prints or returns."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from coup.errors import InputError
from executors.targets.patterns import compile_pattern, plain_text

_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_SPECIAL = r"(?i:inf(?:inity)?|nan)\b"
_NUMBER = re.compile(rf"[-+]?(?:(?:\d+\.?\d*|\.\d+){_EXPONENT}|{_SPECIAL})", re.ASCII)
# It takes in all of 1,234.5 or 1.2.3, so that they are refused and not read as their last part.
_NUMERAL = rf"(?<![\w.])[-+]?(?:\.?\d+(?:[.,]\d+|\.(?=[eE]))*{_EXPONENT}|{_SPECIAL})"
_REST_OF_NUMBER = re.compile(rf"\d*(?:\.\d+)?{_EXPONENT}")


class NoCostError(Exception):
    """What stood in the place of a cost is not a number."""


@dataclass(frozen=True)
class Costing:
    """How runs are judged under the objectives of quality and anytime quality."""

    anytime: bool = False
    maximize: bool = False
    time_limit: float | None = None


def parse_cost(text: str) -> float | None:
    """The number that the text spells, which may be infinite and is never NaN."""
    if not _NUMBER.fullmatch(text := text.strip()):
        return None
    cost = float(text.lower().replace("d", "e"))
    return None if math.isnan(cost) else cost


class CostPattern:
    """Without a pattern, any number is a cost; or, if it must stand `alone`, a line of one number."""

    def __init__(self, pattern: str | None, alone: bool = False) -> None:
        self.given = pattern is not None
        usual = rf"^[ \t]*({_NUMERAL})[ \t]*$" if alone else _NUMERAL
        self._pattern = compile_pattern(pattern or usual, "scenario.cost_pattern")
        self.missing = "it printed no match of scenario.cost_pattern"
        if not self.given:
            what = "line that is only a number" if alone else "number"
            self.missing = f"it printed no {what}, and scenario.cost_pattern is not set"

    def find(self, output: bytes) -> list[str]:
        text = plain_text(output).replace("\u2212", "-")
        return [_captured(match) for match in self._pattern.finditer(text)]

    def read(self, found: str) -> float:
        if (cost := parse_cost(found)) is None:
            advice = "" if self.given else " (scenario.cost_pattern says where the cost is)"
            raise NoCostError(f"its cost {found[:100]!r} is not a number{advice}")
        return cost


def _captured(match: re.Match[str]) -> str:
    """A pattern that stops inside a number, as `[0-9.]+` does in 1e-05, means all of it."""
    groups = range(1, match.re.groups + 1)
    named = [match.re.groupindex["cost"]] if "cost" in match.re.groupindex else []
    group = next((k for k in (*named, *groups) if match[k] is not None), 0)
    text = match[group]
    if text[-1:].isdigit() and (rest := _REST_OF_NUMBER.match(match.string, match.end(group))):
        text += rest[0]
    return text if group else str([text, *re.findall(_NUMERAL, text)][-1])


def scalar(value: Any) -> float | None:
    """The value as a float, if it is one number: Python's, NumPy's or an array of one."""
    if math.prod(getattr(value, "shape", ())) != 1:
        return None
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        return None
    with suppress(TypeError, ValueError, OverflowError):
        return float(value)
    return None


def cost_and_solution(value: Any, checked: bool) -> tuple[float, Any]:
    """Of `cost` or `(cost, solution)`. Two numbers are two costs, unless the second is `checked`."""
    cost, solution = value, value
    if isinstance(value, tuple | list) and len(value) == 2:
        if checked or scalar(value[1]) is None:
            cost, solution = value
    if (number := scalar(cost)) is None:
        parts = cost.tolist() if hasattr(cost, "tolist") else cost
        parts = list(parts.values()) if isinstance(parts, Mapping) else parts
        numbers = list(map(scalar, parts)) if isinstance(parts, tuple | list) else []
        if len(numbers) - numbers.count(None) > 1:
            raise InputError(
                f"scenario.function gave several costs, {value!r:.200}, and one objective is tuned "
                "at a time. Return one of them or a weighted sum, alone or as (cost, solution); "
                "for a limit on another, return infinity where it is broken."
            )
        number = numbers[0] if len(numbers) == 1 else None
    if number is None or math.isnan(number):
        raise NoCostError(f"its cost is not a number: it gave {value!r:.300}")
    return number, solution
