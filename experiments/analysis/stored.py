"""A run's folder, read without its solver, its space or any of the user's code."""

import json
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from coup.betting import Floats
from coup.costs import objective_of_costs
from coup.errors import InputError
from coup.objectives import Objective, Observation, Runtime
from coup.records import Certificate, Configuration, Status, is_procedures
from coup.referee import Referee
from coup.registry import PROCEDURES
from coup.utilities import Piecewise, Utility
from experiments.settings.schema import UtilitySettings, nested
from experiments.store import journal
from experiments.store.journal import FORMAT_VERSION, Run
from experiments.store.snapshot import RESULT, Details, RunResult, read_result
from experiments.wiring.utility import build_utility

Place = tuple[int, int]  # a stream, and a position in it
Known = tuple[float, bool]  # seconds, and whether the runtime is that rather than longer


@dataclass(frozen=True)
class Sample:
    """One configuration's runtimes. A failure is final and infinite."""

    times: Floats
    final: np.ndarray

    def __len__(self) -> int:
        return len(self.times)

    def worths(self, utility: Utility, stretch: float = 1.0) -> tuple[Floats, Floats]:
        """The least and the most that each run is worth, if the utility's scale is `stretch` times."""
        distinct, which = np.unique(self.times / stretch, return_inverse=True)
        high = np.array([utility(t) if t < math.inf else 0.0 for t in distinct.tolist()])[which]
        return high * self.final, high

    def finished_by(self, times: Floats) -> tuple[Floats, Floats]:
        """The least and the most that the fraction finished by each time can be."""
        surely = np.searchsorted(np.sort(self.times[self.final]), times, side="right")
        perhaps = np.searchsorted(np.sort(self.times[~self.final]), times, side="right")
        return surely / len(self), (surely + perhaps) / len(self)


