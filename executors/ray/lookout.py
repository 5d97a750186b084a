"""Looks at the cluster from a thread, so that nobody else has to wait for the head."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass

import ray
from ray._private.state import available_resources_per_node

from executors.base import ExecutorError
from executors.ray.cluster import own_processes
from executors.ray.waiting import ANSWER_SECONDS, Patience, in_background, settles, silence

_PAUSE_SECONDS = 1.0


@dataclass(frozen=True)
class Node:
    cores: float
    free: float
    id_label: str  # the label that holds its id, which differs between versions of Ray


@dataclass(frozen=True)
class View:
    taken: float  # when it was asked for
    nodes: dict[str, Node]  # the living ones, by id


class Lookout:
    def __init__(self) -> None:
        self.home: str = ray.get_runtime_context().get_node_id()
        self._view: View | None = None
        self._patience = Patience(ANSWER_SECONDS)
        self._wake, self._closed = threading.Event(), False
        self._watching = in_background(self._watch)

    def view(self) -> View | None:
        """The latest, if there is one yet. Raises ExecutorError if Ray is of no more use."""
        for name, process in own_processes():
            if name in ("raylet", "gcs_server") and process.poll() is not None:
                raise ExecutorError(f"Ray's node on this machine has died (its {name} ended).")
        if (view := self._view) is not None and self.home not in view.nodes:
            raise ExecutorError(
                "Ray's node on this machine has died, or was cut off from the head."
            )
        if self._patience.spent():
            raise silence()
        return view

    def hurry(self) -> None:
        self._wake.set()

    def close(self) -> None:
        self._closed = True
        self.hurry()
        settles(self._watching, Patience(1.0).spent)

    def _watch(self) -> None:
        while not self._closed:
            with suppress(Exception):  # whatever it is, it counts as silence
                self._view, self._patience = _look(), Patience(ANSWER_SECONDS)
            self._wake.wait(_PAUSE_SECONDS)
            self._wake.clear()


def _look() -> View:
    taken, nodes, free = time.monotonic(), {}, available_resources_per_node()
    for node in ray.nodes():
        if node["Alive"]:
            name = node["NodeID"]
            label = next((k for k, v in node["Labels"].items() if v == name), "ray.io/node-id")
            cores = node["Resources"].get("CPU", 0)
            nodes[name] = Node(cores, free.get(name, {}).get("CPU", 0), label)
    return View(taken, nodes)
