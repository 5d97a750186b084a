"""What the user should know beside the certificate: its scope, its caveats, and the failures."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from coup.problem import Problem
from coup.records import Certificate, Configuration, Status, Trial
from executors.targets.base import Target
from experiments.engine.oddities import IGNORED_NUMBER
from experiments.engine.state import State
from experiments.store.journal import Run
from experiments.store.snapshot import Details, Failure, Promising


def describe(
    state: State,
    certificate: Certificate,
    target: Target,
    folder: Path,
    workers: int,
    commands: dict[object, str | None],
    clock: str,
) -> Details:
    """`commands` remembers the reproducing commands, which can be slow to make."""

    def failure(status: str, count: int, run: Run, detail: str) -> Failure:
        if (key := (run.request, run.instance)) not in commands:
            commands[key] = target.command(_trial(state.problem, run), folder / "instances")
        return Failure(status, count, run.name, run.instance, detail, commands[key])

    groups = sorted(state.failures.values(), key=lambda group: -group[0])
    failures = [failure(str(run.result.status), n, run, run.result.detail) for n, run in groups]
    for instance in sorted(state.referee.disputes):
        for run in state.witnesses(instance):
            failures.append(failure("disputed", 1, run, f"answered {run.result.answer}"))
    details = Details(
        pool_size=state.procedure.size,
        workers=workers,
        statuses={str(status): state.statuses[status] for status in Status},
        usage=target.usage(certificate.incumbent) if certificate.incumbent else None,
        scope=_scope(state.problem),
        caveats=list(_caveats(state, certificate.incumbent, clock)),
        failures=failures,
        proposals=state.procedure.proposals,
        promising=_promising(state, target) if certificate.incumbent else None,
        exact=certificate.exact,
        hopeless=state.only_failures,
        unsolved=None if state.answered or not state.runs else _unsolved(state),
        measure=state.problem.objective.measure,
        baseline="the default" if state.problem.default_name else "a random configuration",
        runs_needed=state.procedure.runs_needed(),
        joint=state.procedure.joint,
    )
    if (finding := state.procedure.finding()) is None:
        return details
    figures, usage = dict(finding.figures), details.usage
    if finding.request is not None:
        trial = state.problem.trial(finding.request)
        figures["seed"], usage = trial.seed, target.command(trial, folder / "instances")
    return replace(details, finding=finding.sentence, figures=figures, usage=usage)


def _unsolved(state: State) -> str:
    if state.problem.costs is not None:
        return "No run reported a cost in its time. Raise scenario.time_limit, or use easier instances."
    return (
        f"Nothing was solved: no run finished within its cap, of up to {state.largest_cap:.3g} s. Raise "
        "utility.scale (or initial_cap, if the budget is only a few runs), or use easier instances."
    )


def _promising(state: State, target: Target) -> Promising | None:
    if (index := state.procedure.promising) is None:
        return None
    configuration = state.problem.pool[index]
    if configuration.name in state.referee.suspects:
        return None
    return Promising(configuration.name, configuration.parameters, target.usage(configuration))


def _trial(problem: Problem, run: Run) -> Trial:
    trial = problem.trial(run.request)
    info = trial.info if trial.seed == run.seed else problem.streams.entry(run.instance)[0].info
    return Trial(run.request, trial.configuration, run.instance, run.seed, info)


def _scope(problem: Problem) -> str:
    if problem.instances is None:
        return "new instances from the same generator"
    recorded = problem.deterministic and problem.reproducible and problem.costs is None
    times = ", at their recorded times" if recorded else ""
    return f"the {len(problem.instances):,} instances given{times}, and not unseen ones"


def _caveats(state: State, incumbent: Configuration | None, clock: str) -> Iterator[str]:
    problem, referee = state.problem, state.referee
    yield from state.procedure.caveats()
    yield from state.oddities.of_the_clock(clock)
    yield from state.oddities.of_the_winner(incumbent.name if incumbent else None)
    if state.oddities.returns_numbers:
        yield IGNORED_NUMBER
    if state.records:
        instance, cost = next(iter(state.records.items()))
        yield (
            f"A cost better than the reference was found on {len(state.records):,} instance(s), such as "
            f"{cost:.10g} on {instance}. It counts as no better than the reference. If it is too good to "
            "be true, set scenario.checker."
        )
    if not problem.reproducible and (change := state.speed.change()) is not None:
        yield (
            f"The machine's speed changed: after {change[1]:,.0f} s, runs took about {change[0]:.2g} "
            "times as long as before. Comparisons were made side by side, so the statements hold, "
            "for the speeds that it had while they were made."
        )
    if problem.order == "cycle":
        yield "scenario.order=cycle does not draw instances at random, so nothing is guaranteed."
    if state.contradictions:
        yield (
            f"{state.contradictions:,} reruns finished below a cap that had stopped them before. "
            "Rerunning assumes that a runtime repeats exactly, so the bounds may be optimistic."
        )
    if state.slept and clock == "measured" and problem.costs is None:
        yield (
            f"{state.slept:,} runs were stopped by the wall-clock backstop before using their CPU "
            "cap. If the solver waits by design or the machine is busy, raise scenario.wall_factor."
        )
    for why, who in (
        ("Caught answering wrongly", referee.caught - state.rejected),
        ("Rejected by the runner with a cost of Inf", referee.caught & state.rejected),
    ):
        if who:
            yield f"{why}, and never returned: {', '.join(sorted(who)[:10])}{', ...' * (len(who) > 10)}."
    if referee.caught and state.procedure.halted == "blocked":
        yield (
            "A configuration that was caught is still a rival, and scores so well where it was not "
            "caught that epsilon cannot shrink. Forbid the setting at fault, and start a new run."
        )
    if referee.disputes:
        yield (
            f"Configurations disagree about {min(referee.disputes)}, and nothing settles who is "
            "right. Resume with scenario.answers set to the expected answer."
        )