class StoredRun:
    """Safe to open while the run is going. Runs are relabelled as the referee has ruled."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.header = folder, journal.read_header(folder)
        self.settings: dict[str, Any] = self.header["settings"]
        self.configurations: dict[str, Configuration] = {}
        self._references = self.header.get("references")
        self.contests: dict[int, str] = {}  # the kind of each, by its stream
        saved = read_result(folder) if (folder / RESULT).exists() else None
        runs, truths, stop = [], {}, None
        for record in journal.read(folder):
            if record["type"] == "run":
                runs.append(Run.of(record))
            elif record["type"] == "configuration":
                name = record["name"]
                self.configurations[name] = Configuration(name, record["parameters"])
            elif "delta" in record and "stream" in record:
                self.contests[record["stream"]] = record["type"]
            elif record["type"] == "references":
                self._references = record["costs"]
            elif record["type"] == "verdict":
                truths[record["instance"]] = record["answer"]
            elif record["type"] == "stop":
                stop = record
            elif record["type"] == "start":
                self.settings, stop = record["settings"], None
                truths |= record.get("answers", {})
        self.kind = PROCEDURES[self.settings["procedure.name"]]
        referee = Referee(truths, self.default, not (self.kind.one_instance or self.has_costs))
        self.runs = [run.judged_by(referee) for run in runs]
        self.caught = referee.caught
        self.result = self._current(saved, referee.suspects, stop)
        # Whether result.json has yet to say how the run ended: it is going, or was killed.
        self.is_open = saved is None or saved.stop_reason is None or saved.runs < self.result.runs

    def _current(
        self, saved: RunResult | None, suspects: set[str], stop: journal.Record | None
    ) -> RunResult:
        """A killed run's result.json may be a second behind its journal, or missing.

        Only the procedure can bring the certificate up to date, and that needs the user's code. But
        a certificate holds whenever it is looked at, unless its incumbent has been caught since.
        """
        objective = self.settings.get("scenario.objective") or "runtime"
        nothing = Certificate(
            None, None, None, self.settings["delta"], None, None, False, objective
        )
        procedure = self.settings["procedure.name"]
        saved = saved or RunResult(self.folder, procedure, nothing, 0, 0.0, 0.0, None, Details())
        incumbent, details = saved.certificate.incumbent, saved.details
        if incumbent is not None and incumbent.name in self.caught | suspects:
            saved, details = replace(saved, certificate=nothing), replace(details, usage=None)
        paid = [run.result for run in self.runs if not run.cached]
        if saved.stop_reason is not None and saved.runs >= len(paid):
            return saved
        if saved.runs < len(paid):
            counts = Counter(result.status for result in paid)
            late = (
                f"This result takes in the first {saved.runs:,} of the {len(paid):,} runs. "
                "A resume takes in the rest."
            )
            statuses = {str(status): counts[status] for status in Status}
            details = replace(details, statuses=statuses, caveats=[*details.caveats, late])
        return replace(
            saved,
            runs=len(paid),
            cpu_seconds=sum(result.cpu_seconds for result in paid),
            wall_seconds=max([saved.wall_seconds, *(run.at for run in self.runs[-1:])]),
            stop_reason=stop["reason"] if stop else None,
            details=details,
        )

    @property
    def default(self) -> str | None:
        name: str | None = self.header["default"]
        return name

    @property
    def incumbent(self) -> Configuration:
        if self.result.certificate.incumbent is None:
            raise InputError(f"The run in {self.folder} has no incumbent yet.")
        return self.result.certificate.incumbent

    @cached_property
    def utility(self) -> Utility:
        """The user's own function is known only by the curve in the journal."""
        settings = UtilitySettings(**nested(self.settings)["utility"])
        if self.kind.one_instance:
            raise InputError(f"The run in {self.folder} tuned nothing, and has no utility.")
        if settings.name != "function":
            return build_utility(settings)
        curve = self.header["utility_curve"]
        return Piecewise([*curve, (2 * curve[-1][0], 0.0)], settings.scale)

    @property
    def has_costs(self) -> bool:
        return self.settings.get("scenario.objective") in ("quality", "anytime")

    @cached_property
    def objective(self) -> Objective:
        if not self.has_costs:
            return Runtime(utility=self.utility)
        keys = ("objective", "maximize", "time_limit", "gap_scale")
        name, maximize, limit, gap_scale = (self.settings[f"scenario.{key}"] for key in keys)
        stated = self.settings["utility.scale"] or self.settings["utility.points"]
        utility = self.utility if stated else None
        costs = objective_of_costs(name, utility, maximize, limit, self._references, gap_scale)
        assert costs is not None
        return costs

    def require_runtime(self, what: str) -> None:
        if self.has_costs:
            raise InputError(
                f"{what} is about runtimes, and does not apply to the run in {self.folder}, which has "
                f"scenario.objective={self.objective.name}."
            )

    @cached_property
    def observations(self) -> dict[str, dict[Place, Observation]]:
        """By configuration, the latest run at each place."""
        seen: dict[str, dict[Place, Observation]] = defaultdict(dict)
        for run in self.runs:
            if is_procedures((request := run.request).stream):
                observed = self.objective.observe(request, run.result, run.instance)
                seen[run.name][request.stream, request.position] = observed
        return dict(seen)

    def worths(self, name: str) -> tuple[Floats, Floats]:
        """The least and the most that each of its runs is worth."""
        if not self.has_costs:
            return self.sample(name).worths(self.utility)
        low, high = np.array([(run.low, run.high) for run in self.observations[name].values()]).T
        return low, high

    def record_against(self, name: str, other: str) -> tuple[int, float]:
        """How many places both have run at, and the share of those that the first won."""
        ours, theirs, wins = self.observations[name], self.observations[other], self.objective.wins
        pairs = [(run, theirs[place]) for place, run in ours.items() if place in theirs]
        won = sum(1 + wins(a, b) - wins(b, a) for a, b in pairs) / 2
        return len(pairs), won / max(1, len(pairs))

    @cached_property
    def known(self) -> dict[str, dict[Place, Known]]:
        """By configuration, what its runs show at each place. A rerun narrows what is known."""
        known: dict[str, dict[Place, Known]] = defaultdict(dict)
        for run in self.runs:
            request, result, places = run.request, run.result, known[run.name]
            place = request.stream, request.position
            before, final = places.get(place, (0.0, False))
            if is_procedures(request.stream) and not final:
                seen = Observation.of(request, result)
                seconds = math.inf if seen.status.failed else seen.seconds
                places[place] = max(before, seconds), seen.status is not Status.CAPPED
        return {name: places for name, places in known.items() if places}

    def sample(self, name: str, places: list[Place] | None = None) -> Sample:
        known = self.known[name]
        times, final = zip(*(known[place] for place in places or known), strict=True)
        return Sample(np.array(times), np.array(final))

    def leaders(self, count: int) -> list[str]:
        """The incumbent, the default, and those whose runs show them to be best."""
        most_run = sorted(self.known, key=lambda name: -len(self.known[name]))[: 5 * count]

        def standing(name: str) -> float:
            if not self.objective.has_scale:
                return len(self.known[name])  # the search has run most those that won most
            low, _ = self.worths(name)
            return float(low.mean() - 0.7 / math.sqrt(len(low)))

        incumbent = self.result.certificate.incumbent
        honest = [name for name in most_run if name not in self.caught]
        names = [incumbent and incumbent.name, self.default, *sorted(honest, key=standing)[::-1]]
        return [name for name in dict.fromkeys(names) if name and name in self.known][:count]

    def finding(self, name: str) -> Any:
        """validation.json or ablation.json, if it is there and about the present incumbent."""
        path, incumbent = self.folder / f"{name}.json", self.result.certificate.incumbent
        if incumbent is None or not path.exists():
            return None
        try:
            document = json.loads(path.read_bytes())
            current = document["incumbent"] == incumbent.name
            return document if current and document["format_version"] <= FORMAT_VERSION else None
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is damaged ({error}). Delete it, or make it again.") from None
