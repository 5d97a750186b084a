"""What Ray can ship: a folder that fits into one message."""

import os
from contextlib import suppress

from coup.errors import InputError

_LIMIT = 512 << 20
_IGNORE_FILES = {".gitignore", ".rayignore"}
_NEVER_SHIPPED = {".git", ".venv", "venv", "__pycache__"}


def require_small(folder: str) -> None:
    """Ray finds out only once it has packed it all. Where files may be ignored, Ray is the judge."""
    size = 0
    for parent, folders, files in os.walk(folder):
        if _IGNORE_FILES.intersection(files):
            folders.clear()
            continue
        folders[:] = set(folders) - _NEVER_SHIPPED
        for name in files:
            with suppress(OSError):
                size += os.path.getsize(os.path.join(parent, name))
    if size >= int(os.environ.get("RAY_max_grpc_message_size", _LIMIT)):  # noqa: SIM112
        raise _too_large(folder)


def refusal(folder: str, rays_words: str) -> InputError:
    if "exceeds the maximum size" in rays_words:
        return _too_large(folder)
    return InputError(
        f"executor.ship={folder} could not be shipped: {' '.join(rays_words.split())}"
    )


def _too_large(folder: str) -> InputError:
    return InputError(
        f"executor.ship={folder} holds more than the {_LIMIT >> 20} MiB that Ray can ship. List what "
        "the solver does not need in a .rayignore file in it; or move the large files out of it, to "
        "a path that is the same on every node."
    )
