"""Starts this copy of the package in another process."""

import os
import subprocess
import sys
from pathlib import Path

_PACKAGES = str(Path(__file__).resolve().parents[2])


def python(module: str) -> list[str]:
    """A command for the `main` of `module`, whatever the working directory and the variables hold."""
    code = f"import sys; sys.path[0] = sys.argv.pop(1); from {module} import main; main()"
    return [sys.executable, "-c", code, _PACKAGES]


def import_path() -> dict[str, str]:
    """What Ray's workers need to find this copy: nothing, if it is the installed one."""
    ask = [sys.executable, "-P", "-c", "import executors; print(executors.__file__)"]
    found = os.fsdecode(subprocess.run(ask, capture_output=True, check=False).stdout).strip()
    if found and Path(found).resolve().parents[1] == Path(_PACKAGES):
        return {}
    return {"PYTHONPATH": os.pathsep.join(filter(None, [_PACKAGES, os.environ.get("PYTHONPATH")]))}
