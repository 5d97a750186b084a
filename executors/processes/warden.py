"""The warden and guard processes, as `guard.py` describes them."""

import os
import pickle
import resource
import select
import shutil
import signal
import socket
import sys
import tempfile
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NoReturn

from coup.errors import InputError
from coup.records import Result, Trial
from executors.processes.guard import Parcel
from executors.processes.pacing import Paced, Pacer
from executors.processes.tree import Reaper, become_subreaper, signal_on_parent_death
from executors.targets import copies
from executors.targets.base import StartError, Target
from executors.targets.process import ProcessTarget

_START_ATTEMPTS = 4
_ENDINGS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def main() -> NoReturn:
    channel, lifeline = map(int, sys.argv[2:4])
    if os.fork():
        os._exit(0)
    os.setsid()
    os.set_inheritable(channel, False)
    scratch = Path(tempfile.mkdtemp(prefix="coup-"))

    def end(*_: object) -> NoReturn:
        Reaper().kill_all()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    for number in _ENDINGS:
        signal.signal(number, end)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    become_subreaper()
    if guard := os.fork():
        _wait_for_either(lifeline, guard)
        end()
    try:
        os.close(lifeline)
        become_subreaper()
        signal_on_parent_death(signal.SIGTERM)
        with suppress(EOFError, ConnectionError):
            _serve(Connection(channel), scratch)
    finally:
        end()


def _wait_for_either(lifeline: int, guard: int) -> None:
    poller = select.poll()
    poller.register(lifeline, select.POLLIN)
    with suppress(OSError):
        poller.register(os.pidfd_open(guard), select.POLLIN)
    while not poller.poll(500):
        if os.waitpid(guard, os.WNOHANG | os.WUNTRACED)[0]:
            return


def _serve(connection: Connection, scratch: Path) -> None:
    os.register_at_fork(after_in_child=connection.close)
    resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))
    parcel, node = connection.recv(), socket.gethostname()
    try:
        target = _load(parcel, scratch)
    except InputError as error:
        connection.send(error)
        return
    connection.send(None)
    while True:
        order = connection.recv()
        try:
            if isinstance(order, Paced):
                connection.send(_run_paced(target, order, connection, parcel.directory))
            else:
                connection.send(replace(_run(target, order, parcel.directory), node=node))
        except InputError as error:
            connection.send(error)
        except Exception:
            connection.send(RuntimeError(f"A worker failed:\n{traceback.format_exc()}"))


def _run(target: Target, trial: Trial, directory: str) -> Result:
    for _ in range(_START_ATTEMPTS - 1):
        with suppress(StartError):
            _enter(directory)
            return target.run(trial)
        time.sleep(1)
    _enter(directory)
    return target.run(trial)


def _run_paced(
    target: Target, order: Paced, connection: Connection, directory: str
) -> tuple[Result, object]:
    assert isinstance(target, ProcessTarget)
    pacer = Pacer(connection, order.until)
    target.limits = replace(target.limits, pacer=pacer)
    return _run(target, order.trial, directory), pacer.ending


def _enter(directory: str) -> None:
    """Anew for each run, since Ray may unpack a shipped folder again under the same name."""
    try:
        os.chdir(directory)
    except OSError as error:
        raise StartError(f"Runs cannot start in {directory}: {error.strerror}.") from None


def _load(parcel: Parcel, scratch: Path) -> Target:
    copies.use(parcel.copy)
    sys.path += [
        entry for entry in (parcel.directory, *parcel.import_path) if entry not in sys.path
    ]
    _enter(parcel.directory)
    try:
        target: Target = pickle.loads(parcel.target)
    except Exception as error:
        raise InputError(f"The target cannot be loaded: {error!r}") from None
    target.prepare(scratch)
    return target
