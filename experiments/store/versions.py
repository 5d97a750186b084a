"""A release reads its own stored formats and earlier ones, and refuses later ones."""

from pathlib import Path

from coup.errors import InputError


def refuse_newer(path: Path, version: int, newest: int) -> None:
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {newest}. "
            "Upgrade coup-configurator."
        )
