"""A space in our own notation: a mapping from each parameter's name to its description."""

from collections.abc import Iterable, Mapping
from typing import Any

from coup.errors import InputError
from coup.spaces.expressions import Expression, call, is_in
from coup.spaces.packing import pack
from coup.spaces.parameters import Categorical, Integer, Ordinal, Parameter, Real
from coup.spaces.space import Forbidden, Space, located
from coup.spaces.syntax import parse_expression
from experiments.readers.python_values import portable_parameter
from experiments.readers.trees import origin_of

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
    if "parameters" in tree and set(tree) <= {"parameters", "forbidden"}:
        listed = tree.get("forbidden") or []
        with located(origin_of(tree, "forbidden")):
            clauses += forbidden_clauses(listed if isinstance(listed, list) else [listed])
        tree = tree["parameters"]
        if not isinstance(tree, Mapping):
            raise InputError("`parameters` must map each name to its description")
    parameters = []
    for name, description in tree.items():
        origin = origin_of(tree, name) or f"scenario.space.{name}"
        with located(origin):
            parameters.append(_parameter(str(name), portable_parameter(description), origin))
    return Space(parameters, clauses)


def forbidden_clauses(clauses: Iterable[Any]) -> list[Forbidden]:
    return [Forbidden(_condition(c), origin_of(c) or repr(c)) for c in clauses]


def _parameter(name: str, description: Any, origin: str) -> Parameter:
    if isinstance(description, list):
        description = {"choices": description}
    if not isinstance(description, Mapping):
        raise InputError(
            f"describe {name} as {{type: real, range: [0, 1]}} or as a list of choices"
        )
    fields = {str(key).lower(): value for key, value in description.items()}
    kind = str(fields.get("type", "categorical" if "choices" in fields else None)).lower()
    if kind not in _KEYS:
        raise InputError(f"{name} needs a type: {', '.join(_KEYS)}")
    if unknown := sorted(fields.keys() - _COMMON - _KEYS[kind]):
        known = ", ".join(sorted(_COMMON | _KEYS[kind]))
        raise InputError(f"{name} has the key {unknown[0]!r}; a {kind} parameter takes {known}")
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
        return family(name, choices, weights=_expect(fields, "weights", list), **common)
    bounds = _expect(fields, "range", list) or []
    if len(bounds) != 2:
        raise InputError(f"{name} needs range: [lower, upper]")
    common["log"] = flag(fields.get("log", False))
    common["step"] = fields.get("step")
    if kind == "integer":
        return Integer(name, *bounds, **common)
    return Real(name, *bounds, digits=_expect(fields, "digits", int), **common)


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
