"""A utility from plain statements about what time is worth."""

import math
from collections.abc import Sequence

from coup.errors import InputError, require_positive
from coup.utilities import LogLaplace, Par, Piecewise, Step, Uniform, Utility

Point = tuple[float, float]  # seconds, and what an answer is then worth


def utility_from(
    deadline: float | None = None,
    value: float | None = None,
    price: float | None = None,
    half: float | None = None,
    points: Sequence[Point] = (),
) -> Utility:
    """`value` is that of an answer, and `price` that of a CPU hour, in one currency."""
    if (value is None) != (price is None):
        raise InputError("--value and --price go together: an answer's, and a CPU hour's.")
    if value is not None and price is not None:
        if half is not None or points:
            raise InputError(
                "--value and --price fix the whole curve. Only --deadline can be added."
            )
        return _paid(value, price, deadline)
    if half is None and not points:
        if deadline is None:
            raise InputError("Say what time is worth: --deadline, --half, --value or --point.")
        return Step(deadline)
    if half is not None and deadline is None and len(points) <= 1:
        return LogLaplace(half, _shape(half, *points[0]) if points else 1.0)
    return _through(list({*points, *([] if half is None else [(half, 0.5)])}), deadline)


def _paid(value: float, price: float, deadline: float | None) -> Utility:
    """An answer's value less the cost of its CPU, as a fraction of the value."""
    require_positive("--value", value)
    require_positive("--price", price)
    break_even = 3600 * value / price
    if deadline is None or deadline >= break_even:
        return Uniform(break_even)
    return Par(deadline, break_even / deadline)


def _shape(half: float, seconds: float, worth: float) -> float:
    """Of the log-Laplace curve that also passes through this point."""
    if not (0 < worth < 1 and seconds > 0 and (seconds - half) * (0.5 - worth) > 0):
        raise InputError(
            f"An answer is worth 0.5 after {half:g} s, so no smooth falling curve makes it worth "
            f"{worth:g} after {seconds:g} s. For straight lines, add --deadline or another --point."
        )
    return math.log(2 * min(worth, 1 - worth)) / -abs(math.log(seconds / half))


def _through(points: list[Point], deadline: float | None) -> Utility:
    """The last line is continued down to 0, or as far as the deadline."""
    points.sort(key=lambda point: (point[0], -point[1]))
    (t0, u0), (t1, u1) = [(0.0, 1.0), *points][-2:]
    if deadline is not None and t1 > deadline:
        raise InputError(f"The point at {t1:g} s lies beyond the deadline of {deadline:g} s.")
    if u1 > 0:
        slope = (u0 - u1) / (t1 - t0) if t1 > t0 else 0.0
        end = t1 + u1 / slope if slope > 0 else math.inf
        if deadline is not None and deadline < end:
            points += [(deadline, min(u1, u1 - slope * (deadline - t1))), (deadline, 0.0)]
        elif end < math.inf:
            points.append((end, 0.0))
    return Piecewise(points)
