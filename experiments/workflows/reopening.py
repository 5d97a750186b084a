"""What the commands that go back to a stored run share."""

import os
from pathlib import Path

from coup.errors import InputError
from experiments.analysis.stored import StoredRun
from experiments.reporting.page import write_report
from experiments.settings.schema import OBJECT, PATH_KEYS, Settings, Tree, validate
from experiments.tracking.closing import open_run
from experiments.tracking.follower import Follower
from experiments.wiring.job import Job, build_job
from experiments.wiring.utility import overridden, with_utility_file

_MAY_CHANGE = (
    *("executor.", "tracking.", "scenario.directory", "scenario.answers"),
    *("scenario.test_instances", "scenario.test_instance_dir"),
)


def reopen(
    folder: Path, typed: Tree, also: tuple[str, ...] = ()
) -> tuple[StoredRun, Job, Settings]:
    """The run with its solver, ready for more runs. Keys may say where, and on which instances."""
    stored, typed = open_run(folder), with_utility_file(typed, typed)
    if stored.kind.one_instance:
        name = stored.result.procedure
        raise InputError(f"The run in {folder} is one of {name}, and tuned nothing.")
    for key, value in typed.items():
        if not key.startswith(_MAY_CHANGE + also):
            raise InputError(f"{key}={value} cannot differ from what the run in {folder} had.")
        if key in PATH_KEYS and isinstance(value, str):
            typed[key] = os.path.abspath(value)
    if "scenario.test_instances" in typed:
        typed.setdefault("scenario.test_instance_dir", None)
    flat = overridden(stored.settings, typed) | {
        "procedure.warm_start": None,
        "procedure.proposer": None,
    }
    if passed := [key for key, value in flat.items() if OBJECT in str(value)]:
        raise InputError(
            f"In {folder}, {passed[0]} was a Python object. From Python, use "
            "experiments.configure(..., resume=True) with validate=True or ablate=True."
        )
    settings = validate(flat)
    return stored, build_job(settings, stored.header), settings


def publish(stored: StoredRun, settings: Settings) -> None:
    """Bring the report, and MLflow's copy of it, up to date."""
    write_report(stored)
    if settings.tracking.name == "mlflow" and stored.result.stop_reason is not None:
        with Follower(stored.folder.absolute()):
            pass
