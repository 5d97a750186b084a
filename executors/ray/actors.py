"""Making and ending actors."""

import socket
from collections.abc import Sequence
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError

from executors.ray.waiting import Patience, in_background, settles

_KILL_SECONDS = 2.0


def actor_options(embedded: bool) -> dict[str, Any]:
    """Ray lowers an actor's priority as it starts, and only root could raise it again."""
    plain = {} if embedded else {"runtime_env": {"env_vars": {"RAY_worker_niceness": "0"}}}
    return {"enable_task_events": False, **plain}


def dismiss(actors: Sequence[Any], wait: bool = True) -> None:
    """If the head does not answer, they still end with the process that made them."""

    def kill() -> None:
        for actor in actors:
            if ray.is_initialized():  # or `kill` would start a Ray
                ray.kill(actor)

    killing = in_background(kill)
    if wait:
        settles(killing, Patience(_KILL_SECONDS).spent)


def for_memory(error: BaseException) -> bool:
    """Whether Ray's memory monitor killed the actor. Between calls, only the text says so."""
    return isinstance(error, OutOfMemoryError) or "running low on memory" in str(error)


def worker_class() -> Any:
    """Local, and so sent whole: a node that lacks this package can still say which one it is."""

    class Worker:
        def locate(self) -> tuple[str, str]:
            node = ray.get_runtime_context().get_node_id()
            self._name = f"{socket.gethostname()}/{node[:6]}"
            return node, self._name

        def start(self, *arguments):  # type: ignore[no-untyped-def]  # types would be imported
            from executors.ray.worker import Runner  # noqa: PLC0415

            self._runner = Runner(self._name)
            return self._runner.start(*arguments)

        def run(self, trials):  # type: ignore[no-untyped-def]
            return self._runner.run(trials)

        @ray.method(concurrency_group="pulse")
        def pulse(self) -> None:
            """Answered on a second thread, during a run too."""

    threads: dict[str, Any] = {"concurrency_groups": {"pulse": 1}}  # which Ray's types omit
    return ray.remote(**threads)(Worker)
