"""When to search and when to prove, and for which certificate. No choice here can make a bound false.

The run is divided at horizons: the end of the budget, a quarter of it, a sixteenth and so on; or, with
no budget, wherever the spending doubles. The last part before each horizon goes to the proof.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from coup.procedures.base import Goal
from coup.procedures.paired.census import Forecast
from coup.procedures.paired.duel import FEWEST_BOUTS

MOST_SEARCH = 0.95
LOOSEST_GAMMA = 0.5  # a census that has proven no more than this has nothing to say
USEFUL_GAMMA = 0.3  # one that is not expected to get here is not begun
USUAL_GAMMA = 0.1  # aimed for where only stop.epsilon is set
_AMPLE_GAMMA = 0.04  # from here on, CPU is better spent on a smaller epsilon
_ENOUGH_GAMMA = 0.07  # a stalled search gives up CPU to get here, and keeps the rest
# Where a bout is won or lost, it gives up CPU only for so many. They reach a gamma of about 0.14, and
# costs are so noisy that more search still gains when it seems not to.
_ENOUGH_WINS = 90
_FIRST_HORIZON = 400  # runs; with fewer, a census would prove nothing
_SPACING = 4.0  # so that all the early proofs together cost a third of what the last one does
# Runs, before which a search that seems to have stalled often has not: at least, and for each parameter.
_MATURE, _MATURE_A_PARAMETER = 950, 65
_STALLED, _BRISK = 0.01, 0.06  # gains, beyond their doubt
# The proof's share of all that is spent before a horizon:
_WHILE_GAINING, _WHEN_STALLED = 0.25, 0.6
_EARLY = 0.25  # before the last one, after which the incumbent may well change
_WITHOUT_A_MODEL = 0.7
_EARLY_DUEL, _DUEL = 0.08, 0.2  # the most for a duel
_DUEL_BOUTS = 12, 40, 60  # that prove a large gain, a usual one, and the least that is worth it
_DUELS_RESERVE = 0.27  # of a stage with a census. It usually takes far less, and leaves the rest
_FAR = 5.0  # a goal is headed for once that would cost at most this many times what has been spent
_MARGIN = (
    1.3,
    1.5,
)  # on the forecast cost of a goal: when to begin at the latest, and when to give up
_RACE = 0.13  # of the search, at its end, for a race among the leaders


@dataclass(frozen=True)
class Prospects:
    """Amounts are in the budget's unit, which is runs or CPU seconds."""

    spent: float
    total: float | None
    run: float  # a typical one
    duel_bout: float | None  # None where there is no one to duel with
    census_bout: float | None  # None for a finite pool
    epsilons: tuple[float, ...]  # the usual one first
    forecast: Callable[[float], Forecast]  # for a census at this epsilon
    gain: float | None  # of the second half of the search, on the scale of scores
    parameters: int = 0  # that are active in the incumbent
    has_scale: bool = True  # or else a bout is simply won or lost

    @property
    def gaining(self) -> float:
        """From 0, once the search has stalled, to 1."""
        gain = _BRISK if self.gain is None else self.gain
        mature = max(_MATURE, _MATURE_A_PARAMETER * self.parameters)
        young = 1 - self.spent / self.run / mature  # so few runs cannot show that it has stalled
        return min(max((gain - _STALLED) / (_BRISK - _STALLED), min(2 * young, 0.7), 0.0), 1.0)


@dataclass(frozen=True)
class Stage:
    """Prove until `horizon` is spent: the gain, for at most `duel`, and then `epsilon`."""

    horizon: float
    last: bool
    duel: float
    epsilon: float | None
    by_runs: bool = True


def looseness(epsilon: float, gamma: float | None) -> float:
    """One figure by which to compare claims."""
    return epsilon + 1.5 * (gamma or 0.0)


def horizon_of(view: Prospects) -> float:
    first = _FIRST_HORIZON * view.run
    if view.total is None:
        return float(first * 2 ** max(0, math.floor(math.log2(view.spent / first)) + 1))
    steps = math.floor(math.log(view.total / max(view.spent * 1.001, first), _SPACING))
    return float(view.total / _SPACING ** max(0, steps))


