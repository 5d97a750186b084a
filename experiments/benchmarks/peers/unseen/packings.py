"""Instances for CBC."""

from experiments.benchmarks.testbed.packings import as_lp, packing


def small_packing(seed: int) -> str:
    return as_lp(packing(seed, 18, 30 + seed % 12))
