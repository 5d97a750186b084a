"""Strikes the drivers, schedulers, workers and hosts of one run on Ray with MLflow.

Hosts recover in their own time while the next faults come, so faults overlap.
"""

import signal
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from random import Random
from typing import TypeVar

import psutil

from experiments.benchmarks.soaking.hosts import SCHEDULER, WORKER, RayHosts
from experiments.benchmarks.soaking.network import Host
from experiments.benchmarks.soaking.subject import SLEEP, SoakError, Subject
from experiments.benchmarks.soaking.tracked import verify_tracking
from experiments.store import journal
from experiments.store.snapshot import read_result

T = TypeVar("T")

# Of every 40. A kind is the rarer, the more it costs to recover from.
_SHARES = {
    "driver SIGKILL": 3,
    "driver SIGTERM": 3,
    "scheduler killed": 3,
    "worker killed": 10,
    "host killed": 3,
    "host cut off": 18,
}
_PATIENCE = 300.0  # seconds for any one thing to happen, on a loaded machine
_LONG_CUT = 20.0  # seconds, in which Ray declares the node dead


def deck(count: int, random: Random) -> list[str]:
    """Every kind once, and then each in its share, shuffled."""
    turns = sorted((k / share, kind) for kind, share in _SHARES.items() for k in range(count))
    kinds = [kind for _, kind in turns[:count]]
    random.shuffle(kinds)
    return kinds


def soak(home: Path, count: int, random: Random, keys: Sequence[str]) -> None:
    kinds, began = deck(count, random), time.monotonic()
    with closing(RayHosts()) as cluster:
        storm = _Storm(cluster, home, random, keys)
        subject = storm.subject
        for number, kind in enumerate(kinds, 1):
            storm.strike(kind)
            so_far = f"{len(subject.runs):,} runs after {time.monotonic() - began:.0f} s"
            print(f"fault {number}, {kind}: {so_far}", flush=True)
        storm.finish()
    verify_tracking(subject.folder, len(subject.runs))
    lost = sum(1 for _ in journal.find(subject.folder, "lost"))
    print(", ".join(f"{kind}: {n}" for kind, n in sorted(Counter(kinds).items())))
    print(
        f"After {count} faults in {time.monotonic() - began:.0f} s: no run lost or doubled of "
        f"{len(subject.runs):,} journalled, no process left, and MLflow agrees. {lost} runs were cut "
        f"short in flight, Ray left {storm.departures} hosts, and epsilon is "
        f"{read_result(subject.folder).certificate.epsilon:.3f}."
    )


