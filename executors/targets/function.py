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
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import cloudpickle

from coup.errors import InputError
from coup.records import Configuration, Result, Status, Trial
from executors.processes.limits import run_capped
from executors.processes.tree import living_usage
from executors.targets.costs import NoCostError, cost_and_solution
from executors.targets.process import ProcessTarget, Reading
from executors.targets.progress import ReportedProgress
from executors.targets.references import Function, resolve
from executors.targets.returned import described, holds_a_cost

_KEY = "scenario.function"
RETURNED_A_NUMBER = "returned a number"  # the detail of a solved run, when runtime is tuned


@dataclass(kw_only=True)
class FunctionTarget(ProcessTarget):
    """Calls `function(parameters, instance, seed)`. Returning is solving; raising is crashing.

    Where costs count it returns one, yields them, or passes them to its argument `report`. An
    argument `time_limit` is given that, if there is one.
    """

    function: str | Function

    def load(self, directory: str = ".") -> Function:
        function = resolve(self.function, _KEY, directory)
        if self.costing is None and inspect.isgeneratorfunction(function):
            raise InputError(
                f"{_KEY}={self.function} yields, so calling it solves nothing. If it yields "
                "costs, set scenario.objective=anytime."
            )
        try:
            inspect.signature(function).bind({}, "", 0, **self._extras(function, print))
        except TypeError as error:
            raise InputError(
                f"{_KEY}={self.function} must take (parameters, instance, seed): {error}. It is "
                "also given `report` under scenario.objective=anytime, and `time_limit` if "
                "scenario.time_limit is set."
            ) from None
        except ValueError:  # a compiled function need not have a signature
            pass
        return function

    def _extras(self, function: Function, report: Function) -> dict[str, Any]:
        """The further arguments that the function asks for."""
        if self.costing is None:
            return {}
        offered = {"report": report, "time_limit": self.costing.time_limit}
        try:
            asked = list(inspect.signature(function).parameters)[3:]
        except ValueError:
            return {}
        return {name: offered[name] for name in asked if offered.get(name) is not None}

    def prepare(self, scratch: Path) -> None:
        super().prepare(scratch)
        self._function = self.load()

    def run(self, trial: Trial) -> Result:
        instance = self.instances.value(trial.instance)
        progress = None
        if self.costing is not None:
            progress = ReportedProgress(self.costing.maximize, self._scratch, bool(self.checker))
        self._progress = progress
        with open(os.memfd_create("reply"), "w+b") as reply:

            def launch(stdout: int, stderr: int) -> int:
                return os.fork() or self._child(trial, instance, stdout, stderr, reply.fileno())

            try:
                ending = run_capped(launch, *self._enforced(trial.cap), forked=True)
            finally:
                cost, solution = progress.collect() if progress else (None, None)
            reply.seek(0)
            message = reply.read()
        if ending.stopped or ending.code != 0 or not message:
            reading = Reading(Status.CRASHED, detail=ending.failure, output=solution, cost=cost)
        else:
            before, after, elapsed, reading = pickle.loads(message)
            if isinstance(reading, InputError):
                raise reading
            overhead = before + max(0.0, ending.main_seconds - after)  # forking, replying, exiting
            ending = replace(ending, cpu_seconds=max(0.0, ending.cpu_seconds - overhead))
            if self.limits.clock == "wall":
                ending = replace(ending, wall_seconds=min(elapsed, ending.wall_seconds))
            if progress and reading.status is Status.SOLVED and reading.cost is None:
                reading = replace(reading, output=solution, cost=cost)
        anytime = self.costing and self.costing.anytime
        return self._result(ending, reading, trial.cap, instance, progress if anytime else None)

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
            before, start = _cpu_seconds(), time.monotonic()

            def clock() -> float:
                cpu = _cpu_seconds() + living_usage().cpu_seconds - before
                return self.limits.runtime(cpu, time.monotonic() - start)

            reading = self._call(trial, instance, clock)
            after, elapsed = _cpu_seconds(), time.monotonic() - start
            with open(reply, "wb") as file:
                cloudpickle.dump((before, after, elapsed, reading), file)
            code = 0
        except BaseException:
            traceback.print_exc()
        finally:
            try:
                sys.stderr.flush()
            finally:
                os._exit(code)

    def _call(
        self, trial: Trial, instance: Any, clock: Callable[[], float]
    ) -> Reading | InputError:
        arguments = dict(trial.parameters), instance, trial.seed
        try:
            if self._progress is not None:
                return self._call_for_cost(arguments, self._progress, clock)
            value = self._function(*arguments)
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
        wanted = self.checker or self.reports_solutions
        if not (wanted or self.reports_answers):
            detail = RETURNED_A_NUMBER * holds_a_cost(value)
            return Reading(Status.SOLVED, detail=detail, ending=described(value))
        return Reading(Status.SOLVED, text, "", value if wanted else None)

    def _call_for_cost(
        self, arguments: tuple[Any, ...], progress: ReportedProgress, clock: Callable[[], float]
    ) -> Reading | InputError:
        """A reading with no cost stands for the best that was reported."""
        faults: list[NoCostError | InputError] = []  # not raised, as a solver might swallow them

        def report(cost: Any, solution: Any = None) -> None:
            try:
                progress.report(cost if solution is None else (cost, solution), clock)
            except (NoCostError, InputError) as error:
                faults.append(error)

        value = self._function(*arguments, **self._extras(self._function, report))
        if isinstance(value, Iterator):
            steps, value = value, None
            try:
                while not faults:
                    report(next(steps))
            except StopIteration as end:
                value = end.value
        if value is not None or progress.best is None:
            report(value)
        if faults:
            fault = faults[0]
            return (
                fault
                if isinstance(fault, InputError)
                else Reading(Status.CRASHED, detail=str(fault))
            )
        if value is None or (self.costing and self.costing.anytime):
            return Reading(Status.SOLVED)
        cost, solution = cost_and_solution(value, self.checker is not None)
        return Reading(Status.SOLVED, output=solution if self.checker else None, cost=cost)

    def command(self, trial: Trial, folder: Path) -> str:
        name = getattr(self.function, "__name__", self.function)
        return f"{name}({dict(trial.parameters)!r}, <{trial.instance}>, {trial.seed})"

    def usage(self, configuration: Configuration) -> str:
        return repr(configuration.as_given())


def _cpu_seconds() -> float:
    """Not `time.process_time`, which moves only by ticks once a CPU limit is set."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)
