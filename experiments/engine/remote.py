"""The scheduler as a Ray actor, which is started again from the journal if it dies.

Import this only once `executors.ray.cluster.connect` has set Ray up.
"""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import RayActorError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from coup.errors import InputError
from executors.base import Executor
from experiments.engine.scheduler import Scheduler
from experiments.store.snapshot import RunResult
from experiments.wiring.job import Job

log = logging.getLogger(__name__)

_RESTARTS = 3  # in a row, with no step completed between them


class SchedulerLostError(Exception):
    """The actor keeps dying, or Ray itself has gone."""


class SchedulerActor:
    def start(self, job: Job, folder: Path, executor: Callable[[], Executor]) -> None:
        self._scheduler = Scheduler(job, folder, executor)

    def step(self, seconds: float) -> tuple[RunResult, list[str]]:
        return self._scheduler.step(seconds)

    def finish(self) -> RunResult:
        return self._scheduler.finish()


class RemoteScheduler:
    """The actor takes no core, and lives on the driver's node, where the folder is."""

    def __init__(
        self,
        job: Job,
        folder: Path,
        executor: Callable[[], Executor],
        may_restart: Callable[[], bool],
    ) -> None:
        self._arguments, self._may_restart = (job, folder, executor), may_restart
        self._actor: Any = None
        try:
            self._call(None)
        except BaseException:
            self.close()
            raise

    def step(self, seconds: float) -> tuple[RunResult, list[str]]:
        progress: tuple[RunResult, list[str]] = self._call("step", seconds)
        return progress

    def finish(self) -> RunResult:
        self.step(0)  # so that an actor that has just restarted knows why it stops
        result: RunResult = self._call("finish")
        return result

    def close(self) -> None:
        if self._actor is not None:
            ray.kill(self._actor)
            self._actor = None

    def _call(self, method: str | None, *arguments: object) -> Any:
        for _ in range(_RESTARTS + 1):
            try:
                if self._actor is None:
                    self._start()
                return method and ray.get(getattr(self._actor, method).remote(*arguments))
            except RayTaskError as error:
                if isinstance(error.cause, InputError | OSError):
                    raise error.cause from None
                raise
            except RayActorError as error:
                self._actor, reason = None, str(error).strip().splitlines()[-1]
                if not self._may_restart():
                    break
                log.warning("The scheduler died, and is starting again from the journal.")
        raise SchedulerLostError(reason)

    def _start(self) -> None:
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        actor_class = ray.remote(SchedulerActor)
        self._actor = actor_class.options(
            num_cpus=0, scheduling_strategy=here, enable_task_events=False
        ).remote()
        ray.get(self._actor.start.remote(*self._arguments))
