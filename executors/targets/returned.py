"""What a function returns when only its runtime counts, which may show that this is a mistake."""

from collections.abc import Mapping
from typing import Any

from executors.targets.costs import parse_cost, scalar

RETURNED = "returned "
_COSTS = ("cost", "loss", "objective", "score", "error", "fun", "quality", "accuracy")


def holds_a_cost(value: Any) -> bool:
    """Whole numbers in a list, or under other names, are more likely a solution."""
    if isinstance(value, str):
        return parse_cost(value) is not None
    if scalar(value) is not None:
        return True
    if getattr(value, "shape", None) in ((2,), (3,)):
        value = value.tolist()
    if isinstance(value, tuple | list):
        first = value[0] if 0 < len(value) <= 3 else None
        is_pair = isinstance(value, tuple) and scalar(first) is not None
        return isinstance(first, float) or is_pair
    if isinstance(value, Mapping) and value and all(scalar(v) is not None for v in value.values()):
        return True
    fields = value if isinstance(value, Mapping) else getattr(value, "__dict__", {})
    return any(scalar(fields.get(name)) is not None for name in _COSTS)


def described(value: Any) -> str:
    """Enough to tell giving up from a solution."""
    is_empty = isinstance(value, tuple | list | dict | set) and not value
    if value is None or is_empty or isinstance(value, bool | str):
        return f"{RETURNED}{value!r:.80}"
    return f"{RETURNED}{type(value).__name__}"
