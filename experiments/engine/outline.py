"""A description of any object that is the same in every process, as its pickle is not.

A pickle shows which equal strings happen to be one object, and the order of a set.
"""

import copyreg
import pickle
from collections.abc import Mapping
from functools import cached_property
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any


def outline(thing: object, stand_ins: Mapping[int, object]) -> str:
    """The object with each id in `stand_ins` is described by what stands in for it."""
    seen: dict[int, tuple[int, object]] = {}  # holding them, so that no id comes up twice

    def of(thing: Any) -> str:
        if thing is None or isinstance(thing, str | bytes | int | float):
            return repr(thing)
        if type(thing) in (tuple, list):
            return f"[{','.join(map(of, thing))}]"
        if type(thing) is dict:
            return of(list(thing.items()))
        if type(thing) in (set, frozenset):
            return f"{{{','.join(sorted(map(of, thing)))}}}"
        if isinstance(thing, type | BuiltinFunctionType | ModuleType):
            return f"{getattr(thing, '__module__', '')}.{thing.__name__}"
        if hasattr(thing, "__dict__"):  # any other is a mere value, and part of no cycle
            if id(thing) in seen:
                return f"#{seen[id(thing)][0]}"
            seen[id(thing)] = len(seen), thing
        return of(stand_ins[id(thing)] if id(thing) in stand_ins else _parts(thing))

    return of(thing)


def _parts(thing: Any) -> object:
    if isinstance(thing, FunctionType):
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__module__, thing.__code__.co_qualname, thing.__code__.co_code, enclosed
    reduce = copyreg.dispatch_table.get(type(thing))
    parts: Any = reduce(thing) if reduce else thing.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
    if isinstance(parts, str) or len(parts) < 3:
        return parts
    if isinstance(state := parts[2], dict):  # what has been cached depends on who has looked
        state = {
            name: value
            for name, value in state.items()
            if not isinstance(getattr(type(thing), name, None), cached_property)
        }
    return *parts[:2], state, [list(items or ()) for items in parts[3:5]]
