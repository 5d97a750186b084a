"""python -m experiments.run: tunes a solver. See --help."""

import shlex

from experiments.cli import guarded
from experiments.composition import run_with_hydra
from experiments.display import progress
from experiments.driver import drive
from experiments.settings import Settings
from experiments.summary import printable, summary
from experiments.tracking.location import dashboard


def _run(settings: Settings) -> None:
    with progress() as watch:
        result = drive(settings, watch)
    print(summary(result))
    lines = [f"\nEverything is in {result.folder}"]
    if result.stop_reason not in ("settled", "blocked"):
        resume = shlex.quote(f"resume={_for_hydra(str(result.folder))}")
        more = "" if result.stop_reason == "interrupted" else f" stop.{result.stop_reason}=..."
        lines.append(f"To continue: python -m experiments.run {resume}{more}")
    if settings.tracking.name == "mlflow":
        lines.append(dashboard(result.folder))
    print(printable("\n".join(lines)), flush=True)
    if result.stop_reason == "interrupted":
        raise SystemExit(0)  # and with it the rest of a --multirun


def _for_hydra(path: str) -> str:
    plain = path.isascii() and all(c.isalnum() or c in "/._-" for c in path)
    return path if plain else '"' + path.replace('"', '\\"').replace("${", "\\${") + '"'


if __name__ == "__main__":
    guarded(lambda: run_with_hydra(_run))
