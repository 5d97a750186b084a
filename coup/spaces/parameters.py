"""The kinds of parameter, and how each is sampled."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import accumulate
from random import Random

from coup.errors import InputError
from coup.records import Value
from coup.spaces.expressions import Expression, evaluate, names_in
from coup.spaces.priors import Prior
from coup.spaces.syntax import parse_expression
from coup.spaces.values import as_number, as_text, same

Bound = float | str | Expression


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
            self.default = self.accept(self.default, None)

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
    """One of some unordered choices, equally likely unless `weights` are given."""

    choices: Sequence[Value]
    _: KW_ONLY
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.choices, str) or not self.choices:
            raise InputError(f"{self.name} needs a list of at least one choice")
        self.choices = tuple(self.choices)
        for choice in self.choices:
            if not isinstance(choice, str) and as_number(choice) is None:
                raise InputError(f"{self.name} has the choice {choice!r}: not text or a number")
        if min(len(set(self.choices)), len(set(map(as_text, self.choices)))) < len(self.choices):
            raise InputError(f"{self.name} lists a choice twice")
        weights = [1.0] * len(self.choices) if self.weights is None else self.weights
        numbers = [as_number(weight) or 0 for weight in weights]
        if list(weights) != numbers or min(numbers, default=0) < 0 or not sum(numbers) > 0:
            raise InputError(f"{self.name} has weights {weights}: not non-negative numbers")
        if len(weights) != len(self.choices):
            raise InputError(f"{self.name} needs one weight for each choice")
        self._cumulative = list(accumulate(weights))
        if isinstance(self.format, Mapping):
            self.format = {as_text(self.accept(k, None)): v for k, v in self.format.items()}
        super().__post_init__()

    def sample(self, random: Random, others: Mapping[str, Value]) -> Value:
        return self.choices[bisect_right(self._cumulative, random.random() * self._cumulative[-1])]

    def options(self, others: Mapping[str, Value]) -> Sequence[Value]:
        return self.choices

    def accept(self, value: Value, others: Mapping[str, Value] | None) -> Value:
        for spelling in (value, as_number(value)):
            for choice in self.choices:
                if spelling is not None and same(choice, spelling):
                    return choice
        choices = ", ".join(map(as_text, self.choices[:20]))
        raise InputError(f"{value!r} is not a value of {self.name} ({choices})")


@dataclass
class Ordinal(Categorical):
    """One of some choices, listed from least to greatest."""


@dataclass
class Numeric(Parameter):
    """A number between inclusive bounds, each a number or an expression in other parameters."""

    lower: Bound
    upper: Bound
    _: KW_ONLY
    log: bool = False
    prior: Prior | None = None

    def __post_init__(self) -> None:
        self._bounds = [self._read_bound(self.lower), self._read_bound(self.upper)]
        low, high = (as_number(bound) for bound in self._bounds)
        if low is not None and high is not None and low > high:
            raise InputError(f"{self.name} has its lower bound {low} above its upper bound {high}")
        if self.log and any(end is not None and end <= 0 for end in (low, high)):
            raise InputError(f"{self.name} is on a log scale, so its bounds must be positive")
        if isinstance(self.format, Mapping):
            raise InputError(f"{self.name} is a number, so it has one format for all values")
        super().__post_init__()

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
        return number


@dataclass
class Real(Numeric):
    """A real number, kept to `digits` decimal places or else to about six significant digits."""

    _: KW_ONLY
    digits: int | None = None

    def sample(self, random: Random, others: Mapping[str, Value]) -> float:
        low, high = self._range(others)
        return self._rounded(low if low == high else self._between(random, low, high), low, high)

    def _rounded(self, value: float, low: float, high: float) -> float:
        if low == high:
            return float(low)
        digits = self.digits
        if digits is None:
            size = min(value, high - low) if self.log else high - low
            digits = 5 - math.floor(math.log10(size))
        return float(min(max(round(value, digits), low), high)) + 0.0  # never -0.0

    def options(self, others: Mapping[str, Value]) -> Sequence[Value] | None:
        low, high = self._range(others)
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

    def _range(self, others: Mapping[str, Value]) -> tuple[int, int]:
        low, high = map(math.trunc, super()._range(others))
        if self.log and low <= 0:
            raise EmptyDomainError(self.name)
        return low, high

    def sample(self, random: Random, others: Mapping[str, Value]) -> int:
        low, high = self._range(others)
        return min(max(math.floor(self._between(random, low, high + 1)), low), high)

    def _rounded(self, value: float, low: float, high: float) -> int:
        return int(min(max(round(value), low), high))

    def options(self, others: Mapping[str, Value]) -> Sequence[Value] | None:
        low, high = self._range(others)
        return range(low, high + 1) if high - low < 10**9 else None

    def accept(self, value: Value, others: Mapping[str, Value] | None) -> int:
        number = self._in_range(value, others)
        if number != int(number):
            raise InputError(f"{value} is not an integer, as {self.name} must be")
        return int(number)
