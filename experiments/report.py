"""Writes report.html for a run: finished, still going, or killed."""

from experiments.analysis.stored import StoredRun
from experiments.reporting.page import write_report
from experiments.terminal.cli import folder_parser, guarded, show


def main() -> None:
    folder = folder_parser("report", __doc__).parse_args().folder
    show(f"The report is {write_report(StoredRun(folder)).absolute()}")


if __name__ == "__main__":
    guarded(main)
