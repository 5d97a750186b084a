"""The kinds of parameter, and how each is sampled."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from itertools import accumulate
from random import Random
from typing import Any

from coup.errors import InputError
from coup.records import Value
from coup.spaces.expressions import Expression, evaluate, names_in
from coup.spaces.packing import native, pack, unpack
from coup.spaces.priors import Prior
from coup.spaces.syntax import parse_expression
from coup.spaces.values import as_number, as_text, same

Bound = float | str | Expression

_UNSET: Any = object()  # where None may be a value
_MOST_LISTED_REALS = 100_000


class EmptyDomainError(Exception):
    """Bounds that depend on other parameters leave no value, given theirs."""


@dataclass
class Parameter(ABC):
    """A parameter, active `when` a condition holds and written as `format` says."""

    name: str
    _: KW_ONLY
    default: Value | None = None
    when: str | Expression | None = None
    format: str | Mapping[str, str] | None = None
    origin: str = field(default="", repr=False, compare=False)  # file and line, for messages

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"{self.name!r} is not a parameter name")
        self.condition = parse_expression(self.when) if isinstance(self.when, str) else self.when
        if self.default is not None:
            self.default = self.accept(pack(self.default), None)

    @property
    def bounded_by(self) -> list[str]:
        """The parameters that this one's bounds depend on."""
        return []

    @abstractmethod
    def sample(self, random: Random, others: Mapping[str, Value]) -> Value:
        """A random value, given those of the parameters that this one depends on."""

    @abstractmethod
    def options(self, others: Mapping[str, Value]) -> Sequence[Value] | None:
        """Every value, or None if they cannot be listed."""

    @abstractmethod
    def accept(self, value: Value, others: Mapping[str, Value] | None) -> Value:
        """`value` in this parameter's own spelling; an error if it is outside the domain."""


@dataclass
class Categorical(Parameter):
    """One of some unordered choices, equally likely unless `weights` are given.

    A choice may also be None, or a tuple, list or mapping. It is then kept packed as text.
    """

    choices: Sequence[Value]
    _: KW_ONLY
    default: Any = _UNSET
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        given = native(self.choices)
        if isinstance(given, str) or not isinstance(given, Collection) or not given:
            raise InputError(f"{self.name} needs a list of at least one choice")
        try:
            packed = map(pack, given)
            self.choices = tuple(sorted(packed, key=repr) if isinstance(given, Set) else packed)
        except InputError as error:
            raise InputError(f"among the choices of {self.name}, {error}") from None
        if self.default is _UNSET:
            self.default = None
        elif self.default is None and pack(None) in self.choices:
            self.default = pack(None)
        if min(len(set(self.choices)), len(set(map(as_text, self.choices)))) < len(self.choices):
            raise InputError(f"{self.name} lists a choice twice")
        weights = (
            [1.0] * len(self.choices) if self.weights is None else list(map(native, self.weights))
        )
        numbers = [as_number(weight) or 0 for weight in weights]
        if list(weights) != numbers or min(numbers, default=0) < 0 or not sum(numbers) > 0:
            raise InputError(f"{self.name} has weights {weights}: not non-negative numbers")
        if len(weights) != len(self.choices):
            raise InputError(f"{self.name} needs one weight for each choice")
        self._cumulative = list(accumulate(weights))
        if isinstance(self.format, Mapping):
            self.format = {as_text(self.accept(pack(k), None)): v for k, v in self.format.items()}
        super().__post_init__()

    def sample(self, random: Random, others: Mapping[str, Value]) -> Value:
        choices = self.options(others)
        return choices[bisect_right(self._cumulative, random.random() * self._cumulative[-1])]

    def options(self, others: Mapping[str, Value]) -> Sequence[Value]:
        return self.choices

    def accept(self, value: Value, others: Mapping[str, Value] | None) -> Value:
        for spelling in (value, as_number(value)):
            for choice in self.options({}):
                if spelling is not None and same(choice, spelling):
                    return choice
        for choice in self.options({}):  # as a file spells it, or with its keys in another order
            if (given := unpack(choice)) is not choice and unpack(value) in (given, str(given)):
                return choice
            if as_text(choice).lower() == as_text(value).lower() in ("true", "false"):
                return choice  # a spreadsheet writes TRUE, and pandas True
        choices = ", ".join(map(as_text, self.choices[:20]))
        raise InputError(f"{value!r} is not a value of {self.name} ({choices})")


