"""The comparison on the two quality examples. The results are kept beside this file.

With no arguments it prints them. `--tools paired` adds our own tool's.
"""

from pathlib import Path

from experiments.benchmarks.peers.any_scenario import compare, parser
from experiments.terminal.cli import guarded


def main() -> None:
    made = parser("experiments.benchmarks.peers.quality", __doc__)
    made.set_defaults(
        scenario=["pyvrp", "evolution"],
        budgets=[300.0, 1000.0],
        seeds=10,
        tools=[],
        in_process=True,
        results=Path(__file__).with_name("quality.jsonl"),
    )
    compare(made)


if __name__ == "__main__":
    guarded(main)
