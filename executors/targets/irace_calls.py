"""The parts of a call to a target-runner, as irace makes them."""

import fcntl
import os
import shlex
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from decimal import Decimal

from coup.records import (
    ABLATION_STREAM,
    PORTFOLIO_STREAM,
    VALIDATION_STREAM,
    Instance,
    Trial,
    Value,
)
from coup.spaces.values import as_text
from coup.streams import stable_hash

# Three ranges of ids, all within 32 bits: the pool's, the proposals', and hashes.
_PROPOSED, _HASHED, _END = 10**8, 2 * 10**8, 2**31 - 1
_OUTSIDE_THE_POOL = (VALIDATION_STREAM, ABLATION_STREAM, PORTFOLIO_STREAM)


def configuration_id(trial: Trial, scheduled: bool) -> str:
    index = trial.request.configuration
    if scheduled or trial.request.stream in _OUTSIDE_THE_POOL:  # its index there is a passing one
        return _hashed(sorted(trial.parameters.items()))
    return str(index + 1 if index >= 0 else _PROPOSED - index)


def instance_ids(
    train: Sequence[Instance] | None, test: Sequence[Instance] | None
) -> dict[tuple[str, str], str]:
    """Each one's place in its list: 1, 2, ... for training, and 1t, 2t, ... for testing."""
    ids: dict[tuple[str, str], str] = {}
    for instances, mark in ((train, ""), (test, "t")):
        for place, instance in enumerate(instances or (), 1):
            ids.setdefault((instance.name, instance.info), f"{place}{mark}")
    return ids


def instance_id(trial: Trial, ids: Mapping[tuple[str, str], str]) -> str:
    return ids.get((trial.instance, trial.info)) or _hashed((trial.instance, trial.info))


def _hashed(what: object) -> str:
    return str(_HASHED + stable_hash(what) % (_END - _HASHED))


def instance_words(name: str, info: str) -> list[str]:
    """Entries that differ only in their arguments have those in their names too."""
    return [name.removesuffix(f" {info}") if info else name, *shlex.split(info)]


def value_text(value: Value) -> str:
    """A real has up to 15 significant digits, and no point if it is whole."""
    return format(Decimal(f"{value:.15g}"), "f") if isinstance(value, float) else as_text(value)


def shell_words(text: str) -> list[str]:
    """As irace's shell would split the text, though nothing is expanded or run."""
    try:
        return shlex.split(text)
    except ValueError:
        return text.split()


@contextmanager
def alone(*names: str) -> Iterator[None]:
    """Waits until no other run on this machine has these names.

    irace never runs a configuration twice at once on one instance, and so runners name their
    temporary files by the two ids, not always with the seed.
    """
    path = os.path.join(tempfile.gettempdir(), f"coup-{os.getuid()}.lock")
    with ExitStack() as stack:
        with suppress(OSError):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
            stack.callback(os.close, descriptor)
            fcntl.lockf(descriptor, fcntl.LOCK_EX, 1, stable_hash(*names) % 2**62)
        yield
