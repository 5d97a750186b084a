"""Where a run's folder and its MLflow store go."""

import os
import re
from pathlib import Path

from coup.errors import InputError
from executors.ray.cluster import job_directory
from experiments.settings.schema import Settings
from experiments.store.folder import new_folder

STORE = "mlflow.db"


def outputs() -> Path:
    """Inside a Ray job the working directory is a cache, which Ray may delete."""
    return Path.home() / "coup-outputs" if job_directory() else Path("outputs").absolute()


def lasting(path: str, key: str) -> Path:
    folder = Path(os.path.abspath(os.path.expanduser(path)))
    if (cache := job_directory()) and folder.is_relative_to(cache):
        raise InputError(
            f"{key}={path} lies in the job's working directory, which Ray may delete. "
            "Give an absolute path."
        )
    return folder


def choose_folder(settings: Settings) -> tuple[Path, Settings]:
    """The folder, and the settings with all that was left open filled in, as they are stored."""
    settings = settings.model_copy()
    store = STORE
    if settings.resume is not None:
        folder = lasting(settings.resume, "resume")
    elif settings.output_dir is not None:
        folder = lasting(settings.output_dir, "output_dir")
    else:  # these share a store, so that the dashboard can compare them
        folder = new_folder(outputs(), re.sub(r"\W", "_", settings.scenario.name)[:40])
        store = f"../{STORE}"
    settings.output_dir = str(folder)
    store = settings.tracking.store or store
    settings.tracking = settings.tracking.model_copy(update={"store": store})
    directory = os.path.abspath(settings.scenario.directory or ".")
    if (cache := job_directory()) and Path(directory).is_relative_to(cache):
        directory = os.path.relpath(directory, cache)  # the next job has another copy
    settings.scenario = settings.scenario.model_copy(update={"directory": directory})
    return folder, settings
