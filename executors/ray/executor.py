"""Runs trials on worker actors, which follow the cluster as nodes join and leave."""

import logging
import math
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

import ray
from ray.exceptions import ActorUnavailableError, RayActorError, RayError, RayTaskError

from coup.errors import InputError
from coup.records import Request, Result, Trial
from executors.base import Executor, Outcome
from executors.processes.guard import Parcel
from executors.ray.actors import actor_options, dismiss, for_memory, worker_class
from executors.ray.lookout import Lookout, View
from executors.ray.placement import Placement
from executors.ray.pulse import SILENCE_SECONDS, Pulse
from executors.ray.waiting import Patience, bounded, last_line
from executors.ray.worker import Greeting

log = logging.getLogger(__name__)

# How long the first run waits for one more worker. On a cluster, another job may have taken its core.
_START_SECONDS, _EMBEDDED_START_SECONDS = 30.0, 120.0
_SHORTAGE_SECONDS = 10.0  # before a lack of workers is worth a word
_FAILED_STARTS = 3  # with no worker yet; an autoscaler would go on adding nodes of the same kind
_MEMORY_PAUSE = 3.0  # seconds in which no worker is started, after one was killed for memory
_MEMORY_EXCUSES = 5  # a run that is going each time that memory runs out is its likely cause
_SHORT_RUN = 2.0  # below this, each worker gets a second batch to start on at once
_BATCH_SECONDS, _LARGEST_BATCH = 0.25, 4  # a call costs milliseconds, so very short runs share one
_SPEED_RATIO = 1.3

_Handler = Callable[[Any], list[Outcome] | None]  # of a worker's reply


@dataclass(eq=False)
class _Slot:
    actor: Any
    pulse: Pulse
    node: str = ""  # until Ray has placed it
    host: str = ""
    placed: float = math.inf  # when we heard of that
    ready: bool = False
    batches: deque[list[Trial]] = field(default_factory=deque)  # that have been sent
    load: int = 0  # trials, sent or not