@dataclass
class Ordinal(Categorical):
    """One of some choices, listed from least to greatest."""


@dataclass
class Numeric(Parameter):
    """A number between inclusive bounds, each a number or an expression in other parameters.

    With a `step`, its values are the lower bound and every step above it.
    """

    lower: Bound
    upper: Bound
    _: KW_ONLY
    log: bool = False
    prior: Prior | None = None
    step: float | None = None

    def __post_init__(self) -> None:
        self.lower, self.upper, self.step = map(native, (self.lower, self.upper, self.step))
        self._bounds = [self._read_bound(self.lower), self._read_bound(self.upper)]
        low, high = (as_number(bound) for bound in self._bounds)
        if low is not None and high is not None and low > high:
            raise InputError(f"{self.name} has its lower bound {low} above its upper bound {high}")
        if self.log and any(end is not None and end <= 0 for end in (low, high)):
            raise InputError(f"{self.name} is on a log scale, so its bounds must be positive")
        if isinstance(self.format, Mapping):
            raise InputError(f"{self.name} is a number, so it has one format for all values")
        if self.step is not None:
            self.step = self._read_step(self.step)
        super().__post_init__()

    def _read_step(self, given: float) -> float:
        step = None if isinstance(given, bool) else as_number(given)
        if step is None or step <= 0:
            raise InputError(f"{self.name} has the step {given!r}, which is not a positive number")
        if self.log:
            raise InputError(
                f"{self.name} cannot have both a step and a log scale; list its values"
            )
        return step

    def _steps(self, low: float, high: float) -> int:
        """How many whole steps fit between two numbers, in decimal so that 3 * 0.1 is 0.3."""
        return math.floor(_decimal(high, -low) / _decimal(self.step or 1) + Decimal("1e-9"))

    def _stepped(self, low: float, steps: int) -> Decimal:
        return _decimal(low) + steps * _decimal(self.step or 1)

    def _drawn_step(self, random: Random, low: float, high: float) -> Decimal:
        last, half = self._steps(low, high), (self.step or 1) / 2
        start, end = low - half, float(self._stepped(low, last)) + half
        share = random.random() if self.prior is None else self.prior.share(random, start, end)
        return self._stepped(low, min(math.floor(share * (last + 1)), last))

    def _nearest_step(self, value: float, low: float, high: float) -> Decimal:
        steps = round(_decimal(value, -low) / _decimal(self.step or 1))
        return self._stepped(low, min(max(steps, 0), self._steps(low, high)))

    def _read_bound(self, bound: Bound) -> float | Expression:
        number = as_number(bound)
        if number is None and isinstance(bound, str | Expression):
            expression = parse_expression(bound) if isinstance(bound, str) else bound
            if names_in(expression):
                return expression
            number = as_number(evaluate(expression, {}))
        if number is None or abs(number) > 1e300:
            raise InputError(f"{self.name} has the bound {bound!r}, which is not a finite number")
        return number

    @property
    def bounded_by(self) -> list[str]:
        return [n for b in self._bounds if isinstance(b, Expression) for n in names_in(b)]

    def _range(self, others: Mapping[str, Value]) -> tuple[float, float]:
        low, high = (
            as_number(evaluate(b, others)) if isinstance(b, Expression) else b for b in self._bounds
        )
        if low is None or high is None or low > high or (self.log and low <= 0):
            raise EmptyDomainError(self.name)
        if max(-low, high) > 1e300:
            raise EmptyDomainError(self.name)
        return low, high

    def _between(self, random: Random, low: float, high: float) -> float:
        if self.log:
            low, high = math.log(low), math.log(high)
        share = random.random() if self.prior is None else self.prior.share(random, low, high)
        point = low + share * (high - low)
        return math.exp(point) if self.log else point

    def share_of(self, value: float, others: Mapping[str, Value]) -> float:
        """How far along its range a value lies, from 0 to 1."""
        low, high, value = (math.log(x) if self.log else x for x in (*self._range(others), value))
        return (value - low) / (high - low) if high > low else 0.5

    def at(self, share: float, others: Mapping[str, Value]) -> float:
        """The value so far along the range."""
        low, high = self._range(others)
        value = low * math.pow(high / low, share) if self.log else low + share * (high - low)
        return self._rounded(min(max(value, low), high), low, high)

    @abstractmethod
    def _rounded(self, value: float, low: float, high: float) -> float: ...

    def _in_range(self, value: Value, others: Mapping[str, Value] | None) -> float:
        number = None if isinstance(value, bool) else as_number(value)
        if number is None:
            raise InputError(f"{value!r} is not a number, as {self.name} must be")
        if others is not None or not self.bounded_by:
            low, high = self._range(others or {})
            if not low <= number <= high:
                raise InputError(f"{value} is outside the range [{low}, {high}] of {self.name}")
            if self.step is not None:
                nearest = self._rounded(number, low, high)
                if abs(nearest - number) > 1e-9 * self.step:
                    raise InputError(
                        f"{value} is not a value of {self.name}, which goes from {low} in steps of "
                        f"{self.step}; the nearest is {nearest}"
                    )
                return nearest
        return number


