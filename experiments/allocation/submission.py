"""On the login node: finds what is wrong with a run, writes its job script, and submits that."""

import logging
import os
import shlex
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig

from coup.errors import InputError
from executors.local import LocalExecutor
from experiments.allocation import commands
from experiments.allocation.authentication import require_authentication
from experiments.allocation.request import Request
from experiments.allocation.script import LOG, SCRIPT, sbatch_options, script
from experiments.settings.schema import Settings
from experiments.store import journal
from experiments.store.files import replace_bytes
from experiments.store.folder import held
from experiments.terminal.cli import show
from experiments.terminal.overrides import parse_override, quoted
from experiments.wiring.executor import require_usable
from experiments.wiring.fingerprints import fingerprints, require_same
from experiments.wiring.folder import choose_folder
from experiments.wiring.job import build_job

log = logging.getLogger(__name__)

_PLACES = ("output_dir", "resume", "hydra.run.dir", "hydra.sweep.", "hydra.mode")


class _OnlyTryingError(InputError):
    """Makes `held` take back the journal that it has begun."""


def submit(request: Request, settings: Settings) -> None:
    require_authentication()
    if not request.dry_run:
        commands.require("sbatch")
    request = _with_cores(request, settings.scenario.cores)
    _check(settings)
    named = settings.resume or settings.output_dir
    new = named is None or not os.path.exists(os.path.expanduser(named))
    folder = choose_folder(settings)[0]
    path = folder / SCRIPT
    try:
        text = script(request, folder, _arguments(request, settings, folder))
        if os.path.exists(path) and not request.dry_run and (job := commands.queued(path)):
            raise InputError(f"Job {job} is using {folder}. Wait for it, or end it: scancel {job}")
        _write(path, text, settings)
        if request.dry_run:
            print(text)
            log.info("To submit this script: sbatch %s", shlex.quote(str(path)))
            return
        job = commands.sbatch(sbatch_options(request, folder), path)
    except InputError:
        if (
            new and not (folder / LOG).exists()
        ):  # under --wait, a job that fails is sbatch's failure
            with suppress(OSError):
                path.unlink(missing_ok=True)
                folder.rmdir()
        raise
    if not settings.stop.model_dump(exclude_none=True):
        log.warning(
            "No stop.* key is set, so the run may go on for %d allocations.", request.requeues + 1
        )
    _tell(job, folder, request)


def _with_cores(request: Request, cores: int) -> Request:
    """SLURM's default of one CPU a node may not hold one worker."""
    if request.cpus is None:
        return request if cores == 1 or request.has("exclusive") else replace(request, cpus=cores)
    if request.cpus < cores:
        raise InputError(f"--cpus {request.cpus} is too few for one run of scenario.cores={cores}.")
    return request


def _check(settings: Settings) -> None:
    """All that a run finds before its first trial, so that nobody queues for hours to hear it."""
    executor = settings.executor
    if executor.name != "ray":
        raise InputError(f"executor={executor.name}: a SLURM job runs on Ray. Give executor=ray.")
    if executor.address is not None:
        raise InputError(
            f"executor.address={executor.address}: the job starts a Ray of its own. "
            "Give executor.address=null."
        )
    require_usable(executor)
    header = None if settings.resume is None else journal.read_header(Path(settings.resume))
    job = build_job(settings, header)
    if header is not None:
        now = fingerprints(job, settings)
        require_same(header["fingerprints"], now, Path(str(settings.resume)))
    LocalExecutor(job.target, 1).close()  # which loads the solver, and runs nothing


def _write(path: Path, text: str, settings: Settings) -> None:
    """While holding the folder as the run will, so that whatever would stop that is heard of now."""
    header: journal.Record | None = None if settings.resume else {"fingerprints": {}}
    with suppress(_OnlyTryingError), held(path.parent, header):
        replace_bytes(path, os.fsencode(text))
        raise _OnlyTryingError


def _arguments(request: Request, settings: Settings, folder: Path) -> list[str]:
    """What was typed, or one job's share of a --multirun, with the folder settled."""
    typed: Any = HydraConfig.get().overrides
    words = [w for w in (*typed.task, *typed.hydra) if not w.lstrip("+~").startswith(_PLACES)]
    place = "output_dir" if settings.resume is None else "resume"
    words.append(f"{place}={quoted(str(folder))}")
    parse_override(words[-1])  # which refuses a name that Hydra cannot be given
    return [*request.configs, *words]


def _tell(job: str, folder: Path, request: Request) -> None:
    watch = f"tail -F {shlex.quote(str(folder / LOG))}"
    show(
        f"Job {job} is submitted, with the script {folder / SCRIPT}",
        [
            ("To see it in the queue:", f"squeue --jobs {job}"),
            *([] if request.has("output") else [("To watch it:", watch)]),
            ("To end it, and keep the result:", f"scancel {job}"),
        ],
    )
