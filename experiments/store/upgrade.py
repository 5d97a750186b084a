"""Continuing a folder of format 1. Its journal stays as it is, and gains one record."""

import json
from contextlib import suppress
from itertools import chain
from pathlib import Path

from experiments.store import journal
from experiments.store.history import trajectory_rows
from experiments.store.snapshot import RESULT


def upgrade_record(folder: Path) -> journal.Record | None:
    """It keeps the result and the trajectory, which a later procedure may not compute again."""
    notes = chain([journal.read_header(folder)], journal.find(folder, "upgrade"))
    if any(note["format_version"] == journal.FORMAT_VERSION for note in notes):
        return None
    record = {"type": "upgrade", "format_version": journal.FORMAT_VERSION, "result": None}
    with suppress(OSError, ValueError):
        record["result"] = json.loads((folder / RESULT).read_bytes())
    rows = []
    with suppress(OSError, ValueError):
        rows = trajectory_rows(folder)
    return {**record, "trajectory": rows}
