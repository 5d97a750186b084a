"""Starts an embedded Ray that listens on loopback and contacts nobody, or attaches to a cluster.

Ray reads some of these variables when it is imported, so it is imported only in here.
"""

import logging
import os
import secrets
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coup.errors import InputError

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled://",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_EMBEDDED = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # binds to loopback, on Linux too
    "RAY_worker_niceness": "0",
    "RAY_AUTH_TOKEN": secrets.token_hex(32),  # one a process, since Ray keeps the first it sees
}
# An embedded Ray has no dashboard and one node, so its bookkeeping would only take the solvers' CPU.
_FRUGAL = {
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_timeline": "0",
    "RAY_event_stats": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_metrics_report_interval_ms": "3600000",
    "RAY_raylet_report_resources_period_milliseconds": "2000",
    "RAY_raylet_check_gc_period_milliseconds": "5000",
    "RAY_gcs_pull_resource_loads_period_milliseconds": "10000",
    "RAY_kill_idle_workers_interval_ms": "5000",
    "RAY_memory_monitor_refresh_ms": "0",
    "REPORTER_UPDATE_INTERVAL_MS": "3600000",
    "AUTOSCALER_UPDATE_INTERVAL_S": "3600",
}
_PACKAGES = Path(__file__).resolve().parents[2]
_QUIETLY: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}


@dataclass(frozen=True)
class Cluster:
    environment: Mapping[str, str] | None  # what solvers get; None: that of their own node
    shipped: str | None  # the folder of which each worker has a copy, as its working directory

    @property
    def embedded(self) -> bool:
        return self.environment is not None


def job_directory() -> str | None:
    """The copy of `ray job submit --working-dir` that we are running in, if we are."""
    here = os.getcwd()
    return here if "/runtime_resources/working_dir_files/" in here else None


@contextmanager
def connect(address: str | None, cores: int, ship: str | None = None) -> Iterator[Cluster]:
    """Use the Ray that this process already has, else the one at `address`, else a new one."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield Cluster(None, job_directory())
        return
    address = address or os.environ.get("RAY_ADDRESS")
    with ExitStack() as stack:
        if address and address != "local":
            cluster = _attach(address, ship)
        else:
            cluster = _embed(cores, stack.enter_context(tempfile.TemporaryDirectory(prefix="ray-")))
        stack.callback(sys.modules["ray"].shutdown)
        yield cluster


def _embed(cores: int, home: str) -> Cluster:
    users_own = dict(os.environ)
    # Ray asks three cloud-metadata addresses where it is, unless this file is in its home.
    Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
    path = os.pathsep.join(filter(None, [str(_PACKAGES), os.environ.get("PYTHONPATH")]))
    with (
        _variables({**_QUIET, **_EMBEDDED, **_FRUGAL, "HOME": home, "PYTHONPATH": path}),
        _keeping_signals(),
    ):
        imported_before = "ray" in sys.modules
        import ray  # noqa: PLC0415

        if imported_before:  # then it has read its variable already
            from ray._private import ray_constants  # noqa: PLC0415

            ray_constants.ENABLE_RAY_CLUSTER = False
        ray.init(
            address="local",
            num_cpus=cores,
            num_gpus=0,
            include_dashboard=False,
            object_store_memory=200 << 20,
            **_QUIETLY,
        )
        with suppress(AttributeError):  # it polls log files for a driver that does not listen
            node: Any = ray._private.worker._global_node
            node.kill_log_monitor(check_alive=False)
    return Cluster(users_own, None)


def _attach(address: str, ship: str | None) -> Cluster:
    if "://" in address:
        raise InputError(
            f"executor.address={address} must be auto or HOST:PORT, used on a node of the cluster. "
            "From elsewhere, use `ray job submit`."
        )
    shipped = job_directory()
    runtime = {"working_dir": ship} if ship and not shipped else None
    with _variables(_QUIET), _keeping_signals():
        import ray  # noqa: PLC0415

        try:
            ray.init(address=address, runtime_env=runtime, **_QUIETLY)
        except ConnectionError as error:
            raise InputError(f"No Ray cluster answers at {address}: {error}") from None
    return Cluster(None, shipped or ship)


@contextmanager
def _variables(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def _keeping_signals() -> Iterator[None]:
    """Ray installs a SIGTERM handler that exits at once; the caller's own must stand."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread() and handler is not None:
            signal.signal(signal.SIGTERM, handler)
