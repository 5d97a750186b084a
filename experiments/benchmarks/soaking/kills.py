"""Kills and resumes the driver, on this machine and with any executor."""

import os
import signal
import time
from collections.abc import Sequence
from pathlib import Path
from random import Random

import psutil

from experiments.benchmarks.soaking.subject import SPIN, SoakError, Subject
from experiments.store.files import lock
from experiments.store.journal import JOURNAL

_SIGNALS = (signal.SIGKILL, signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT)


def soak(home: Path, kills: int, random: Random, keys: Sequence[str]) -> None:
    subject = Subject(home, home, SPIN, keys)
    for kill in range(1, kills + 1):
        _kill_once(subject, random)
        print(f"kill {kill}: {len(subject.runs):,} runs in the journal", flush=True)
    wanted = len(subject.runs) + 50
    if subject.start(f"stop.runs={wanted}").wait() != 0:
        raise SoakError(f"the last resume failed:\n{subject.printed}")
    _await_quiet(subject)
    subject.verify_result(wanted)
    print(f"After {kills} kills: no run lost or doubled, and no solver left running.")


def _kill_once(subject: Subject, random: Random) -> None:
    """One time in five during start-up; otherwise once solvers are running."""
    driver = subject.start()
    if random.random() < 0.8:
        while not subject.starts.stat().st_size and driver.poll() is None:
            time.sleep(0.02)
    time.sleep(random.uniform(0, 1.5))
    if driver.poll() is not None:
        raise SoakError(f"the run ended by itself:\n{subject.printed}")
    random.choice((os.kill, os.killpg))(driver.pid, random.choice(_SIGNALS))
    driver.wait()
    _await_quiet(subject)
    subject.verify()


def _await_quiet(subject: Subject) -> None:
    """Until no solver is running, and no scheduler holds the journal."""
    deadline = time.monotonic() + 30
    if (subject.folder / JOURNAL).exists():
        lock(subject.folder / JOURNAL, patience=30).close()
    while any(
        str(subject.solver) in (process.info["cmdline"] or ())
        for process in psutil.process_iter(["cmdline"])
    ):
        if time.monotonic() > deadline:
            raise SoakError("a solver was left running")
        time.sleep(0.05)
