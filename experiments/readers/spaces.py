"""Reads a space, telling its format from its content."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path

from coup.errors import InputError
from coup.spaces.space import Forbidden, Space, located
from experiments.readers.configspace import embedded_spaces, from_serialised
from experiments.readers.edition import since_third
from experiments.readers.irace import forbidden_line, looks_like_irace, parse_irace
from experiments.readers.margins import listed
from experiments.readers.own_space import forbidden_clauses, own_space
from experiments.readers.pcs import looks_like_pcs, parse_pcs
from experiments.readers.text import Line, composed, lines_of, read_text
from experiments.readers.trees import origin_of, parse_tree
from experiments.settings.schema import ScenarioSettings

log = logging.getLogger(__name__)

MAX_LINE = 100_000
_TREE = re.compile(
    r"""[\[{]\s*(["'\[{]|$)|---|- |(?!(?i:conditionals?|forbidden):$)\S+\s*:(\s|$)"""
)


def load_space(settings: ScenarioSettings, base: Path) -> Space:
    """From a path, a mapping written in place, or an object; with the scenario's own clauses."""
    given = settings.space
    if isinstance(given, Space):
        space = given
    elif isinstance(given, str | Path):
        python = settings.function is not None and since_third()
        space = parse_space(composed(read_text(base / given)), given, settings.digits, python)
        log.info(
            "%s holds %s, %d of them conditional, and %d forbidden clauses.",
            *(given, listed(space.parameters, "parameter")),
            *(len(space.conditions), len(space.forbidden)),
        )
    elif isinstance(given, Mapping):
        serialised = isinstance(given.get("hyperparameters"), list)
        space = from_serialised(given, "scenario.space") if serialised else own_space(given)
    else:
        raise InputError(f"scenario.space={given!s:.200} is neither a file nor a mapping.")
    with located("scenario.forbidden"):
        clauses = forbidden_clauses(settings.forbidden)
    if settings.forbidden_file is not None:
        clauses += _forbidden_file(base / settings.forbidden_file)
    return Space(space.parameters.values(), [*space.clauses, *clauses]) if clauses else space


def parse_space(
    text: str, source: object, digits: int | None = None, python: bool = False
) -> Space:
    lines = list(lines_of(text, source))
    if not lines:
        raise InputError(f"{source} holds no parameters.")
    irace, pcs, tree = (
        sum(bool(test(line.text[:1000])) for line in lines[:500])
        for test in (looks_like_irace, looks_like_pcs, _TREE.match)
    )
    if not (irace or pcs or tree or lines[0].text.startswith("{")):
        raise InputError(
            f"{lines[0].origin}: this is not a space in PCS, irace, ConfigSpace or our YAML form."
        )
    try:
        if tree > max(irace, pcs) or not (irace or pcs):
            return _from_tree(text, source, python)
        _refuse_long_lines(lines)
        return parse_irace(lines, digits) if irace > pcs else parse_pcs(lines)
    except InputError as error:
        if str(error).startswith(str(source)):
            raise
        raise InputError(f"{source}: {error}") from None


def _refuse_long_lines(lines: list[Line]) -> None:
    for line in lines:
        if len(line.text) > MAX_LINE:
            raise InputError(f"{line.origin}: a line may have at most {MAX_LINE:,} characters.")


def _from_tree(text: str, source: object, python: bool) -> Space:
    tree = parse_tree(text, source, python=python)
    if not isinstance(tree, Mapping):
        raise InputError(f"{source} must map each parameter's name to its description.")
    if next(embedded_spaces(tree), None) is None:
        return own_space(tree)
    tree = parse_tree(text, source, typed=True)
    first, *others = embedded_spaces(tree)
    if others:
        raise InputError(f"{origin_of(others[0])}: this is a second space. Keep one in a file.")
    if first is not tree:
        log.warning("%s: the space that starts here is read, and nothing else.", origin_of(first))
    return from_serialised(first, source)


def _forbidden_file(path: Path) -> list[Forbidden]:
    clauses = []
    for line in lines_of(composed(read_text(path)), path):
        with located(line.origin):
            clauses.append(forbidden_line(line))
    return clauses
