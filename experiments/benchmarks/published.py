"""The experiments of the UP and COUP papers, on any table, with `paired` on the same axes."""

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coup.errors import require_fraction
from coup.methods import Method
from coup.procedures.base import Goal
from coup.procedures.phased import SCHEDULES
from coup.utilities import Utility
from executors.targets.table import TableTarget
from experiments.benchmarks.common import print_table
from experiments.benchmarks.simulation import simulate, table_problem
from experiments.engine.state import State
from experiments.readers.tables import Table, read_table
from experiments.reporting.style import label, new_figure, save
from experiments.settings.schema import UtilitySettings
from experiments.store.journal import Run
from experiments.terminal.cli import guarded
from experiments.wiring.job import Budget
from experiments.wiring.utility import build_utility

_MOST_RUNS = 400_000  # for a schedule that has no natural end


@dataclass
class Trace:
    """One simulated run: each change of its certificate, and the CPU of each configuration."""

    cpu: list[float] = field(default_factory=list)
    epsilon: list[float] = field(default_factory=list)
    gamma: list[float | None] = field(default_factory=list)
    spent: Counter[str] = field(default_factory=Counter)
    phase_ends: list[tuple[int, float, float]] = field(default_factory=list)  # size, epsilon, CPU
    _size: int = 0

    def watch(self, state: State, run: Run) -> None:
        procedure, claim = state.procedure, state.procedure.claim
        self.spent[run.name] += run.result.cpu_seconds  # type: ignore[assignment]
        if claim.epsilon is not None:
            if [claim.epsilon, claim.gamma] != self.epsilon[-1:] + self.gamma[-1:]:
                self.cpu.append(state.cpu_seconds)
                self.epsilon.append(claim.epsilon)
                self.gamma.append(claim.gamma)
            if procedure.phases > len(self.phase_ends):
                self.phase_ends.append((self._size, claim.epsilon, state.cpu_seconds))
        self._size = procedure.size

    @property
    def total(self) -> float:
        return self.spent.total()


@dataclass(frozen=True)
class Bench:
    table: Table
    utility: Utility
    epsilon: float
    seed: int
    phases: int

    def trace(
        self, method: Method, goal: Goal, budget: Budget | None = None, **options: str
    ) -> Trace:
        problem = table_problem(self.table, self.utility, method, goal, seed=self.seed, **options)
        trace = Trace()
        simulate(problem, TableTarget(self.table.cells), 1, budget, trace.watch)
        return trace

    def to_epsilon(self, methods: dict[str, Method]) -> dict[str, Trace]:
        traces = {name: self.trace(method, Goal(self.epsilon)) for name, method in methods.items()}
        rows = ([name, f"{trace.total:.3g}"] for name, trace in traces.items())
        print_table(f"CPU seconds to epsilon = {self.epsilon}", ["Procedure", "CPU s"], rows)
        return traces


def _draw(axes: Axes, traces: dict[str, Trace], figure: str = "epsilon") -> None:
    for name, trace in traces.items():
        colour = {"color": "black"} if name == "paired" else {}
        axes.step(trace.cpu, getattr(trace, figure), where="post", label=name, **colour)  # type: ignore[arg-type]
    longest = max(trace.total for trace in traces.values())
    start = min(trace.total for trace in traces.values()) / 100
    axes.set(xscale="log", yscale="log", xlim=(start, 2 * longest), xlabel="CPU seconds")
    axes.set_ylabel({"epsilon": "ε", "gamma": "γ"}[figure])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" if f"{y:e}"[0] in "25" else "")
    axes.legend()


def epsilon(bench: Bench) -> Figure:
    """Epsilon against CPU for Naive, UP and OUP. Naive is shown at the best of four caps."""
    figure, (axes,) = new_figure()
    traces = bench.to_epsilon({name: Method(name) for name in ("up", "oup", "paired")})
    targets = [target for k in range(4) if (target := bench.epsilon * 2**k) < 1]

    def naive(target: float) -> float:
        caps = {bench.utility.time_worth(share * target) for share in (0.001, 0.2, 0.33, 0.5)}
        return min(bench.trace(Method("naive", cap=cap), Goal(target)).total for cap in caps)

    costs = [naive(target) for target in targets]
    print(f"| naive, at its best cap | {costs[0]:.3g} |")
    _draw(axes, traces)
    axes.plot(costs, targets, "o--", label="naive, best cap")
    axes.set_xlim(right=2 * max(costs[0], *(trace.total for trace in traces.values())))
    axes.legend()
    return figure


