"""Starts an embedded Ray that listens on loopback and contacts nobody, or attaches to a cluster.

Ray reads some of these variables when it is imported, so it is imported only in here.
"""

import atexit
import logging
import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from coup.errors import InputError
from executors.base import ExecutorError
from executors.ray import shipping
from executors.ray.waiting import Patience, in_background, last_line, settles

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
_START_SECONDS, _SHIP_SECONDS = 120.0, 600.0
_STOP_SECONDS, _LEAVE_SECONDS = 10.0, 3.0  # for an embedded Ray, and for a cluster
_LONGEST_TEMPORARY = 32  # bytes; Ray adds about 70, and a socket's path may have 107


@dataclass(frozen=True)
class Cluster:
    environment: Mapping[str, str] | None = field(repr=False)  # of solvers; None: their node's
    shipped: str | None  # the folder of which each worker has a copy, as its working directory

    @property
    def embedded(self) -> bool:
        return self.environment is not None


def job_directory() -> str | None:
    """The copy of `ray job submit --working-dir` that we are running in, if we are."""
    here = os.getcwd()
    return here if "/runtime_resources/working_dir_files/" in here else None


def own_processes() -> list[tuple[str, subprocess.Popen[bytes]]]:
    """Those of a Ray that this process has started, each with its kind."""
    node = getattr(sys.modules.get("ray._private.worker"), "_global_node", None)
    started = dict(getattr(node, "all_processes", {}))
    return [(kind, info.process) for kind, infos in started.items() for info in infos]


@contextmanager
def connect(
    address: str | None,
    cores: int,
    ship: str | None = None,
    interrupted: Callable[[], bool] = lambda: False,
) -> Iterator[Cluster]:
    """Use the Ray that this process already has, else the one at `address`, else a new one."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield Cluster(None, job_directory())
        return
    address = address or os.environ.get("RAY_ADDRESS")
    address = None if address == "local" else address
    opened: Future[Cluster] = Future()
    finished = threading.Event()

    def session() -> None:
        """One thread from start to end, since Ray's processes die with the one that started them."""
        with ExitStack() as stack:
            try:
                opened.set_result(_attach(address, ship) if address else _embed(cores, stack))
            except BaseException as error:
                opened.set_exception(error)
            finished.wait()
            if ray := sys.modules.get("ray"):
                ray.shutdown()

    seconds = _SHIP_SECONDS if address and ship else _START_SECONDS
    patience = Patience(seconds)
    family: set[psutil.Process] = set()
    with ExitStack() as stack:
        with _keeping_signals():
            patient = _LEAVE_SECONDS if address else _STOP_SECONDS
            stack.callback(_end, in_background(session), finished, family, patient)
            settles(opened, lambda: interrupted() or patience.spent())
        family |= _family()
        yield _opened(opened, address, None if interrupted() else seconds)


def _opened(opened: Future[Cluster], address: str | None, waited: float | None) -> Cluster:
    """The cluster, or why there is none. `waited` is None if the user did not wait."""
    what = f"The Ray cluster at {address} could not be joined" if address else "Ray did not start"
    remedy = "Check its address and its token." if address else "executor=local needs no Ray."
    if not opened.done():
        why = f" within {waited:g} s. {remedy}" if waited else " before the interruption."
        raise ExecutorError(what + why)
    if (error := opened.exception()) is None or isinstance(error, InputError):
        return opened.result()
    raise ExecutorError(f"{what}: {last_line(error)}")


def _family() -> set[psutil.Process]:
    found = set()
    for _, process in own_processes():
        with suppress(psutil.Error):
            if process.poll() is None:
                found |= {parent := psutil.Process(process.pid), *parent.children(recursive=True)}
    return found


def _end(
    session: Future[None], finished: threading.Event, family: set[psutil.Process], seconds: float
) -> None:
    """`family` is the embedded Ray as it began: its agents outlive a node that has died."""
    family |= _family()
    finished.set()
    ended = settles(session, Patience(seconds).spent)
    for process in family | _family():
        with suppress(psutil.Error):
            process.kill()
    if not ended:
        settles(session, Patience(1.0 if family else 0.0).spent)  # to remove its files
        if shutdown := getattr(sys.modules.get("ray._private.worker"), "shutdown", None):
            atexit.unregister(shutdown)  # which would wait again, and without a limit


def _private_folder(stack: ExitStack, parent: str | None = None) -> str:
    folder = tempfile.mkdtemp(prefix="ray-", dir=parent)
    stack.callback(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _room_for_sockets(stack: ExitStack) -> dict[str, str]:
    """Another place for Ray's own files, if the usual one is too deep. Solvers keep theirs."""
    name = "RAY_TMPDIR" if "RAY_TMPDIR" in os.environ else "TMPDIR"
    if len(os.fsencode(os.environ.get(name, ""))) <= _LONGEST_TEMPORARY:
        return {}
    for parent in ("/tmp", "/var/tmp", "/dev/shm"):
        with suppress(OSError):
            return {"RAY_TMPDIR": _private_folder(stack, parent)}
    raise InputError(
        f"{name}={os.environ[name]} is too long for Ray's sockets, and /tmp cannot be written to. "
        f"Set RAY_TMPDIR to a folder whose path has at most {_LONGEST_TEMPORARY} characters."
    )


def _embed(cores: int, stack: ExitStack) -> Cluster:
    users_own, home = dict(os.environ), _private_folder(stack)
    # Ray asks three cloud-metadata addresses where it is, unless this file is in its home.
    Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
    path = os.pathsep.join(filter(None, [str(_PACKAGES), os.environ.get("PYTHONPATH")]))
    places = {"HOME": home, "PYTHONPATH": path, **_room_for_sockets(stack)}
    with _variables({**_QUIET, **_EMBEDDED, **_FRUGAL, **places}):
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
    if ship and runtime:
        shipping.require_small(ship)
    with _variables(_QUIET):
        import ray  # noqa: PLC0415

        try:
            ray.init(address=address, runtime_env=runtime, **_QUIETLY)
        except ConnectionError as error:
            raise InputError(f"No Ray cluster answers at {address}: {error}") from None
        except ray.exceptions.RuntimeEnvSetupError as error:
            raise shipping.refusal(str(ship), str(error)) from None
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
