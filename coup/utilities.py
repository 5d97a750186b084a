"""What an answer after t seconds is worth: non-increasing, from 1 towards 0."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from coup.errors import InputError, require_positive


@dataclass(frozen=True)
class Utility(ABC):
    """A utility of runtime, whose `scale` is its time scale in seconds."""

    scale: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, int | float):
                require_positive(f"utility.{name}", value)

    @abstractmethod
    def __call__(self, seconds: float) -> float:
        """The worth of an answer after `seconds`."""

    def time_worth(self, worth: float) -> float:
        """The first time at which an answer is worth at most `worth`; infinite if there is none."""
        early, late = 0.0, float(self.scale)
        while self(late) > worth:
            early, late = late, 2 * late
            if late > _FAR * self.scale:
                return math.inf
        for _ in range(200):
            middle = (early + late) / 2
            if middle in (early, late):
                break
            early, late = (middle, late) if self(middle) > worth else (early, middle)
        return late


_FAR = 2.0**40  # in units of the scale: beyond any run's length


@dataclass(frozen=True)
class LogLaplace(Utility):
    """1 - (t/s)^a / 2 below s, then (s/t)^a / 2: a deadline that is itself uncertain."""

    shape: float = 1.0

    def __call__(self, seconds: float) -> float:
        if seconds < self.scale:
            return 1 - math.pow(seconds / self.scale, self.shape) / 2
        return math.pow(self.scale / seconds, self.shape) / 2


@dataclass(frozen=True)
class Uniform(Utility):
    """1 - t/s below s, then 0."""

    def __call__(self, seconds: float) -> float:
        return max(0.0, 1 - seconds / self.scale)


@dataclass(frozen=True)
class Step(Utility):
    """1 below s, then 0: a deadline."""

    def __call__(self, seconds: float) -> float:
        return 1.0 if seconds < self.scale else 0.0


@dataclass(frozen=True)
class Exponential(Utility):
    """exp(-t/s)."""

    def __call__(self, seconds: float) -> float:
        return math.exp(-seconds / self.scale)


@dataclass(frozen=True)
class Pareto(Utility):
    """1 below s, then (s/t)^a."""

    shape: float = 1.0

    def __call__(self, seconds: float) -> float:
        return 1.0 if seconds < self.scale else math.pow(self.scale / seconds, self.shape)


@dataclass(frozen=True)
class Par(Utility):
    """1 - t/(c s) below s, then 0: ranks configurations as PAR-c with cutoff s does."""

    penalty: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.penalty < 1:
            raise InputError(f"utility.penalty={self.penalty} must be at least 1.")

    def __call__(self, seconds: float) -> float:
        return 1 - seconds / (self.penalty * self.scale) if seconds < self.scale else 0.0


@dataclass(frozen=True, init=False, repr=False)
class Piecewise(Utility):
    """Straight lines through (seconds, worth) points, from (0, 1) to a last point worth 0.

    Two points at one time make a jump. The scale defaults to the first point worth at most 1/2.
    """

    points: tuple[tuple[float, float], ...]

    def __init__(self, points: Sequence[Sequence[float]], scale: float | None = None) -> None:
        if not points or any(len(point) != 2 for point in points):
            raise InputError(f"utility.points={points} must be a list of [seconds, worth] pairs.")
        corners = [(float(time), float(worth)) for time, worth in points]
        _check_curve("utility.points", corners)
        if corners[-1][1] != 0 or corners[-1][0] == 0:
            raise InputError(
                f"utility.points={points} must end with worth 0 at a positive time, "
                "since a run that never ends is worth nothing."
            )
        if corners[0][0] > 0:
            corners.insert(0, (0.0, 1.0))
        object.__setattr__(self, "points", tuple(corners))
        half = next(time for time, worth in corners if worth <= 0.5 and time > 0)
        super().__init__(half if scale is None else scale)

    def __call__(self, seconds: float) -> float:
        after = bisect_right(self.points, (seconds, math.inf))
        if after == len(self.points):
            return 0.0
        (t0, u0), (t1, u1) = self.points[after - 1], self.points[after]
        return u0 + (u1 - u0) * (seconds - t0) / (t1 - t0)

    def __repr__(self) -> str:
        return f"Piecewise(points={self.points})"


@dataclass(frozen=True, repr=False)
class Custom(Utility):
    """The user's own function of seconds, checked on a fine grid around the scale."""

    function: Callable[[float], float]

    def __post_init__(self) -> None:
        super().__post_init__()
        times = [0.0] + [self.scale * 2 ** (k / 32) for k in range(-20 * 32, 40 * 32 + 1)]
        _check_curve("utility.function", [(time, self(time)) for time in times])
        if self(times[-1]) > 0.01:
            raise InputError(
                f"utility.function is still worth {self(times[-1]):g} after {times[-1]:g} s. "
                "It must fall towards 0, or no cap would ever be long enough."
            )

    def __call__(self, seconds: float) -> float:
        try:
            worth = float(self.function(seconds))
        except OverflowError:  # as exp(t) does, far beyond the scale
            if seconds > self.scale:
                return 0.0
            raise
        except Exception as error:
            raise InputError(f"utility.function failed at {seconds:g} s: {error!r}") from error
        if not 0 <= worth <= 1:
            raise InputError(f"utility.function gives {worth} at {seconds:g} s, outside [0, 1].")
        return worth

    def __repr__(self) -> str:
        return f"Custom({getattr(self.function, '__name__', 'function')}, scale={self.scale})"


def _check_curve(name: str, points: Sequence[tuple[float, float]]) -> None:
    for time, worth in points:
        if not (0 <= time < math.inf and 0 <= worth <= 1):
            raise InputError(
                f"{name} gives {worth:g} at {time:g} s; times start at 0 and worth lies in [0, 1]."
            )
    for (t0, u0), (t1, u1) in pairwise(points):
        if t1 < t0:
            raise InputError(f"{name} must be in order of time, but {t1:g} follows {t0:g}.")
        if u1 > u0:
            raise InputError(
                f"{name} rises from {u0:g} at {t0:g} s to {u1:g} at {t1:g} s; "
                "a later answer cannot be worth more."
            )
