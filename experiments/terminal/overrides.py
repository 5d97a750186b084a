"""KEY=VALUE words, read as Hydra reads them, for the commands that compose no configuration."""

import re
from collections.abc import Sequence

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from coup.errors import InputError
from experiments.settings.schema import Tree, flatten

QUOTING = (
    "A value with { } = , ( ) spaces, a leading ~ or non-ASCII text needs inner quotes, as in "
    "\"scenario.command='solver {params} {instance}'\"; and ${ is written \\${. "
    "Or put it in a file, and give scenario_file=."
)


def parse_override(word: str) -> Override:
    try:
        return OverridesParser.create().parse_overrides([word])[0]
    except HydraException:
        raise InputError(f"{word} cannot be read. {QUOTING}") from None


def parse_overrides(words: Sequence[str]) -> Tree:
    """Dotted keys."""
    overrides = [parse_override(word) for word in words]
    for word, override in zip(words, overrides, strict=True):
        if override.is_sweep_override():
            raise InputError(f"{word} holds a comma. {QUOTING}")
    return flatten({override.key_or_group: override.value() for override in overrides})


def quoted(text: str) -> str:
    """As the value of an override."""
    plain = text.isascii() and all(c.isalnum() or c in "/._-" for c in text)
    if plain:
        return text
    # OmegaConf halves the backslashes before ${, and then Hydra those before a quote.
    literal = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return QuotedString(literal, Quote.double).with_quotes()
