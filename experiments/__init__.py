"""The edge: entry points, wiring, the journal, MLflow, reports and benchmarks."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.api import configure
    from experiments.store.snapshot import RunResult

__all__ = ["RunResult", "configure"]

_HOMES = {"configure": "experiments.api", "RunResult": "experiments.store.snapshot"}


def __getattr__(name: str) -> object:
    """Import on first use: workers load a built-in scenario, and need none of the rest."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
