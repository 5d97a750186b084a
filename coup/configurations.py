"""Names for the configurations that a user lists."""

from collections.abc import Mapping, Sequence
from typing import Any

from coup.errors import InputError
from coup.records import Configuration
from coup.spaces.packing import pack
from coup.spaces.space import located

Configurations = Sequence[Mapping[str, Any]] | Mapping[str, Mapping[str, Any]]


def name_configurations(given: Configurations) -> list[Configuration]:
    """A mapping's keys are the names; a list's entries are called given0, given1 and so on."""
    items = given.items() if isinstance(given, Mapping) else enumerate(given)
    prefix = "" if isinstance(given, Mapping) else "given"
    named = []
    for key, values in items:
        if not isinstance(values, Mapping):
            raise InputError(f"Configuration {key} is {values!r}, not a mapping of name to value.")
        packed = {}
        for name, value in values.items():
            with located(f"Configuration {key}, parameter {name}"):
                packed[name] = pack(value)
        named.append(Configuration(f"{prefix}{key}", packed))
    return named
