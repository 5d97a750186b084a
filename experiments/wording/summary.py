"""A result in plain words. Figures are rounded in the direction that keeps a claim true."""

import math
import re
from collections.abc import Iterator
from textwrap import indent

from coup.records import Certificate
from coup.spaces.values import as_text
from experiments.store.snapshot import Failure, RunResult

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


def printable(text: str) -> str:
    """Users' and solvers' text must not be able to command the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda m: ascii(m[0])[1:-1], text)


def up(value: float, places: int = 3) -> str:
    return f"{math.ceil(round(value * 10**places, 6)) / 10**places + 0.0:.{places}f}"


def down(value: float, places: int = 3) -> str:
    return f"{math.floor(round(value * 10**places, 6)) / 10**places + 0.0:.{places}f}"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.3g} s"


def confidence(certificate: Certificate) -> str:
    return f"{100 * (1 - certificate.delta):.10g}%"


def guarantee(result: RunResult) -> str:
    """The certificate, as a sentence."""
    certificate = result.certificate
    epsilon, gamma = certificate.epsilon, certificate.gamma
    if result.details.finding is not None:
        return result.details.finding
    if certificate.incumbent is None:
        return "There is no configuration to return."
    if epsilon is None:
        return "Nothing is certified: this is only the configuration that has looked best."
    rivals = f"the best of the {result.details.pool_size:,} configurations in the pool"
    if gamma is not None:
        rivals = f"the best configuration outside the top {up(100 * gamma, 1)}% of the space"
    standing = f"within {up(epsilon)} of that of" if epsilon else "at least that of"
    odds = f"With probability at least {confidence(certificate)}"
    return (
        f"{'Settled exactly: with certainty' if certificate.exact else odds}, "
        f"its expected utility (on a scale from 0 to 1) is {standing} {rivals}."
    )


def gain(certificate: Certificate) -> str | None:
    """The comparison with the default, as a sentence."""
    improvement = certificate.improvement_over_default
    if improvement is None:
        return None
    if improvement.estimate == improvement.lower == 0:
        return "It is the default: nothing has been shown to be better."
    if improvement.lower > 0:
        return (
            f"It is certified better than the default: by about {improvement.estimate:.3f}, and "
            f"by at least {down(improvement.lower)} with probability {confidence(certificate)}."
        )
    return (
        f"It is not yet proven better than the default: the gain is about "
        f"{improvement.estimate:.3f}, but could be as low as {down(improvement.lower)}."
    )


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
    if certificate.incumbent is not None:
        yield f"\nBest configuration: {certificate.incumbent.name}"
        parameters = certificate.incumbent.parameters
        yield from (f"  {name} = {as_text(value)}" for name, value in parameters.items())
        if details.usage and not details.usage.startswith("{"):
            yield f"To run it:\n  {details.usage}"
    yield f"\n{'Result' if details.finding else 'Certificate'}\n  {guarantee(result)}"
    if (utility := certificate.utility) is not None:
        yield (
            f"  Its expected utility is about {utility.estimate:.3f}, "
            f"and between {down(utility.lower)} and {up(utility.upper)}."
        )
        if sentence := gain(certificate):
            yield f"  {sentence}"
        yield f"  This speaks of {details.scope}."
    yield from (f"  Note: {caveat}" for caveat in details.caveats)
    if (promising := details.promising) is not None:
        yield f"\nNot certified, but looks better: {promising.name}. A resume may certify it."
        yield f"  {promising.usage or dict(promising.parameters)}"
    if details.failures:
        yield f"\nFailures\n{_failures(details.failures)}"


def _failures(failures: list[Failure]) -> str:
    """Every wrong answer is shown, and the commonest of the rest."""
    grave = [failure for failure in failures if failure.status in ("wrong", "disputed")]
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
