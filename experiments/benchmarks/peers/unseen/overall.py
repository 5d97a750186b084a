"""How far each peer is behind our tool, over several solvers."""

from collections.abc import Sequence
from statistics import fmean

from experiments.benchmarks.common import print_table
from experiments.benchmarks.peers.comparison import Comparison
from experiments.benchmarks.peers.results import radius_of_a_sum
from experiments.benchmarks.peers.tools import PEERS


def show_overall(comparisons: Sequence[Comparison], runs: Sequence[float], seeds: int) -> None:
    """Each comparison's k-th budget is about `runs[k]` mean runs of its default."""
    regrets = [comparison.regrets(["paired", *PEERS], seeds) for comparison in comparisons]

    def gaps(peer: str, k: int) -> list[list[float]]:
        pairs = (
            (found.get(("paired", c.budgets[k]), {}), found.get((peer, c.budgets[k]), {}))
            for c, found in zip(comparisons, regrets, strict=True)
        )
        return [[theirs[s] - ours[s] for s in ours if s in theirs] for ours, theirs in pairs]

    print_table(
        f"{', '.join(c.name for c in comparisons)}: a peer's mean regret less ours ± 95%, and the "
        "share of seeds in which ours is lower",
        ["Budget", *PEERS],
        [[f"{n:g}", *(pooled(gaps(peer, k)) for peer in PEERS)] for k, n in enumerate(runs)],
    )


def pooled(gaps: Sequence[Sequence[float]]) -> str:
    """By solver and seed. The interval is for the luck of the seeds, and a tie counts half."""
    if min(map(len, gaps)) < 2:
        return ""
    radius = radius_of_a_sum(gaps) / len(gaps)
    won = fmean((gap > 0) + (gap == 0) / 2 for cell in gaps for gap in cell)
    return f"{fmean(map(fmean, gaps)):.2f} ± {radius:.2f}, {won:.0%}"
