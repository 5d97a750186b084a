"""Takes a run from its settings to its result: folder, scheduler, tracking and display."""

import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, replace
from pathlib import Path

import yaml

from experiments.settings.schema import Settings, nested, storable
from experiments.store import journal
from experiments.store.files import replace_text
from experiments.store.folder import CONFIG, held
from experiments.store.snapshot import RunResult
from experiments.tracking.follower import Follower
from experiments.wiring import fingerprints
from experiments.wiring.executor import require_usable
from experiments.wiring.folder import choose_folder
from experiments.wiring.job import Job, build_job
from experiments.wiring.utility import curve
from experiments.workflows.supervisor import Supervisor

log = logging.getLogger(__name__)

Watcher = Callable[[RunResult], None]


def drive(
    settings: Settings, watch: Watcher = lambda _: None, announce: Watcher = lambda _: None
) -> RunResult:
    """Start a run, or continue the one that `settings.resume` names.

    A job that is stopped has only seconds left, so the end goes by worth: result.json, `announce`,
    and only then Ray's shutdown, the report and MLflow.
    """
    with _interruptions() as interrupted:
        job, header = _prepare(settings)
        folder, settings = choose_folder(settings)
        job = replace(job, stored_settings=storable(settings))
        with held(folder, header and {**header, "settings": job.stored_settings}):
            resolved = {"format_version": journal.FORMAT_VERSION, **nested(job.stored_settings)}
            replace_text(folder / CONFIG, yaml.safe_dump(resolved, sort_keys=False))
            log.info("The run's folder is %s", folder)
            with Follower(folder) if settings.tracking.name == "mlflow" else nullcontext():
                result, failure = Supervisor(job, folder, watch, interrupted).run(
                    settings, announce
                )
                if settings.report:
                    _report(folder)
    if failure is not None:
        raise failure
    return result


def _report(folder: Path) -> None:
    """The result is saved by now, and a fault in showing it must not hide that."""
    from experiments.analysis.stored import StoredRun  # noqa: PLC0415
    from experiments.reporting.page import write_report  # noqa: PLC0415  (Matplotlib is slow to load)

    try:
        write_report(StoredRun(folder))
    except Exception as error:
        log.warning("The report could not be written: %r", error)


def _prepare(settings: Settings) -> tuple[Job, journal.Record | None]:
    """The job, and a header for its journal unless it has one."""
    require_usable(settings.executor)
    if settings.resume is None:
        job = build_job(settings)
        return job, {
            "goal": asdict(job.goal),
            "plan": replace(job.problem).procedure().plan,
            "default": job.problem.default_name,
            "references": getattr(job.problem.costs, "references", None),
            "utility_curve": curve(job.problem.utility),
            "fingerprints": fingerprints.fingerprints(job, settings),
        }
    folder = Path(settings.resume)
    header = journal.read_header(folder)
    job = build_job(settings, header)
    before, now = header["fingerprints"], fingerprints.fingerprints(job, settings)
    fingerprints.require_same(before, now, folder)
    if before.get(fingerprints.PROGRAM) != now.get(fingerprints.PROGRAM):
        log.warning(
            "The solver's program is not the file that it was. If it behaves differently, "
            "the certificate is void."
        )
    return job, None


@contextmanager
def _interruptions() -> Iterator[threading.Event]:
    """The first Ctrl-C or SIGTERM asks for an orderly end. A second Ctrl-C does not wait."""
    event = threading.Event()

    def handle(number: int, _: object) -> None:
        if event.is_set() and number == signal.SIGINT:
            os._exit(1)  # as safe as kill -9: the journal is whole, and the guards clean up
        event.set()

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as it is under nohup
        numbers.append(signal.SIGHUP)
    main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handle) for number in numbers if main}
    try:
        yield event
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