def _decimal(*terms: float) -> Decimal:
    """The sum of numbers as they are written."""
    return sum((Decimal(repr(term)) for term in terms), Decimal(0))


@dataclass
class Real(Numeric):
    """A real number, kept to `digits` decimal places or else to about six significant digits."""

    _: KW_ONLY
    digits: int | None = None

    def sample(self, random: Random, others: Mapping[str, Value]) -> float:
        low, high = self._range(others)
        if self.step is not None:
            return min(float(self._drawn_step(random, low, high)), float(high))
        return self._rounded(low if low == high else self._between(random, low, high), low, high)

    def _rounded(self, value: float, low: float, high: float) -> float:
        if low == high:
            return float(low)
        if self.step is not None:
            return min(float(self._nearest_step(value, low, high)), float(high))
        digits = self.digits
        if digits is None:
            size = min(value, high - low) if self.log else high - low
            digits = 5 - math.floor(math.log10(size))
        return float(min(max(round(value, digits), low), high)) + 0.0  # never -0.0

    def options(self, others: Mapping[str, Value]) -> Sequence[Value] | None:
        low, high = self._range(others)
        if self.step is not None and (last := self._steps(low, high)) < _MOST_LISTED_REALS:
            return [min(float(self._stepped(low, k)), float(high)) for k in range(last + 1)]
        return [float(low)] if low == high else None

    def accept(self, value: Value, others: Mapping[str, Value] | None) -> float:
        return float(self._in_range(value, others))


@dataclass
class Integer(Numeric):
    """A whole number. Bounds that depend on other parameters are truncated, as in irace."""

    def _read_bound(self, bound: Bound) -> float | Expression:
        read = super()._read_bound(bound)
        if isinstance(read, float) and not read.is_integer():
            raise InputError(f"{self.name} is an integer, so its bound cannot be {bound}")
        return read

    def _read_step(self, given: float) -> float:
        step = super()._read_step(given)
        if step != int(step):
            raise InputError(f"{self.name} is an integer, so its step cannot be {given}")
        return int(step)

    def _range(self, others: Mapping[str, Value]) -> tuple[int, int]:
        low, high = map(math.trunc, super()._range(others))
        if self.log and low <= 0:
            raise EmptyDomainError(self.name)
        return low, high

    def sample(self, random: Random, others: Mapping[str, Value]) -> int:
        low, high = self._range(others)
        if self.step is not None:
            return int(self._drawn_step(random, low, high))
        return min(max(math.floor(self._between(random, low, high + 1)), low), high)

    def _rounded(self, value: float, low: float, high: float) -> int:
        if self.step is not None:
            return int(self._nearest_step(value, low, high))
        return int(min(max(round(value), low), high))

    def options(self, others: Mapping[str, Value]) -> Sequence[Value] | None:
        low, high = self._range(others)
        step = int(self.step or 1)
        return range(low, high + 1, step) if high - low < 10**9 * step else None

    def accept(self, value: Value, others: Mapping[str, Value] | None) -> int:
        number = self._in_range(value, others)
        if number != int(number):
            raise InputError(f"{value} is not an integer, as {self.name} must be")
        return int(number)


@dataclass
class BinnedInteger(Integer):
    """Sampled as in ConfigSpace: a real draw between the bounds falls into one of equal bins."""

    def sample(self, random: Random, others: Mapping[str, Value]) -> int:
        low, high = self._range(others)
        if low == high:
            return low
        point = self._between(random, low, high)
        # With a prior the bins are equal on the parameter's own scale, and otherwise in its units.
        share = self.share_of(point, others) if self.prior else (point - low) / (high - low)
        k = min(max(math.floor(share * (high - low + 1)), 0), high - low)
        return int(self.at(k / (high - low), others)) if self.prior and self.log else low + k
