"""Takes a run from its settings to its result: folder, scheduler, tracking and display."""

import itertools
import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, replace
from pathlib import Path

import yaml

from coup.errors import InputError
from executors.simulated import SimulatedExecutor
from experiments.engine.scheduler import Scheduler
from experiments.settings.schema import Settings, nested, storable
from experiments.store import journal
from experiments.store.files import replace_text
from experiments.store.folder import CONFIG, held
from experiments.store.snapshot import RunResult
from experiments.tracking.follower import Follower
from experiments.wiring import fingerprints
from experiments.wiring.executor import executor_factory
from experiments.wiring.folder import choose_folder
from experiments.wiring.job import Job, build_job
from experiments.wiring.utility import curve
from experiments.wording.summary import diagnosis

log = logging.getLogger(__name__)

Watcher = Callable[[RunResult], None]

_STEP_SECONDS = 0.4, 1.0  # at first, and once the run is under way


def drive(settings: Settings, watch: Watcher = lambda _: None) -> RunResult:
    """Start a run, or continue the one that `settings.resume` names."""
    with _interruptions() as interrupted:
        job, header = _prepare(settings)
        folder, settings = choose_folder(settings)
        job = replace(job, stored_settings=storable(settings))
        with (
            held(folder, header and {**header, "settings": job.stored_settings}),
            ExitStack() as stack,
        ):
            resolved = {"format_version": journal.FORMAT_VERSION, **nested(job.stored_settings)}
            replace_text(folder / CONFIG, yaml.safe_dump(resolved, sort_keys=False))
            log.info("The run's folder is %s", folder)
            if settings.tracking.name == "mlflow":
                stack.enter_context(Follower(folder))
            result = _schedule(job, folder, settings, watch, interrupted)
            if settings.report:
                _report(folder)
    if why := diagnosis(result):
        raise InputError(why)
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


def _schedule(
    job: Job, folder: Path, settings: Settings, watch: Watcher, interrupted: threading.Event
) -> RunResult:
    with executor_factory(settings.executor, job.target, settings.scenario.cores) as executor:
        if settings.executor.name != "ray":
            with closing(Scheduler(job, folder, executor)) as local:
                _step_until_done(local.step, watch, interrupted)
                return local.finish()
        from experiments.engine.remote import RemoteScheduler, SchedulerLostError  # noqa: PLC0415

        try:
            remote = RemoteScheduler(job, folder, executor, lambda: not interrupted.is_set())
            with closing(remote):
                _step_until_done(remote.step, watch, interrupted)
                return remote.finish()
        except SchedulerLostError:
            if not interrupted.is_set():
                raise
    # The signal reached Ray's processes too. The journal holds all that is needed to finish.
    return Scheduler(job, folder, lambda: SimulatedExecutor(job.target, 0)).finish()


def _step_until_done(
    step: Callable[[float], tuple[RunResult, list[str]]],
    watch: Watcher,
    interrupted: threading.Event,
) -> None:
    for count in itertools.count():
        if interrupted.is_set():
            return
        result, warnings = step(_STEP_SECONDS[count > 10])
        for warning in warnings:
            log.warning("%s", warning)
        watch(result)
        if result.stop_reason is not None:
            return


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
