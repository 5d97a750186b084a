"""`ray start`, with what it has no options for. The solvers' variables are those of the raylet."""

import os
import sys
from pathlib import Path
from typing import Any

_USERS_HOME = os.environ.get("HOME", os.path.expanduser("~"))


def main() -> None:
    """The first argument is an empty folder, and the rest are `ray start`'s."""
    home, sys.argv[1] = sys.argv[1], "start"
    # Ray's head asks three cloud-metadata addresses where it is, unless this file is in its home.
    Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
    os.environ.update(HOME=home, RAY_START_HOOK=f"{__name__}.{adjust.__name__}")
    from ray.scripts import scripts  # noqa: PLC0415  (it reads the variables)

    scripts.main()


def adjust(parameters: Any, head: bool) -> None:
    """Ray calls this before it starts any process."""
    from ray._private.node import Node  # noqa: PLC0415

    # With no dashboard, this server only reports usage, and listens on a fixed port for metrics.
    Node.start_api_server = lambda node, **_: setattr(node, "_webui_url", None)  # type: ignore
    # Without the dashboard's packages, Ray starts a light agent, which is quick and has no ports.
    sys.modules["ray.dashboard.optional_deps"] = None  # type: ignore[assignment]
    parameters.ray_client_server_port = None  # it is not used, and would take port 10001
    parameters.env_vars = {**(parameters.env_vars or {}), "HOME": _USERS_HOME}
