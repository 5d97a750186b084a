"""From what the user says of costs to an objective."""

import math
from collections.abc import Mapping

from coup.errors import InputError, require_positive
from coup.objectives import Anytime, Costed, Gap, Wins
from coup.utilities import LogLaplace, Utility

OBJECTIVES = ("runtime", "quality", "anytime")
USUAL_GAP = 0.01  # a solution that is this far from the reference is half as good


def objective_of_costs(
    name: str,
    utility: Utility | None,
    maximize: bool = False,
    time_limit: float | None = None,
    references: Mapping[str, float | None] | None = None,
    gap_scale: float | None = None,
) -> Costed | None:
    """None for runtime. `utility` is of time, except for quality, where it is of the gap."""
    if name not in OBJECTIVES:
        raise InputError(
            f"objective={name!s:.200} is not one of {', '.join(OBJECTIVES)}. To weigh several "
            "objectives, combine them into one cost."
        )
    if gap_scale is not None and name != "anytime":
        raise InputError(
            f"scenario.gap_scale={gap_scale} applies to scenario.objective=anytime only."
        )
    if name != "quality" and utility is None:
        raise InputError(f"The objective {name} needs a utility of time, such as LogLaplace(10).")
    if name == "runtime":
        if maximize or time_limit is not None or references is not None:
            raise InputError("maximize, time_limit and references do not apply to runtime.")
        return None
    if time_limit is not None:
        require_positive("time_limit", time_limit)
    for instance, cost in (references or {}).items():
        if cost is not None and not math.isfinite(cost):
            raise InputError(f"The reference for {instance} is {cost}, and must be finite.")
    if name == "anytime":
        assert utility is not None
        return Anytime(
            maximize=maximize,
            time_limit=time_limit,
            of_gap=LogLaplace(gap_scale or USUAL_GAP),
            references=references or {},
            utility=utility,
        )
    if references is None:
        if utility is not None:
            raise InputError(
                "Quality needs no utility: runs are compared by their costs. A utility is of the gap "
                "to the best known, and needs scenario.references."
            )
        return Wins(maximize=maximize, time_limit=time_limit)
    of_gap = utility or LogLaplace(USUAL_GAP)
    return Gap(maximize=maximize, time_limit=time_limit, of_gap=of_gap, references=references)
