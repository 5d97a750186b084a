"""Regret, problem by problem and over all."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from statistics import fmean, geometric_mean

from experiments.benchmarks.common import print_table
from experiments.benchmarks.peers.plot import Panel, Point
from experiments.benchmarks.peers.results import Entry, radius_of_a_sum, standard_error
from experiments.benchmarks.peers.tools import PEERS, is_ours
from experiments.benchmarks.testbed.problems import PROBLEMS, problem

_CLEARLY_WORSE = 1.1  # than the default, whose regret is 1


def show_problems(names: Sequence[str]) -> None:
    rows = []
    for name in names:
        task, marks = problem(name).task, problem(name).landmarks
        rows.append([
            name, "runtime" if task.utility else "quality", len(task.space.parameters),
            len(task.space.conditions), "yes" if task.starts else "no", len(task.instances),
            task.workers, marks.real_runs or "", f"{marks.correlation:.2f}" if marks.real_runs else "",
            "yes" * PROBLEMS[name].aside,
        ])  # fmt: skip
    header = "Problem,Objective,Parameters,Conditional,Default,Instances,Workers,Real runs"
    print_table("The problems", [*header.split(","), "Rank correlation", "Set aside"], rows)


class Regrets:
    def __init__(
        self, entries: Iterable[Entry], names: Sequence[str], budgets: Sequence[float]
    ) -> None:
        self.names, self.budgets = names, sorted(budgets)
        self.entries = [e for e in entries if e.problem in names and e.budget in budgets]
        self.tools = sorted({e.tool for e in self.entries}, key=lambda t: (not is_ours(t), t))
        self.cells: dict[tuple[str, str, float], list[float]] = {}
        for e in self.entries:
            assert e.score is not None
            regret = problem(e.problem).regret_of(e.score)
            self.cells.setdefault((e.problem, e.tool, e.budget), []).append(regret)

    def show(self) -> None:
        for budget in self.budgets:
            rows = [[n, *(self._cell(n, tool, budget) for tool in self.tools)] for n in self.names]
            rows.append(["Mean", *(self._mean(tool, budget) for tool in self.tools)])
            for ours in filter(is_ours, self.tools):
                rows.append([f"{ours} less", *(self._gap(ours, t, budget) for t in self.tools)])
            print_table(f"Mean regret (seeds) at a budget of {budget:g}", ["", *self.tools], rows)
        for ours in filter(is_ours, self.tools):
            print("", *self._goals(ours), sep="\n")

    def panel(self, title: str) -> Panel:
        curves: dict[str, list[Point]] = {}
        for tool, budget in product(self.tools, self.budgets):
            if all(cells := [self.cells.get((name, tool, budget), []) for name in self.names]):
                error = math.hypot(*map(standard_error, cells)) / len(cells)
                curves.setdefault(tool, []).append(Point(budget, fmean(map(fmean, cells)), error))
        return Panel(title, "mean runs of the default", curves)

    def _cell(self, name: str, tool: str, budget: float) -> str:
        regrets = self.cells.get((name, tool, budget))
        return f"{fmean(regrets):.2f} ({len(regrets)})" if regrets else ""

    def _mean(self, tool: str, budget: float) -> str:
        cells = [self.cells.get((name, tool, budget), []) for name in self.names]
        return f"{fmean(map(fmean, cells)):.3f}" if all(cells) else ""

    def _gap(self, ours: str, other: str, budget: float) -> str:
        """Over the problems that both have, with a 95% interval for the luck of the seeds."""
        pairs = [[self.cells.get((n, t, budget), []) for t in (ours, other)] for n in self.names]
        if ours == other or not (pairs := list(filter(all, pairs))):
            return ""
        text = f"{fmean(fmean(a) - fmean(b) for a, b in pairs):+.3f}"
        cells = [cell for pair in pairs for cell in pair]
        if min(map(len, cells)) > 1:
            text += f" ± {radius_of_a_sum(cells) / len(pairs):.3f}"
        return text if len(pairs) == len(self.names) else f"{text} on {len(pairs)}"

    def _goals(self, ours: str) -> Iterable[str]:
        for budget in self.budgets:
            shares = [s for n in self.names if (s := self._share(n, ours, budget)) is not None]
            if reached := list(filter(math.isfinite, shares)):
                yield (
                    f"{ours} reaches the best peer's regret at {budget:g} on {len(reached)} of "
                    f"{len(shares)} problems, with {geometric_mean(reached):.2f} of the budget."
                )
        defaulted = [n for n in self.names if problem(n).task.starts]
        regrets = [
            r for (n, t, _), c in self.cells.items() if t == ours and n in defaulted for r in c
        ]
        worse = sum(regret > _CLEARLY_WORSE for regret in regrets)
        yield f"{worse} of its {len(regrets)} results are clearly worse than the default."
        own = [e for e in self.entries if e.tool == ours]
        each = sum(e.overhead or 0 for e in own) / max(1, sum(e.runs or 0 for e in own))
        yield f"Its own CPU, with the model's, is {1000 * each:.1f} ms a run."

    def _share(self, name: str, ours: str, budget: float) -> float | None:
        """Interpolated on a log scale, and never below the smallest budget that was run."""
        peers = [fmean(c) for tool in PEERS if (c := self.cells.get((name, tool, budget)))]
        curve = [(b, fmean(c)) for b in self.budgets if (c := self.cells.get((name, ours, b)))]
        if not peers or not curve:
            return None
        if curve[0][1] <= (goal := min(peers)):
            return curve[0][0] / budget
        for (small, before), (large, after) in pairwise(curve):
            if after <= goal:
                return small * math.pow(large / small, (before - goal) / (before - after)) / budget
        return math.inf
