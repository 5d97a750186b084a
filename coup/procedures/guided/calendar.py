"""When a duel begins, and how much it may spend."""

import math

_LAST = 0.87  # of a budget: the last duel begins here, and has the rest
_SPACING = 3.0  # each earlier one begins this many times sooner
_SHARE = (1 - _LAST) / _LAST  # of all that was spent before it


def allowance(spent: float, last_began: float, progress: float | None) -> float:
    """CPU seconds for a duel that begins now, or 0 if none is due.

    `progress` is the fraction of the budget that is spent, if there is a budget.
    """
    if not progress:
        return _SHARE * spent if spent >= _SPACING * last_began else 0.0
    early = math.ceil(math.log(_LAST / min(progress, _LAST), _SPACING))
    mark = spent / progress * _LAST / _SPACING**early
    return min(_SHARE * spent, spent / progress - spent) if last_began < 0.6 * mark else 0.0
