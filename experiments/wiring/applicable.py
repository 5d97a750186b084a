"""Which of a scenario's keys go together. A key that would have no effect is likely a mistake."""

from collections.abc import Iterator

from coup.errors import InputError
from experiments.settings.schema import ScenarioSettings

_ANYWHERE = {
    *("name", "configurations", "default", "pool", "deterministic", "reproducible", "directory"),
    *("objective", "maximize", "references"),
}
_TABLE_ONLY = {"path", "order"}
_COMMAND_ONLY = {
    *("command", "param_format", "success_codes", "instance_suffix"),
    *("answer_pattern", "success_pattern", "cost_pattern"),
}
COSTS_ONLY = ("maximize", "cost_pattern", "time_limit", "references", "gap_scale", "bound")
_RUNTIME_ONLY = {"answers", "answer_pattern", "compare_answers"}


def require_applicable(settings: ScenarioSettings) -> None:
    """One message says all that is out of place or missing."""
    strays = list(_strays(settings))
    if faults := strays or list(_missing(settings)):
        raise InputError("\n".join(faults))


def _strays(settings: ScenarioSettings) -> Iterator[str]:
    defaults = dict(ScenarioSettings())
    changed = {key for key, value in settings if value is not None and value != defaults[key]}
    stray = _foreign_to_the_target(settings, changed)
    for key in sorted(changed):
        start = f"scenario.{key}={getattr(settings, key)!s:.200} does not apply to"
        if key in stray:
            advice = " For a table, add scenario=table." if key in _TABLE_ONLY else ""
            advice = " For your own solver, add scenario=command." if key == "command" else advice
            yield f"{start} this scenario ({settings.name}).{advice}"
        elif key in COSTS_ONLY and not settings.has_costs:
            yield f"{start} runtime. To tune the cost of solutions, add scenario.objective=quality."
        elif key in _RUNTIME_ONLY and settings.has_costs and getattr(settings, key) is not False:
            yield (
                f"{start} scenario.objective={settings.objective}, as answers are not compared. "
                "Leave it out; scenario.checker can reject a cost."
            )
    if settings.objective == "anytime" and (settings.protocol or settings.name == "table"):
        yield (
            "scenario.objective=anytime needs a command or a function that reports as it goes. A "
            "wrapper or a table gives one cost for a run: choose scenario.objective=quality."
        )


def _foreign_to_the_target(settings: ScenarioSettings, changed: set[str]) -> set[str]:
    if settings.name == "table":
        stray = changed - _ANYWHERE - _TABLE_ONLY
    elif settings.function is not None or settings.name == "function":
        stray = changed & (_TABLE_ONLY | _COMMAND_ONLY)
    else:
        stray = changed & _TABLE_ONLY
    if settings.space is None:
        stray |= changed & {"forbidden", "forbidden_file", "digits"}
    if settings.protocol is not None:
        stray |= changed & {"success_codes", "function", "cost_pattern"}
        stray |= changed & {"param_format"} if settings.protocol != "irace" else set()
    elif settings.name != "wrapper":
        stray |= changed & {"pass_bound", "bound", "bound_digits", "cutoff_length"}
        stray |= {"clock"} if settings.clock == "wrapper" else set()
    if settings.generator is None:
        stray |= changed & {"instance_count", "instance_suffix"}
    else:
        stray |= changed & {"test_instances", "instance_dir", "test_instance_dir"}
    return stray


def _missing(settings: ScenarioSettings) -> Iterator[str]:
    name = settings.name
    if name == "wrapper" and settings.protocol is None:
        yield "scenario=wrapper needs scenario.protocol: irace, paramils or aclib."
    needed = {"table": "path", "function": "function"}.get(name)
    needed = needed or ("command" if settings.function is None else "function")
    if getattr(settings, needed) is None:
        yield f"scenario={name} needs scenario.{needed}."
    if name == "table":
        return
    if settings.space is None and settings.configurations is None:
        yield f"scenario={name} needs scenario.space or scenario.configurations."
    sources = (settings.instances is not None) + (settings.generator is not None)
    if sources == 2 or not (sources or settings.has_costs):
        yield (
            "Give either scenario.instances (a folder, a glob or a list file) or scenario.generator."
            + " To replace the generator, add scenario.generator=null." * bool(sources)
        )
    elif not sources and settings.protocol is None and "{instance}" in str(settings.command):
        yield "scenario.command has {instance}, so it needs scenario.instances."
    endless = settings.generator is not None and settings.instance_count is None
    if endless and settings.references is not None:
        yield (
            "scenario.references cannot cover a generator's endless instances. Set "
            "scenario.instance_count, and name them seed-0, seed-1 and so on."
        )
