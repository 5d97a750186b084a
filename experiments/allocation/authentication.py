"""A Ray without authentication would run commands as the user for anyone on the cluster."""

import re
from importlib import metadata

from coup.errors import InputError

_FIRST = 2, 52  # an older Ray ignores the token, and says nothing


def require_authentication() -> None:
    version = metadata.version("ray")
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _FIRST:
        first = ".".join(map(str, _FIRST))
        raise InputError(
            f"Ray {version} has no token authentication, so anyone on the cluster could run "
            f"commands as you. A SLURM job needs Ray {first} or later: "
            f"pip install 'ray[default]>={first}'"
        )
