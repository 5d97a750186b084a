"""The scheduler as a Ray actor, which is started again from the journal if it dies.

Import this only once `executors.ray.cluster.connect` has set Ray up.
"""

import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from coup.errors import InputError
from executors.base import Executor, ExecutorError
from executors.ray.actors import actor_options, dismiss, for_memory
from executors.ray.cluster import own_processes
from executors.ray.lookout import Lookout
from executors.ray.waiting import Patience, in_background, last_line, settles
from experiments.engine.scheduler import Scheduler
from experiments.store.snapshot import RunResult
from experiments.wiring.job import Job

log = logging.getLogger(__name__)

_RESTARTS = 3  # in a row, with no step completed between them
_MEMORY_PAUSES = (
    1,
    2,
    4,
    8,
    15,
    30,
    30,
    30,
)  # seconds, for memory to come free before each restart
_SILENCE_SECONDS = 120.0  # a call may take any time, as a replay does, while the actor shows life
_PULSE_SECONDS = 5.0
_LAST_SECONDS = 5.0  # that a call may still take once the run should be over


class SchedulerActor:
    def start(self, job: Job, folder: Path, executor: Callable[[], Executor]) -> None:
        self._scheduler = Scheduler(job, folder, executor)

    def step(self, seconds: float) -> tuple[RunResult, list[str]]:
        return self._scheduler.step(seconds)

    def finish(self) -> RunResult:
        self._scheduler.step(0)  # so that an actor that has just restarted knows why it stops
        return self._scheduler.finish()

    def pulse(self) -> None:
        """Answered on a second thread."""

    def leave(self) -> None:
        """Frees the journal even when the head, which `ray.kill` goes through, is gone."""
        time.sleep(
            1
        )  # so that the kill comes first if it can: Ray reports any other end as a crash
        os._exit(0)


class RemoteScheduler:
    """The actor takes no core, and lives on the driver's node, where the folder is.

    Every method ends, with ExecutorError if the actor or Ray is lost for good. Once `over` says
    that the run should have ended, nothing is started again or waited for long.
    """

    def __init__(
        self,
        job: Job,
        folder: Path,
        executor: Callable[[], Executor],
        over: Callable[[], bool],
    ) -> None:
        self._arguments, self._over = (job, folder, executor), over
        self._actor: Any = None
        self._lookout = Lookout()

    def step(self, seconds: float) -> tuple[RunResult, list[str]]:
        progress: tuple[RunResult, list[str]] = self._call("step", seconds)
        return progress

    def finish(self) -> RunResult:
        result: RunResult = self._call("finish")
        return result

    def close(self) -> None:
        self._drop()
        self._lookout.close()

    def _drop(self) -> None:
        if (actor := self._actor) is not None:
            self._actor = None
            with suppress(RayError):
                actor.leave.remote()
            dismiss([actor])

    def _call(self, method: str, *arguments: object) -> Any:
        restarts, pauses = iter([0] * _RESTARTS), iter(_MEMORY_PAUSES)
        while True:
            try:
                if self._actor is None:
                    self._actor = self._wait(in_background(self._create))
                    self._ask("start", *self._arguments)
                return self._ask(method, *arguments)
            except RayTaskError as error:
                if isinstance(error.cause, InputError | OSError | ExecutorError):
                    raise error.cause from None
                raise
            except (RayError, TimeoutError) as error:
                self._drop()
                self._lookout.view()
                full = for_memory(error)
                why = "Ray killed it, as its node was low on memory." if full else last_line(error)
                if (pause := next(pauses if full else restarts, None)) is None or self._over():
                    raise ExecutorError(f"The scheduler keeps dying: {why}") from None
                log.warning(
                    "The scheduler died, and is starting again from the journal.%s",
                    f" {why}" * full,
                )
                self._pause(pause)

    def _pause(self, seconds: float) -> None:
        patience = Patience(seconds)
        settles(Future(), lambda: patience.spent() or self._over())

    def _create(self) -> Any:
        here = NodeAffinitySchedulingStrategy(self._lookout.home, soft=False)
        options = actor_options(embedded=bool(own_processes()))
        actor_class = ray.remote(SchedulerActor)
        return actor_class.options(
            num_cpus=0, max_concurrency=2, scheduling_strategy=here, **options
        ).remote()

    def _ask(self, method: str, *arguments: object) -> Any:
        """Sending can block too, since large arguments go through the node's object store."""
        call = getattr(self._actor, method)
        return self._wait(in_background(lambda: call.remote(*arguments).future().result()))

    def _wait(self, reply: Future[Any]) -> Any:
        silence, due = Patience(_SILENCE_SECONDS), Patience(_PULSE_SECONDS)
        pulse: Future[None] | None = None
        last: Patience | None = None
        while not settles(reply, lambda: True):
            self._lookout.view()
            if self._over() and (last := last or Patience(_LAST_SECONDS)).spent():
                raise ExecutorError("The scheduler did not stop in time.")
            if pulse is None and self._actor is not None and due.spent():
                pulse = self._actor.pulse.remote().future()
            elif pulse is not None and pulse.done() and pulse.exception() is None:
                silence, due, pulse = Patience(_SILENCE_SECONDS), Patience(_PULSE_SECONDS), None
            if silence.spent():
                raise TimeoutError(f"It has not answered for {_SILENCE_SECONDS:g} s.")
        return reply.result()
