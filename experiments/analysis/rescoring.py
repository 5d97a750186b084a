"""What the recorded runs say under other utilities. This describes them, and certifies nothing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from coup.utilities import Utility
from experiments.analysis.stored import Sample, StoredRun

FEWEST_RUNS = 12
STRETCHES = [2 ** (k / 2) for k in range(-12, 13)]  # of the utility's scale
_RIVALS = 30
_LATEST_RUNS = 5000


@dataclass(frozen=True)
class Comparison:
    """The incumbent and a rival: at the same places if they share enough, or else apart."""

    rival: str
    ours: Sample
    theirs: Sample
    paired: bool

    def lead(self, utility: Utility, stretch: float) -> tuple[float, float, float]:
        """The least and the most that the caps allow the mean lead to be, and its standard error."""
        (low, high), (their_low, their_high) = (
            sample.worths(utility, stretch) for sample in (self.ours, self.theirs)
        )
        ours, theirs = (low + high) / 2, (their_low + their_high) / 2
        parts = [ours - theirs] if self.paired else [ours, theirs]
        error = math.sqrt(sum(float(part.var(ddof=1)) / len(part) for part in parts))
        return float(low.mean() - their_high.mean()), float(high.mean() - their_low.mean()), error


@dataclass(frozen=True)
class Standing:
    """Over a range of scales. `clear` means by over two standard errors, throughout."""

    first_scale: float
    last_scale: float
    verdict: Literal["ahead", "level", "overtaken", "undecided"]
    rival: str | None  # the one that takes over
    clear: bool


def comparisons(stored: StoredRun) -> list[Comparison]:
    name, found = stored.incumbent.name, []
    ours = stored.known.get(name, {})
    for rival in stored.leaders(_RIVALS + 1):
        theirs = stored.known[rival]
        if rival != name and min(len(ours), len(theirs)) >= FEWEST_RUNS:
            common = [place for place in ours if place in theirs][-_LATEST_RUNS:]
            paired = len(common) >= max(FEWEST_RUNS, min(len(ours), len(theirs)) / 3)
            places = common if paired else None
            samples = stored.sample(name, places), stored.sample(rival, places)
            found.append(Comparison(rival, *samples, paired))
    return found


def standings(compared: list[Comparison], utility: Utility) -> list[Standing]:
    """Neighbouring scales with one verdict are joined."""
    verdicts = [(k * utility.scale, _verdict(compared, utility, k)) for k in STRETCHES]
    found = []
    for verdict, group in groupby(verdicts, key=lambda pair: pair[1]):
        scales = [scale for scale, _ in group]
        found.append(Standing(scales[0], scales[-1], *verdict))
    return found


def _verdict(
    compared: list[Comparison], utility: Utility, stretch: float
) -> tuple[Literal["ahead", "level", "overtaken", "undecided"], str | None, bool]:
    leads = {c.rival: c.lead(utility, stretch) for c in compared}
    if better := [rival for rival, (_, most, _) in leads.items() if most < -1e-12]:
        rival = min(better, key=lambda name: leads[name][1] + 2 * leads[name][2])
        return "overtaken", rival, leads[rival][1] + 2 * leads[rival][2] < 0
    if any(least < -1e-12 for least, _, _ in leads.values()):
        return "undecided", None, False
    if any(most <= 1e-12 for _, most, _ in leads.values()):
        return "level", None, False
    return "ahead", None, all(least > 2 * error for least, _, error in leads.values())


def describe(standing: Standing) -> str:
    scales = f"{standing.first_scale:.3g} s"
    if standing.last_scale > standing.first_scale:
        scales = f"{standing.first_scale:.3g} to {standing.last_scale:.3g} s"
    noise = "" if standing.clear else ", but within sampling noise"
    sentences = {
        "ahead": f"the incumbent is ahead of every rival{noise}.",
        "level": "the incumbent is level with a rival.",
        "overtaken": f"{standing.rival} takes over{noise}.",
        "undecided": "the data cannot decide, because of runs that were capped.",
    }
    return f"Scale {scales}: {sentences[standing.verdict]}"


def dominance(comparison: Comparison) -> str:
    """One is better under every utility if, at every time, it has finished at least as many runs."""
    ours, theirs, rival = comparison.ours, comparison.theirs, comparison.rival
    times = np.unique(np.concatenate([ours.times, theirs.times, [0.0]]))
    times = times[np.isfinite(times)]
    (low, high), (their_low, their_high) = ours.finished_by(times), theirs.finished_by(times)
    ahead, behind = low > their_high, their_low > high
    if ahead.any() and behind.any():
        sooner = "the incumbent" if ahead.argmax() < behind.argmax() else rival
        crossing = times[max(ahead.argmax(), behind.argmax())]
        return (
            f"It depends on the utility: {sooner} starts ahead, and is behind at {crossing:.3g} s."
        )
    for winner, wins, holds in (
        ("The incumbent", ahead, low >= their_high),
        (rival, behind, their_low >= high),
    ):
        if wins.any() and holds.all():
            return f"{winner} is better under every utility."
        if wins.any() and wins.argmax() < holds.argmin():
            return (
                f"{winner} is better under every utility that reaches 0 by "
                f"{times[holds.argmin()]:.3g} s. Beyond that, capped runs hide the answer."
            )
    if (low == high).all() and (their_low == their_high).all():
        return "They are equal under every utility."
    return "The data cannot decide, because of runs that were capped."


def rescored(
    stored: StoredRun, utility: Utility, count: int
) -> Iterator[tuple[str, int, float, float]]:
    """Each leader's runs, and the least and the most that its mean utility on them can be."""
    for name in stored.leaders(count):
        low, high = stored.sample(name).worths(utility)
        yield name, len(low), float(low.mean()), float(high.mean())
