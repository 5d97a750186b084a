"""Scores a run again under other utilities, with no new runs."""

from coup.errors import InputError
from coup.utilities import Utility
from experiments.analysis import rescoring
from experiments.analysis.stored import StoredRun
from experiments.settings.schema import Tree, validate
from experiments.terminal.cli import folder_parser, guarded, show
from experiments.terminal.overrides import parse_overrides
from experiments.tracking.closing import open_run
from experiments.wiring.utility import build_utility, overridden, with_utility_file

_SHOWN = 10


def main() -> None:
    given = folder_parser("whatif", __doc__, "utility=step utility.scale=30").parse_args()
    stored = open_run(given.folder)
    stored.require_runtime("whatif")
    typed = parse_overrides(given.keys)
    utility = _utility(stored, with_utility_file(typed, typed))
    rows = [
        [name, f"{runs:,}", f"{low:.3f} to {high:.3f}"]
        for name, runs, low, high in rescoring.rescored(stored, utility, _SHOWN)
    ]
    show(f"Under {utility!r:.200}; the incumbent is {stored.incumbent.name}.")
    show([["Configuration", "Runs", "Mean utility, as far as the caps show"], *rows])
    if not (compared := rescoring.comparisons(stored)):
        show(f"No rival has the {rescoring.FEWEST_RUNS} runs that a comparison needs.")
        return
    show(*map(rescoring.describe, rescoring.standings(compared, utility)))
    show(*(f"Against {c.rival}: {rescoring.dominance(c)}" for c in compared[:_SHOWN]))
    show(f"This describes the recorded runs of {len(compared)} rivals. It is no certificate.")


def _utility(stored: StoredRun, typed: Tree) -> Utility:
    for key, value in typed.items():
        if not key.startswith("utility."):
            raise InputError(f"{key}={value}: only the utility can be changed here.")
    if not typed:
        return stored.utility
    base = {key: value for key, value in stored.settings.items() if key.startswith("utility.")}
    return build_utility(validate(overridden(base, typed)).utility)


if __name__ == "__main__":
    guarded(main)
