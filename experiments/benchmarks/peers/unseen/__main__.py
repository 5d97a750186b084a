"""The comparison with real runs, on solvers of which the test bed has no model.

With no arguments it prints the stored results. To measure, name --tools and a new --results file.
"""

from pathlib import Path

from experiments.benchmarks.peers.any_scenario import carry_out, options
from experiments.benchmarks.peers.comparison import Comparison
from experiments.benchmarks.peers.results import Results
from experiments.benchmarks.peers.tasks import load_task
from experiments.benchmarks.peers.unseen.overall import show_overall
from experiments.terminal.cli import guarded

HERE = Path(__file__).parent
# About 100, 300 and 1,000 mean runs of the default: CPU seconds for runtime, and runs for quality.
_RUNS = [100.0, 300.0, 1000.0]
_SECONDS = [4.0, 12.0, 40.0]
BUDGETS = {
    "cbc": _SECONDS,
    "or_tools": _RUNS,
    "cryptominisat": _SECONDS,
    "nlopt": _RUNS,
    "pagmo": _RUNS,
}


def main() -> None:
    made = options("experiments.benchmarks.peers.unseen", __doc__)
    made.add_argument("--solvers", nargs="+", choices=BUDGETS, default=list(BUDGETS))
    made.set_defaults(tools=[], seeds=8, tests=90, results=HERE / "results.jsonl")
    given = made.parse_args()
    results = Results(given.results)
    tasks = {name: load_task(str(HERE / f"{name}.yaml"), in_process=True) for name in given.solvers}
    comparisons = [Comparison(n, tasks[n], results, BUDGETS[n], given.tests) for n in tasks]
    carry_out(comparisons, given)
    show_overall(comparisons, _RUNS, given.seeds)


if __name__ == "__main__":
    guarded(main)
