"""A stored run reads its files by the rules that it began with, or its certificate would be void.

Edition 1 drops every row that starts with `#`, takes notes, summaries and index columns for data,
has no dotted ranges in PCS, and only approximates ConfigSpace's priors.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

KEY = "reading"  # among a run's fingerprints; edition 1 wrote none
LATEST = 2

_edition = ContextVar("edition", default=LATEST)


def first_edition() -> bool:
    return _edition.get() == 1


@contextmanager
def reading_for(header: Mapping[str, Any] | None) -> Iterator[None]:
    """`header` is that of a stored run's journal, or None for a new run."""
    token = _edition.set(LATEST if header is None else header.get("fingerprints", {}).get(KEY, 1))
    try:
        yield
    finally:
        _edition.reset(token)
