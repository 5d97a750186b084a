"""Provides the executor that the settings ask for, starting Ray if need be."""

import logging
import os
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


@contextmanager
def executor_factory(
    settings: ExecutorSettings, target: Target, cores: int
) -> Iterator[Callable[[], Executor]]:
    """Yields what makes the executor. Under Ray, that can be sent to an actor."""
    for key in ("address", "ship"):
        if (value := getattr(settings, key)) is not None and settings.name != "ray":
            raise InputError(f"executor.{key}={value} applies to executor=ray only.")
    if settings.ship is not None and not os.path.isdir(settings.ship):
        raise InputError(f"executor.ship={settings.ship} is not a folder.")
    if settings.name == "simulated":
        yield partial(SimulatedExecutor, target, settings.workers or 1)
        return
    workers = settings.workers or max(1, usable_cores() // cores)
    if settings.name == "local":
        _warn_if_crowded(workers * cores)
        yield partial(LocalExecutor, target, workers)
        return
    parcel = Parcel.of(target)  # which refuses what cannot be sent, before Ray starts
    ship = settings.ship and os.path.abspath(settings.ship)
    with connect(settings.address, workers * cores, ship) as cluster:
        from executors.ray.executor import RayExecutor  # noqa: PLC0415  (it imports Ray)

        if cluster.embedded:
            _warn_if_crowded(workers * cores)
        parcel = replace(parcel, environment=cluster.environment)
        yield partial(RayExecutor, parcel, settings.workers, cores, cluster.shipped)


def _warn_if_crowded(wanted: int) -> None:
    if wanted > usable_cores():
        log.warning(
            "The workers want %d cores and there are %d, so runs will slow each other down.",
            wanted,
            usable_cores(),
        )