def next_stage(view: Prospects, goal: Goal, search: float | None, duel_done: bool) -> Stage | None:
    """The proof that is to begin now, if any."""
    horizon = horizon_of(view)
    last, left = view.total is None or horizon == view.total, horizon - view.spent
    share = _share(view, horizon, last, search)
    allowed, bout = min(share * horizon, left), None if duel_done else view.duel_bout
    duel = 0.0 if bout is None else min(_DUEL * horizon, allowed / 2, _DUEL_BOUTS[1] * bout)
    if goal != Goal() and view.census_bout is not None:
        if stage := _towards(goal, view, duel, due=left <= allowed):
            return stage
        if view.total is None and left > duel:
            return None
    epsilon = _best_epsilon(view, goal, allowed - duel) if share > _EARLY_DUEL or search else None
    if epsilon is not None:
        duel, wanted = max(duel, _DUELS_RESERVE * allowed), share * horizon
    elif bout is not None:
        offered = share if search and last else _EARLY_DUEL  # the user set this much aside
        usual = min(max(offered * horizon, _DUEL_BOUTS[0] * bout), _DUEL_BOUTS[2] * bout)
        duel = min(min(_DUEL if last else _EARLY_DUEL, share) * horizon, usual)
        wanted = duel if min(duel, left) >= FEWEST_BOUTS * bout else 0.0
    else:
        return None
    return Stage(horizon, last, duel, epsilon) if left <= wanted and wanted > 0 else None


def search_is_ending(view: Prospects, goal: Goal, search: float | None) -> bool:
    """Whether the end of the budget, or a proof that fixes the incumbent, is about to come."""
    later = view.spent / (1 - _RACE)
    if later >= (view.total or math.inf):
        return True
    stage = next_stage(replace(view, spent=later), goal, search, duel_done=False)
    return stage is not None and stage.last


def _share(view: Prospects, horizon: float, last: bool, search: float | None) -> float:
    """The proof's, of all that is spent before the horizon."""
    if search is not None:
        return (1 - search if search else _WITHOUT_A_MODEL) * (1.0 if last else 1 - 1 / _SPACING)
    if not last:
        return _EARLY_DUEL if view.gaining else _EARLY
    share = _WHEN_STALLED + (_WHILE_GAINING - _WHEN_STALLED) * view.gaining
    if view.census_bout is None:
        return share
    usual = view.epsilons[0]
    bouts = view.forecast(usual).bouts_to(_ENOUGH_GAMMA) if view.has_scale else _ENOUGH_WINS
    enough = view.census_bout * bouts
    return min(share, max(_WHILE_GAINING, enough / (1 - _DUELS_RESERVE) / horizon))


def _towards(goal: Goal, view: Prospects, duel: float, due: bool) -> Stage | None:
    """A stage as long as the goal should take: once the search has had its turn, or must end."""
    assert view.census_bout is not None
    epsilon = view.epsilons[0] if goal.epsilon is None else goal.epsilon
    cost = view.census_bout * view.forecast(epsilon).bouts_to(goal.gamma or USUAL_GAMMA)
    total = view.total or math.inf
    left = total - view.spent
    had_its_turn = view.spent >= _FIRST_HORIZON / _SPACING * view.run and (due or not view.gaining)
    last_chance = horizon_of(view) == total and left <= _MARGIN[0] * (cost + duel)
    ripe = had_its_turn or (last_chance and cost < (_SPACING - 1) * view.spent)
    if not ripe or cost > min(_FAR * view.spent, left):
        return None
    end = view.spent + _MARGIN[1] * (cost + duel) + 2 * FEWEST_BOUTS * view.run
    return Stage(min(end, total), True, max(duel, _DUEL * cost), epsilon)


def _best_epsilon(view: Prospects, goal: Goal, allowed: float) -> float | None:
    if view.census_bout is None:
        return None
    bouts = allowed / view.census_bout
    gammas = {epsilon: view.forecast(epsilon).gamma_after(bouts) for epsilon in view.epsilons}
    useful = [epsilon for epsilon, gamma in gammas.items() if gamma <= USEFUL_GAMMA]
    if goal.epsilon is not None and view.forecast(goal.epsilon).gamma_after(bouts) <= USEFUL_GAMMA:
        return goal.epsilon
    usual = view.epsilons[0]  # a smaller one is a gamble on the forecast, unless gamma is small too
    if gammas[usual] <= USEFUL_GAMMA * 2 / 3:
        useful = [e for e in useful if e <= usual]
    useful = [e for e in useful if e >= usual or gammas[e] <= _AMPLE_GAMMA]
    return min(useful, key=lambda epsilon: looseness(epsilon, gammas[epsilon]), default=None)
