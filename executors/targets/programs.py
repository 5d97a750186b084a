"""Finds the program that a command names, or says why it cannot be run."""

import os
import shutil
from collections.abc import Sequence

from coup.errors import InputError
from executors.targets.copies import on_this_node

_DEBIAN_PACKAGES = ("minisat", "cadical")


def require_program(words: Sequence[str], key: str, directory: str = ".") -> str:
    if not words:
        raise InputError(f"{key} is empty.")
    name = on_this_node(words[0])
    local = os.path.join(directory, name)
    if found := shutil.which(local if "/" in name else name):
        return found
    if "/" in name and os.path.isfile(local):
        raise InputError(f"{key}: {name} is not executable. Try: chmod +x {name}")
    advice = "Install it, or give its path."
    if "/" in name and not os.path.isabs(name):
        advice = (
            f"It was looked for in {os.path.abspath(directory)}, where runs start. "
            "Give its path from there, or set scenario.directory."
        )
    elif "/" in name:
        advice = "Correct its path."
    elif name in _DEBIAN_PACKAGES:
        advice = f"On Debian or Ubuntu, install it with: sudo apt-get install {name}"
    elif os.path.isfile(local):
        advice = f"To run the file in {os.path.abspath(directory)}, write ./{name}"
    raise InputError(f"{key}: the program {name} was not found. {advice}")
