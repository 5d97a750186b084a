"""The whole job in one call."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from coup.errors import InputError
from coup.problem import DEFAULT_PROCEDURE, Configurations
from coup.utilities import Utility
from experiments.driver import drive
from experiments.settings import flatten, validate
from experiments.store.snapshot import RunResult
from experiments.utilities import utility_settings


def configure(
    target: str | Sequence[str] | Callable[..., Any],
    *,
    utility: Utility,
    space: Any = None,
    configurations: Configurations | None = None,
    instances: Any = None,
    generator: Callable[[int], Any] | None = None,
    checker: str | Callable[[Any, Any], bool] | None = None,
    stop: Mapping[str, float] | None = None,
    procedure: str = DEFAULT_PROCEDURE,
    executor: str = "ray",
    workers: int | None = None,
    tracking: str = "mlflow",
    delta: float = 0.05,
    seed: int = 0,
    output_dir: str | os.PathLike[str] | None = None,
    resume: bool = False,
    options: Mapping[str, Any] | None = None,
) -> RunResult:
    """Tune `target`, a command line or a `function(parameters, instance, seed)`.

    Arguments mean what the command line's keys do, and `options` takes any other key, as in
    `{"scenario.success_codes": [10, 20]}`. With `resume`, the run in `output_dir` is continued.
    Raises `coup.InputError` for bad input.
    """
    if resume and output_dir is None:
        raise InputError("resume=True needs the output_dir of the run to continue.")
    folder = None if output_dir is None else os.fspath(output_dir)
    kind = "function" if callable(target) else "command"
    scenario = {
        "name": kind,
        kind: target,
        "space": _plain(space),
        "configurations": _plain(configurations),
        "instances": _plain(instances),
        "generator": generator,
        "checker": checker,
    }
    tree = {
        "scenario": scenario,
        "utility": utility_settings(utility),
        "procedure": procedure,
        "executor": {"name": executor, "workers": workers},
        "tracking": tracking,
        "stop": stop or {},
        "delta": delta,
        "seed": seed,
        "output_dir": folder,
        "resume": folder if resume else None,
    }
    return drive(validate(flatten(tree) | flatten(options or {})))


def _plain(value: Any) -> Any:
    """Paths as text, so that the command line can resume the run."""
    if isinstance(value, list | tuple):
        return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in value]
    if hasattr(value, "to_serialized_dict"):  # a ConfigSpace
        return value.to_serialized_dict()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
