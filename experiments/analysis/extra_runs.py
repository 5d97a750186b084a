"""Runs made for a stored run after its search: journalled beside it, and outside its budget."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from coup.records import Configuration, Instance, Request, Result, Status, Trial
from coup.referee import Referee
from coup.streams import stable_hash
from executors.base import Executor
from experiments.engine.batch import run_all
from experiments.settings.schema import Settings, StopSettings
from experiments.store import journal
from experiments.store.folder import make_folder
from experiments.store.journal import Run
from experiments.wiring.executor import executor_factory
from experiments.wiring.job import Job

Draw = tuple[Instance, int]  # and the solver's seed


class ExtraRuns:
    """A run that is in the journal is not paid for again, so an interrupted command continues."""

    def __init__(
        self, folder: Path, executor: Executor, stream: int, answers: Mapping[str, str]
    ) -> None:
        make_folder(folder)
        if not (folder / journal.JOURNAL).exists():
            journal.create(folder, {"purpose": folder.name})
        journal.read_header(folder)
        self._writer = journal.Writer(folder)
        self._executor, self._stream, self._answers = executor, stream, answers
        runs = (Run.of(record) for record in journal.read(folder) if record["type"] == "run")
        self._done = {(r.name, r.instance, r.seed, r.request.cap): r.result for r in runs}
        self._described = {key[0] for key in self._done}
        self._used: set[tuple[str, str, int, float]] = set()

    @property
    def runs(self) -> int:
        """Of those that were asked for since it was opened."""
        return len(self._used)

    @property
    def cpu_seconds(self) -> float:
        return sum(self._done[key].cpu_seconds for key in self._used)

    @property
    def workers(self) -> int:
        return self._executor.workers

    def has_spent(self, budget: StopSettings) -> bool:
        used = self.runs, self.cpu_seconds, self._executor.now()
        limits = budget.runs, budget.cpu_seconds, budget.wall_seconds
        return any(limit is not None and u >= limit for u, limit in zip(used, limits, strict=True))

    def grid(
        self, configurations: Sequence[Configuration], draws: Sequence[Draw], cap: float
    ) -> list[list[Result]]:
        """A row for each configuration. They take turns, so that drift hits them alike."""
        trials = [
            Trial(Request(k, j, cap, self._stream), configuration, i.name, seed, i.info)
            for j, (i, seed) in enumerate(draws)
            for k, configuration in enumerate(configurations)
        ]
        results = self.run(trials)
        return [results[k :: len(configurations)] for k in range(len(configurations))]

    def run(self, trials: Sequence[Trial]) -> list[Result]:
        missing = {_key(trial): trial for trial in trials if _key(trial) not in self._done}
        run_all(self._executor, list(missing.values()), self._keep)
        self._writer.sync()
        self._used.update(map(_key, trials))
        referee = Referee(self._answers, None)
        return [referee.judge("", trial.instance, self._done[_key(trial)]) for trial in trials]

    def _keep(self, trial: Trial, result: Result) -> None:
        name = _key(trial)[0]
        if name not in self._described:
            parameters = dict(trial.configuration.parameters)
            record = {"type": "configuration", "name": name, "parameters": parameters}
            self._writer.append(record)
            self._described.add(name)
        if result.status is Status.SOLVED and result.cost is None and result.seconds >= trial.cap:
            result = replace(result, status=Status.CAPPED)
        at = self._executor.now()
        self._writer.append(
            Run(trial.request, name, trial.instance, trial.seed, result, at).record()
        )
        self._done[_key(trial)] = result

    def close(self) -> None:
        self._writer.close()


def _key(trial: Trial) -> tuple[str, str, int, float]:
    return trial.configuration.name, trial.instance, trial.seed, trial.cap


def named_by_values(parameters: Mapping[str, object]) -> str:
    return f"v{stable_hash(json.dumps(sorted(parameters.items()))) % 16**12:012x}"


@contextmanager
def extra_runs(folder: Path, job: Job, settings: Settings, stream: int) -> Iterator[ExtraRuns]:
    with (
        executor_factory(settings.executor, job.target, settings.scenario.cores) as make,
        make() as executor,
        closing(ExtraRuns(folder, executor, stream, job.answers)) as opened,
    ):
        yield opened
