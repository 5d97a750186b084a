"""A solver that is a Python function.

Each run is a fork of the worker's guard, which has already imported the function. So it can be
killed like any process, and start-up is not billed.
"""

import inspect
import os
import pickle
import random
import resource
import signal
import sys
import time
import traceback
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import cloudpickle

from coup.errors import InputError
from coup.records import Configuration, Result, Status, Trial
from executors.processes.limits import run_capped
from executors.targets.process import ProcessTarget, Reading
from executors.targets.references import Function, resolve

_KEY = "scenario.function"


@dataclass(kw_only=True)
class FunctionTarget(ProcessTarget):
    """Calls `function(parameters, instance, seed)`. Returning is solving; raising is crashing."""

    function: str | Function

    def load(self, directory: str = ".") -> Function:
        function = resolve(self.function, _KEY, directory)
        try:
            inspect.signature(function).bind({}, "", 0)
        except TypeError as error:
            raise InputError(
                f"{_KEY}={self.function} must take (parameters, instance, seed): {error}."
            ) from None
        except ValueError:  # a compiled function need not have a signature
            pass
        return function

    def prepare(self, scratch: Path) -> None:
        super().prepare(scratch)
        self._function = self.load()

    def run(self, trial: Trial) -> Result:
        instance = self.instances.value(trial.instance)
        with open(os.memfd_create("reply"), "w+b") as reply:

            def launch(stdout: int, stderr: int) -> int:
                return os.fork() or self._child(trial, instance, stdout, stderr, reply.fileno())

            ending = run_capped(launch, trial.cap, self.limits, forked=True)
            reply.seek(0)
            message = reply.read()
        if ending.stopped or ending.code != 0 or not message:
            return self._result(
                ending, Reading(Status.CRASHED, detail=ending.failure), trial.cap, 0
            )
        before, after, reading = pickle.loads(message)
        overhead = before + max(0.0, ending.main_seconds - after)  # forking, replying and exiting
        ending = replace(ending, cpu_seconds=max(0.0, ending.cpu_seconds - overhead))
        return self._result(ending, reading, trial.cap, instance)

    def _child(self, trial: Trial, instance: Any, stdout: int, stderr: int, reply: int) -> NoReturn:
        code = 1
        try:
            os.setsid()
            os.dup2(stdout, 1)
            os.dup2(stderr, 2)
            for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
                signal.signal(number, signal.SIG_DFL)
            random.seed(trial.seed)
            if "numpy.random" in sys.modules:  # or every fork would draw the same numbers
                sys.modules["numpy.random"].seed(trial.seed % 2**32)
            before = _cpu_seconds()
            reading = self._call(trial, instance)
            after = _cpu_seconds()
            with open(reply, "wb") as file:
                cloudpickle.dump((before, after, reading), file)
            code = 0
        except BaseException:
            traceback.print_exc()
        finally:
            try:
                sys.stderr.flush()
            finally:
                os._exit(code)

    def _call(self, trial: Trial, instance: Any) -> Reading:
        try:
            value = self._function(dict(trial.parameters), instance, trial.seed)
        except MemoryError:
            return Reading(Status.MEMOUT, detail="MemoryError")
        except BaseException as error:
            where = traceback.extract_tb(error.__traceback__)[-1]
            detail = f"{type(error).__name__}: {error!s:.400}\n{where.filename}:{where.lineno}"
            return Reading(Status.CRASHED, detail=detail)
        answer = value
        if self.reports_solutions and isinstance(value, tuple) and len(value) == 2:
            answer = value[0]  # the rest is the solution
        text = str(answer)[:200] if self.reports_answers and answer is not None else None
        return Reading(
            Status.SOLVED, text, output=value if self.checker or self.reports_solutions else None
        )

    def command(self, trial: Trial, folder: Path) -> str:
        name = getattr(self.function, "__name__", self.function)
        return f"{name}({dict(trial.parameters)!r}, <{trial.instance}>, {trial.seed})"

    def usage(self, configuration: Configuration) -> str:
        return repr(configuration.as_given())


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
