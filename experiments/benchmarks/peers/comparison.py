"""Tunes one scenario with several tools, and scores what they return on unseen instances."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from random import Random
from statistics import fmean

from coup.errors import InputError
from coup.spaces.space import Values
from experiments.benchmarks.common import print_table
from experiments.benchmarks.peers.plot import Panel, Point
from experiments.benchmarks.peers.results import Entry, Results, mean_and_radius, standard_error
from experiments.benchmarks.peers.tasks import Task
from experiments.benchmarks.peers.tools import sittings, tune
from experiments.engine.batch import run_all

DEFAULT = "default"  # stands beside the tools, with a budget of 0
Regrets = dict[tuple[str, float], dict[int, float]]  # by tool and budget, and then by seed


@dataclass
class Comparison:
    name: str
    task: Task
    results: Results
    budgets: Sequence[float]
    tests: int

    def tune(self, tool: str, seed: int, again: bool = False) -> None:
        due = [b for b in self.budgets if again or (self.name, tool, b, seed) not in self.results]
        scale = 1 if self.task.utility is None else self.task.utility.scale
        for marks in sittings(tool, due):
            print(f"tune {self.name} with {tool}, budget {marks[-1]:g}, seed {seed}", flush=True)
            arena, overhead = tune(tool, self.task, seed, marks, marks[-1] / scale)
            read = zip(marks, arena.readings, strict=True)
            *early, last = (self._entry(tool, mark, seed, values) for mark, values in read)
            last = replace(
                last, runs=arena.runs, overhead=round(overhead, 1), note=arena.note or None
            )
            self.results.keep([*early, last])

    def score(self, seed: int) -> None:
        """Times drift with the machine, so for runtime one new incumbent has all scored anew."""
        if self.task.starts and (self.name, DEFAULT, 0, seed) not in self.results:
            self.results.keep([self._entry(DEFAULT, 0, seed, self.task.starts[0])])
        entries = [e for e in self.results.values() if (e.problem, e.seed) == (self.name, seed)]
        if due := [entry for entry in entries if entry.tests != self.tests]:
            due = due if self.task.utility is None else entries
            losses = self._losses({json.dumps(entry.incumbent) for entry in due}, seed)
            self.results.keep(self._scored(e, losses[json.dumps(e.incumbent)]) for e in due)

    def show(self, tools: Sequence[str], seeds: int) -> None:
        """Each of `tools` that has results, against the first of them."""
        sense = "lower" if self.task.utility is None and self.task.sign > 0 else "higher"
        measure, unit = ("cost", "runs") if self.task.utility is None else ("utility", "CPU s")
        for budget in self.budgets:
            found = {t: self._scores(t, budget, seeds) for t in tools}
            found = {
                t: e for t, e in (found | {DEFAULT: self._scores(DEFAULT, 0, seeds)}).items() if e
            }
            first = next(iter(found), DEFAULT)
            print_table(
                f"{self.name}, {budget:g} {unit}: mean test {measure} ± 95%; {sense} is better",
                [
                    "Tool",
                    "Seeds",
                    measure.title(),
                    f"Less {first}, by seed",
                    "Failed",
                    "Own CPU, s",
                ],
                [[tool, *_cells(entries, found[first])] for tool, entries in found.items()],
            )

    def regrets(self, tools: Sequence[str], seeds: int) -> Regrets:
        """1 for the default on the same test runs, and 0 for the largest gain over it, if any."""
        defaults = self._scores(DEFAULT, 0, seeds)
        sign = self.task.sign if self.task.utility is None else -1
        gains: Regrets = {}
        for tool, budget in product(tools, sorted(self.budgets)):
            for seed, entry in self._scores(tool, budget, seeds).items():
                base = defaults[seed].score if seed in defaults else None
                if base is not None and entry.score is not None:
                    gains.setdefault((tool, budget), {})[seed] = sign * (base - entry.score)
        if (most := max((max(cell.values()) for cell in gains.values()), default=0.0)) <= 0:
            return {}
        return {at: {s: 1 - gain / most for s, gain in cell.items()} for at, cell in gains.items()}

    def panel(self, tools: Sequence[str], seeds: int) -> Panel:
        if not (regrets := self.regrets(tools, seeds)):
            raise InputError(f"{self.name}: a plot needs a default, and a result that beats it.")
        curves: dict[str, list[Point]] = {}
        for (tool, budget), cell in regrets.items():
            point = Point(budget, fmean(cell.values()), standard_error(list(cell.values())))
            curves.setdefault(tool, []).append(point)
        return Panel(Path(self.name).stem, "CPU seconds" if self.task.utility else "runs", curves)

    def _scores(self, tool: str, budget: float, seeds: int) -> dict[int, Entry]:
        entries = self.results.of(self.name, tool, budget)
        return {e.seed: e for e in entries if e.seed < seeds and e.tests == self.tests}

    def _entry(self, tool: str, budget: float, seed: int, values: Values) -> Entry:
        row = [values.get(name) for name in self.task.space.parameters]
        return Entry(self.name, tool, budget, seed, incumbent=row)

    def _losses(self, incumbents: set[str], seed: int) -> dict[str, list[float]]:
        """They take turns on each instance. Each seed has instances of its own, while they last."""
        task, losses = self.task, {key: list[float]() for key in sorted(incumbents)}
        cap = task.cutoff * (1 if task.utility is None else 5)
        with task.executor() as executor:
            for k in range(seed * self.tests, (seed + 1) * self.tests):
                for key in Random(k).sample(list(losses), len(losses)):
                    pairs = zip(task.space.parameters, json.loads(key), strict=True)
                    values = {name: value for name, value in pairs if value is not None}
                    trial = task.trial(values, task.test_instance(k), 10**6 + k, cap)
                    losses[key].append(task.loss(run_all(executor, [trial])[0]))
        return losses

    def _scored(self, entry: Entry, losses: list[float]) -> Entry:
        finite = list(filter(math.isfinite, losses))
        sign = self.task.sign if self.task.utility is None else -1
        score = float(f"{sign * fmean(finite):.8g}") if finite else None
        return replace(
            entry, score=score, tests=self.tests, failures=len(losses) - len(finite) or None
        )


def _cells(entries: dict[int, Entry], first: dict[int, Entry]) -> list[object]:
    scores = {seed: e.score for seed, e in entries.items() if e.score is not None}
    others = {seed: e.score for seed, e in first.items() if e.score is not None}
    differences = [scores[seed] - others[seed] for seed in scores if seed in others]
    digits = 1 if min(map(abs, scores.values()), default=0) > 100 else 3
    overheads = [e.overhead for e in entries.values() if e.overhead is not None]
    return [
        len(entries),
        mean_and_radius(list(scores.values()), digits),
        "" if entries is first else mean_and_radius(differences, digits),
        sum(e.failures or 0 for e in entries.values()),
        f"{fmean(overheads):.0f}" if overheads else "",
    ]
