"""Explicit configurations: written in place, or in a YAML, JSON, CSV or irace file."""

import logging
import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coup.configurations import name_configurations
from coup.errors import InputError
from coup.records import Configuration
from coup.spaces.space import located
from experiments.readers import labels, margins
from experiments.readers.delimited import SPACES, Row
from experiments.readers.edition import first_edition, since_third
from experiments.readers.numerals import Words, is_number
from experiments.readers.sheets import Sheet, read_sheet
from experiments.readers.summaries import refuse_summary
from experiments.readers.text import LARGE_FILE, Line, composed, lines_of, read_text
from experiments.readers.trees import for_python, parse_tree

log = logging.getLogger(__name__)

_NAMING = ("name", "label", "id", "index", "config_id", "configuration_id", "config_name")
_MORE_NAMING = ("config", "configs", "configurations", "configuration_name")
_RESULT = re.compile(r"((mean|avg|average|median)_\w+|par_?\d+|runtime|cost|score)")
_INACTIVE = ("NA", "<NA>", "NaN", "nan", "#N/A", "N/A", "n/a")


def load_configurations(
    given: Any, base: Path, *, with_space: bool = False, python: bool = False
) -> list[Configuration]:
    """A space checks the values and fills them in. With `python`, they go to a function."""
    is_file = isinstance(given, str | Path)
    python &= since_third() and not with_space
    found = _read(base / given, with_space, python) if is_file else given
    with located(f"scenario.configurations={given!s:.200}"):
        if not isinstance(found, Mapping | list | tuple) or not found:
            raise InputError("there are no configurations in it.")
        named = name_configurations(found)
    if is_file:
        if empty := [(c.name, k) for c in named for k, v in c.as_given().items() if v is None]:
            log.warning(
                "%s: in %s, %s is passed as None. To leave it unset, omit it.", given, *empty[0]
            )
        names = margins.listed((c.name for c in named), "configuration")
        parameters = dict.fromkeys(name for c in named for name in c.parameters)
        log.info("%s holds %s of %s.", given, names, margins.listed(parameters, "parameter"))
    return named


def _read(path: Path, with_space: bool, python: bool) -> Any:
    text = composed(read_text(path, LARGE_FILE))
    lines = list(lines_of(text, path, r"(?:^|\s)#"))
    if not lines:
        raise InputError(f"{path} holds no configurations.")
    if _is_tree(path, lines[0].text):
        tree = parse_tree(text, path, python=python)
        return _unwrapped(tree) if since_third() else tree
    is_sheet = path.suffix.lower() in (".csv", ".tsv") or bool(re.search("[,;]", lines[0].text))
    if first_edition() and not is_sheet:
        return _first_edition_of_irace(lines)
    if first_edition():
        return _from_sheet(read_sheet(path), with_space)
    is_sheet |= _is_tabbed(text) or all(
        re.search("[,;]", line.text) for line in lines[1:3] or lines
    )
    is_sheet |= since_third() and lines[0].text.startswith("|")
    rows = _from_sheet(_tidied(read_sheet(path, None if is_sheet else SPACES)), with_space)
    if not python:
        return rows
    return {name: {k: for_python(cell) for k, cell in row.items()} for name, row in rows.items()}


def _is_tree(path: Path, first: str) -> bool:
    if path.suffix.lower() in (".yaml", ".yml", ".json") and not first_edition():
        return True
    if not re.match(r"[\[{]|- |---|[^,;\t]*:(\s|$)", first):
        return False
    titled = path.suffix.lower() in (".csv", ".tsv") and re.match(r"[^\[{]*: *[^\s\[{]", first)
    return first_edition() or not titled


def _unwrapped(tree: Any) -> Any:
    """Other shapes that people and programs give such a file, as a list or a mapping of names."""
    if isinstance(tree, Mapping) and list(tree) == ["configurations"]:
        tree = tree["configurations"]
    if isinstance(tree, list) and all(isinstance(row, Mapping) for row in tree):
        for key in ("configuration", "name"):
            names = [str(row[key]) for row in tree if key in row]
            if len(set(names)) == len(tree) > 0:
                log.warning(
                    "The key %r is taken for the configurations' names. If it is a parameter, "
                    "give a mapping from names to configurations.",
                    key,
                )
                rows = ({k: v for k, v in row.items() if k != key} for row in tree)
                return dict(zip(names, rows, strict=True))
    if not isinstance(tree, Mapping) or not tree:
        return tree
    if not any(isinstance(value, Mapping | list) for value in tree.values()):
        return [tree]  # one configuration
    if all(isinstance(v, Mapping) and v and all(map(str.isdecimal, v)) for v in tree.values()):
        index = dict.fromkeys(k for column in tree.values() for k in column)  # pandas' to_json
        return _unwrapped(
            [{name: v[k] for name, v in tree.items() if v.get(k) is not None} for k in index]
        )
    return {name: {} if values is None else values for name, values in tree.items()}


def _is_tabbed(text: str) -> bool:
    """Whether single tabs separate the cells, and do not just align them as in irace's files."""
    lines = [line for line in text.split("\n") if line.strip() and line.lstrip()[0] != "#"]
    counts = {line.count("\t") for line in lines}
    return len(counts) == 1 and counts != {0} and not re.search(r"\t\s|\S +\S", lines[0])


