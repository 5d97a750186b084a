"""Writes report.html for a run: finished, still going, or killed."""

from experiments import revisit
from experiments.analysis.stored import StoredRun
from experiments.cli import guarded, show
from experiments.reporting.page import write_report


def main() -> None:
    folder = revisit.parser("report", __doc__).parse_args().folder
    show(f"The report is {write_report(StoredRun(folder)).absolute()}")


if __name__ == "__main__":
    guarded(main)
