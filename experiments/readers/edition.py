"""A stored run reads its files by the rules that it began with, or its certificate would be void.

Edition 1 drops every row that starts with `#`, takes notes, summaries and index columns for data,
has no dotted ranges in PCS, and only approximates ConfigSpace's priors.
Editions 1 and 2 know fewer summaries, statuses and headings, take the header of a list of instances
for an instance, and hand a function `True` or `1e-3` from a file as text.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

KEY = "reading"  # among a run's fingerprints; edition 1 wrote none
LATEST = 3

_edition = ContextVar("edition", default=LATEST)


def first_edition() -> bool:
    return _edition.get() == 1


def since_third() -> bool:
    return _edition.get() >= 3


@contextmanager
def reading_for(header: Mapping[str, Any] | None) -> Iterator[None]:
    """`header` is that of a stored run's journal, or None for a new run."""
    token = _edition.set(LATEST if header is None else header.get("fingerprints", {}).get(KEY, 1))
    try:
        yield
    finally:
        _edition.reset(token)
