"""A certificate in plain words. Figures are rounded in the direction that keeps a claim true."""

from collections.abc import Iterator

from coup.records import Certificate, Improvement
from experiments.store.snapshot import RunResult
from experiments.wording.figures import down, up

_WORTH = {"runtime": "utility", "gap": "utility of the gap", "anytime": "anytime utility"}


def confidence(certificate: Certificate) -> str:
    return f"{100 * (1 - certificate.delta):.10g}%"


def statements(result: RunResult) -> list[str]:
    """All that is said of the incumbent. What users quote comes first."""
    return [*against_the_default(result), guarantee(result), *_small_print(result)]


def guarantee(result: RunResult) -> str:
    """How it stands against all other configurations, as a sentence."""
    certificate, details = result.certificate, result.details
    epsilon, gamma = certificate.epsilon, certificate.gamma
    if details.finding is not None:
        return details.finding
    if certificate.incumbent is None:
        return details.unsolved or "There is no configuration to return."
    if epsilon is None:
        more = details.runs_needed and int(float(f"{details.runs_needed:.2g}"))
        cost = f" A useful certificate needs about {more:,} more runs." if more else ""
        return f"It looks best, but how near it is to the best is not certified yet.{cost}"
    who = f"None of the {details.pool_size:,} configurations in the pool"
    if gamma is not None:
        who = f"At most {up(100 * gamma, 1)}% of the space (by the space's own way of sampling)"
    if details.measure == "wins":
        return (
            f"{who} beats it on more than {up(50 * (1 + epsilon), 1)}% of runs, ties counting half."
        )
    if gamma is None:
        standing = f"within {up(epsilon)} of that of" if epsilon else "at least that of"
        return (
            f"Its expected {_WORTH[details.measure]}, on a scale from 0 to 1, is {standing} the best "
            f"of the {details.pool_size:,} configurations in the pool."
        )
    margin = f" by more than {up(epsilon)}" if epsilon else ""
    return f"{who} beats its expected {_WORTH[details.measure]}{margin}, on a scale from 0 to 1."


def against_the_default(result: RunResult) -> Iterator[str]:
    certificate, baseline = result.certificate, result.details.baseline
    gain, wins = certificate.improvement_over_default, certificate.wins_over_default
    if gain == Improvement(0.0, 0.0) or wins == Improvement(0.5, 0.5):
        yield "It is the default: nothing has been shown to be better."
        return
    if (speedup := certificate.speedup_over_default) is not None and speedup.lower >= 1.01:
        places = 1 if speedup.lower >= 1.5 else 2
        yield (
            f"It is at least {down(speedup.lower, places)} times faster than the default on most "
            f"runs, and typically about {speedup.estimate:.{places}f} times."
        )
    if wins is not None and wins.lower > 0.5:
        yield (
            f"It beats {baseline} on at least {down(100 * wins.lower, 1)}% of runs, ties counting "
            f"half, and on about {100 * wins.estimate:.0f}%."
        )
    elif wins is not None and gain is None:
        yield (
            f"It is not yet proven better than {baseline}: it wins about {100 * wins.estimate:.0f}% "
            f"of runs, but that could be as low as {down(100 * wins.lower, 1)}%."
        )
    if gain is not None:
        yield _gain(gain, baseline, _WORTH[result.details.measure])


def _gain(gain: Improvement, baseline: str, worth: str) -> str:
    if gain.lower > 0:
        least = f"by at least {down(gain.lower)}, and " if gain.lower >= 0.001 else ""
        return f"It is certified better than {baseline} in {worth}: {least}by about {gain.estimate:.3f}."
    if gain.lower <= -1:
        return f"It is not yet proven better than {baseline}: there were too few runs for that."
    return (
        f"It is not yet proven better than {baseline}: the gain in {worth} is about "
        f"{gain.estimate:.3f}, but could be as low as {down(gain.lower)}."
    )


def _small_print(result: RunResult) -> Iterator[str]:
    certificate, details = result.certificate, result.details
    utility, wins = certificate.utility, certificate.wins_over_default
    bounded = utility is not None and (utility.lower, utility.upper) != (0, 1)
    if utility is not None and bounded:
        yield (
            f"Its expected {_WORTH[details.measure]} is about {utility.estimate:.3f}, "
            f"and between {down(utility.lower)} and {up(utility.upper)}."
        )
    if certificate.exact:
        yield f"Settled exactly: this is certain, and speaks of {details.scope}."
    elif bounded or certificate.epsilon is not None or (wins and wins != Improvement(0.5, 0.5)):
        hold = "all these bounds hold together" if details.joint else "each of these bounds holds"
        yield (
            f"With probability at least {confidence(certificate)}, {hold}. "
            f"They speak of {details.scope}."
        )
