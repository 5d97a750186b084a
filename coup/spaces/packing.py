"""Python's values as text, so that inside a run every value can be hashed and stored as JSON.

None, infinities, tuples, lists and mappings become their literals in backquotes: "`(64, 64)`".
"""

import ast
import math
import re
from collections.abc import Mapping
from typing import Any

from coup.errors import InputError

_PACKED = re.compile(r"`(None|-?inf|[(\[{].*[)\]}])`", re.DOTALL)


def native(value: Any) -> Any:
    """NumPy's numbers and arrays, and pandas' series, as Python's numbers and lists."""
    return value.tolist() if hasattr(value, "tolist") and not isinstance(value, type) else value


def pack(value: object) -> str | int | float:
    """Text and finite numbers stay as they are, so packing twice does no harm."""
    value = _literal(value)
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    text = f"`{value!r}`"
    if unpack(text) != value:
        raise InputError(f"{value!r:.200} cannot be stored. Use a name for it instead")
    return text


def unpack(value: Any) -> Any:
    """The value as it was given. Each call makes a new one, so a function may change it."""
    if not isinstance(value, str) or not _PACKED.fullmatch(value):
        return value
    try:
        return ast.literal_eval(_Infinities().visit(ast.parse(value[1:-1], mode="eval")))
    except (SyntaxError, ValueError, TypeError, RecursionError):
        return value


def _literal(value: Any) -> Any:
    value = native(value)
    if isinstance(value, Mapping):
        return {_literal(key): _literal(inner) for key, inner in value.items()}
    if type(value) in (tuple, list):
        return type(value)(map(_literal, value))
    if (
        value is None
        or isinstance(value, str | int)
        or (isinstance(value, float) and value == value)
    ):
        return value
    raise InputError(
        f"{value!r:.200} is not text, a number, None, or a tuple, list or mapping of those. "
        "Use a name for it, and look the name up in your function"
    )


class _Infinities(ast.NodeTransformer):
    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Constant(math.inf) if node.id == "inf" else node
