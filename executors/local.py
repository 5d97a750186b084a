"""Runs trials on this machine, without Ray."""

from collections.abc import Mapping
from dataclasses import replace
from multiprocessing.connection import wait

from coup.records import Trial
from executors.base import Executor, Outcome
from executors.processes.guard import Guard, GuardLostError, Parcel
from executors.targets.base import Target


class LocalExecutor(Executor):
    def __init__(
        self, target: Target, workers: int, passed: Mapping[str, str] | None = None
    ) -> None:
        super().__init__()
        self._parcel = replace(Parcel.of(target), passed=passed or {})
        self._idle = [Guard(self._parcel) for _ in range(workers)]
        self._busy: dict[Guard, Trial] = {}
        try:
            for guard in self._idle:
                guard.wait_until_ready()
        except BaseException:
            self.close()
            raise

    @property
    def workers(self) -> int:
        return len(self._idle) + len(self._busy)

    @property
    def vacancies(self) -> int:
        return len(self._idle)

    def submit(self, trial: Trial) -> None:
        guard = self._idle.pop()
        self._busy[guard] = trial
        guard.send(trial)

    def collect(self, timeout: float) -> list[Outcome]:
        guards = {guard.fileno(): guard for guard in self._busy}
        return [self._receive(guards[fd]) for fd in wait(list(guards), timeout)]  # type: ignore[index]

    def _receive(self, guard: Guard) -> Outcome:
        try:
            outcome = Outcome(self._busy[guard], guard.receive())
        except GuardLostError:
            outcome = Outcome(self._busy.pop(guard), None, suspect=True)
            guard.close()
            self._idle.append(Guard(self._parcel))
            self._idle[-1].wait_until_ready()
            return outcome
        del self._busy[guard]
        self._idle.append(guard)
        return outcome

    def close(self) -> None:
        for guard in [*self._idle, *self._busy]:
            guard.close()
        self._idle, self._busy = [], {}
