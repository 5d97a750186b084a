"""How busy the workers were, and why not."""

from experiments.store.snapshot import RunResult
from experiments.store.worker_time import BUSY, USES, WorkerTime
from experiments.wording.figures import duration

_NOTABLE = 0.005  # of the time
_WHOLE = 0.9  # of the wall time; less was watched if an earlier release began the run


def busyness(result: RunResult) -> str | None:
    if (time := result.details.worker_time) is None or not time.total:
        return None
    workers = round(time.total / time.wall_seconds, 1) if time.wall_seconds else 0
    who = "The worker was" if workers == 1 else f"The {workers:,g} workers were"
    if workers % 1:
        who = f"The workers, {workers:,g} on average, were"
    whole = time.wall_seconds >= _WHOLE * result.wall_seconds
    when = "the time" if whole else f"the last {duration(time.wall_seconds)}"
    parts = _percentages(time)
    busy = f"{who} busy for {parts.pop(BUSY)}% of {when}."
    rest = ", ".join(f"{part}% {USES.get(use, use)}" for use, part in parts.items() if part)
    return f"{busy} The rest: {rest}." if rest else busy


def _percentages(time: WorkerTime) -> dict[str, int]:
    """They add up to 100. The largest come first, and the smallest are put together."""
    shares = sorted(time.shares().items(), key=lambda item: -item[1])
    exact = {use: 100 * share for use, share in shares if share >= _NOTABLE or use == BUSY}
    exact["otherwise"] = max(0.0, 100 - sum(exact.values()))
    parts = {use: int(part) for use, part in exact.items()}
    for use in sorted(exact, key=lambda use: parts[use] - exact[use])[: 100 - sum(parts.values())]:
        parts[use] += 1
    return parts


def uses(result: RunResult) -> list[tuple[str, str, float]]:
    """Each use that had any time: in words, its time, and its share."""
    if (time := result.details.worker_time) is None:
        return []
    shares = sorted(time.shares().items(), key=lambda item: (item[0] != BUSY, -item[1]))
    return [
        (USES[use].capitalize(), duration(time.seconds[use]), share)
        for use, share in shares
        if share >= 0.0005 or use == BUSY
    ]
