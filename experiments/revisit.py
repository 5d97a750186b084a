"""What the commands that go back to a stored run share."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from coup.errors import InputError
from experiments.analysis.stored import StoredRun
from experiments.job import Job, build_job
from experiments.overrides import parse_overrides
from experiments.reporting.page import write_report
from experiments.settings import OBJECT, PATH_KEYS, Settings, validate
from experiments.tracking.follower import Follower

_MAY_CHANGE = (
    *("executor.", "tracking.", "scenario.directory", "scenario.answers"),
    *("scenario.test_instances", "scenario.test_instance_dir"),
)


def parser(
    module: str, description: str | None, keys: str | None = None
) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(f"python -m experiments.{module}", description=description)
    made.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
    if keys is not None:
        made.add_argument("keys", nargs="*", metavar="KEY=VALUE", help=f"such as {keys}")
    return made


def reopen(folder: Path, words: Sequence[str]) -> tuple[StoredRun, Job, Settings]:
    """The run with its solver, ready for more runs. Keys may say where, and on which instances."""
    stored, typed = StoredRun(folder), parse_overrides(words)
    for key, value in typed.items():
        if not key.startswith(_MAY_CHANGE):
            raise InputError(f"{key}={value} cannot differ from what the run in {folder} had.")
        if key in PATH_KEYS and isinstance(value, str):
            typed[key] = os.path.abspath(value)
    if "scenario.test_instances" in typed:
        typed.setdefault("scenario.test_instance_dir", None)
    flat = stored.settings | typed | {"procedure.warm_start": None, "procedure.proposer": None}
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
