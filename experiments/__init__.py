"""The edge: entry points, wiring, the journal, MLflow, reports and benchmarks."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.analysis.frames import RunFrames, load
    from experiments.api import configure
    from experiments.store.snapshot import RunResult

__all__ = ["RunFrames", "RunResult", "configure", "load"]

_HOMES = {
    "load": "experiments.analysis.frames",
    "RunFrames": "experiments.analysis.frames",
    "configure": "experiments.api",
    "RunResult": "experiments.store.snapshot",
}


def __getattr__(name: str) -> object:
    """Import on first use: workers load a built-in scenario, and need none of the rest."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
