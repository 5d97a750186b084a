"""ConfigSpace's serialised form, from its JSON and YAML files or from one of its objects."""

import logging
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from coup.errors import InputError
from coup.spaces.binding import bind, unknown_parameter
from coup.spaces.expressions import Expression, Literal, Name, call, is_in
from coup.spaces.packing import native, pack
from coup.spaces.parameters import BinnedInteger, Categorical, Integer, Ordinal, Parameter, Real
from coup.spaces.priors import Beta, Normal, Prior
from coup.spaces.space import Forbidden, Space, located
from coup.spaces.values import as_number
from experiments.readers.edition import first_edition
from experiments.readers.own_space import flag
from experiments.readers.trees import origin_of

logger = logging.getLogger(__name__)

_SECTIONS = {"hyperparameters", "conditions", "forbiddens"}
_DESCRIPTIVE = {"name", "meta", "python_module_version", "json_format_version", "format_version"}
_REMARK = re.compile(r"[_$#/]+.*|comments?|description|notes?|doc|help", re.IGNORECASE)
_FIELDS = {
    *("type", "name", "meta", "default", "default_value", "value", "choices", "sequence"),
    *("weights", "probabilities", "lower", "upper", "log", "q", "mu", "sigma", "alpha", "beta"),
}
_OPERATORS = {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "==", "EQUALS": "=="}
_WORDS = {"LESS": "LT", "GREATER": "GT"}
_MOST_STEPS = 10_000


def embedded_spaces(tree: Any) -> Iterator[Mapping[str, Any]]:
    """Every mapping in the tree that is a serialised space."""
    if isinstance(tree, Mapping) and isinstance(tree.get("hyperparameters"), list):
        yield tree
    elif isinstance(tree, Mapping | list):
        for branch in tree.values() if isinstance(tree, Mapping) else tree:
            yield from embedded_spaces(branch)


def from_serialised(tree: Mapping[str, Any], source: object) -> Space:
    with _reading(tree, source):
        for key in _unknown(tree, _SECTIONS | _DESCRIPTIVE):
            if isinstance(tree[key], list) or get_close_matches(key.lower(), _SECTIONS):
                raise InputError(f"the key {key!r} is not part of a ConfigSpace")
            logger.warning(
                "%s: the key %r is not part of a ConfigSpace, and is ignored.", source, key
            )
        entries, conditions, clauses = (
            list(tree.get(key) or []) for key in ("hyperparameters", "conditions", "forbiddens")
        )
    parameters, forbidden = [], []
    for entry in entries:
        with _reading(entry, source):
            parameters.append(_parameter(entry, origin_of(entry)))
    by_name = {parameter.name: parameter for parameter in parameters}
    tests: dict[str, list[Expression]] = {}
    for entry in conditions:
        with _reading(entry, source):
            child, test = _child(entry), _condition(entry)
            if child not in by_name:
                raise InputError(unknown_parameter(child, by_name))
            bind(test, by_name)
            tests.setdefault(child, []).append(test)
    for entry in clauses:
        with _reading(entry, source):
            forbidden.append(Forbidden(_clause(entry), origin_of(entry) or str(source)))
    return Space(
        (
            replace(p, when=call("and", *tests[p.name])) if p.name in tests else p
            for p in parameters
        ),
        forbidden,
    )


@contextmanager
def _reading(entry: Any, source: object) -> Iterator[None]:
    """An entry of the wrong shape fails in many ways, and all mean the same to the user."""
    with located(origin_of(entry) or str(source)):
        try:
            yield
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"{error} is missing or unknown in {entry!s:.200}") from None
        except (TypeError, ValueError, AttributeError, IndexError, ArithmeticError):
            raise InputError(f"{entry!s:.200} is not as ConfigSpace writes it") from None


def _unknown(entry: Mapping[str, Any], known: set[str]) -> list[str]:
    return sorted(key for key in entry.keys() - known if not _REMARK.fullmatch(key))


