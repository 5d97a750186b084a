"""Decisions and mathematics. Nothing here starts a process or reads a clock."""

from coup.errors import InputError
from coup.records import Certificate, Status, Trial
from coup.spaces.parameters import Categorical, Integer, Ordinal, Real
from coup.spaces.space import Space
from coup.study import Study
from coup.utilities import Custom, Exponential, LogLaplace, Par, Pareto, Piecewise, Step, Uniform

__all__ = [
    "Categorical",
    "Certificate",
    "Custom",
    "Exponential",
    "InputError",
    "Integer",
    "LogLaplace",
    "Ordinal",
    "Par",
    "Pareto",
    "Piecewise",
    "Real",
    "Space",
    "Status",
    "Step",
    "Study",
    "Trial",
    "Uniform",
]
