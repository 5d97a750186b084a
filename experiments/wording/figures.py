"""Numbers and text, made fit to show."""

import math
import re


def printable(text: str) -> str:
    """Users' and solvers' text must not be able to command the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda m: ascii(m[0])[1:-1], text)


def up(value: float, places: int = 3) -> str:
    return f"{math.ceil(round(value * 10**places, 6)) / 10**places + 0.0:.{places}f}"


def down(value: float, places: int = 3) -> str:
    return f"{math.floor(round(value * 10**places, 6)) / 10**places + 0.0:.{places}f}"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.3g} s"