def _parameter(entry: Mapping[str, Any], origin: str) -> Parameter:
    """As in ConfigSpace, a missing default is the first choice or the range's usual value."""
    name, kind = str(entry["name"]), entry["type"].lower()
    if unknown := _unknown(entry, _FIELDS):
        raise InputError(f"{name} has the key {unknown[0]!r}, which is not understood")
    default = entry.get("default_value", entry.get("default"))
    if kind in ("categorical", "ordinal", "constant", "unparametrized"):
        listed = entry["choices"] if kind == "categorical" else entry.get("sequence")
        if isinstance(listed, str):
            raise InputError(f"{name} needs a list of choices")
        choices = [pack(choice) for choice in ([entry["value"]] if listed is None else listed)]
        weights = entry.get("weights", entry.get("probabilities"))
        if default is None and not (
            {"default", "default_value"} & entry.keys() and pack(None) in choices
        ):
            default = choices[0]
        return (Ordinal if kind == "ordinal" else Categorical)(
            name,
            choices,
            weights=None if weights is None else [float(weight) for weight in weights],
            default=pack(default),
            origin=origin,
        )
    if not re.fullmatch("(uniform|normal|beta)_(float|int)", kind):
        raise InputError(f"{name} has the unknown type {kind!r}")
    if entry.get("lower") is None or entry.get("upper") is None:
        raise InputError(f"{name} needs a lower and an upper bound")
    low, high, log = native(entry["lower"]), native(entry["upper"]), flag(entry.get("log", False))
    low, high = (as_number(end) if isinstance(end, str) else end for end in (low, high))
    if low is None or high is None:
        raise InputError(f"the bounds of {name} must be finite numbers")
    whole = kind.endswith("int")
    if default is None:
        middle = _usual_value(entry, low, high, log)
        default = min(max(round(middle) if whole else middle, low), high)
    if entry.get("q") is not None and (entry["q"] != 1 or not whole):
        return _quantised(entry, default, origin)
    family = Real if not whole else Integer if first_edition() else BinnedInteger
    return family(
        name, low, high, log=log, prior=_prior(entry, log), default=pack(default), origin=origin
    )


def _usual_value(entry: Mapping[str, Any], low: float, high: float, log: bool) -> float:
    """The prior's mode, or the middle of the range."""
    kind = "uniform" if first_edition() else entry["type"].lower()
    if kind.startswith("normal"):
        return float(entry["mu"])
    if kind.startswith("beta") and max(entry["alpha"], entry["beta"]) > 1:
        share = float((entry["alpha"] - 1) / (entry["alpha"] + entry["beta"] - 2))
        return low * math.pow(high / low, share) if log else low + share * (high - low)
    return math.sqrt(low * high) if log else (low + high) / 2


def _prior(entry: Mapping[str, Any], log: bool) -> Prior | None:
    if entry["type"].lower().startswith("beta"):
        return Beta(float(entry["alpha"]), float(entry["beta"]))
    if entry["type"].lower().startswith("uniform"):
        return None
    mu, sigma = float(entry["mu"]), float(entry["sigma"])
    if not log:
        return Normal(mu, sigma)
    if first_edition():
        return Normal(math.log(mu), math.log1p(sigma / entry["lower"]))
    return Normal(math.log(mu), abs(math.log(entry["lower"] + sigma)))  # ConfigSpace's own formula


def _quantised(entry: Mapping[str, Any], default: float, origin: str) -> Parameter:
    low, step = entry["lower"], entry["q"]
    count = math.floor((entry["upper"] - low) / step + 1e-9) + 1
    if entry.get("log") or not entry["type"].startswith("uniform") or count > _MOST_STEPS:
        raise InputError(f"q is supported on uniform, linear ranges of up to {_MOST_STEPS:,} steps")
    values = [round(low + k * step, 12) for k in range(count)]
    nearest = min(values, key=lambda value: abs(value - default))
    return Ordinal(str(entry["name"]), values, default=nearest, origin=origin)


def _child(entry: Mapping[str, Any]) -> str:
    children = {_child(part) for part in entry.get("conditions", [])}
    children |= {str(entry["child"])} if "child" in entry else set()
    if len(children) != 1:
        raise InputError("a condition must have one child")
    return children.pop()


def _condition(entry: Mapping[str, Any]) -> Expression:
    kind = entry["type"].upper()
    if kind in ("AND", "OR"):
        return call(kind.lower(), *map(_condition, entry["conditions"] or [None]))
    if kind == "NEQ":  # in ConfigSpace, this holds when the parent is inactive
        return call("not", is_in(str(entry["parent"]), [pack(entry["value"])]))
    return _test(kind, str(entry["parent"]), entry)


def _clause(entry: Mapping[str, Any]) -> Expression:
    kind = entry["type"].upper()
    if kind in ("AND", "OR"):
        return call(kind.lower(), *map(_clause, entry["clauses"] or [None]))
    if kind.startswith("RELATION"):
        relation = kind.removeprefix("RELATION_") if "_" in kind else entry["lambda"].upper()
        sides = (Name(str(entry[side])) for side in ("left", "right"))
        return call(_OPERATORS[_WORDS.get(relation, relation)], *sides)
    return _test(kind.removeprefix("CLAUSE_"), str(entry["name"]), entry)


def _test(kind: str, name: str, entry: Mapping[str, Any]) -> Expression:
    if kind == "IN":
        return is_in(name, [pack(value) for value in entry["values"]])
    return call(_OPERATORS[kind], Name(name), Literal(pack(entry["value"])))
