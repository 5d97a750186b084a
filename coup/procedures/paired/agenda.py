"""When to search and when to prove, and for which certificate. No choice here can make a bound false.

The run is divided at horizons: the end of the budget, a quarter of it, a sixteenth and so on; or, with
no budget, wherever the spending doubles. The last part before each horizon goes to the proof.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from coup.procedures.base import Goal
from coup.procedures.paired.census import Forecast
from coup.procedures.paired.duel import FEWEST_BOUTS

MOST_SEARCH = 0.95
LOOSEST_GAMMA = 0.5  # a census that has proven no more than this has nothing to say
USEFUL_GAMMA = 0.3  # one that is not expected to get here is not begun
USUAL_GAMMA = 0.1  # aimed for where only stop.epsilon is set
_AMPLE_GAMMA = 0.04
_FIRST_HORIZON = 400  # runs
_SPACING = 4.0
_MATURE = 950  # runs
_STALLED, _BRISK = 0.01, 0.06  # gains, beyond their doubt
# The proof's share of all that is spent before a horizon:
_WHILE_GAINING, _WHEN_STALLED = 0.25, 0.6
_EARLY = 0.25  # before the last one, after which the incumbent may well change
_WITHOUT_A_MODEL = 0.7
_EARLY_DUEL, _DUEL = 0.08, 0.2  # the most for a duel
_FAR = 5.0  # a goal is headed for once that would cost at most this many times what has been spent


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

    @property
    def gaining(self) -> float:
        """From 0, once the search has stalled, to 1."""
        gain = _BRISK if self.gain is None else self.gain
        young = 1 - self.spent / self.run / _MATURE  # so few runs cannot show that it has stalled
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
    if search is not None:
        share = (1 - search if search else _WITHOUT_A_MODEL) * (1.0 if last else 0.75)
    elif last:
        share = _WHEN_STALLED + (_WHILE_GAINING - _WHEN_STALLED) * view.gaining
    else:
        share = _EARLY_DUEL if view.gaining else _EARLY
    allowed = min(share * horizon, left)
    duel = 0.0
    if view.duel_bout is not None and not duel_done:
        duel = min(_DUEL * horizon, allowed / 2, 40 * view.duel_bout)
    if goal != Goal() and view.census_bout is not None:
        epsilon = view.epsilons[0] if goal.epsilon is None else goal.epsilon
        cost = view.census_bout * view.forecast(epsilon).bouts_to(goal.gamma or USUAL_GAMMA)
        ripe = view.spent >= _FIRST_HORIZON / 4 * view.run and (not view.gaining or left <= allowed)
        ripe |= horizon == view.total and left <= 1.3 * (cost + duel) and cost < 3 * view.spent
        if ripe and cost <= min(_FAR * view.spent, (view.total or math.inf) - view.spent):
            end = min(view.spent + 1.5 * (cost + duel) + 20 * view.run, view.total or math.inf)
            return Stage(end, True, max(duel, _DUEL * cost), epsilon)
        if view.total is None and left > duel:
            return None
    chosen = _best_epsilon(view, goal, allowed - duel) if share > _EARLY_DUEL or search else None
    if chosen is None and view.duel_bout is not None and not duel_done:
        usual = min(max(_EARLY_DUEL * horizon, 12 * view.duel_bout), 60 * view.duel_bout)
        duel = min(min(_DUEL if last else _EARLY_DUEL, share) * horizon, usual)
        duel *= min(duel, left) >= FEWEST_BOUTS * view.duel_bout
    wanted = duel if chosen is None else share * horizon
    if chosen is not None:  # a duel usually takes far less
        duel = max(duel, 0.27 * allowed)
    return Stage(horizon, last, duel, chosen) if left <= wanted and wanted > 0 else None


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
