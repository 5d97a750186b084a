"""Signs in solved runs that the wrong thing is being measured."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import median

from coup.records import Result, Status
from executors.targets.costs import parse_cost
from executors.targets.function import RETURNED_A_NUMBER
from executors.targets.returned import RETURNED

IGNORED_NUMBER = (
    "The solver gives a number, which is ignored: it is tuned for its runtime. If that number is "
    "a cost, set scenario.objective=quality."
)
_KEPT = 8  # runs of each configuration
_FAR_FASTER = 4.0
_REPORTED = re.compile(r"reported (\S+) s")


class Oddities:
    def __init__(self) -> None:
        self._runs: defaultdict[str, list[Result]] = defaultdict(list)
        self.returns_numbers = False

    def wants(self, name: str) -> bool:
        return len(self._runs.get(name, ())) < _KEPT

    def add(self, name: str, result: Result) -> None:
        if result.status is Status.SOLVED and self.wants(name):
            self._runs[name].append(result)
            self.returns_numbers |= result.detail == RETURNED_A_NUMBER
            self.returns_numbers |= parse_cost(result.ending or "") is not None

    def of_the_clock(self, clock: str) -> Iterator[str]:
        recent = [runs for _, runs in zip(range(200), self._runs.values(), strict=False)]
        if not (results := [result for runs in recent for result in runs]):
            return
        cores = max(
            median(r.cpu_seconds / (r.wall_seconds + 0.002) for r in runs) for runs in recent
        )
        if clock == "measured" and cores > 1.15:
            yield (
                f"The solver uses up to {cores:.1f} cores at once, and it is CPU time that is scored. To "
                "score elapsed time, set scenario.clock=wall, and scenario.cores to reserve them."
            )
        reported, measured = median(map(_reported, results)), median(r.cpu_seconds for r in results)
        if clock != "wall" and not measured / 2 - 0.1 <= reported <= 2 * measured + 0.1:
            other = "Its figure counts; to score ours, set scenario.clock=measured."
            ours = "Our clock counts; to score its figure, set scenario.clock=wrapper."
            if clock == "wrapper" or any(_REPORTED.fullmatch(r.detail) for r in results):
                yield (
                    f"The wrapper reports about {reported:.2g} s where we measure {measured:.2g} s. "
                    + (other if clock == "wrapper" else ours)
                )

    def fastest(self) -> str | None:
        return min(self._runs, key=self._seconds, default=None)

    def of_the_winner(self, name: str | None) -> Iterator[str]:
        """A solver that gives up, and exits as if all were well, is fast and says something else."""
        ours = self._runs.get(name or "", [])
        if name is None or not ours or any(result.ending is None for result in ours):
            return
        slow = [n for n in self._runs if self._seconds(n) > _FAR_FASTER * self._seconds(name)]
        theirs = {
            _shape(r.ending): (n, r.ending)
            for n in slow
            for r in self._runs[n]
            if r.ending is not None
        }
        shape, count = Counter(_shape(r.ending or "") for r in ours).most_common(1)[0]
        if theirs and shape not in theirs and 2 * count > len(ours):
            other, ending = next(iter(theirs.values()))
            example = next(r.ending for r in ours if _shape(r.ending or "") == shape)
            if example is not None and example.startswith(RETURNED):
                yield (
                    f"{name} is far faster than {other}, and may have given up: it {example}, where "
                    f"{other} {ending}. Make the function raise an exception when it gives up."
                )
                return
            yield (
                f"{name} is far faster than {other}, and may have given up: its output ends "
                f"{example!r}, where that of {other} ends {ending!r}. Set scenario.success_pattern to "
                "what the solver prints when it has really solved an instance."
            )

    def _seconds(self, name: str) -> float:
        runs = self._runs[name]
        return math.exp(sum(math.log(result.seconds + 1e-4) for result in runs) / len(runs))


def _reported(result: Result) -> float:
    return float(said[1]) if (said := _REPORTED.fullmatch(result.detail)) else result.seconds


def _shape(text: str) -> str:
    """Its words, without numbers or file names."""
    return " ".join(word for word in text.split() if re.fullmatch(r"[^\d/\\]+", word))
