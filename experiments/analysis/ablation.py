"""From the default to the incumbent, one parameter at a time, the most useful change first."""

import logging
import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import count, pairwise
from typing import Any

import numpy as np

from coup.betting import Floats
from coup.errors import InputError
from coup.objectives import Objective
from coup.records import ABLATION_STREAM, Configuration, Request, Value
from coup.spaces.values import as_text
from experiments.analysis.extra_runs import ExtraRuns, extra_runs, named_by_values
from experiments.analysis.stored import StoredRun
from experiments.analysis.validation import long_cap
from experiments.settings.schema import Settings
from experiments.store.files import replace_json
from experiments.store.journal import FORMAT_VERSION
from experiments.wiring.job import Job

log = logging.getLogger(__name__)

Values = Mapping[str, Value]
Step = tuple[dict[str, Value], Values]  # what was changed, and the configuration that results

INSTANCES, STEPS = 40, 6


class _Walk:
    def __init__(
        self, job: Job, objective: Objective, runner: ExtraRuns, goal: Values, instances: int
    ) -> None:
        self._problem, self._runner, self._goal = job.problem, runner, goal
        self._instances, self._positions = instances, count()
        self._objective = objective
        self._cap = (
            objective.cap(0.05) if job.problem.costs else long_cap(job.problem.utility, 0.05)
        )

    def path(self, start: Values, most_steps: int) -> list[Step]:
        """What is left after `most_steps` is changed all at once."""
        path: list[Step] = [({}, start)]
        while len(path) <= most_steps and (options := self._options(path[-1][1])):
            path.append(self._race(options))
            log.info("Step %d: %s", len(path) - 1, changes(path[-1][0]))
        if (last := path[-1][1]) != self._goal:
            path.append(({n: v for n, v in self._goal.items() if last.get(n) != v}, self._goal))
        return path

    def measure(self, steps: list[Step], instances: int) -> Floats:
        """A row of worths for each step, on draws that have not been used yet.

        Where costs have no scale, a worth is the share of the steps that it beats, ties counting half.
        """
        streams, objective = self._problem.streams, self._objective
        draws = [streams.draw(ABLATION_STREAM, next(self._positions)) for _ in range(instances)]
        entrants = [Configuration(named_by_values(values), values) for _, values in steps]
        rows = self._runner.grid(entrants, draws, self._cap)
        request = Request(0, 0, self._cap)
        seen = [
            [objective.observe(request, r, d[0].name) for r, d in zip(row, draws, strict=True)]
            for row in rows
        ]
        if objective.has_scale:
            return np.array([[(run.low + run.high) / 2 for run in row] for row in seen])
        wins = [[list(map(objective.wins, ours, theirs)) for theirs in seen] for ours in seen]
        return np.asarray(np.mean(wins, axis=1))

    def _options(self, here: Values) -> list[Step]:
        """A parameter that a change makes active takes the incumbent's value."""
        space, options = self._problem.space, list[Step]()
        for name, value in self._goal.items():
            if here.get(name) != value and (name in here or space is None):
                with suppress(InputError):  # it is forbidden until another has changed
                    moved = {**here, name: value}
                    values = space.complete({**self._goal, **moved}) if space else moved
                    options.append(({name: value}, values))
        return options

    def _race(self, options: list[Step]) -> Step:
        """Successive halving, on ever more instances."""
        totals, instances = np.zeros(len(options)), max(2, self._instances // 8)
        while len(options) > 1:
            totals += self.measure(options, instances).sum(axis=1)
            kept = np.argsort(-totals, kind="stable")[: math.ceil(len(options) / 2)]
            options, totals = [options[k] for k in kept], totals[kept]
            instances = min(self._instances, math.ceil(1.5 * instances))
        return options[0]


def ablate(
    stored: StoredRun, job: Job, settings: Settings, instances: int = INSTANCES, steps: int = STEPS
) -> dict[str, Any]:
    """Writes ablation.json, and returns it. The path is measured afresh once it has been chosen."""
    pool, goal = job.problem.pool, stored.incumbent.parameters
    if settings.scenario.name == "table":
        raise InputError("Ablation runs new configurations, which a table does not hold.")
    if pool.default is None:
        raise InputError("Ablation starts from the default, and this scenario has none.")
    if (start := pool[pool.default].parameters) == goal:
        raise InputError("The incumbent is the default, so there is nothing to ablate.")
    with extra_runs(stored.folder / "ablation", job, settings, ABLATION_STREAM) as runner:
        walk = _Walk(job, stored.objective, runner, goal, instances)
        path = walk.path(start, steps)
        rows = walk.measure(path, max(2, instances))
    gains = [after - before for before, after in pairwise([rows[0], *rows])]
    document = {
        "format_version": FORMAT_VERSION,
        "incumbent": stored.incumbent.name,
        "measure": "Utility" if stored.objective.has_scale else "Share of runs won",
        "instances": rows.shape[1],
        "runs": runner.runs,
        "cpu_seconds": runner.cpu_seconds,
        "steps": [
            {
                "changes": changed,
                "utility": float(row.mean()),
                "gain": float(gain.mean()),
                "standard_error": float(gain.std(ddof=1) / math.sqrt(len(gain))),
            }
            for (changed, _), row, gain in zip(path, rows, gains, strict=True)
        ],
    }
    replace_json(stored.folder / "ablation.json", document)
    return document


def changes(changed: Values) -> str:
    if len(changed) > 3:
        return f"the other {len(changed)} changes"
    return ", ".join(f"{name} = {as_text(value)}" for name, value in changed.items())


def table(document: dict[str, Any]) -> list[list[str]]:
    """With a header."""
    first, *steps = document["steps"]
    rows = [
        [
            changes(s["changes"]),
            f"{s['utility']:.3f}",
            f"{s['gain']:+.3f} ± {2 * s['standard_error']:.3f}",
        ]
        for s in steps
    ]
    return [
        ["Change", document.get("measure", "Utility"), "Gain ± 2 standard errors"],
        ["the default", f"{first['utility']:.3f}", ""],
        *rows,
    ]
