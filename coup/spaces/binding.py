"""Checks an expression against a space's parameters, so that a typo cannot pass as "false"."""

import logging
from collections.abc import Mapping
from difflib import get_close_matches

from coup.errors import InputError
from coup.spaces.expressions import COMPARISONS, Call, Expression, Literal, Name, call
from coup.spaces.parameters import Categorical, Ordinal, Parameter
from coup.spaces.values import as_number, as_text, same

log = logging.getLogger(__name__)

_RELATIONS = {"==", "!=", "in", *COMPARISONS}


def bind(expression: Expression, parameters: Mapping[str, Parameter]) -> Expression:
    """Resolve bare words to choices, and order comparisons of ordinals to their ranks."""
    if isinstance(expression, Name) and expression.name not in parameters:
        if expression.name in ("T", "F"):  # R's short forms
            return Literal(expression.name == "T")
        raise InputError(unknown_parameter(expression.name, parameters))
    if not isinstance(expression, Call):
        return expression
    function, arguments = expression.function, list(expression.arguments)
    subject = _subject(arguments, parameters) if function in _RELATIONS else None
    if isinstance(subject, Categorical):
        arguments = _with_choices(function, arguments, subject, parameters)
    elif subject is not None:
        _require_numbers(arguments, subject)
    bound = [bind(argument, parameters) for argument in arguments]
    if function in COMPARISONS and _compares_by_rank(bound, subject):
        assert isinstance(subject, Ordinal)
        exact = [
            Literal(subject.accept(s.value, None)) if isinstance(s, Literal) else s for s in bound
        ]
        bound = [call("rank", side, *map(Literal, subject.choices)) for side in exact]
    return call(function, *bound)


def unknown_parameter(name: str, parameters: Mapping[str, Parameter]) -> str:
    close = get_close_matches(name[:100], parameters, n=1)
    return f"there is no parameter {name!r}" + (f" (did you mean {close[0]!r}?)" if close else "")


def _require_numbers(sides: list[Expression], subject: Parameter) -> None:
    for side in sides:
        if isinstance(side, Literal) and as_number(side.value) is None:
            if side.loose and side.value in ("NA", ""):  # in irace, that is simply never equal
                continue
            raise InputError(
                f"{subject.name} is a number, and cannot be compared with {side.value!r}"
            )


def _subject(sides: list[Expression], parameters: Mapping[str, Parameter]) -> Parameter | None:
    names = [side.name for side in sides[:2] if isinstance(side, Name)]
    return next((parameters[name] for name in names if name in parameters), None)


def _with_choices(
    function: str,
    sides: list[Expression],
    subject: Categorical,
    parameters: Mapping[str, Parameter],
) -> list[Expression]:
    """In `mode == fast`, `fast` is a choice unless it is a parameter."""
    texts = set(map(as_text, subject.choices))
    resolved = [
        Literal(side.name)
        if isinstance(side, Name) and side.name in texts and side.name not in parameters
        else side
        for side in sides
    ]
    if function in COMPARISONS:
        return resolved
    return [_choice(side, subject) if isinstance(side, Literal) else side for side in resolved]


def _choice(literal: Literal, subject: Categorical) -> Literal:
    try:
        choice = subject.accept(literal.value, None)
    except InputError as error:
        if not literal.loose:
            raise
        log.warning("%s, so no comparison with it finds them equal.", error)
        return literal
    if literal.loose and as_number(choice) is None and not same(choice, literal.value):
        return literal  # in R, "TRUE" is not "true"
    return Literal(choice)


def _compares_by_rank(sides: list[Expression], subject: Parameter | None) -> bool:
    """Ordinals compare by their place; but as numbers where they are, and it is not a choice."""
    if not isinstance(subject, Categorical):
        return False
    literals = [side for side in sides if isinstance(side, Literal)]
    ordered = isinstance(subject, Ordinal)
    if all(as_number(choice) is not None for choice in subject.choices):
        numbers = set(map(as_number, subject.choices))
        return ordered and any(not s.loose and as_number(s.value) in numbers for s in literals)
    if not ordered:
        raise InputError(f"{subject.name} is categorical, so its values have no order")
    return True
