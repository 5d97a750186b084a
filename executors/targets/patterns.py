"""The user's regular expressions, and the text in which they are looked for."""

import re

from coup.errors import InputError

_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


def compile_pattern(pattern: str, key: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern, re.MULTILINE)
    except re.error as error:
        raise InputError(f"{key}={pattern}: {error}.") from None


def plain_text(output: bytes) -> str:
    """With Unix line endings, and without a terminal's colours."""
    return re.sub(r"\r\n?", "\n", _COLOURS.sub("", output.decode(errors="replace")))
