"""Closes a run whose driver was killed: its result, its report, and its run in MLflow.

None of the run's own code is loaded, since the folder may be somebody else's.
"""

import logging
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from coup.errors import InputError
from experiments.analysis.stored import StoredRun
from experiments.store.files import lock
from experiments.store.folder import LOCK, REPORT
from experiments.store.journal import JOURNAL
from experiments.store.snapshot import RESULT, write_result
from experiments.store.views import RunSheet, drop_torn_point
from experiments.tracking.follower import Follower
from experiments.tracking.location import BOOKMARKS, outside_uri, read_bookmark, store_path

log = logging.getLogger(__name__)

_SCHEDULER_SECONDS = 5.0  # that it may take to follow its driver


def open_run(folder: Path) -> StoredRun:
    """The run, closed if no live process holds it and its folder can be written to."""
    stored = StoredRun(folder)
    if not (stored.is_open or _report_is_stale(stored) or _is_running_in_mlflow(stored, False)):
        return stored
    with ExitStack() as stack:
        try:
            stack.enter_context(lock(folder / LOCK))
            stack.enter_context(lock(folder / JOURNAL, _SCHEDULER_SECONDS))
        except (InputError, OSError):
            return stored
        if stored.is_open:  # it may have ended while it was being read
            stored = StoredRun(folder)
        try:
            _close(stored)
        except OSError as error:
            log.warning("The run in %s was left open, and cannot be closed: %s", folder, error)
    return stored


def _close(stored: StoredRun) -> None:
    if was_open := stored.is_open:
        _write_files(stored)
        log.info("The run in %s did not end in order, and has now been closed.", stored.folder)
    if _report_is_stale(stored):
        from experiments.reporting.page import write_report  # noqa: PLC0415  (it is slow to load)

        try:
            write_report(stored)
        except Exception as error:  # the command may be the very one that mends the cause
            log.warning("The report could not be written: %r", error)
    if _is_running_in_mlflow(stored, was_open):
        with Follower(stored.folder.absolute()):
            pass


def _write_files(stored: StoredRun) -> None:
    """result.json comes last, so that being killed here too leaves the run open."""
    sheet = RunSheet(stored.folder, stored.has_costs)
    try:
        for run in stored.runs:
            if not run.cached:
                sheet.add(run)
        sheet.publish()
    finally:
        sheet.close()
    drop_torn_point(stored.folder)
    stored.result = replace(stored.result, stop_reason=stored.result.stop_reason or "interrupted")
    write_result(stored.result)
    stored.is_open = False


def _report_is_stale(stored: StoredRun) -> bool:
    page, result = stored.folder / REPORT, stored.folder / RESULT
    if not page.exists():
        return bool(stored.settings.get("report"))
    return not result.exists() or page.stat().st_mtime < result.stat().st_mtime


def _is_running_in_mlflow(stored: StoredRun, was_open: bool) -> bool:
    """Earlier releases left no bookmark. No store is made for a run that never had one."""
    if stored.settings["tracking.name"] != "mlflow":
        return False
    if (bookmark := read_bookmark(stored.folder)) is not None:
        wanted = was_open or bookmark.running
    else:
        wanted = was_open and not (stored.folder / BOOKMARKS).exists()
    return wanted and (outside_uri() is not None or store_path(stored.folder).exists())
