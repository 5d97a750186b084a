"""What the user should know beside the certificate: its scope, its caveats, and the failures."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from coup.problem import Problem
from coup.records import Certificate, Status, Trial
from executors.targets.base import Target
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
        caveats=list(_caveats(state)),
        failures=failures,
        proposals=state.procedure.proposals,
        promising=_promising(state, target) if certificate.incumbent else None,
        exact=certificate.exact,
        hopeless=state.only_failures,
    )
    if (finding := state.procedure.finding()) is None:
        return details
    figures, usage = dict(finding.figures), details.usage
    if finding.request is not None:
        trial = state.problem.trial(finding.request)
        figures["seed"], usage = trial.seed, target.command(trial, folder / "instances")
    return replace(details, finding=finding.sentence, figures=figures, usage=usage)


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
    times = ", at their recorded times" if problem.deterministic else ""
    return f"the {len(problem.instances):,} instances given{times}, and not unseen ones"


def _caveats(state: State) -> Iterator[str]:
    problem, referee = state.problem, state.referee
    if problem.order == "cycle":
        yield "scenario.order=cycle does not draw instances at random, so nothing is guaranteed."
    if state.contradictions:
        yield (
            f"{state.contradictions:,} reruns finished below a cap that had stopped them before. "
            "Rerunning assumes that a runtime repeats exactly, so the bounds may be optimistic."
        )
    if state.slept:
        yield (
            f"{state.slept:,} runs were stopped by the wall-clock backstop before using their CPU "
            "cap. If the solver waits by design or the machine is busy, raise scenario.wall_factor."
        )
    if referee.caught:
        names = ", ".join(sorted(referee.caught)[:10]) + (", ..." * (len(referee.caught) > 10))
        yield f"Caught answering wrongly, and never returned: {names}."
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