class _Storm:
    def __init__(self, cluster: RayHosts, home: Path, random: Random, keys: Sequence[str]) -> None:
        self._cluster, self._random = cluster, random
        attach = f"executor.address={cluster.address}", f"executor.ship={cluster.jobs}"
        self.subject = Subject(home, cluster.jobs, SLEEP, [*attach, *keys])
        self.departures = 0  # of hosts on which Ray ended by itself
        self._healing: dict[Host, float] = {}  # when each that is cut off comes back
        self._orphans: dict[
            psutil.Process, float
        ] = {}  # of dead drivers, and by when they must end
        self._driver: subprocess.Popen[bytes] | None = None
        cluster.environment.pop("MLFLOW_TRACKING_URI", None)  # which the hosts could not reach
        self._until("the head's start", lambda: cluster.comes_up(cluster.head))
        for _ in range(2):
            cluster.add()
        self._driver = self._resume()

    def _resume(self, *keys: str) -> subprocess.Popen[bytes]:
        cluster = self._cluster
        return self.subject.start(
            *keys, prefix=cluster.head.prefix(), environment=cluster.environment
        )

    def strike(self, kind: str) -> None:
        """One time in three at once, while the run recovers; otherwise once it has made more runs.

        Schedulers always get that far, since a run rightly gives up if they never do.
        """
        random, cluster = self._random, self._cluster
        if random.random() < 2 / 3 or kind == "scheduler killed":
            self._await_progress()
        time.sleep(random.uniform(0, 0.5))
        if kind.startswith("driver"):
            self._stop_driver(signal.Signals[kind.split()[1]])
            self._driver = self._resume()
        elif kind == "scheduler killed":
            self._until("a scheduler's start", lambda: self._kill_one([cluster.head], SCHEDULER))
        elif kind == "worker killed":
            self._until("a worker's start", lambda: self._kill_one(cluster.nodes, WORKER))
        else:
            host = random.choice(self._until("a host's return", self._sound_hosts))
            if kind == "host killed":
                cluster.reboot(host)
            else:
                host.cut_off()
                seconds = _LONG_CUT if random.random() < 0.06 else random.uniform(0.5, 4)
                self._healing[host] = time.monotonic() + seconds
        self.subject.verify()

    def finish(self) -> None:
        self._await_progress()
        self._stop_driver(signal.SIGTERM)
        wanted = len(self.subject.runs) + 50
        if self._await_exit(self._resume(f"stop.runs={wanted}")) != 0:
            raise SoakError(f"the last resume failed:\n{self.subject.printed}")
        self._until("the end of the run's processes", lambda: not self._processes())
        self.subject.verify_result(wanted)

    def _processes(self) -> list[psutil.Process]:
        return self._cluster.run_processes(self.subject.solver.name)

    def _sound_hosts(self) -> list[Host]:
        return [h for h in self._cluster.nodes if h not in self._healing and self._cluster.is_up(h)]

    def _kill_one(self, hosts: Sequence[Host], title: str) -> bool:
        if found := [process for host in hosts for process in host.processes(title)]:
            with suppress(psutil.NoSuchProcess):
                self._random.choice(found).kill()
                return True
        return False

    def _stop_driver(self, number: signal.Signals) -> None:
        assert self._driver is not None
        subject, entry = self.subject, psutil.Process(self._driver.pid)
        (process,) = self._until("the driver's start", entry.children)
        driver, self._driver = self._driver, None
        under_way = subject.starts.stat().st_size and len(subject.runs) > subject.runs_at_start
        process.send_signal(number)
        if self._await_exit(driver) != 0 and number == signal.SIGTERM and under_way:
            raise SoakError(f"the run did not end in good order:\n{subject.printed}")
        for orphan in self._processes():
            self._orphans.setdefault(orphan, time.monotonic() + _PATIENCE / 2)
        subject.verify()

    def _await_exit(self, driver: subprocess.Popen[bytes]) -> int:
        self._until("the driver's end", lambda: driver.poll() is not None)
        if "Traceback" in (printed := self.subject.printed) or "is not used" in printed:
            raise SoakError(f"the run crashed, or gave up a sound node:\n{printed}")
        return driver.returncode

    def _await_progress(self) -> None:
        def runs() -> int:
            self.subject.verify()
            return len(self.subject.runs)

        seen = runs()
        self._until("another run", lambda: runs() > seen)

    def _until(self, what: str, condition: Callable[[], T]) -> T:
        deadline = time.monotonic() + _PATIENCE
        while True:
            self._tend()
            if value := condition():
                return value
            if time.monotonic() > deadline:
                printed = self.subject.printed if self.subject.starts.exists() else ""
                raise SoakError(f"{what} did not come in {_PATIENCE:g} s:\n{printed}")
            time.sleep(0.2)

    def _tend(self) -> None:
        """Bring hosts back, as their owner would, and notice what should not have happened."""
        cluster, now = self._cluster, time.monotonic()
        if cluster.nodes:
            cluster.require_head()
        if self._driver is not None and self._driver.poll() is not None:
            raise SoakError(f"the run ended by itself:\n{self.subject.printed}")
        for host in cluster.nodes:
            if self._healing.get(host, now) < now:
                del self._healing[host]
                host.reconnect()
            if host not in self._healing and cluster.has_left(host):
                self.departures += 1
                cluster.reboot(host)
        for orphan, deadline in list(self._orphans.items()):
            if not orphan.is_running():
                del self._orphans[orphan]
            elif now > deadline:
                raise SoakError(f"a process outlived its driver: {orphan}")
