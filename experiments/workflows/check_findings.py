"""What a check's runs say about a scenario."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

from coup.records import Result, Status, Trial
from coup.referee import same_answer
from executors.targets.wrappers import REJECTED
from experiments.engine.oddities import IGNORED_NUMBER, Oddities
from experiments.wiring.job import Job
from experiments.wording.summary import remedy


@dataclass(frozen=True)
class Probe:
    purpose: str  # default, first, other, repeat or cap
    trial: Trial
    result: Result


def findings(job: Job, probes: list[Probe]) -> tuple[list[str], list[str]]:
    """The problems that would spoil a run, and the advice that might improve one."""
    ordinary = [probe for probe in probes if probe.purpose not in ("repeat", "cap")]
    failed = [probe for probe in ordinary if probe.result.status.failed]
    remedies = list(dict.fromkeys(remedy(p.result.status, p.result.detail) for p in failed))
    defaults = [probe for probe in ordinary if probe.purpose == "default"]
    if len(failed) == len(ordinary):
        return ["Every run failed.", *remedies], []
    problems = list(_wrong_answers(ordinary))
    if defaults and all(probe in failed for probe in defaults):
        problems += ["The default configuration failed on every instance.", *remedies]
    if job.problem.costs is not None:
        if all(probe.result.cost is None for probe in ordinary):
            problems.append("No run reported a cost in its time. Raise scenario.time_limit.")
        advice = list(_costs(job, ordinary, probes))
    else:
        advice = [*_scale(job, ordinary), *_repeats(job, probes), *_oddities(job, probes)]
    if failed:
        advice.insert(
            0, f"{len(failed)} of {len(ordinary)} runs failed, and are worth nothing. {remedies[0]}"
        )
    return problems, advice


def _wrong_answers(probes: list[Probe]) -> Iterator[str]:
    answers: dict[str, tuple[str, str]] = {}
    for probe in probes:
        name, instance = probe.trial.configuration.name, probe.trial.instance
        if probe.result.status is Status.WRONG and probe.result.detail != REJECTED:
            yield f"{name} answered wrongly on {instance}."
        elif (answer := probe.result.answer) is not None:
            other, theirs = answers.setdefault(instance, (name, answer))
            if not same_answer(answer, theirs):
                yield f"{other} and {name} disagree about {instance}: {theirs} against {answer}."


def _costs(job: Job, ordinary: list[Probe], probes: list[Probe]) -> Iterator[str]:
    by_instance: defaultdict[str, set[float | None]] = defaultdict(set)
    for probe in ordinary:
        by_instance[probe.trial.instance].add(probe.result.cost)
    if all(len(costs) == 1 for costs in by_instance.values()):
        yield (
            "Every configuration got the same cost. See that the solver gets its parameters, and that "
            "the number read is the cost (scenario.cost_pattern)."
        )
    if job.problem.objective.name == "anytime" and all(
        len(p.result.progress) < 2 for p in ordinary
    ):
        yield "No run reported more than one solution. An anytime solver should print each as it finds it."
    for again in (probe for probe in probes if probe.purpose == "repeat"):
        first = next(probe for probe in probes if probe.trial == again.trial).result
        if job.problem.reproducible and first.cost != again.result.cost:
            yield (
                f"Repeating a run gave another cost: {first.cost}, then {again.result.cost}. Set "
                "scenario.deterministic=false, or the certificate may be false."
            )


def _scale(job: Job, probes: list[Probe]) -> Iterator[str]:
    utility = job.problem.utility
    times = [p.result.seconds for p in probes if p.result.status is Status.SOLVED]
    capped = [p.trial.cap for p in probes if p.result.status is Status.CAPPED]
    if not times and utility(max(capped, default=0)) > 0.1:
        yield f"No run finished in the check's {max(capped):g} s, so utility.scale cannot be judged."
    elif not times:
        yield (
            f"No run finished while an answer was still worth much: utility.scale={utility.scale:g} "
            "is too small for these instances. Raise it, or use easier ones."
        )
    elif utility(max(times)) < 0.2 and utility(median(times)) < 0.1:
        yield (
            f"Runs take about {median(times):.2g} s, when an answer is worth almost nothing. "
            f"Consider utility.scale={median(times):.2g}."
        )
    elif not capped and utility(max(times)) > 0.95:
        yield (
            f"Runs take about {median(times):.2g} s, which utility.scale={utility.scale:g} values as "
            "nearly instant, so any configuration would be certified. To tell them apart, "
            f"consider utility.scale={max(median(times), 0.001):.2g}."
        )


def _repeats(job: Job, probes: list[Probe]) -> Iterator[str]:
    for again in (probe for probe in probes if probe.purpose == "repeat"):
        first = next(probe for probe in probes if probe.trial == again.trial).result
        shorter, longer = sorted((first.seconds, again.result.seconds))
        if again.result.status is first.status and longer <= 1.1 * shorter + 0.003:
            continue
        problem = job.problem
        assumed = problem.reproducible or problem.deterministic or problem.method.name != "paired"
        yield (
            f"Repeating a run gave another time: {first.seconds:.3f} s, then "
            f"{again.result.seconds:.3f} s ({again.result.status}). "
            + (
                "These settings assume that runtimes repeat. Use procedure=paired, with "
                "scenario.reproducible and scenario.deterministic false."
                if assumed
                else "paired allows for that; keep scenario.reproducible and scenario.deterministic false."
            )
        )


def _oddities(job: Job, probes: list[Probe]) -> Iterator[str]:
    oddities, clock = Oddities(), job.stored_settings["scenario.clock"]
    for probe in probes:
        oddities.add(probe.trial.configuration.name, probe.result)
    yield from [IGNORED_NUMBER] * oddities.returns_numbers
    yield from oddities.of_the_winner(oddities.fastest())
    yield from oddities.of_the_clock(clock)
    results = [probe.result for probe in probes if probe.result.status is Status.SOLVED]
    if any(p.purpose == "cap" and p.result.status is Status.SOLVED for p in probes):
        yield "The run that should have hit its cap finished, over four times faster than before."
    if not results or clock != "measured":
        return
    cpu, wall = (
        median(getattr(r, time) for r in results) for time in ("cpu_seconds", "wall_seconds")
    )
    if wall > 3 * cpu + 0.2:
        yield f"Runs mostly wait ({cpu:.2g} s of CPU in {wall:.2g} s), and it is CPU time that counts."
