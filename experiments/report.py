"""Writes report.html for a run: finished, still going, or killed."""

import os
import tempfile
from pathlib import Path

from experiments.reporting.page import write_report
from experiments.terminal.cli import folder_parser, guarded, show
from experiments.tracking.closing import open_run


def main() -> None:
    folder = folder_parser("report", __doc__).parse_args().folder
    stored = open_run(folder)
    if not os.access(folder, os.W_OK, effective_ids=True):
        folder = Path(tempfile.mkdtemp(prefix="coup-report-"))
    show(f"The report is {write_report(stored, folder).absolute()}")


if __name__ == "__main__":
    guarded(main)
