"""A space in our own notation: a mapping from each parameter's name to its description."""

import logging
import re
from collections.abc import Iterable, Mapping
from typing import Any

from coup.errors import InputError
from coup.spaces.expressions import Expression, call, is_in
from coup.spaces.packing import pack
from coup.spaces.parameters import Categorical, Integer, Ordinal, Parameter, Real
from coup.spaces.space import Forbidden, Space, located
from coup.spaces.syntax import parse_expression
from coup.spaces.values import as_number
from experiments.readers.edition import since_third
from experiments.readers.python_values import portable_parameter
from experiments.readers.trees import origin_of

log = logging.getLogger(__name__)

_SYNONYMS = {"int": "integer", "float": "real", "continuous": "real", "choice": "categorical"}
_BOUNDS = (("low", "high"), ("lower", "upper"), ("min", "max"))
_REMARKS = ("description", "comment", "note", "help")
_COMMON = {"type", "default", "when", "format"}
_KEYS = {
    "real": {"range", "log", "digits", "step"},
    "integer": {"range", "log", "step"},
    "categorical": {"choices", "weights"},
    "ordinal": {"choices", "weights"},
}


def own_space(tree: Mapping[str, Any]) -> Space:
    """`tree` holds the parameters, or holds them under `parameters` beside `forbidden`."""
    clauses = []
    if since_third() and "parameters" not in tree and _are_clauses(tree.get("forbidden")):
        with located(origin_of(tree, "forbidden")):
            clauses += forbidden_clauses(_as_list(tree["forbidden"]))
    elif "parameters" in tree and set(tree) <= {"parameters", "forbidden"}:
        with located(origin_of(tree, "forbidden")):
            clauses += forbidden_clauses(_as_list(tree.get("forbidden") or []))
        tree = tree["parameters"]
        if not isinstance(tree, Mapping):
            raise InputError("`parameters` must map each name to its description")
    parameters = []
    for name, description in tree.items():
        if name == "forbidden" and clauses and _are_clauses(description):
            continue
        origin = origin_of(tree, name) or f"scenario.space.{name}"
        with located(origin):
            parameters.append(_parameter(str(name), portable_parameter(description), origin))
    return Space(parameters, clauses)


def _as_list(clauses: Any) -> list[Any]:
    return clauses if isinstance(clauses, list) else [clauses]


def _are_clauses(given: Any) -> bool:
    """Rather than the description of a parameter that is called `forbidden`."""
    if isinstance(given, Mapping):
        return not given.keys() & {"type", "choices"}
    tests = (isinstance(c, Mapping) or re.search(r"[=<>]|\bin\b", str(c)) for c in _as_list(given))
    return all(tests)


def forbidden_clauses(clauses: Iterable[Any]) -> list[Forbidden]:
    return [Forbidden(_condition(c), origin_of(c) or repr(c)) for c in clauses]


def _parameter(name: str, description: Any, origin: str) -> Parameter:
    if isinstance(description, list):
        _question_pair(name, description, origin)
        description = {"choices": description}
    if not isinstance(description, Mapping):
        raise InputError(
            f"describe {name} as {{type: real, range: [0, 1]}} or as a list of choices"
        )
    fields = _in_our_words({str(key).lower(): value for key, value in description.items()})
    if (kind := fields["type"]) not in _KEYS:
        raise InputError(
            f"{name} needs a type: {', '.join(_KEYS)}, as in {{type: real, range: [0, 1]}} or "
            "{type: ordinal, choices: [low, high]}"
        )
    if unknown := sorted(fields.keys() - _COMMON - _KEYS[kind]):
        known = ", ".join(sorted(_COMMON | _KEYS[kind]))
        raise InputError(f"{name} has the key {unknown[0]!r}; the type {kind} takes {known}")
    common: dict[str, Any] = {
        "when": None if fields.get("when") is None else _condition(fields["when"]),
        "format": _format(fields.get("format")),
        "origin": origin,
    }
    if "default" in fields:
        common["default"] = fields["default"]
    if kind in ("categorical", "ordinal"):
        family = Categorical if kind == "categorical" else Ordinal
        choices = _expect(fields, "choices", list) or []
        if since_third() and _has_dots(choices):
            raise InputError(
                f"the dots among the choices of {name} are not filled in. List every choice, or "
                "write {type: integer, range: [1, 9], step: 2}"
            )
        return family(name, choices, weights=_expect(fields, "weights", list), **common)
    bounds = _expect(fields, "range", list) or []
    if len(bounds) != 2:
        raise InputError(f"{name} needs range: [lower, upper]")
    common["log"] = flag(fields.get("log", False))
    common["step"] = fields.get("step")
    if kind == "integer":
        return Integer(name, *bounds, **common)
    return Real(name, *bounds, digits=_expect(fields, "digits", int), **common)


def _in_our_words(fields: dict[str, Any]) -> dict[str, Any]:
    """Other tuners' words for the same things."""
    fields = {key: value for key, value in fields.items() if key not in _REMARKS}
    if "values" in fields and "choices" not in fields:
        fields["choices"] = fields.pop("values")
    for ends in _BOUNDS:
        if "range" not in fields and fields.keys() >= set(ends):
            fields["range"] = [fields.pop(end) for end in ends]
    kind = str(fields.get("type", "categorical" if "choices" in fields else None)).lower()
    if kind in ("bool", "boolean"):
        return {"choices": [True, False]} | fields | {"type": "categorical"}
    return fields | {"type": _SYNONYMS.get(kind, kind)}


def _question_pair(name: str, choices: list[Any], origin: str) -> None:
    low, high = map(as_number, choices) if len(choices) == 2 else (None, None)
    if low is not None and high is not None and low < high:
        if high - low > 8 or isinstance(low + high, float):
            log.warning(
                "%s: %s takes only these two values. For those between them, write {type: %s, "
                "range: %s}; to say that two are meant, {choices: %s}.",
                *(origin, name, "integer" if isinstance(low + high, int) else "real"),
                *([low, high], [low, high]),
            )


def _has_dots(choices: list[Any]) -> bool:
    text = ",".join(map(str, choices))
    return bool(re.search(r"(^|,)-?[\d.]*\d,? *(\.{2,3}|…) *,?-?\d[\d.]*(,|$)", text))


def _expect(fields: Mapping[str, Any], key: str, kind: Any) -> Any:
    value = fields.get(key)
    if value is not None and not isinstance(value, kind):
        raise InputError(f"{key} cannot be {value!r}")
    return value


def flag(value: object) -> bool:
    word = str(value).lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise InputError(f"log must be true or false, not {value!r}")
    return word in ("true", "yes", "on")


def _format(value: Any) -> Any:
    texts = value.values() if isinstance(value, Mapping) else [value]
    if value is not None and not all(isinstance(text, str) for text in texts):
        raise InputError("format must be text in quotes, or a mapping from value to such text")
    return value


def _condition(condition: Any) -> Expression:
    """An expression; or a mapping from names to a value or a list of values, all of which hold."""
    if isinstance(condition, str):
        return parse_expression(condition)
    if not isinstance(condition, Mapping) or not condition:
        raise InputError(f"{condition!r} is neither an expression nor a mapping of name to value")
    tests = {name: v if isinstance(v, list) else [v] for name, v in condition.items()}
    return call("and", *(is_in(str(name), list(map(pack, v))) for name, v in tests.items()))
