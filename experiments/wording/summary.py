"""The summary that ends a run."""

import re
from collections.abc import Iterator
from textwrap import indent

from coup.spaces.values import as_text
from executors.targets.wrappers import REJECTED
from experiments.store.snapshot import Failure, RunResult
from experiments.wording.certificate import statements
from experiments.wording.figures import duration, printable
from experiments.wording.workers import busyness

_REASONS = {
    "epsilon": "the certificate met its target",
    "gamma": "the certificate met its target",
    "cpu_seconds": "the budget stop.cpu_seconds was spent",
    "wall_seconds": "the budget stop.wall_seconds was spent",
    "runs": "the budget stop.runs was spent",
    "phases": "the last of stop.phases ended",
    "interrupted": "it was interrupted",
    "settled": "nothing is left to learn",
    "blocked": "it was blocked",
}
_SHOWN_FAILURES = 5


def cost(result: RunResult) -> str:
    why = _REASONS.get(result.stop_reason or "")
    return (
        f"{f'Stopped because {why}' if why else 'Not finished'}, after {result.runs:,} runs, "
        f"{duration(result.cpu_seconds)} of CPU and {duration(result.wall_seconds)} of wall time."
    )


def summary(result: RunResult) -> str:
    return printable("\n".join(_summary(result)))


def _summary(result: RunResult) -> Iterator[str]:
    certificate, details = result.certificate, result.details
    yield cost(result)
    if busy := busyness(result):
        yield busy
    if certificate.incumbent is not None:
        yield f"\nBest configuration: {certificate.incumbent.name}"
        parameters = certificate.incumbent.parameters
        yield from (f"  {name} = {as_text(value)}" for name, value in parameters.items())
        if details.usage and not details.usage.startswith("{"):
            yield f"To run it:\n  {details.usage}"
    yield f"\n{'Result' if details.finding or not certificate.incumbent else 'Certificate'}"
    yield from (f"  {sentence}" for sentence in statements(result))
    yield from (f"  Note: {caveat}" for caveat in details.caveats)
    if (promising := details.promising) is not None:
        yield f"\nNot certified, but may be slightly better: {promising.name}. A resume would tell."
        yield f"  {promising.usage or dict(promising.parameters)}"
    if details.failures:
        yield f"\nFailures\n{_failures(details.failures)}"


def _failures(failures: list[Failure]) -> str:
    """Every wrong answer is shown, and the commonest of the rest."""
    grave = [
        failure
        for failure in failures
        if failure.status in ("wrong", "disputed") and failure.detail != REJECTED
    ]
    others = [failure for failure in failures if failure not in grave][:_SHOWN_FAILURES]
    return "\n".join(map(_failure, grave + others))


def _failure(failure: Failure) -> str:
    lines = [
        f"  {failure.count:,} {failure.status}, such as {failure.configuration} on {failure.instance}:",
        indent(failure.detail, "    "),
    ]
    return "\n".join(lines + ([f"    to reproduce: {failure.command}"] if failure.command else []))


def diagnosis(result: RunResult) -> str | None:
    """Why the run is of no use, if its runs did nothing but fail."""
    details = result.details
    if not details.hopeless or result.stop_reason == "interrupted":
        return None
    remedies = dict.fromkeys(remedy(failure.status, failure.detail) for failure in details.failures)
    opening = f"None of the first {result.runs:,} runs was solved, and every configuration failed."
    return "\n".join([opening, _failures(details.failures), *remedies])


def remedy(status: str, detail: str) -> str:
    """What to try when runs fail in this way."""
    if status == "memout":
        return "The solver runs out of memory: raise scenario.memory_mb, or use fewer workers."
    if detail == REJECTED:
        return "A cost of Inf rejects a configuration. If these should count, print a large cost instead."
    if status in ("wrong", "disputed"):
        return (
            "If these answers are right after all, look at scenario.checker and scenario.answers."
        )
    if re.match(r"exit code (10|20|30)\b", detail):
        return "SAT solvers exit with 10 or 20 on success: set 'scenario.success_codes=[10,20]'."
    if not detail.startswith("exit code"):
        return "Run the line shown above by hand, to see why it fails."
    return (
        "Run the line shown above by hand. If the solver did succeed, add its exit code to "
        "scenario.success_codes; if it rejects an option, look at scenario.param_format and the space."
    )
