"""The whole job in one call."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from coup.configurations import Configurations
from coup.errors import InputError
from coup.methods import DEFAULT_PROCEDURE
from coup.utilities import Utility
from experiments.analysis import ablation, validation
from experiments.analysis.stored import StoredRun
from experiments.readers.python_values import portable_option
from experiments.settings import schema
from experiments.settings.schema import Settings, flatten
from experiments.store.snapshot import RunResult
from experiments.wiring.job import build_job
from experiments.wiring.utility import utility_settings, with_utility_file
from experiments.workflows.driver import drive
from experiments.workflows.reopening import publish


def configure(
    target: str | Sequence[str] | Callable[..., Any],
    *,
    utility: Utility | None = None,
    objective: str | None = None,
    space: Any = None,
    configurations: Configurations | None = None,
    instances: Any = None,
    test_instances: Any = None,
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
    validate: bool = False,
    ablate: bool = False,
    options: Mapping[str, Any] | None = None,
) -> RunResult:
    """Tune `target`, a command line or a `function(parameters, instance, seed)`.

    For `objective="quality"` the function returns a cost, and no `utility` is needed.
    Arguments mean what the command line's keys do, and `options` takes any other key, as in
    `{"scenario.success_codes": [10, 20]}`. With `resume`, the run in `output_dir` is continued.
    `validate` and `ablate` then do what the commands of those names do.
    Raises `coup.InputError` for bad input.
    """
    if resume and output_dir is None:
        raise InputError("resume=True needs the output_dir of the run to continue.")
    folder = None if output_dir is None else os.fspath(output_dir)
    kind = "function" if callable(target) else "command"
    scenario = {
        "name": kind,
        kind: target,
        "space": space,
        "configurations": configurations,
        "instances": instances,
        "test_instances": test_instances,
        "generator": generator,
        "checker": checker,
        "objective": objective,
    }
    tree = {
        "scenario": scenario,
        "utility": {} if utility is None else utility_settings(utility),
        "procedure": procedure,
        "executor": {"name": executor, "workers": workers},
        "tracking": tracking,
        "stop": stop or {},
        "delta": delta,
        "seed": seed,
        "output_dir": folder,
        "resume": folder if resume else None,
    }
    flat = flatten(tree) | flatten(options or {})
    flat = {key: portable_option(key, _plain(value)) for key, value in flat.items()}
    settings = schema.validate(with_utility_file(flat, {}))
    if validate and not (settings.scenario.test_instances or settings.scenario.generator):
        raise InputError("validate=True needs test_instances or a generator.")
    result = drive(settings)
    if (validate or ablate) and result.stop_reason != "interrupted":
        _follow_up(result, settings, validate, ablate)
    return replace(result, certificate=result.certificate.as_given())


def _follow_up(result: RunResult, settings: Settings, validate: bool, ablate: bool) -> None:
    stored = StoredRun(result.folder)
    job = build_job(settings, stored.header)
    if validate:
        validation.validate(stored, job, settings)
    if ablate and stored.incumbent.name != stored.default:
        ablation.ablate(stored, job, settings)
    publish(stored, settings)


def _plain(value: Any) -> Any:
    """Paths as text, so that the command line can resume the run."""
    if isinstance(value, list | tuple):
        return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in value]
    if hasattr(value, "to_serialized_dict"):  # a ConfigSpace
        return value.to_serialized_dict()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
