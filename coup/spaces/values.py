"""Parameter values as text and as numbers."""

import math
import re
from decimal import Decimal

from coup.records import Value
from coup.spaces.packing import unpack

_NUMBER = re.compile(r"[-+]?([0-9]{1,400}\.?[0-9]{0,400}|\.[0-9]{1,400})([eE][-+]?[0-9]{1,3})?")


def as_text(value: Value) -> str:
    """The word that a solver is given. Reals are exact and never in scientific notation."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float) and math.isfinite(value):
        return format(Decimal(repr(value)), "f")
    return str(unpack(value))


def as_number(value: object) -> float | None:
    """The finite number that a value is or spells, if any. Integers stay exact."""
    if isinstance(value, str):
        text = value.strip()
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            return None
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return None


def same(left: Value, right: Value) -> bool:
    """Equality across spellings: files compare the category "1" with the number 1.0."""
    if isinstance(left, str) and isinstance(right, str):
        return left == right
    a, b = as_number(left), as_number(right)
    if a is not None and b is not None:
        return a == b
    if isinstance(left, bool) or isinstance(right, bool):
        return as_text(left).lower() == as_text(right).lower()
    return False
