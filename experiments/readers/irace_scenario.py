"""irace's scenario.txt, as our keys."""

import logging
import os
import re
import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from coup.errors import InputError
from executors.targets.templates import escape
from experiments.readers.configurations import load_configurations
from experiments.readers.foreign import Assignments
from experiments.readers.instances import AS_WRITTEN, lists_files_of
from experiments.readers.irace_options import read_options
from experiments.readers.r_code import as_string
from experiments.readers.scripts import interpreter_of
from experiments.settings.schema import Tree

log = logging.getLogger(__name__)

_UNSUPPORTED = {
    "targetEvaluator": (
        "its cost may depend on the other configurations in a race, and we run no races. If it "
        "does not, call it at the end of targetRunner, which then prints the cost"
    ),
    "repairConfiguration": "repair the values in the runner, or forbid those that need it",
    "batchmode": "make the runner run the solver itself, and see executor.address for clusters",
    "forbiddenExps": "put them in forbiddenFile",
    "initConfigurations": "put them in configurationsFile",
    "parameters": "put them in parameterFile",
    "instances.extra.params": "write them after each instance in trainInstancesFile",
    "testInstances.extra.params": "write them after each instance in testInstancesFile",
}
_NEEDED = {
    "scenario.space": "parameterFile",
    "scenario.instances": "trainInstancesDir or trainInstancesFile",
    "scenario.configurations": "configurationsFile",
    "scenario.forbidden_file": "forbiddenFile",
}
_CMDLINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_HOOK_CMDLINE = "{instance} {configurationID} {targetRunnerArgs}"  # irace 1's hookRun


def read_irace_scenario(text: str, path: Path, typed: Tree) -> Tree:
    given = read_options(text, path)
    paths = _Paths(given, path, typed)
    for name, advice in _UNSUPPORTED.items():
        if given.is_set(name):
            paths.faults.append(
                f"{given.origin(name)}: {name} is not supported: {advice}. Then remove this line."
            )
        given.discard(name)
    bound, aclib = given.number("boundMax") or None, bool(given.number("aclib"))
    objective = typed.get("scenario.objective") or _objective(given, path, typed)
    timed = objective == "runtime"
    initial = paths.find("configurationsFile", "configurations")
    parallel = 0 if "executor.workers" in typed else given.number("parallel") or 0
    seconds, digits = given.number("maxTime") or None, given.number("digits")
    runs = given.number("maxExperiments") or (None if seconds else given.number("minExperiments"))
    flat = {
        "scenario.objective": None if timed else objective,
        "scenario.protocol": "aclib" if aclib else "irace",
        "scenario.command": None if "scenario.command" in typed else _command(given, paths, aclib),
        "scenario.directory": paths.directory,
        "scenario.space": paths.find("parameterFile", "space", "parameters.txt"),
        "scenario.forbidden_file": paths.find("forbiddenFile", "forbidden_file"),
        "scenario.digits": 15 if aclib else digits,
        "scenario.configurations": initial,
        "scenario.default": _first_name(initial, paths.home),
        **_instances(given, paths, test=False),
        **_instances(given, paths, test=True),
        "scenario.deterministic": bool(given.number("deterministic")),
        "scenario.pass_bound": None if aclib else bool(bound),
        "scenario.bound": None if timed else bound,
        "scenario.bound_digits": given.number("boundDigits") if timed else None,
        "scenario.time_limit": None if timed else given.number("targetRunnerTimeout") or None,
        "stop.cpu_seconds": seconds,
        "stop.runs": runs or None,
        "executor.workers": parallel if parallel > 1 else None,
        "seed": None if "seed" in typed else given.number("seed"),
    }
    if paths.faults:
        raise InputError("\n".join([*paths.faults, *_missing(flat, typed)]))
    given.discard("capping")
    paths.make_directory()
    penalty = given.number("boundPar") if timed else None
    return given.finish(flat, bound if timed else None, penalty or 1, typed)


def _missing(flat: Tree, typed: Tree) -> Iterator[str]:
    """What the job would be refused for next, once the file's own faults are mended."""
    for key, option in _NEEDED.items():
        path = flat.get(key)
        if key not in typed and isinstance(path, str) and not os.path.exists(path):
            if not re.search(r"/[A-Za-z]:/", path):  # a Windows path has been named already
                yield f"There is no {path} either. Set {option}, or give {key}."


def _first_name(configurations: str | None, base: Path) -> str | None:
    """R may have named the rows. A file that cannot be read gets its message when the job is built."""
    if configurations:
        with suppress(InputError):
            return load_configurations(configurations, base, with_space=True)[0].name
    return None


