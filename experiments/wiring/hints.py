"""From settings to what the user adds to the search: a warm start, and an outside proposer."""

import os
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.problem import Problem
from coup.records import Value
from coup.search.hints import Hints
from coup.spaces.space import located
from executors.targets.references import resolve
from experiments.readers.configurations import load_configurations
from experiments.settings.schema import ProcedureSettings
from experiments.store.journal import read_header
from experiments.store.snapshot import read_result


def build_hints(settings: ProcedureSettings, problem: Problem, base: Path) -> Hints:
    for key in ("warm_start", "proposer"):
        if (
            value := getattr(settings, key)
        ) is not None and not problem.procedure().takes_proposals:
            raise InputError(
                f"procedure.{key}={value!s:.200} needs guided search, which is for procedure=paired "
                "on a sampled space, unless procedure.search=0."
            )
    proposer = None
    if settings.proposer is not None:
        resolve(settings.proposer, "procedure.proposer", str(base))
        proposer = partial(_propose, settings.proposer, str(base))
    start, sources = [], list[str]()
    if settings.warm_start is not None and problem.space is not None:
        with located("procedure.warm_start"):
            start = [
                problem.space.complete(v) for v in _warm_start(settings.warm_start, base, sources)
            ]
    return Hints(start, proposer, " ".join(sources))


def _propose(reference: Any, directory: str, *arguments: object) -> Any:
    return resolve(reference, "procedure.proposer", directory)(*arguments)


def _warm_start(given: Any, base: Path, sources: list[str]) -> Iterator[Mapping[str, Value]]:
    """An earlier run's folder, whatever `scenario.configurations` takes, or a list of either.

    The ids of the earlier runs are added to `sources`.
    """
    is_path = isinstance(given, str | os.PathLike)
    if is_path and (folder := base / os.path.expanduser(given)).is_dir():
        result = read_result(folder)
        sources.append(read_header(folder)["id"])
        found = result.certificate.incumbent, result.details.promising
        yield from (configuration.parameters for configuration in found if configuration)
    elif isinstance(given, list | tuple):
        for item in given:
            yield from [item] if isinstance(item, Mapping) else _warm_start(item, base, sources)
    else:
        source = os.fspath(given) if is_path else given
        yield from (c.parameters for c in load_configurations(source, base, with_space=True))
