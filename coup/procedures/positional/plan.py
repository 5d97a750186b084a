"""How delta is spent. The plan is made before the first run, journalled, and never changed."""

from dataclasses import dataclass

MAX_SAMPLES = 100_000  # in the sampled pools of format 1


@dataclass(frozen=True)
class Level:
    """One certificate, about the first `size` members of the pool, with a delta of its own."""

    size: int
    gamma: float | None
    drawn: float  # the chance that no sample is in the top gamma
    upper: float  # that the true best's upper bound fails; only its upper bound matters
    lower: float  # that one given configuration's lower bound fails
    pair: float  # that the bound on the true best's lead over one given configuration fails

    @property
    def delta(self) -> float:
        return self.drawn + self.upper + self.size * (self.lower + self.pair)


def plan_levels(size: int, delta: float) -> list[Level]:
    """For a finite pool on a finite stream: a level with all of delta, and then the certain one."""
    apart = min(0.5, 0.06 + size / 400)  # unpaired bounds matter more as rivals multiply
    return [
        Level(size, None, 0.0, 0.7 * apart * d, 0.3 * apart * d / size, (1 - apart) * d / size)
        for d in (delta, 0.0)
    ]
