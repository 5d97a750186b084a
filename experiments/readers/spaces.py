"""Reads a space, telling its format from its content."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.spaces.space import Space
from experiments.readers.own_space import forbidden_clauses, own_space
from experiments.readers.text import read_text
from experiments.readers.trees import parse_tree


def load_space(given: Any, base: Path, forbidden: Iterable[Any] = ()) -> Space:
    """From a path, a mapping written in place, or an object; with more clauses, if any."""
    if isinstance(given, Space):
        space = given
    elif isinstance(given, str | Path):
        space = parse_space(read_text(base / given), given)
    elif isinstance(given, Mapping):
        space = own_space(given)
    else:
        raise InputError(f"scenario.space={given!s:.200} is neither a file nor a mapping.")
    clauses = forbidden_clauses(forbidden)
    return Space(space.parameters.values(), [*space.clauses, *clauses]) if clauses else space


def parse_space(text: str, source: object) -> Space:
    tree = parse_tree(text, source)
    if not isinstance(tree, Mapping):
        raise InputError(f"{source} holds no parameters.")
    return own_space(tree)
