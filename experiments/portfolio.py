"""Builds a schedule of solvers from a table or from a finished run, and says if it is worth using."""

import argparse
import os
import shlex
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.records import PORTFOLIO_STREAM
from coup.schedules.fitting import Recipe
from coup.utilities import Utility
from experiments.analysis.extra_runs import extra_runs
from experiments.analysis.stored import StoredRun
from experiments.analysis.validation import long_cap
from experiments.reporting.style import save
from experiments.schedules import assessment, saved
from experiments.schedules.options import Options, take_options
from experiments.schedules.plot import schedule_plot
from experiments.schedules.purchase import Buyer
from experiments.schedules.training_set import TrainingSet, chosen, from_table
from experiments.settings.schema import Settings, StopSettings, Tree, validate
from experiments.store.files import replace_json
from experiments.store.folder import make_folder, new_folder
from experiments.terminal.cli import command, guarded, show
from experiments.terminal.overrides import parse_overrides
from experiments.wiring.folder import lasting, outputs
from experiments.wiring.job import Job
from experiments.wiring.utility import build_utility, with_utility_file
from experiments.wording.figures import down, duration, up
from experiments.workflows import reopening

PORTFOLIO, PLOT = "portfolio.json", "schedule.png"
_WITH_A_TABLE = ("scenario.path", "scenario.name", "utility", "seed", "executor.", "tracking.")
_USAGE = """keys:
  scenario.path=TABLE utility.scale=60    a table, and the utility as for a run
  source=DIR stop.cpu_seconds=600         or a finished run, and a budget for the missing runs
  output_dir=DIR
  schedule.KEY=VALUE                      (docs/schedules.md): """

Source = tuple[StoredRun, Job, Settings]


