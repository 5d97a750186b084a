"""Where a run stands: result.json, which is fixed for scripts, and details.json beside it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.records import Certificate, Value
from experiments.store.files import replace_json
from experiments.store.journal import FORMAT_VERSION, plain_cost
from experiments.store.worker_time import WorkerTime, read_worker_time, write_worker_time

RESULT, DETAILS = "result.json", "details.json"


@dataclass(frozen=True)
class Failure:
    """A group of runs that failed alike, with one of them as an example."""

    status: str
    count: int
    configuration: str
    instance: str
    detail: str
    command: str | None


@dataclass(frozen=True)
class Promising:
    """A configuration that looks better than the incumbent, and is not certified."""

    name: str
    parameters: Mapping[str, Value]
    usage: str | None


@dataclass(frozen=True)
class Details:
    pool_size: int = 0
    workers: int = 0
    statuses: dict[str, int] = field(default_factory=dict)
    usage: str | None = None  # the incumbent, ready to paste
    scope: str = ""  # which instances the certificate speaks of
    caveats: list[str] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    finding: str | None = None  # what was found, by a procedure that gives no certificate
    figures: dict[str, Value | None] = field(default_factory=dict)  # of that finding
    proposals: int = 0
    promising: Promising | None = None
    exact: bool = False
    hopeless: bool = False  # nothing was solved, and every configuration tried has failed
    unsolved: str | None = None  # what to try, where no run has solved anything
    measure: str = "runtime"  # or wins, gap or anytime
    baseline: str = "the default"  # what it is compared with
    runs_needed: int | None = None  # for a useful certificate, while there is none
    joint: bool = False  # whether the statements hold together, rather than each by itself
    worker_time: WorkerTime | None = None  # which has a file of its own


@dataclass(frozen=True)
class RunResult:
    """The certificate of the run in `folder`, and what it has cost."""

    folder: Path
    procedure: str
    certificate: Certificate
    runs: int
    cpu_seconds: float
    wall_seconds: float
    stop_reason: str | None
    details: Details = field(repr=False)


def result_document(result: RunResult) -> dict[str, Any]:
    certificate = asdict(result.certificate)
    del certificate["exact"]
    incumbent = result.certificate.incumbent
    totals = ("runs", "cpu_seconds", "wall_seconds", "stop_reason")
    return {
        "format_version": FORMAT_VERSION,
        "procedure": result.procedure,
        **certificate,
        "incumbent_values": incumbent and _as_json(incumbent.as_given()),
        **{name: getattr(result, name) for name in totals},
    }


def _as_json(value: Any) -> Any:
    """As near as strict JSON comes: a tuple is a list, a key is text, and so is an infinity."""
    if isinstance(value, Mapping):
        return {str(key): _as_json(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    return plain_cost(value) if isinstance(value, float) else value


def write_result(result: RunResult) -> None:
    details = asdict(result.details)
    del details["worker_time"]
    if result.details.worker_time and result.runs:  # a folder with no runs may be used again
        write_worker_time(result.folder, result.details.worker_time)
    replace_json(result.folder / DETAILS, {"format_version": FORMAT_VERSION, **details})
    replace_json(result.folder / RESULT, result_document(result))


def read_result(folder: Path) -> RunResult:
    try:
        result, details = (json.loads((folder / name).read_bytes()) for name in (RESULT, DETAILS))
    except (OSError, ValueError) as error:
        raise InputError(f"{folder} holds no result yet: {error}") from None
    del details["format_version"]
    details["failures"] = [Failure(**failure) for failure in details["failures"]]
    details["promising"] = details["promising"] and Promising(**details["promising"])
    certificate = Certificate.of(result, details["exact"])
    totals = (result[name] for name in ("runs", "cpu_seconds", "wall_seconds", "stop_reason"))
    runs, cpu_seconds, wall_seconds, stop_reason = totals
    return RunResult(
        folder,
        result["procedure"],
        certificate,
        runs,
        cpu_seconds,
        wall_seconds,
        stop_reason,
        Details(**details, worker_time=read_worker_time(folder)),
    )
