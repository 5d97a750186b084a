"""Command lines: split into words once, then filled in, so that values stay text."""

import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from coup.errors import InputError
from coup.records import Value
from coup.spaces.values import as_text

_FIELD = re.compile(r"\{\{|\}\}|\{([^{}]*)\}")


def escape(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


class Template:
    """Words with `{fields}`. Doubled braces stand for single ones."""

    def __init__(self, text: str | Sequence[str], key: str, allowed: Collection[str]) -> None:
        try:
            self.words = shlex.split(text) if isinstance(text, str) else list(text)
        except ValueError as error:
            raise InputError(f"{key}={text} cannot be split into words: {error}.") from None
        found = (match[1] for word in self.words for match in _FIELD.finditer(word))
        self.fields = {name for name in found if name is not None}
        if unknown := sorted(self.fields.difference(allowed)):
            known = ", ".join(f"{{{name}}}" for name in list(allowed)[:12])
            raise InputError(
                f"{key}={text} has the unknown field {{{unknown[0]}}}. It may use {known}; "
                "write {{ and }} for plain braces."
            )

    def fill(self, fields: Mapping[str, str | list[str]]) -> list[str]:
        """A field that is a list must be a word of its own. A word with a missing field is dropped."""
        filled: list[str] = []
        for word in self.words:
            names = [match[1] for match in _FIELD.finditer(word) if match[1] is not None]
            if any(name not in fields for name in names):
                continue
            if names and word == f"{{{names[0]}}}" and isinstance(many := fields[names[0]], list):
                filled += many
            else:
                filled.append(
                    _FIELD.sub(lambda m: m[0][0] if m[1] is None else str(fields[m[1]]), word)
                )
        return filled

    def require_own_word(self, name: str, key: str) -> None:
        for word in self.words:
            if word != f"{{{name}}}" and name in [m[1] for m in _FIELD.finditer(word)]:
                raise InputError(
                    f"In {key}, {{{name}}} must be a word of its own, not part of {word!r}. "
                    "To use a shell, put the command in a script and pass it the arguments."
                )


@dataclass
class ParameterFormat:
    """How parameters become words: `common`, unless a parameter or one of its values has its own."""

    common: str = "--{name}={value}"
    own: Mapping[str, str | Mapping[str, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        texts = {self.common: "scenario.param_format"}
        for name, own in self.own.items():
            for text in [own] if isinstance(own, str) else own.values():
                texts[text] = f"the format of {name}"
        self._templates = {t: Template(t, key, ("name", "value")) for t, key in texts.items()}
        if "value" not in self._templates[self.common].fields:
            raise InputError(f"scenario.param_format={self.common} must contain {{value}}.")

    def words(self, parameters: Mapping[str, Value]) -> list[str]:
        return [word for name, value in parameters.items() for word in self.one(name, value)]

    def one(self, name: str, value: Value) -> list[str]:
        text, own = as_text(value), self.own.get(name, self.common)
        template = own if isinstance(own, str) else own.get(text, self.common)
        words = self._templates[template].fill({"name": name, "value": text})
        return [] if words == [""] else words
