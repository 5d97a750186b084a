"""Runs trials on worker actors, which follow the cluster as nodes join and leave."""

import math
import time
from collections import Counter, deque
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

import ray
from ray.exceptions import RayActorError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from coup.errors import InputError
from coup.records import Request, Trial
from executors.base import Executor, Outcome
from executors.processes.guard import Parcel
from executors.ray.worker import Greeting, Worker

_SURVEY_SECONDS = 5.0
_START_SECONDS = 60.0  # how long the first run waits for every node to be checked
_SHORT_RUN = 2.0  # below this, each worker gets a second batch to start on at once
_BATCH_SECONDS, _LARGEST_BATCH = 0.25, 4  # a call costs milliseconds, so very short runs share one
_SPEED_RATIO = 1.3


@dataclass(eq=False)
class _Slot:
    actor: Any
    node: str
    ready: bool = False
    batches: deque[list[Trial]] = field(default_factory=deque)  # that have been sent
    load: int = 0  # trials, sent or not


class RayExecutor(Executor):
    """Fills every node with workers of `cores` cores each, up to `limit` workers in all."""

    def __init__(
        self, parcel: Parcel, limit: int | None, cores: int = 1, shipped: str | None = None
    ) -> None:
        super().__init__()
        self._parcel, self._shipped = ray.put(parcel), shipped
        self._limit, self._cores = limit, cores
        self._actor_class = ray.remote(Worker)
        self._slots: set[_Slot] = set()
        self._by_load: list[dict[_Slot, None]] = [{} for _ in range(2 * _LARGEST_BATCH)]  # if ready
        self._unsent: dict[_Slot, list[Trial]] = {}
        self._alone: set[Request] = set()  # lost in a batch, in which none could be blamed
        self._events: SimpleQueue[tuple[_Slot, list[Trial] | None, Any]] = SimpleQueue()
        self._unfit: dict[str, str] = {}  # node to what it lacks
        self._probes: dict[str, float] = {}
        self._said: set[str] = set()
        self._typical_seconds = _BATCH_SECONDS
        self._next_survey = 0.0
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def _start(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        self._survey()
        while self.workers < len(self._slots) and time.monotonic() < deadline:
            self.collect(0.2)
        if self._unfit:
            raise InputError("\n".join(sorted(set(self._unfit.values()))))
        wanted = self._limit or len(self._slots) or 1
        if self.workers < wanted:
            self._warn(
                f"Only {self.workers} of {wanted} workers have started. The others are waiting for "
                f"a node with {self._cores} free core(s)."
            )

    @property
    def workers(self) -> int:
        return sum(slot.ready for slot in self._slots)

    @property
    def vacancies(self) -> int:
        depth = 2 * self._batch if self._typical_seconds < _SHORT_RUN else 1
        return sum((depth - load) * len(self._by_load[load]) for load in range(depth))

    @property
    def _batch(self) -> int:
        return max(1, min(int(_BATCH_SECONDS / (self._typical_seconds + 1e-9)), _LARGEST_BATCH))

    def submit(self, trial: Trial) -> None:
        slot = next(iter(next(filter(None, self._by_load))))
        slot.load += 1
        self._file(slot)
        if trial.request in self._alone:
            self._send(slot, [trial])
            return
        self._unsent.setdefault(slot, []).append(trial)
        if len(self._unsent[slot]) >= self._batch:
            self._send(slot, self._unsent.pop(slot))

    def _send(self, slot: _Slot, trials: list[Trial]) -> None:
        slot.batches.append(trials)
        self._expect(slot, slot.actor.run.remote(trials), trials)

    def collect(self, timeout: float) -> list[Outcome]:
        while self._unsent:
            self._send(*self._unsent.popitem())
        if time.monotonic() >= self._next_survey:
            self._survey()
        outcomes: list[Outcome] = []
        try:
            outcomes += self._handle(*self._events.get(timeout=timeout))
            while True:
                outcomes += self._handle(*self._events.get_nowait())
        except Empty:
            return outcomes

    def close(self) -> None:
        for slot in list(self._slots):
            self._retire(slot)

    def _expect(self, slot: _Slot, reference: Any, trials: list[Trial] | None = None) -> None:
        """A callback costs the same however many runs are in flight; `ray.wait` does not."""
        reference.future().add_done_callback(lambda done: self._events.put((slot, trials, done)))

    def _handle(self, slot: _Slot, trials: list[Trial] | None, done: Any) -> list[Outcome]:
        if slot not in self._slots:
            return []
        try:
            reply = done.result()
        except RayTaskError:
            raise
        except RayError as error:
            return self._lose(slot, error)
        if trials is None:
            self._welcome(slot, reply)
            return []
        slot.batches.remove(trials)
        slot.load -= len(trials)
        self._file(slot)
        for result in filter(None, reply):
            if isinstance(result, InputError):
                raise result
            self._typical_seconds += (result.wall_seconds - self._typical_seconds) / 10
        return [
            Outcome(t, result, suspect=result is None)
            for t, result in zip(trials, reply, strict=True)
        ]

    def _lose(self, slot: _Slot, error: RayError) -> list[Outcome]:
        """Only the run that had begun can be to blame, and not even that if the node went."""
        self._retire(slot)
        alive = slot.node in self._capacities() and not getattr(error, "preempted", False)
        if alive and not slot.ready:
            self._failed_to_start(slot, error)
        self._next_survey = 0.0
        begun = slot.batches[0] if alive and slot.batches else []
        self._alone.update(trial.request for trial in begun)
        return [
            Outcome(
                trial, None, begun == [trial], (0.0, 0.0) if k else None
            )  # later ones only waited
            for k, batch in enumerate(slot.batches)
            for trial in batch
        ]

    def _failed_to_start(self, slot: _Slot, error: RayError) -> None:
        broken = not isinstance(error, RayActorError) or error.actor_init_failed
        if broken and "unschedulable" not in type(error).__name__.lower():
            reason = str(error).strip().splitlines()[-1]
            self._reject(slot.node, f"Node {slot.node[:6]} cannot start a worker: {reason}")

    def _welcome(self, slot: _Slot, greeting: Greeting) -> None:
        if greeting.complaint is not None:
            self._retire(slot)
            self._reject(slot.node, f"On node {greeting.host}: {greeting.complaint}")
            return
        slot.ready = True
        self._file(slot)
        probes, machine = self._probes, greeting.host.partition("/")[0]
        probes[machine] = min(probes.get(machine, math.inf), greeting.probe_seconds)
        if all(other.ready for other in self._slots) and (warning := speed_warning(probes)):
            self._warn(warning)

    def _reject(self, node: str, why: str) -> None:
        self._unfit[node] = why
        self._warn(f"{why} That node is not used.")

    def _file(self, slot: _Slot) -> None:
        for load, slots in enumerate(self._by_load):
            slots.pop(slot, None)
            if slot in self._slots and slot.load == load:
                slots[slot] = None

    def _retire(self, slot: _Slot) -> None:
        self._slots.remove(slot)
        self._file(slot)
        ray.kill(slot.actor)

    def _capacities(self) -> dict[str, int]:
        return {
            node["NodeID"]: int(node["Resources"].get("CPU", 0)) // self._cores
            for node in ray.nodes()
            if node["Alive"]
        }

    def _survey(self) -> None:
        """Start a worker wherever there is room for one, spreading them over the nodes."""
        self._next_survey = time.monotonic() + _SURVEY_SECONDS
        capacities, used = self._capacities(), Counter(slot.node for slot in self._slots)
        for slot in [s for s in self._slots if s.node not in capacities and not s.load]:
            self._retire(slot)
        places = sorted(
            (k, node)
            for node, capacity in capacities.items()
            if node not in self._unfit
            for k in range(used[node], capacity)
        )
        room = len(places) if self._limit is None else self._limit - len(self._slots)
        for _, node in places[:room]:
            placement = NodeAffinitySchedulingStrategy(node, soft=False)
            actor = self._actor_class.options(
                num_cpus=self._cores, scheduling_strategy=placement, enable_task_events=False
            ).remote()
            slot = _Slot(actor, node)
            self._slots.add(slot)
            self._expect(slot, slot.actor.start.remote(self._parcel, self._shipped, node))

    def _warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.warnings.append(message)


def speed_warning(probe_seconds: dict[str, float]) -> str | None:
    slow, fast = (pick(probe_seconds, key=probe_seconds.__getitem__) for pick in (max, min))
    ratio = probe_seconds[slow] / max(probe_seconds[fast], 1e-9)
    if ratio < _SPEED_RATIO:
        return None
    return (
        f"Node {slow} is about {ratio:.1f} times slower than {fast}. That makes comparisons noisier, "
        "and the certificate then speaks of this mixture of nodes."
    )
