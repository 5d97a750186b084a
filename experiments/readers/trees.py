"""YAML and JSON, read so that a solver's options stay as they were typed.

Plain YAML would turn `on` into True, `010` into 8 and `1.10` into 1.1. Here a bare word becomes a
number or a Boolean only if writing that value back gives the same word.
"""

import json
import re
from typing import Any

import yaml

from coup.errors import InputError
from coup.spaces.values import as_number, as_text

MAX_DEPTH = 40
MAX_NODES = 500_000

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_PYTHON_WORDS = {"True": True, "TRUE": True, "False": False, "FALSE": False, "None": None}
_REMEDIES = {
    r"^ *\t": "Indent with spaces, not tabs.",
    r'"[^"]*\\': "Put text with backslashes in single quotes.",
    r":\s+(\{\w+\}|[*&!%@`])|:\s+[^\s\"'{\[].*: ": "Put the whole value in single quotes.",
}
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Entries(dict[str, Any]):
    """A mapping that knows where it, and each of its keys, was written."""

    origin = ""
    origins: dict[str, str]


def origin_of(tree: object, key: str | None = None) -> str:
    if not isinstance(tree, Entries):
        return ""
    return tree.origins.get(key, tree.origin) if key else tree.origin


def for_python(word: str) -> Any:
    """A bare word as a function expects it. To one, the text `False` would be true."""
    if (number := as_number(word)) is not None:
        return number
    return (_WORDS | _PYTHON_WORDS).get(word, word) if word not in ("", "~") else word


def parse_tree(text: str, source: object, typed: bool = False, python: bool = False) -> Any:
    """With `typed`, for files that programs wrote, every bare number is a number.

    With `python`, for values that go to a function, so are `True`, `False` and `None` themselves.
    """
    if re.match(r"(\s*//.*\n)+\s*[\[{]", text):  # JSON with comments
        text = re.sub(r"(?m)^[ \t]*//.*", "", text)
    if text.lstrip().startswith(("{", "[")):
        try:
            document = json.loads(text)
        except RecursionError:
            raise InputError(f"{source} is nested over {MAX_DEPTH} deep.") from None
        except ValueError:
            pass
        else:  # JSON that YAML would refuse: tabs, and escaped surrogate pairs
            text = text.replace("\t", " ")
            if "\\ud" in text.lower():
                text = json.dumps(document, ensure_ascii=False, indent=1)
    try:
        _check_depth(text, source)
        root = yaml.compose(text, Loader=_LOADER)
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        place = _place(source, text.split("\n"), mark.line) if mark else source
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        line = "".join(text.split("\n")[mark.line :][:1])[:400] if mark else ""
        remedy = next((f" {r}" for sign, r in _REMEDIES.items() if re.search(sign, line)), "")
        raise InputError(f"{place}: this is not valid YAML or JSON: {problem}.{remedy}") from None
    return None if root is None else _Builder(text, source, typed, python).build(root, 0)


def _check_depth(text: str, source: object) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=_LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"{source} is nested over {MAX_DEPTH} deep.")


def _place(source: object, lines: list[str], index: int) -> str:
    shown = lines[min(index, len(lines) - 1)][:400].strip()[:120]
    return f"{source}, line {index + 1} ({shown!r})"


class _Builder:
    def __init__(self, text: str, source: object, typed: bool, python: bool) -> None:
        self._lines, self._source, self._typed = text.split("\n"), source, typed
        self._python, self._nodes = python, 0

    def build(self, node: yaml.Node, depth: int) -> Any:
        self._nodes += 1
        if depth > MAX_DEPTH or self._nodes > MAX_NODES:  # aliases can multiply a small file
            raise InputError(
                f"{self._source} holds over {MAX_NODES:,} values or is nested over {MAX_DEPTH} deep."
            )
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        assert isinstance(node, yaml.ScalarNode)
        if node.style:
            return node.value
        if self._python and node.value not in _WORDS:
            return for_python(node.value)
        number = as_number(node.value)
        if number is not None and (self._typed or as_text(number) == node.value):
            return number
        return _WORDS.get(node.value, node.value)

    def _mapping(self, node: yaml.MappingNode, depth: int) -> Entries:
        entries = Entries()
        entries.origin, entries.origins = self._origin(node), {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{self._origin(key)}: put text that starts with {{ in quotes.")
            if key.value in entries.origins:
                raise InputError(f"{self._origin(key)}: {key.value} is given twice.")
            entries.origins[key.value] = self._origin(key)
            built = self.build(value, depth + 1)
            if key.value == "<<" and isinstance(built, dict):
                entries.update({name: v for name, v in built.items() if name not in entries})
            else:
                entries[key.value] = built
        return entries

    def _origin(self, node: yaml.Node) -> str:
        return _place(self._source, self._lines, node.start_mark.line)