class RayExecutor(Executor):
    """Keeps `limit` workers of `cores` cores each; with no limit, as many as there is room for.

    `shipped` holds the names of the folder that each node has a copy of, and `niceness` is the
    user's own.
    """

    def __init__(
        self,
        parcel: Parcel,
        limit: int | None,
        cores: int = 1,
        shipped: tuple[str, ...] = (),
        niceness: int = 0,
    ) -> None:
        super().__init__()
        embedded = parcel.environment is not None
        self._parcel, self._shipped = bounded(partial(ray.put, parcel)), shipped
        self._placement, self._niceness = Placement(limit, cores, embedded), niceness
        self._actor_class = worker_class()
        self._options = actor_options(embedded)
        self._slots: set[_Slot] = set()
        self._by_load: list[dict[_Slot, None]] = [{} for _ in range(2 * _LARGEST_BATCH)]  # if ready
        self._unsent: dict[_Slot, list[Trial]] = {}
        self._alone: set[Request] = set()  # lost in a batch, in which none could be blamed
        self._events: SimpleQueue[tuple[_Slot, _Handler, Any]] = SimpleQueue()
        self._lost: dict[_Slot, tuple[float, RayError]] = {}  # until the cause is clear
        self._heard: dict[str, float] = {}  # when a worker last replied, by node
        self._excused: Counter[Request] = Counter()
        self._failed_starts: list[str] = []
        self._probes: dict[str, float] = {}
        self._said: set[str] = set()
        self._typical_seconds = _BATCH_SECONDS
        self._view: View | None = None
        self._next_glance = self._next_hiring = 0.0
        self._complain_at = math.inf
        self._lookout = Lookout()
        try:
            self._start(_EMBEDDED_START_SECONDS if embedded else _START_SECONDS)
        except BaseException:
            self.close()
            raise

    def _start(self, seconds: float) -> None:
        """Wait for the workers that there is room for now, and for no others."""
        while (first := self._view) is None:
            self.collect(0.02)
        placement, wanted = self._placement, self._placement.limit or math.inf
        patience, seen = Patience(seconds), 0
        while self.workers < min(wanted, placement.room(first, free=True)) and not patience.spent():
            self.collect(0.1)
            latest = self._view or first  # in which a node may have died
            wanted = min(wanted, placement.room(latest, free=False))
            if self.workers > seen:
                patience, seen = Patience(seconds), self.workers
        self._require_hope(first, failures=1)
        self._complain_at = 0.0
        self._mention_shortage()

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
        self._expect(slot, slot.actor.run.remote(trials), partial(self._deliver, slot, trials))

    def collect(self, timeout: float) -> list[Outcome]:
        while self._unsent:
            self._send(*self._unsent.popitem())
        outcomes = self._survey()
        try:
            outcomes += self._handle(*self._events.get(timeout=0 if outcomes else timeout))
            while True:
                outcomes += self._handle(*self._events.get_nowait())
        except Empty:
            return outcomes

    def close(self) -> None:
        """Workers that are still pending go too, so that an autoscaler can give their nodes back."""
        slots, self._slots = self._slots, set()
        for slot in slots:
            self._file(slot)
        dismiss([slot.actor for slot in slots])
        self._lookout.close()

    def _expect(self, slot: _Slot, reference: Any, then: _Handler) -> None:
        """A callback costs the same however many runs are in flight; `ray.wait` does not."""
        reference.future().add_done_callback(lambda done: self._events.put((slot, then, done)))

    def _handle(self, slot: _Slot, then: _Handler, done: Any) -> list[Outcome]:
        if slot not in self._slots:
            return []
        try:
            reply = done.result()
        except RayError as error:
            if slot.ready and isinstance(error, RayTaskError):
                raise
            self._retire(slot)
            self._lost[slot] = time.monotonic(), error
            self._lookout.hurry()
            return []
        slot.pulse.felt()
        outcomes = then(reply) or []
        self._heard[slot.node] = time.monotonic()
        return outcomes

    def _deliver(
        self, slot: _Slot, trials: list[Trial], reply: list[Result | None]
    ) -> list[Outcome]:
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

    def _survey(self) -> list[Outcome]:
        """Act on a new view of the cluster, if there is one. Returns the runs that were lost."""
        if (now := time.monotonic()) < self._next_glance:
            return []
        self._next_glance = now + 0.05
        if (view := self._lookout.view()) is None or view is self._view:
            return []
        self._view, outcomes = view, []
        for slot in [s for s in self._lost if self._is_explained(s, view)]:
            outcomes += self._lose(slot, self._lost.pop(slot)[1], view)
        for slot in [s for s in self._slots if s.placed < view.taken and s.node not in view.nodes]:
            self._retire(slot)
            outcomes += _unfinished(slot, suspect=False)
        for slot in [s for s in self._slots if s.node and s.pulse.has_stopped()]:
            self._retire(slot)
            outcomes += _unfinished(slot, suspect=False)
            self._warn(
                f"A worker on node {slot.host} has not answered for {SILENCE_SECONDS:g} s. "
                "Its runs count as lost, and another worker is asked for."
            )
        self._require_hope(view, _FAILED_STARTS)
        if now >= self._next_hiring:
            self._hire(view)
        self._mention_shortage()
        return outcomes

    def _is_explained(self, slot: _Slot, view: View) -> bool:
        """Whether we know if a lost worker's node went too.

        A host that restarts breaks its connections well before Ray declares it dead.
        """
        when, error = self._lost[slot]
        if isinstance(error, ActorUnavailableError) and slot.node in view.nodes:
            return self._heard[slot.node] > when or view.taken > when + SILENCE_SECONDS
        return view.taken > when

    def _lose(self, slot: _Slot, error: RayError, view: View) -> list[Outcome]:
        """Only the run that had begun can be to blame, and not if the node went or was full."""
        begun = slot.batches[0] if slot.batches else []
        if (slot.node and slot.node not in view.nodes) or getattr(error, "preempted", False):
            return _unfinished(slot, suspect=False)
        self._alone.update(trial.request for trial in begun)
        if for_memory(error):
            self._next_hiring = time.monotonic() + _MEMORY_PAUSE
            self._warn(
                "Ray killed a worker because its node was low on memory, and another will start. "
                "If that goes on, set scenario.memory_mb or use fewer workers."
            )
            self._excused.update(trial.request for trial in begun)
            habit = any(self._excused[trial.request] > _MEMORY_EXCUSES for trial in begun)
            return _unfinished(slot, suspect=habit and len(begun) == 1)
        if not slot.ready and (not isinstance(error, RayActorError) or error.actor_init_failed):
            node = slot.node or next((name for name in view.nodes if name in str(error)), "")
            who = f"Node {slot.host or node[:6]}" if node else "A node"
            self._reject(node, f"{who} cannot start a worker: {last_line(error)}")
        return _unfinished(slot, suspect=len(begun) == 1)

    def _hire(self, view: View) -> None:
        pending = sum(not slot.node for slot in self._slots)
        for _ in range(self._placement.shortfall(view, len(self._slots), pending)):
            kind = self._actor_class.options(**self._options, **self._placement.options(view))
            slot = _Slot(actor := bounded(kind.remote), Pulse(actor))
            self._slots.add(slot)
            self._expect(slot, slot.actor.locate.remote(), partial(self._place, slot))

    def _place(self, slot: _Slot, where: tuple[str, str]) -> None:
        if where[0] in self._placement.unfit:  # it was asked for before that was known
            self._retire(slot)
            return
        slot.node, slot.host, slot.placed = *where, time.monotonic()
        starting = slot.actor.start.remote(self._parcel, self._shipped)
        self._expect(slot, starting, partial(self._welcome, slot))

    def _welcome(self, slot: _Slot, greeting: Greeting) -> None:
        if greeting.complaint is not None:
            self._retire(slot)
            self._reject(slot.node, f"On node {slot.host}: {greeting.complaint}")
            return
        slot.ready = True
        self._file(slot)
        probes, machine = self._probes, slot.host.partition("/")[0]
        probes[machine] = min(probes.get(machine, math.inf), greeting.probe_seconds)
        if all(s.ready for s in self._slots if s.node) and (warning := speed_warning(probes)):
            self._warn(warning)
        if greeting.niceness > self._niceness:
            self._warn(
                f"On node {slot.host} solvers run at nice {greeting.niceness}, so other work there "
                "slows them. Start Ray on it without nice, and with RAY_worker_niceness=0."
            )

    def _reject(self, node: str, why: str) -> None:
        if node in self._placement.unfit:
            return
        self._failed_starts.append(why)
        if node:
            self._placement.unfit.add(node)
        self._warn(f"{why} That node is not used." if node else why)

    def _require_hope(self, view: View, failures: int) -> None:
        """Give up after so many failed starts, if no worker has started and none is likely to."""
        if len(self._failed_starts) < failures or self._probes or any(s.node for s in self._slots):
            return
        nameless = len(self._failed_starts) - len(self._placement.unfit)
        if nameless >= _FAILED_STARTS or not self._placement.room(view, free=False):
            raise InputError("\n".join(sorted(set(self._failed_starts))))

    def _mention_shortage(self) -> None:
        now, workers = time.monotonic(), self.workers
        if workers >= (self._placement.limit or 1):
            self._complain_at = now + _SHORTAGE_SECONDS
        elif now >= self._complain_at:
            self._complain_at = math.inf
            self._warn(message := self._placement.waiting(workers))
            log.info("%s", message)  # for commands that show warnings only once they have runs

    def _file(self, slot: _Slot) -> None:
        for load, slots in enumerate(self._by_load):
            slots.pop(slot, None)
            if slot in self._slots and slot.load == load:
                slots[slot] = None

    def _retire(self, slot: _Slot) -> None:
        self._slots.remove(slot)
        self._file(slot)
        dismiss([slot.actor], wait=False)

    def _warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.warnings.append(message)


def _unfinished(slot: _Slot, suspect: bool) -> list[Outcome]:
    """The first batch had begun, and later ones only waited."""
    return [
        Outcome(trial, None, suspect and not k, (0.0, 0.0) if k else None)
        for k, batch in enumerate(slot.batches)
        for trial in batch
    ]


def speed_warning(probe_seconds: dict[str, float]) -> str | None:
    slow, fast = (pick(probe_seconds, key=probe_seconds.__getitem__) for pick in (max, min))
    ratio = probe_seconds[slow] / max(probe_seconds[fast], 1e-9)
    if ratio < _SPEED_RATIO:
        return None
    return (
        f"Node {slow} is about {ratio:.1f} times slower than {fast}. That makes comparisons noisier, "
        "and the certificate then speaks of this mixture of nodes."
    )
