"""Tunes a solver. See --help."""

import shlex
from contextlib import ExitStack

from experiments.settings.schema import Settings
from experiments.store.folder import REPORT, SOLUTION
from experiments.store.snapshot import RunResult
from experiments.terminal.cli import command, guarded
from experiments.terminal.composition import run_with_hydra
from experiments.terminal.display import progress
from experiments.terminal.overrides import quoted
from experiments.tracking.location import dashboard
from experiments.wording.figures import printable
from experiments.wording.summary import summary
from experiments.workflows.driver import drive


def _run(settings: Settings) -> None:
    with ExitStack() as display:

        def announce(result: RunResult) -> None:
            display.close()
            print(summary(result), flush=True)

        result = drive(settings, display.enter_context(progress()), announce)
    lines = [f"\nEverything is in {result.folder}"]
    if (result.folder / SOLUTION).exists():
        lines.append(f"The solution is {result.folder / SOLUTION}")
    if settings.report:
        lines.append(f"The report is {result.folder / REPORT}")
    unseen = settings.scenario.test_instances or settings.scenario.generator
    if unseen is not None and result.certificate.epsilon is not None:
        folder = shlex.quote(str(result.folder))
        lines.append(f"To try it on unseen instances: {command('validate')} {folder}")
    if result.stop_reason not in ("settled", "blocked"):
        resume = shlex.quote(f"resume={quoted(str(result.folder))}")
        more = "" if result.stop_reason == "interrupted" else f" stop.{result.stop_reason}=..."
        lines.append(f"To continue: {command('run')} {resume}{more}")
    if settings.tracking.name == "mlflow":
        lines.append(dashboard(result.folder))
    print(printable("\n".join(lines)), flush=True)
    if result.stop_reason == "interrupted":
        raise SystemExit(0)  # and with it the rest of a --multirun


def main(name: str = "run") -> None:
    guarded(lambda: run_with_hydra(_run, name))


if __name__ == "__main__":
    main()
