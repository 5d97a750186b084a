"""Which MLflow store a run is shown in."""

import json
import os
import re
import shlex
import sys
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from experiments.store import journal
from experiments.store.files import replace_json
from experiments.store.history import latest_settings
from experiments.wiring.folder import STORE

QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
BOOKMARKS = ".mlflow.json"

_LOCAL = "http://127.0.0.1:5000"


def outside_uri() -> str | None:
    """It may hold a password, so it is never stored or shown whole."""
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def store_path(folder: Path) -> Path:
    """A folder that has been moved takes its own store along, and leaves a shared one behind."""
    folder = Path(os.path.abspath(folder))
    origin = Path(journal.read_header(folder)["settings"]["output_dir"] or folder)
    named = latest_settings(folder)["tracking.store"] or STORE
    path, first = (Path(os.path.abspath(base / named)) for base in (folder, origin))
    if first.is_relative_to(origin):
        return folder / first.relative_to(origin)
    if (
        named == f"../{STORE}"
        and path != first
        and ((folder / STORE).exists() or not path.exists())
    ):
        return folder / STORE
    return path


class Bookmark(NamedTuple):
    """Where the run is in a store, so that finding out does not take loading MLflow."""

    experiment: str
    run: str
    running: bool


def _server() -> str:
    return sha256(without_secrets(outside_uri() or "").encode(errors="replace")).hexdigest()[:16]


def _bookmarks(folder: Path) -> dict[str, Bookmark]:
    with suppress(OSError, ValueError, TypeError, AttributeError):
        stored = json.loads((folder / BOOKMARKS).read_bytes())
        return {server: Bookmark(*bookmark) for server, bookmark in stored.items()}
    return {}


def read_bookmark(folder: Path) -> Bookmark | None:
    return _bookmarks(folder).get(_server())


def write_bookmark(folder: Path, bookmark: Bookmark) -> None:
    replace_json(folder / BOOKMARKS, _bookmarks(folder) | {_server(): bookmark})


def without_secrets(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def sqlite_uri(path: Path) -> str:
    """A bare ? or % in the path would silently move the database."""
    return "sqlite:///" + "".join(quote(c) if c in "?%#" else c for c in str(path))


def dashboard(folder: Path) -> str:
    """Says how to see the run."""
    uri, page = outside_uri(), _page(folder)
    if uri is not None and not uri.startswith("sqlite:"):
        parts = urlsplit(uri)
        server = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
        if page and parts.scheme in ("http", "https"):
            return f"The run's curves are in MLflow at {server}{parts.path.rstrip('/')}{page}"
        return f"The run is in MLflow at {server}"
    beside = Path(sys.executable).with_name("mlflow")
    program = [str(beside)] if beside.exists() else [sys.executable, "-m", "mlflow"]
    words = [*program, "server", "--backend-store-uri", uri or sqlite_uri(store_path(folder))]
    line = shlex.join([*words, "--host", "127.0.0.1", "--workers", "1"])
    quiet = " ".join(f"{name}={value}" for name, value in QUIET.items())
    start = f"To open the MLflow dashboard, run:\n  {quiet} {line}"
    what = "The run's curves are" if page else "It is"
    return f"{start}\n{what} then at\n  {_LOCAL}{page}"


def _page(folder: Path) -> str:
    """Without `workflowType`, the dashboard opens in its view for GenAI."""
    if (bookmark := read_bookmark(folder)) is None:
        return ""
    experiment, run = (quote(str(name), safe="") for name in bookmark[:2])
    return f"/#/experiments/{experiment}/runs/{run}/model-metrics?workflowType=machine_learning"
