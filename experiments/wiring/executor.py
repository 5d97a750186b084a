"""Provides the executor that the settings ask for, starting Ray if need be."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from coup.errors import InputError
from executors.base import Executor
from executors.local import LocalExecutor
from executors.machine import usable_cores
from executors.processes.guard import Parcel
from executors.ray.cluster import connect
from executors.simulated import SimulatedExecutor
from executors.targets.base import Target
from experiments.settings.schema import ExecutorSettings

log = logging.getLogger(__name__)


def require_usable(settings: ExecutorSettings) -> None:
    for key in ("address", "ship"):
        if (value := getattr(settings, key)) is not None and settings.name != "ray":
            raise InputError(f"executor.{key}={value} applies to executor=ray only.")
    if settings.ship is not None and not os.path.isdir(settings.ship):
        raise InputError(f"executor.ship={settings.ship} is not a folder.")
    for place, name in enumerate(settings.pass_env or (), 1):
        if not re.fullmatch(
            r"[A-Za-z_][A-Za-z0-9_]*", name
        ):  # it may be a value, so it is not shown
            raise InputError(
                f"Entry {place} of executor.pass_env is not a variable's name. Export each variable, "
                "and give only the names, as in 'executor.pass_env=[LICENCE_FILE,PATH]'."
            )
        if name not in os.environ:
            raise InputError(f"executor.pass_env names {name}, which is not set. Export it.")


@contextmanager
def executor_factory(
    settings: ExecutorSettings,
    target: Target,
    cores: int,
    interrupted: Callable[[], bool] = lambda: False,
) -> Iterator[Callable[[], Executor]]:
    """Yields what makes the executor. Under Ray, that can be sent to an actor."""
    require_usable(settings)
    passed = {name: os.environ[name] for name in settings.pass_env or ()}
    if settings.name == "simulated":
        yield partial(SimulatedExecutor, target, settings.workers or 1)
        return
    workers = settings.workers or max(1, usable_cores() // cores)
    if settings.name == "local":
        _warn_if_crowded(workers * cores)
        yield partial(LocalExecutor, target, workers, passed)
        return
    parcel = Parcel.of(target)  # which refuses what cannot be sent, before Ray starts
    ship = settings.ship and os.path.abspath(settings.ship)
    with connect(settings.address, workers * cores, ship, interrupted) as cluster:
        from executors.ray.executor import RayExecutor  # noqa: PLC0415  (it imports Ray)

        if cluster.embedded:
            _warn_if_crowded(workers * cores)
        parcel = replace(parcel, environment=cluster.environment, passed=passed)
        shipped = (cluster.shipped, os.path.realpath(cluster.shipped)) if cluster.shipped else ()
        yield partial(RayExecutor, parcel, settings.workers, cores, shipped, os.nice(0))


def _warn_if_crowded(wanted: int) -> None:
    if wanted > usable_cores():
        log.warning(
            "The workers want %d cores and there are %d, so runs will slow each other down.",
            wanted,
            usable_cores(),
        )