def main() -> None:
    parser = argparse.ArgumentParser(
        command("portfolio"),
        description=__doc__,
        epilog=_USAGE + ", ".join(Options.model_fields),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("keys", nargs="*", metavar="KEY=VALUE")
    typed = parse_overrides(parser.parse_args().keys)
    options, source = take_options(typed), typed.pop("source", None)
    if (source is None) == (typed.get("scenario.path") is None):
        raise InputError("Give either scenario.path=TABLE or source=DIR.")
    given = typed.pop("output_dir", None)
    folder = None if given is None else lasting(str(given), "output_dir")
    if taken := [n for n in (PORTFOLIO, PLOT, saved.SCHEDULE) if folder and (folder / n).exists()]:
        raise InputError(f"output_dir={folder} holds a {taken[0]}, which would be overwritten.")
    if source is None:
        _build(folder, options, *_from_table(typed, options), None, None)
    else:
        _build(folder, options, *_from_run(Path(os.path.expanduser(str(source))), typed, options))


def _from_table(typed: Tree, options: Options) -> tuple[TrainingSet, Utility]:
    settings = validate(with_utility_file(typed, typed))
    for key in typed:
        if not key.startswith(_WITH_A_TABLE):
            raise InputError(f"{key}={typed[key]} does not apply to a schedule from a table.")
    utility, path = build_utility(settings.utility), Path(str(settings.scenario.path)).expanduser()
    return from_table(path, options, settings.seed), utility


def _from_run(
    folder: Path, typed: Tree, options: Options
) -> tuple[TrainingSet, Utility, Source, dict[str, float]]:
    if options.milestones or options.weights:
        raise InputError("schedule.milestones and schedule.weights apply to tables only.")
    budget = validate({key: typed.pop(key) for key in list(typed) if key.startswith("stop.")}).stop
    stored, job, settings = source = reopening.reopen(folder, typed, also=("utility",))
    stored.require_runtime("A schedule")
    if budget == StopSettings():
        budget = StopSettings(cpu_seconds=max(stored.result.cpu_seconds / 2, 1e-3))
    if budget.epsilon or budget.gamma or budget.phases:
        raise InputError("The budget is stop.cpu_seconds, stop.wall_seconds or stop.runs.")
    utility = job.problem.utility
    cutoff = options.cutoff or long_cap(utility, 0.05 if options.method == "restarts" else 0.02)
    with extra_runs(folder / "portfolio", job, settings, PORTFOLIO_STREAM) as runner:
        buyer = Buyer(stored, job, runner, options, cutoff, lambda: runner.has_spent(budget))
        training = buyer.restarts() if options.method == "restarts" else buyer.portfolio()
    return training, utility, source, {"runs": runner.runs, "cpu_seconds": runner.cpu_seconds}


def _build(
    folder: Path | None,
    options: Options,
    training: TrainingSet,
    utility: Utility,
    source: Source | None,
    bought: dict[str, float] | None,
) -> None:
    names, runtimes = [solver.name for solver in training.solvers], training.runtimes
    afresh = names if options.restart is True else options.restart or []
    restarts = frozenset(
        map(names.index, chosen(afresh, names, "schedule.restart") if afresh else [])
    )
    if options.method == "restarts" and not runtimes.randomised:
        raise InputError(
            "schedule.method=restarts needs a table with several repetitions of a run."
        )
    recipe = Recipe(utility, options.method, restarts, options.alpha)
    entrants = {"schedule": recipe.schedule(runtimes), "single_best": recipe.single(runtimes)}
    best = entrants["single_best"].steps[0].solver
    figures = assessment.cross_validated(training, recipe) | {"bought": bought, "duel": None}
    live = source if source is not None and source[2].scenario.name != "table" else None
    if live is not None and options.duel:
        figures["duel"] = assessment.duel(*live, training, entrants, options.duel)
    document = {
        "format_version": saved.FORMAT_VERSION,
        "method": options.method,
        "cutoff": runtimes.cutoff,
        "recommendation": "schedule" if assessment.is_better(figures) else "single_best",
        "single_best": {"name": names[best], "parameters": dict(training.solvers[best].parameters)},
        "training_time": assessment.training_time(training, entrants["schedule"]),
        **figures,
    }
    folder = folder or new_folder(outputs(), "portfolio")
    make_folder(folder)
    path = folder / saved.SCHEDULE
    saved.save(
        path, entrants["schedule"], training.solvers, best, runtimes.cutoff, live and live[1:]
    )
    save(schedule_plot(training, entrants), folder / PLOT)
    replace_json(folder / PORTFOLIO, document)
    _tell(document, folder, live[1].target.usage(training.solvers[best]) if live else None)


def _tell(document: dict[str, Any], folder: Path, usage: str | None) -> None:
    single = document["single_best"]["name"]
    columns = {"utility": ".4f", "solved": ",.0f", "mean_time": ".4g"}
    rows = [
        [name.replace("_", " "), *(format(document[c][name], form) for c, form in columns.items())]
        for name in document["utility"]
    ]
    show(
        f"Cross-validated in {document['folds']} folds, on {document['instances']:,} instances, "
        f"with a cutoff of {duration(document['cutoff'])}:",
        [["", "Utility", "Solved", "Mean seconds, at least"], *rows],
    )
    if bought := document["bought"]:
        show(f"The missing runs: {bought['runs']:,}, for {duration(bought['cpu_seconds'])} of CPU.")
    if duel := document["duel"]:
        kind = "unseen instances" if duel["unseen"] else "new draws from the same instances"
        show(
            f"Run for real on {duel['instances']} {kind}, the schedule gained "
            f"{duel['gain']['estimate']:.3f} over {single}: from {down(duel['gain']['lower'])} to "
            f"{up(duel['gain']['upper'])}, with probability {100 * (1 - duel['delta']):.10g}%. It took "
            f"{duel['mean_time']['schedule']:.3g} s on average.",
            *[f"It answered wrongly, or otherwise than {single}, {duel['wrong']} times."]
            * bool(duel["wrong"]),
        )
    if document["recommendation"] == "schedule":
        use = f"  {command('solve')} {shlex.quote(str(folder / saved.SCHEDULE))} INSTANCE"
        show(f"Recommended: the schedule, over the single best, {single}. To use it:", use)
    else:
        advice = f"Recommended: {single} alone. The schedule is not clearly better."
        show(advice, *[f"  {usage}"] * bool(usage))
    show(f"The schedule, its plot and {PORTFOLIO} are in {folder}")


if __name__ == "__main__":
    guarded(main)
