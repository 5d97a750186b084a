"""Looks things up in a stored run, without its solver or its space."""

import csv
from pathlib import Path
from typing import Any

from experiments.store import journal
from experiments.store.views import TRAJECTORY


def latest_settings(folder: Path) -> dict[str, Any]:
    """Dotted keys, as they were when the run last started or resumed."""
    settings: dict[str, Any] = journal.read_header(folder)["settings"]
    for record in journal.find(folder, "start"):
        settings = record["settings"]
    return settings


def warm_start_is_journalled(folder: Path) -> bool:
    """Whether the latest start's warm start was taken, so that its source is not needed again."""
    taken = False
    for record in journal.find(folder, "start", "advice"):
        if record["type"] == "start":
            taken = False
        else:
            taken |= any(proposal["origin"] == "given" for proposal in record["proposals"])
    return taken


def trajectory_rows(folder: Path) -> list[dict[str, str]]:
    """Each whole row, as written. Safe while the run is going."""
    path = folder / TRAJECTORY
    text = path.read_text(encoding="utf-8") if path.exists() else ""
    return list(csv.DictReader(text[: text.rfind("\n") + 1].splitlines(keepends=True)))


def read_trajectory(folder: Path) -> list[dict[str, float]]:
    """The numbers of each whole row."""
    return [
        {name: float(cell) for name, cell in row.items() if cell and name != "incumbent"}
        for row in trajectory_rows(folder)
    ]
