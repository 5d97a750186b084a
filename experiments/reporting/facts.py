"""The report's figures and sentences, from a stored run."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from coup import betting
from coup.records import FIRST_FRESH_STREAM, PILOT_STREAM, REFEREE_STREAM, Interval, Status
from experiments.analysis.stored import StoredRun
from experiments.store.journal import Run
from experiments.wording.figures import duration, up

_LEADERS = 10
_CONTESTS = {
    "duel": "proving the gain",
    "census": "proving it near the best",
    "league": "comparing the pool",
}


def not_covered(stored: StoredRun) -> Iterator[str]:
    certificate = stored.result.certificate
    if certificate.gamma is not None:
        yield f"the top {up(100 * certificate.gamma, 1)}% of the space, which may be better still"
    else:
        yield "configurations outside the pool"
    yield (
        "other utilities, " * stored.objective.has_scale
        + "other kinds of instance, or other machines"
    )
    yield "whether answers are right, beyond the checks that were set"


def leaders(stored: StoredRun) -> dict[str, Interval]:
    """The incumbent's interval is its certificate's. The others are each at 1 - delta, by itself."""
    certificate, intervals = stored.result.certificate, {}
    for name in stored.leaders(_LEADERS):
        intervals[name] = betting.interval(*stored.worths(name), certificate.delta)
    if certificate.incumbent is not None and certificate.utility is not None:
        intervals[certificate.incumbent.name] = certificate.utility
    return intervals


def spending(stored: StoredRun) -> dict[str, dict[Status, float]]:
    """CPU seconds by purpose, and then by how the runs ended."""
    incumbent = stored.result.certificate.incumbent

    def purpose(run: Run) -> str:
        if run.request.stream == REFEREE_STREAM:
            return "settling disagreements"
        if run.request.stream >= FIRST_FRESH_STREAM:
            return _CONTESTS[stored.contests.get(run.request.stream, "duel")]
        if run.request.stream == PILOT_STREAM:
            return "finding references"
        if run.request.configuration < 0 or stored.header["plan"].get("bouts"):
            return "the search"
        if incumbent is not None and run.name == incumbent.name:
            return "the incumbent"
        return "the default" if run.name == stored.default else "the other configurations"

    seconds: dict[str, dict[Status, float]] = defaultdict(lambda: defaultdict(float))
    for run in stored.runs:
        seconds[purpose(run)][run.result.status] += run.result.cpu_seconds
    return dict(sorted(seconds.items(), key=lambda item: -sum(item[1].values())))


def forecast(stored: StoredRun, trajectory: Sequence[Mapping[str, float]]) -> list[list[str]]:
    """A census costs in proportion to 1 / gamma, while few rivals are left standing."""
    censuses = [stream for stream, kind in stored.contests.items() if kind == "census"]
    if not censuses or (gamma := stored.result.certificate.gamma) is None:
        return _to_epsilon(trajectory)
    cpu = sum(run.result.cpu_seconds for run in stored.runs if run.request.stream == censuses[-1])
    rows = [[f"{gamma / k:.2g}", duration(float(f"{cpu * (k - 1):.2g}"))] for k in (2, 4)]
    return [["To reach γ", "More CPU, roughly"], *rows]


def _to_epsilon(trajectory: Sequence[Mapping[str, float]]) -> list[list[str]]:
    """CPU grows as a power of 1 / epsilon: 2 in theory, and measured if gamma has stood still."""
    points = [p for p in trajectory if p.get("epsilon", 0) > 0 and p["cpu_seconds"] > 0]
    if not points or points[-1] is not trajectory[-1] or points[-1]["epsilon"] >= 1:
        return []
    epsilon, cpu, gamma = points[-1]["epsilon"], points[-1]["cpu_seconds"], points[-1].get("gamma")
    before = [p for p in points if p["epsilon"] >= 1.5 * epsilon and p.get("gamma") == gamma]
    power = 2.0
    if before and before[-1]["epsilon"] < 0.8:
        then = before[-1]
        power = math.log(cpu / then["cpu_seconds"]) / math.log(then["epsilon"] / epsilon)
        power = min(max(power, 1.2), 3.0)
    rows = [
        [f"{epsilon / k:.2g}", duration(float(f"{cpu * (k**power - 1):.2g}"))] for k in (1.5, 2, 4)
    ]
    return [["To reach ε", "More CPU, roughly"], *rows]
