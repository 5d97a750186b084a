"""Spaces and configurations that were written in Python, as data that JSON holds without loss.

A stored run keeps its settings as JSON, which has no tuples, arrays or ranges. What is not
understood is passed on as it is, for the readers to refuse.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from coup.errors import InputError
from coup.spaces.packing import native, pack


def portable_space(space: Any) -> Any:
    if not isinstance(space, Mapping):
        return space
    if isinstance(space.get("hyperparameters"), list):
        return _serialised(space)
    if isinstance(space.get("parameters"), Mapping) and set(space) <= {"parameters", "forbidden"}:
        clauses = space.get("forbidden") or []
        listed = clauses if isinstance(clauses, list | tuple) else [clauses]
        parameters = {name: portable_parameter(d) for name, d in space["parameters"].items()}
        return {"parameters": parameters, "forbidden": [_condition(c) for c in listed]}
    return {name: portable_parameter(description) for name, description in space.items()}


def portable_option(key: str, value: Any) -> Any:
    """The value of any key, without NumPy's types or tuples."""
    if key == "scenario.space":
        return portable_space(value)
    if key in ("scenario.configurations", "procedure.warm_start"):
        return portable_configurations(value)
    if key == "scenario.forbidden":
        return list(map(_condition, value if isinstance(value, list | tuple) else [value]))
    if key in ("scenario.instances", "scenario.test_instances"):
        # Objects reach the function as they are. An array is a list of them, of names or of numbers.
        if getattr(value, "ndim", 0):
            return native(value) if value.ndim == 1 else list(getattr(value, "values", value))
        return value
    if callable(value):
        return value
    if hasattr(value, "items"):  # a mapping, or a series of pandas'
        return {native(name): portable_option("", inner) for name, inner in value.items()}
    value = _plain(value)
    return [portable_option("", inner) for inner in value] if isinstance(value, list) else value


def portable_configurations(given: Any) -> Any:
    def packed(values: Any) -> Any:
        is_mapping = isinstance(values, Mapping)
        return {name: _packed(value) for name, value in values.items()} if is_mapping else values

    if isinstance(given, Mapping):
        return {name: packed(values) for name, values in given.items()}
    return list(map(packed, given)) if isinstance(given, list | tuple) else given


def portable_parameter(description: Any) -> Any:
    """A range is an integer parameter, and an array of numbers an ordinal one."""
    if isinstance(description, range) and description:
        ends = sorted((description[0], description[-1]))
        return {"type": "integer", "range": ends, "step": abs(description.step)}
    if getattr(description, "ndim", 0) == 1 and description.dtype.kind in "iuf":
        return {"type": "ordinal", "choices": _choices(description)}
    if isinstance(description, tuple) and len(description) == 2:
        if all(type(native(end)) in (int, float) for end in description):
            return description  # it may be meant as a range
    if not isinstance(description, Mapping):
        return _choices(description)
    readers = {"choices": _choices, "default": _default, "when": _condition}
    return {key: readers.get(key, _plain)(value) for key, value in description.items()}


def _serialised(tree: Any) -> Any:
    if isinstance(tree, list):
        return list(map(_serialised, tree))
    if not isinstance(tree, Mapping):
        return _plain(tree)
    readers = dict.fromkeys(("choices", "sequence", "values"), _choices)
    readers |= {"value": _packed, "default": _default, "default_value": _default}
    return {key: readers.get(key, _serialised)(value) for key, value in tree.items()}


def _choices(value: Any) -> Any:
    value = _plain(value)
    return [_packed(choice) for choice in value] if isinstance(value, list) else value


def _condition(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    return {name: _choices(v) if isinstance(v, list) else _packed(v) for name, v in given.items()}


def _default(value: Any) -> Any:
    return None if value is None else _packed(value)


def _packed(value: Any) -> Any:
    with suppress(InputError):
        return pack(value)
    return value


def _plain(value: Any) -> Any:
    value = native(value)
    return list(map(native, value)) if isinstance(value, list | tuple | range) else value
