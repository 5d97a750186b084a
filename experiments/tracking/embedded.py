"""The SQLite store beside a run, which may be moved or deleted along with folders."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from mlflow import MlflowClient

from experiments.tracking.location import sqlite_uri

_ARTIFACTS = "mlflow-artifacts"


def artifact_root(store: Path) -> Path:
    return store.with_name(_ARTIFACTS)


def is_whole(store: Path) -> bool:
    """Opening one that has been deleted leaves an empty file."""
    return store.exists() and store.stat().st_size > 0


def prepare(store: Path) -> None:
    """A new store is built aside, so that being killed meanwhile cannot leave half of one."""
    if is_whole(store):
        _repoint(store)
        return
    store.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, "mlflow.db")
        MlflowClient(sqlite_uri(draft)).search_experiments()
        partial = Path(shutil.copy(draft, store.with_name(f".{store.name}.{os.getpid()}")))
        if not is_whole(store):
            partial.replace(store)
        partial.unlink(missing_ok=True)


def _repoint(store: Path) -> None:
    """MLflow holds the absolute path of each run's artifacts, and has no call that changes one."""
    root = artifact_root(store).as_uri()
    with closing(sqlite3.connect(store, timeout=20)) as database, database:
        for (old,) in database.execute("SELECT artifact_location FROM experiments").fetchall():
            if old and old != root and old.startswith("file:") and old.endswith(f"/{_ARTIFACTS}"):
                database.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE artifact_location = ?",
                    (root, old),
                )
                database.execute(
                    "UPDATE runs SET artifact_uri = :root || substr(artifact_uri, length(:old) + 1) "
                    "WHERE substr(artifact_uri, 1, length(:old) + 1) = :old || '/'",
                    {"root": root, "old": old},
                )
