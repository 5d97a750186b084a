import sys
import time
import uuid

import psutil

from coup.records import Configuration, Request, Trial
from executors.targets.command import CommandTarget
from tests.support.paths import SOLVER


def new_marker():
    """A word on a solver's command line by which its processes can be found."""
    return f"marker-{uuid.uuid4().hex}"


def marked(marker):
    found = psutil.process_iter(["cmdline", "status"])
    return [
        p for p in found if marker in (p.info["cmdline"] or []) and p.info["status"] != "zombie"
    ]


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return value


def solver_target(marker, **options):
    words = [sys.executable, "-IS", str(SOLVER), "{mode}", marker, "{seconds}"]
    return CommandTarget(template=words, parameter_names=["mode", "seconds"], **options)


def trial(cap=30.0, position=0, instance="x", name="c", **parameters):
    return Trial(Request(0, position, cap), Configuration(name, parameters), instance, 7)


def run_one(executor, one):
    executor.submit(one)
    (outcome,) = eventually(lambda: executor.collect(0.5))
    return outcome.result
