"""From settings to what a run is worth."""

from collections.abc import Mapping
from pathlib import Path

from coup.costs import objective_of_costs
from coup.objectives import Costed
from coup.utilities import Step, Utility
from experiments.settings.schema import Settings, UtilitySettings
from experiments.wiring.utility import build_utility


def build_objective(
    settings: Settings, references: Mapping[str, float | None] | None, base: Path
) -> tuple[Utility, Costed | None]:
    """The utility, which is a mere placeholder where there is none; and the objective, unless runtime."""
    scenario, utility = settings.scenario, None
    if scenario.objective != "quality" or settings.utility != UtilitySettings():
        utility = build_utility(settings.utility, base)
    costs = objective_of_costs(
        scenario.objective or "runtime",
        utility,
        scenario.maximize,
        scenario.time_limit,
        references,
        scenario.gap_scale,
    )
    return utility or Step(scenario.time_limit or 60), costs
