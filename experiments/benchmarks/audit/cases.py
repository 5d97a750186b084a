"""Each case tempts the product into a false statement, and names a fault that it must catch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from coup.procedures.base import Goal
from coup.procedures.paired.bouts import Rule
from coup.utilities import Uniform
from experiments.benchmarks.audit import contests, faults
from experiments.benchmarks.audit.contests import LongDuel
from experiments.benchmarks.audit.faults import Fault
from experiments.benchmarks.audit.machines import Conditions
from experiments.benchmarks.audit.truth import Verdict
from experiments.benchmarks.audit.whole_runs import WholeRun
from experiments.benchmarks.audit.worlds import FAST, NEVER, Fate, World, row

EPSILON, GAMMA = 0.25, 0.3


@dataclass(frozen=True)
class Case:
    name: str
    variant: str
    play: Callable[[float, int, int], Verdict]  # of delta, workers and seed
    fault: Fault
    workers: tuple[int, int] = (1, 64)  # at the small delta, and at the large one
    effort: float = 1.0  # its number of seeded runs, as a share of --runs

    def __str__(self) -> str:
        return f"{self.name}: {self.variant}"


def _coin(wins: int, seed: int) -> list[Fate]:
    return row((wins, FAST), (100 - wins, NEVER), seed=seed)


def _pareto(easy: int, scale: float) -> list[Fate]:
    hard = 100 - easy
    return [FAST] * easy + [Fate(scale / ((k + 0.5) / hard) ** 2) for k in range(hard)]


def _costs(*parts: tuple[int, float | None]) -> list[Fate]:
    return row(*((n, _CRASH if c is None else Fate(1.0, found=((1.0, c),))) for n, c in parts))


_CRASH = Fate(0.001, "crashes")

# The best rows come last, to lose ties. They are more than GAMMA of all, so none is set aside.
TABLES = {
    # The rivals are 0.26 behind: just outside epsilon, with as much variance as there can be.
    "near ties": World([_coin(37, 1), _coin(37, 2), _coin(63, 4)], Uniform(1)),
    # The best is a little slower on most instances, and wins outright on the rest.
    "rare large wins": World(
        [row((85, 0.9), (15, NEVER))] * 2 + [row((85, 0.92), (15, FAST))], Uniform(1)
    ),
    # The rivals' quick runs come back first, and the best's tail is light but late.
    "heavy tails": World([_pareto(40, 5), _pareto(35, 2), row((50, 0.1), (50, 1.2))]),
    "anti-correlated": World(
        [row((37, FAST), (63, NEVER)), row((37, NEVER), (63, FAST))], Uniform(1)
    ),
    # A rival crashes at once where it does not win, and the best crashes sometimes too.
    "crashes": World([row((40, FAST), (60, _CRASH)), row((75, 0.2), (25, _CRASH), seed=5)]),
    "continuum": World([_coin(wins, wins) for wins in range(5, 90, 6)], Uniform(1)),
}
_FAULTS = {"crashes": faults.CRASH_SOLVES, "continuum": faults.NORMAL}
_NOISY = World([row((7, FAST), (13, 30.0))] * 2 + [row((20, 0.7))], noisy=True)
_TIMES = [0.3 + k / 10 for k in range(10)]
# At any speed, the best takes 0.75 of the time of the others.
DRIFTING = World([[Fate(share * seconds) for seconds in _TIMES] for share in (1, 0.75, 1)])
ERRATIC = World([row((10, 0.8)), row((5, 0.05), (5, 50.0))], noisy=True)
KILLER = World([row((10, 0.5)), row((6, 0.1), (4, Fate(0.1, "kills")))], noisy=True)
_LIAR = World([row((10, 0.9)), row((10, 0.6)), row((7, 0.02), (3, Fate(0.02, "lies")))])
_CHECKED = World(
    [row((10, 1.5)), row((10, 1.0)), row((9, 0.02), (1, Fate(0.02, "fails the check")))]
)
_LUCKY = World([row((2, 0.3)), row((1, FAST), (1, NEVER))], Uniform(1), noisy=True)
_SLOW = World([row((5, 3.0), (5, 9.0)), row((5, 1.5), (5, 4.0))])

_TIES = World([_costs((20, 5)), _costs((6, 4), (13, 5), (1, 6))], measure="wins")
_FAILURES = World([_costs((19, 5), (1, None)), _costs((6, None), (14, 4))], measure="wins")
_CYCLE = World(
    [_costs(*((1, (k + turn) % 3) for k in range(3))) for turn in range(3)], measure="wins"
)
_BEST_KNOWN = [10.0**k for k in range(-2, 4)]
_GAPS = World(
    [
        _costs(*((1, best * (1 + gap * k)) for k, best in enumerate(_BEST_KNOWN, start=-1)))
        for gap in (0.05, 0.01, 0.1)
    ],
    measure="gap",
    references=_BEST_KNOWN,
)
# The default finds a poor solution at once, and the best one late. The other soon finds a good one.
_ANYTIME = World(
    [
        [Fate(60.0, found=((0.01, 110.0), (1.3 + k / 20, 100.0))) for k in range(6)],
        [Fate(60.0, found=((0.1, 105.0), (0.3 + k / 10, 100.4))) for k in range(6)],
    ],
    measure="anytime",
    references=[100.0] * 6,
)


def _both_pools(
    name: str, run: WholeRun, fault: Fault, workers: tuple[int, int] = (1, 64)
) -> Iterator[Case]:
    yield Case(name, "paired, finite", run, fault, workers)
    sampled = replace(run, pool="sampled", goal=Goal(EPSILON, GAMMA), runs=600)
    yield Case(name, "paired, sampled", sampled, fault, workers)


def _tables() -> Iterator[Case]:
    for name, world in TABLES.items():
        finite, sampled = _both_pools(name, WholeRun(world), _FAULTS.get(name, faults.REPEATED))
        yield finite
        yield replace(sampled, fault=faults.NORMAL) if name == "rare large wins" else sampled
        recorded = WholeRun(world, runs=900, goal=Goal(EPSILON), reproducible=True)
        yield Case(name, "paired, positional", replace(recorded, deterministic=True), faults.NORMAL)
        naive = Goal(0.3 if len(world.rows) < 5 else 0.65)
        for run, fault in (
            (replace(recorded, procedure="naive", goal=naive, runs=None), faults.FEW_DRAWS),
            (replace(recorded, procedure="up"), faults.SMALL_RADIUS),
            (replace(recorded, procedure="oup"), faults.SMALL_RADIUS),
            (
                replace(recorded, procedure="coup", pool="sampled", goal=Goal(EPSILON, GAMMA)),
                faults.SMALL_RADIUS,
            ),
        ):
            yield Case(
                name, run.procedure, run, fault, effort=0.2
            )  # their bounds are far from tight
    yield from _both_pools("noisy reruns", WholeRun(_NOISY), faults.SECOND_CHANCES)


def _machines() -> Iterator[Case]:
    for shape, ramp in (("step", 1), ("ramp", 80)):
        for change in (1 / 2, 1 / 1.15, 1.15, 2):
            name, conditions = f"drift, {shape} to {change:.2f}×", Conditions(change, ramp=ramp)
            run = WholeRun(DRIFTING, conditions=conditions)
            for case in _both_pools(name, run, faults.APART, (8, 64)):
                yield replace(case, effort=0.5)
            duel = LongDuel(DRIFTING, conditions=replace(conditions, onset=(0, 20)))
            yield Case(name, "duel", duel, faults.LAGGING, effort=0.5)
    mixed = WholeRun(DRIFTING, conditions=Conditions(nodes=(1.0, 2.0)))
    yield from _both_pools("mixed nodes", mixed, faults.APART, (8, 64))
    preempted = WholeRun(ERRATIC, conditions=Conditions(lifetime=4.0))
    yield from _both_pools("losses", preempted, faults.PLAIN_RERUNS, (8, 64))
    yield from _both_pools("worker killers", WholeRun(KILLER), faults.PLAIN_RERUNS)
    killed = WholeRun(ERRATIC, runs=1200, conditions=Conditions(sessions=(0.9,) * 7 + (13.0,)))
    yield Case("frequent resumes", "paired, finite", killed, faults.PLAIN_RESUMES, (64, 64), 0.5)


def _boundaries() -> Iterator[Case]:
    census, league = contests.census_at_its_boundary, contests.league_of_the_luckiest
    yield Case("census at its boundary", "census", census, faults.SHARED_RUNS, (1, 1), 10)
    yield Case("rivals left standing", "census", census, faults.NONE_STANDING, (1, 1))
    yield Case(
        "census of wins", "census", contests.census_of_wins, faults.NONE_STANDING, (1, 1), 10
    )
    yield Case("union bound", "league", league, faults.NO_UNION, (1, 1), 2)
    yield Case(
        "random caps", "duel", LongDuel(_SLOW, Rule(0.02, 0.6), bouts=400), faults.UNWEIGHTED
    )
    yield Case("stragglers", "duel", LongDuel(ERRATIC), faults.AS_THEY_FINISH, (64, 64))
    lucky = WholeRun(_LUCKY, "searched", goal=Goal(EPSILON, GAMMA), deterministic=True)
    yield Case("lucky proposals", "paired, searched", lucky, faults.RECALLED)
    yield from _both_pools("wrong answers", WholeRun(_LIAR), faults.UNCOMPARED)
    yield Case("a caught rival", "paired, finite", WholeRun(_CHECKED), faults.WRITTEN_OFF)


def _qualities() -> Iterator[Case]:
    yield from _both_pools("quality, ties", WholeRun(_TIES), faults.TIES_WIN)
    yield from _both_pools("quality, failures", WholeRun(_FAILURES), faults.FAILURE_IS_FREE)
    yield Case("quality, a cycle", "paired, finite", WholeRun(_CYCLE), faults.TRANSITIVE)
    cycle = WholeRun(_CYCLE, "sampled", runs=1500, goal=Goal(EPSILON, GAMMA))
    yield Case("quality, a cycle", "paired, sampled", cycle, faults.NONE_STANDING, effort=0.5)
    yield from _both_pools("quality, references", WholeRun(_GAPS), faults.ONE_REFERENCE)
    yield from _both_pools("anytime", WholeRun(_ANYTIME), faults.TIMELESS)
    yield Case("anytime, cut short", "duel", LongDuel(_ANYTIME, Rule(0.4)), faults.NO_ROOM)


CASES = {str(case): case for case in (*_tables(), *_machines(), *_boundaries(), *_qualities())}