def _objective(given: Assignments, path: Path, typed: Tree) -> str:
    """Runtime where irace would cap, or where the user has a utility for it."""
    capping, bound = given.number("capping"), given.number("boundMax")
    if capping or not bound:
        return "runtime" if capping else "quality"
    if any(key.startswith("utility") for key in typed) and "scenario.references" not in typed:
        return "runtime"
    elitist = given.peek("elitist") != 0
    implied = (given.number("maxTime") and elitist) or (given.number("boundPar") or 1) > 1
    if capping is None and implied:  # irace 4 then turns capping on, and boundPar is for runtimes
        log.info(
            "%s has boundMax with maxTime or boundPar, so the cost is taken to be a runtime, and "
            "runs are capped. If it is not, add scenario.objective=quality.",
            path,
        )
        return "runtime"
    log.info(
        "%s does not cap, so what its runner prints is minimised. If that is a runtime, "
        "scenario.objective=runtime cuts slow runs short.",
        path,
    )
    return "quality"


class _Paths:
    """Finds what the options name. All that is wrong is gathered, to be said in one message."""

    def __init__(self, given: Assignments, path: Path, typed: Tree) -> None:
        self._given, self._typed, self.home = given, typed, path.absolute().parent
        self.faults: list[str] = []
        self._folders = [self.home]
        self.directory = self.find("execDir", "directory") or str(self.home)
        self._folders += [Path(self.directory), Path.cwd()]

    def overridden(self, key: str) -> bool:
        return f"scenario.{key}" in self._typed

    def text(self, name: str, key: str) -> str | None:
        """None if it is empty, or if our `key` was typed in its place."""
        if self.overridden(key):
            self._given.discard(name)
            return None
        try:
            text = str(self._given.take(name) or "").strip()
        except InputError as error:
            remedy = (
                "Make it the path of a program that prints the cost"
                if key == "command"
                else "Write its path"
            )
            self.faults.append(f"{error} {remedy}, or give scenario.{key}.")
            return None
        if re.match(r"[A-Za-z]:[\\/]|\\\\", text):
            self.faults.append(
                f"{self._given.origin(name)}: {name} is a Windows path, {text}. Write its path on "
                f"this machine, or give scenario.{key}."
            )
        return text.replace("\\", "/") or None

    def find(self, name: str, key: str, default: str | None = None) -> str | None:
        """Beside the file; failing that, in execDir or the current folder, as older iraces had it."""
        if not (text := self.text(name, key) or default):
            return None
        places = [os.path.normpath(folder / os.path.expanduser(text)) for folder in self._folders]
        return next(filter(os.path.exists, places), places[0])

    def make_directory(self) -> None:
        """execDir is often empty, and git does not keep empty folders."""
        if Path(self.directory).is_relative_to(self.home) and not os.path.exists(self.directory):
            with suppress(OSError, ValueError):
                os.makedirs(self.directory)
                log.info("The execDir %s was missing, and has been made.", self.directory)


def _instances(given: Assignments, paths: _Paths, test: bool) -> dict[str, Any]:
    kind, key = ("test", "test_instance") if test else ("train", "instance")
    listed = paths.find(f"{kind}InstancesFile", f"{key}s")
    folder = paths.find(f"{kind}InstancesDir", f"{key}_dir" if listed else f"{key}s")
    if not paths.overridden(f"{key}s"):
        if written := given.take("testInstances" if test else "instances"):
            names = written if isinstance(written, list) else [written]
            return {f"scenario.{key}s": [as_string(name) for name in names]}
    if not (test or folder or f"{kind}InstancesDir" in given):
        folder = paths.find("trainInstancesDir", "instances", "Instances")
        if listed and not lists_files_of(listed, str(folder)):  # irace 4 has no such default
            folder = None
    if listed:
        return {f"scenario.{key}s": listed, f"scenario.{key}_dir": folder or AS_WRITTEN}
    return {f"scenario.{key}s": folder}


def _command(given: Assignments, paths: _Paths, aclib: bool) -> list[str]:
    hook = "hookRun" in given and "targetRunner" not in given
    runner = str(paths.find("hookRun" if hook else "targetRunner", "command", "target-runner"))
    launcher = paths.text("targetRunnerLauncher", "command")
    if launcher is None:
        start = interpreter_of(runner)
    elif os.path.isfile(paths.home / launcher):
        start = [str(paths.home / launcher)]
    else:
        start = [os.path.expanduser(launcher)] if os.path.exists(launcher) else launcher.split()
    usual = _HOOK_CMDLINE if hook else _CMDLINE
    old_style = str(given.take("targetRunnerLauncherArgs") or "") if launcher else ""
    line = given.take("targetCmdline") or old_style.replace("{targetRunnerArgs}", usual)
    try:
        words = [] if aclib else shlex.split(str(line or usual))
    except ValueError as error:
        origin = given.origin("targetCmdline", "targetRunnerLauncherArgs")
        raise InputError(f"{origin}: this cannot be split into words: {error}.") from None
    if not any("{targetRunner}" in word for word in words):
        words.insert(0, "{targetRunner}")
    return [escape(word) for word in start] + [
        word.replace("{targetRunnerArgs}", "{params}").replace("{targetRunner}", escape(runner))
        for word in words
    ]
