"""Which of its two proofs `paired` uses."""

from coup.errors import InputError
from coup.methods import Method
from coup.objectives import Runtime
from coup.procedures.base import Goal, Kind, Procedure, Setting
from coup.procedures.paired import agenda
from coup.procedures.paired.procedure import Paired
from coup.procedures.positional.procedure import Positional


def _create(setting: Setting, goal: Goal, method: Method) -> Procedure:
    """Recorded times that repeat exactly are compared position by position, as in format 1."""
    search, plan = method.search, setting.plan
    if search is not None and not 0 <= search <= agenda.MOST_SEARCH:
        raise InputError(f"procedure.search={search} must be from 0 to {agenda.MOST_SEARCH}.")
    if search and (not setting.has_space or setting.pool.finite):
        raise InputError(f"procedure.search={search} applies only to a sampled space.")
    recorded = setting.population is not None and setting.reproducible and setting.pool.finite
    if plan is None:
        positional = recorded and isinstance(setting.objective, Runtime)
    else:
        positional = "levels" in plan and "duels" not in plan
    if positional and search:
        raise InputError(
            f"procedure.search={search}: this run began without search, and has no delta left "
            "for it. Start a new run, with procedure.warm_start set to this one's folder."
        )
    return Positional(setting, goal) if positional else Paired(setting, goal, search)


KIND = Kind(
    _create, ("pool_size", "search"), pool="either", shuffles="if deterministic", any_objective=True
)
