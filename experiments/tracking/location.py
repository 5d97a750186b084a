"""Which MLflow store a run is shown in."""

import os
import shlex
import sys
from pathlib import Path
from urllib.parse import quote, urlsplit

from experiments.store.history import latest_settings
from experiments.wiring.folder import STORE

QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}


def outside_uri() -> str | None:
    """It may hold a password, so it is never stored or shown whole."""
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def store_path(folder: Path) -> Path:
    return Path(os.path.abspath(folder / (latest_settings(folder)["tracking.store"] or STORE)))


def sqlite_uri(path: Path) -> str:
    """A bare ? or % in the path would silently move the database."""
    return "sqlite:///" + "".join(quote(c) if c in "?%#" else c for c in str(path))


def dashboard(folder: Path) -> str:
    """A sentence that says how to see the run."""
    uri = outside_uri()
    if uri is not None and not uri.startswith("sqlite:"):
        parts = urlsplit(uri)
        return f"The run is in MLflow at {parts.scheme}://{parts.netloc.rpartition('@')[2]}"
    beside = Path(sys.executable).with_name("mlflow")
    program = [str(beside)] if beside.exists() else [sys.executable, "-m", "mlflow"]
    words = [*program, "server", "--backend-store-uri", uri or sqlite_uri(store_path(folder))]
    line = shlex.join([*words, "--host", "127.0.0.1", "--workers", "1"])
    quiet = " ".join(f"{name}={value}" for name, value in QUIET.items())
    return f"To open the MLflow dashboard at http://127.0.0.1:5000, run:\n  {quiet} {line}"
