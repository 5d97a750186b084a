"""The user's regular expressions, and the text in which they are looked for."""

import re

from coup.errors import InputError

_ENDING = 6  # lines; a verdict is often followed by a few of statistics
_VERDICT = re.compile(
    r"^s [A-Z]|(?i:\b(unknown|indeterminate|(gave|giving) up|stopped|aborted|interrupted"
    r"|limit reached|optimal|(un)?satisfiable|infeasible)\b)"
)
_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


def compile_pattern(pattern: str, key: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern, re.MULTILINE)
    except re.error as error:
        raise InputError(f"{key}={pattern}: {error}.") from None


def ending_of(stdout: bytes, stderr: bytes) -> str:
    """How a run's output ends, with its verdict if pages of statistics follow that."""
    out, err = (
        [line.strip() for line in plain_text(output[-20_000:]).split("\n") if line.strip()]
        for output in (stdout, stderr)
    )
    lines = out or err
    verdict = [line[:100] for line in lines[:-_ENDING] if _VERDICT.search(line)][-1:]
    last = " | ".join(lines[-_ENDING:] + (err[-1:] if out else []))[-400:]
    return " | ".join([*verdict, last])


def plain_text(output: bytes) -> str:
    """With Unix line endings, and without a terminal's colours."""
    return re.sub(r"\r\n?", "\n", _COLOURS.sub("", output.decode(errors="replace")))
