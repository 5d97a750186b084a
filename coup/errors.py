"""The one exception that means "the user can fix this"."""

import math


class InputError(ValueError):
    """Bad input. The message names the cause and, where it can, the remedy."""


def require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{name}={value} must be a positive, finite number.")


def require_fraction(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{name}={value} must lie strictly between 0 and 1.")
