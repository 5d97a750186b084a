"""A scenario file: ours in YAML, irace's or AClib's. Its paths are relative to the file."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.spaces.space import located
from coup.spaces.values import as_number
from experiments.readers.aclib_scenario import read_aclib_scenario
from experiments.readers.edition import since_third
from experiments.readers.foreign import canonical
from experiments.readers.irace_options import NAMES
from experiments.readers.irace_scenario import read_irace_scenario
from experiments.readers.text import lines_of, read_text
from experiments.readers.trees import origin_of, parse_tree
from experiments.settings.schema import SECTIONS, ScenarioSettings, Tree, flatten, validate

_SHARED = {
    *("seed", "deterministic", "execdir", "instances", "testinstances"),
    *("instancefile", "testinstancefile"),
}
_ACLIBS = {"algo", "algoexec", "paramfile", "pcsfile"}
_FOR_THE_SOLVER = ("scenario.space", "scenario.configurations")
_R_CODE = re.compile(r"(library|require|source|include\.scenario)\(|[\w.$]+\s*<-")


def read_scenario_file(path: Path, typed: Tree) -> Tree:
    """Dotted keys. `typed` holds those of the command line, which will override them."""
    text = read_text(path)
    lines = list(lines_of(text, path, r"^\s*#"))
    found = [re.match(r"([\w.-]+)\s*(=|<-)", line.text) for line in lines]
    names = {canonical(match[1]) for match in found if match}
    is_irace = names & NAMES - _SHARED or any(_R_CODE.match(line.text) for line in lines)
    all_defaults = not lines and "#" in text and path.with_name("parameters.txt").exists()
    is_yaml = lines and re.match(r"[\w.]+:(\s|$)|---|\{", lines[0].text)
    if (is_irace or all_defaults) and not is_yaml and not names & _ACLIBS:
        return read_irace_scenario(text, path, typed)
    starts = {canonical(re.split(r"[\s:=]", line.text)[0]) for line in lines}
    is_aclib = starts & {"algo", "algoexec"} and starts & {"paramfile", "pcsfile"}
    if 2 * sum(map(bool, found)) <= len(lines) and not (found and found[0]) and not is_aclib:
        return _own(text, path, typed)
    return read_aclib_scenario(lines, path, typed)


def output_dir_of(path: Path) -> str | None:
    """A multirun needs it before any job is composed. Each job reports the file's faults."""
    with suppress(InputError):
        if folder := _keys(parse_tree(read_text(path), path), path).get("output_dir"):
            return _beside(path, folder)
    return None


def _beside(path: Path, other: object) -> str:
    return os.path.normpath(path.absolute().parent / os.path.expanduser(str(other)))


def _own(text: str, path: Path, typed: Tree) -> Tree:
    flat = _keys(parse_tree(text, path), path)
    if (flat | typed).get("scenario.function") and since_third():
        values = _keys(parse_tree(text, path, python=True), path)
        flat |= {key: values[key] for key in _FOR_THE_SOLVER if key in values}
    flat["scenario.directory"] = flat.get("scenario.directory") or "."
    for key in filter(flat.get, ("scenario.directory", "output_dir", "utility_file")):
        flat[key] = _beside(path, flat[key])
    kinds = {
        "scenario.path": "table",
        "scenario.function": "function",
        "scenario.protocol": "wrapper",
    }
    flat.setdefault("scenario.name", next((kinds[k] for k in kinds if flat.get(k)), "command"))
    return flat


def _keys(tree: Any, path: Path) -> Tree:
    """A scenario's keys may stand at the top or under `scenario`, beside any other section."""
    if not isinstance(tree, Mapping) or not tree:
        raise InputError(f"{path} holds no scenario: it should have keys such as `command`.")
    faults = []
    flat: Tree = {}
    for written, value in tree.items():
        name = written.lower()
        key = f"scenario.{name}" if name in ScenarioSettings.model_fields else name
        if key in SECTIONS and isinstance(value, Mapping):
            entries = [(f"{key}.{k.lower()}", v, origin_of(value, k)) for k, v in value.items()]
        else:
            entries = [(k, v, origin_of(tree, written)) for k, v in flatten({key: value}).items()]
        for dotted, inner, origin in entries:
            try:
                with located(origin):
                    if dotted in flat or dotted in ("resume", "scenario_file"):
                        raise InputError(
                            f"{dotted} is given twice, or belongs on the command line."
                        )
                    flat[dotted] = _valid(dotted, inner)
            except InputError as error:
                faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults[:10]))
    return flat


def _valid(key: str, value: Any) -> Any:
    """A count such as 1e3 is text until its key shows that it is a number."""
    try:
        validate({key: value})
    except InputError:
        if not isinstance(value, str) or (number := as_number(value)) is None:
            raise
        return _valid(key, number)
    return value