def allocation(bench: Bench) -> Figure:
    """The CPU that each configuration gets."""
    figure, (axes,) = new_figure()
    worth = {
        name: fmean(fmean(map(bench.utility, cell)) for cell in row.values())
        for name, row in bench.table.cells.items()
    }
    for name, trace in bench.to_epsilon({n: Method(n) for n in ("up", "oup", "paired")}).items():
        spent = [trace.spent[row] for row in worth]
        colour = "black" if name == "paired" else None
        axes.scatter(list(worth.values()), spent, 18, colour, label=name)
    axes.set(yscale="log", xlabel="true utility of the configuration", ylabel="CPU seconds")
    axes.legend()
    return figure


def pool(bench: Bench) -> Figure:
    """Each of COUP's phases, against procedures that are handed its pool and its epsilon."""
    figure, (axes,) = new_figure()
    ends = bench.trace(Method("coup"), Goal(), Budget(phases=bench.phases)).phase_ends
    costs = {"coup": [cpu for _, _, cpu in ends]}
    problem = table_problem(bench.table, bench.utility, Method("coup"), Goal(), seed=bench.seed)
    for name in ("oup", "paired"):
        costs[name] = []
        for size, reached, _ in ends:
            cells = {f"{k:07d}": bench.table.cells[problem.pool[k].name] for k in range(size)}
            same = replace(bench, table=Table(cells, bench.table.instances))
            costs[name].append(same.trace(Method(name), Goal(reached)).total)
    for name, cpu in costs.items():
        axes.plot(range(1, len(ends) + 1), cpu, "ko-" if name == "paired" else "o-", label=name)
    axes.set(yscale="log", xlabel="phase of COUP", ylabel="CPU seconds")
    axes.legend()
    title = f"CPU seconds for phase {len(ends)}: {ends[-1][0]} samples, epsilon = {ends[-1][1]:.3f}"
    print_table(title, ["Procedure", "CPU s"], ([n, f"{cpu[-1]:.3g}"] for n, cpu in costs.items()))
    return figure


def schedules(bench: Bench) -> Figure:
    """The phase schedules, each given the CPU that the default one needs for its first phases."""
    figure, panels = new_figure(2)
    cpu = bench.trace(Method("coup"), Goal(), Budget(phases=bench.phases)).total
    methods = {name: Method("coup", schedule=name) for name in SCHEDULES} | {"paired": Method()}
    budget = Budget(cpu_seconds=cpu, runs=_MOST_RUNS)
    traces = {
        name: bench.trace(m, Goal(), budget, sampling="sampled") for name, m in methods.items()
    }
    _draw(panels[0], traces)
    _draw(panels[1], traces, "gamma")
    rows = (
        [n, *(f"{v[-1]:.3g}" if v else "none" for v in (t.epsilon, t.gamma)), f"{t.total:.3g}"]
        for n, t in traces.items()
    )
    print_table("The last certificate", ["Schedule", "ε", "γ", "CPU s"], rows)
    return figure


def doubling(bench: Bench) -> Figure:
    """The original and the balanced rule for doubling a cap."""
    figure, (axes,) = new_figure()
    methods = {
        f"{n}, {rule}": Method(n, rule) for n in ("up", "oup") for rule in ("original", "balanced")
    }
    _draw(axes, bench.to_epsilon(methods | {"paired": Method("paired")}))
    return figure


EXPERIMENTS: dict[str, Callable[[Bench], Figure]] = {
    f.__name__: f for f in (epsilon, allocation, pool, schedules, doubling)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=EXPERIMENTS)
    parser.add_argument("table", type=Path, help="an ASlib folder or a CSV file")
    parser.add_argument("--utility", default="log_laplace")
    parser.add_argument("--scale", type=float, default=60.0)
    parser.add_argument("--epsilon", type=float, default=0.1)
    parser.add_argument("--phases", type=int, default=8, help="of COUP")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", type=Path, help="default: outputs/EXPERIMENT.png")
    arguments = parser.parse_args()
    require_fraction("--epsilon", arguments.epsilon)
    settings = UtilitySettings.model_construct(name=arguments.utility, scale=arguments.scale)
    utility, table = build_utility(settings), read_table(arguments.table)
    bench = Bench(table, utility, arguments.epsilon, arguments.seed, arguments.phases)
    figure = EXPERIMENTS[arguments.experiment](bench)
    figure.suptitle(f"{label(arguments.table.name)}, {settings.name}, scale {settings.scale:g}")
    path = arguments.plot or Path("outputs", f"{arguments.experiment}.png")
    save(figure, path)
    print(f"\nThe plot is {path}")


if __name__ == "__main__":
    guarded(main)