def _tidied(sheet: Sheet) -> Sheet:
    if sheet.delimiter != SPACES:  # irace's files have comments instead
        margins.leave_out_notes(sheet)
    margins.leave_out_index(sheet)
    if since_third() and labels.word(sheet.header.cells[0]) in ("parameter", "parameters"):
        sheet = _transposed(sheet)
    header = sheet.header.cells
    sheet.remove([k for k, name in enumerate(header) if name in (".ID.", ".PARENT.")])  # irace's
    totals = [n for n in header if labels.stands_out_as_summary(n, set(header) - {n})]
    margins.leave_out(sheet, [header.index(n) for n in totals if "_" not in n], "summaries")
    is_irace = sheet.delimiter == SPACES and header[:1] != [""]
    if len(header) > 1 and not is_irace and sheet.column("configuration") is None:
        _find_names(sheet)
    sheet.require_names()
    assigns = since_third() and any(re.search(r"=.", name) for name in header)
    if not header or any(map(is_number, header)) or assigns:
        raise InputError(
            f"{sheet.place(sheet.header)}: the first row must name the parameters, and each other "
            "row give only their values."
        )
    naming = sheet.column("configuration")
    for row in sheet.rows:
        if sheet.delimiter == SPACES and row.written != sheet.header.written:
            raise InputError(
                f"{sheet.place(row)}: {row.written} values for {sheet.header.written} columns. "
                "Write NA for an inactive parameter."
            )
        label = row.cells[naming or 0]
        if labels.is_summary(label):
            others = [other.cells[0] for other in sheet.rows if other is not row]
            odd = labels.stands_out_as_summary(label, others) or all(map(is_number, others))
            if naming is not None or (row is sheet.rows[-1] and others and odd):
                raise refuse_summary(sheet.place(row), label)
        if naming is not None and label != "default" and sum(map(bool, row.cells)) == 1:
            log.warning("%s: the configuration %r sets no parameter.", sheet.place(row), label)
    return sheet


def _transposed(sheet: Sheet) -> Sheet:
    log.info("%s: each row is a parameter, and each column a configuration.", sheet.path)
    columns = zip(*(row.cells for row in (sheet.header, *sheet.rows)), strict=True)
    header, *rows = (Row(sheet.header.line, list(cells), len(cells)) for cells in columns)
    if not rows:
        return sheet
    header.cells[0] = "configuration"
    return Sheet(sheet.path, sheet.delimiter, header, rows)


def _find_names(sheet: Sheet) -> None:
    naming = _NAMING + _MORE_NAMING * since_third()
    if since_third() and sheet.header.cells[0] and labels.word(sheet.header.cells[0]) not in naming:
        if column := sheet.column("name", "config_name", "configuration_name"):
            if len(set(sheet.cells(column)) - {""}) == len(sheet.rows):
                sheet.move(column, 0)
    heading, cells = sheet.header.cells[0], sheet.cells(0)
    if heading and labels.word(heading) in naming and len(set(cells) - {""}) == len(cells):
        log.warning(
            "%s: the column %r is taken for the configurations' names. If it is a parameter, add "
            "a column `configuration`.",
            sheet.path,
            heading,
        )
    elif heading:
        return
    sheet.header.cells[0] = "configuration"


def _from_sheet(sheet: Sheet, with_space: bool) -> dict[str, dict[str, str]]:
    naming = sheet.column("configuration")
    columns = [k for k in range(len(sheet.header.cells)) if k != naming]
    inactive = {*_INACTIVE[: 2 if first_edition() else None], *[""] * (sheet.delimiter != SPACES)}
    if not with_space:
        _question_columns(sheet, columns, inactive)
    for column in columns if since_third() else ():
        _restore_integers(sheet, column, inactive)
    words = Words((cell for k in columns for cell in sheet.cells(k)), sheet.delimiter)

    def value(cell: str) -> str:
        if first_edition():
            return re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", cell) if sheet.delimiter == ";" else cell
        return cell if sheet.delimiter == SPACES else words.read(cell)  # irace's are as written

    rows: dict[str, dict[str, str]] = {}
    for k, row in enumerate(sheet.rows):
        name = f"given{k}" if naming is None else row.cells[naming]
        if not name or name in rows:
            raise InputError(f"{sheet.place(row)}: the name {name!r} is empty or used twice.")
        rows[name] = {}
        for column in columns:
            if row.cells[column] not in inactive:
                with located(sheet.place(row, column)):
                    rows[name][sheet.header.cells[column]] = value(row.cells[column])
    return rows


def _question_columns(sheet: Sheet, columns: list[int], inactive: set[str]) -> None:
    header = sheet.header.cells
    if idle := [header[k] for k in columns if inactive.issuperset(sheet.cells(k))]:
        log.warning("%s: no configuration sets %s.", sheet.path, ", ".join(idle))
    if results := [header[k] for k in columns if _RESULT.fullmatch(labels.word(header[k]))]:
        log.warning(
            "%s: %s is passed on as a parameter. Remove the column if it holds results.",
            *(sheet.path, " and ".join(map(repr, results))),
        )


def _restore_integers(sheet: Sheet, column: int, inactive: set[str]) -> None:
    """pandas writes 100 as 100.0 in a column with a gap, which a solver may not take."""
    cells = set(sheet.cells(column))
    if cells & inactive and all(re.fullmatch(r"-?\d+[.,]0", cell) for cell in cells - inactive):
        for row in sheet.rows:
            if row.cells[column] not in inactive:
                row.cells[column] = row.cells[column][:-2]


def _first_edition_of_irace(lines: list[Line]) -> list[dict[str, str]]:
    """A header, then a row for each configuration, split as a shell would."""
    try:
        header, *rows = (shlex.split(line.text) for line in lines)
        pairs = (zip(header, cells[-len(header) :], strict=True) for cells in rows)
        return [{name: cell for name, cell in row if cell not in _INACTIVE[:2]} for row in pairs]
    except ValueError:
        raise InputError(f"{lines[0].source} has changed since the run began.") from None
