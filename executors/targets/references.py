"""Python functions that are named in text, as `module:function` or `file.py:function`."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from coup.errors import InputError
from coup.streams import stable_hash
from executors.targets.copies import on_this_node

Function = Callable[..., Any]


def resolve(reference: str | Function, key: str, directory: str = ".") -> Function:
    if not isinstance(reference, str):
        return reference
    source, _, name = on_this_node(reference).rpartition(":")
    if not source or not name:
        raise InputError(f"{key}={reference} must be module:function or file.py:function.")
    try:
        function = reduce(getattr, name.split("."), _import(source, Path(directory).absolute()))
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}={reference} cannot be loaded: {error!r}") from None
    if not callable(function):
        raise InputError(f"{key}={reference} is not a function.")
    return function


def _import(source: str, directory: Path) -> ModuleType:
    path = directory / source
    home = str(path.parent if source.endswith(".py") else directory)
    if home not in sys.path:
        sys.path.append(home)
    if not source.endswith(".py"):
        return importlib.import_module(source)
    name = f"user_{stable_hash(str(path)):x}"
    if name not in sys.modules:
        specification = importlib.util.spec_from_file_location(name, path)
        assert specification is not None
        assert specification.loader is not None
        sys.modules[name] = importlib.util.module_from_spec(specification)
        try:
            specification.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
