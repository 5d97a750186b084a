"""irace's scenario.txt. It is R, of which we read assignments of plain values."""

import os
import re
import shlex
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.records import Value
from coup.spaces.expressions import evaluate, names_in
from coup.spaces.space import located
from coup.spaces.syntax import parse_expression
from executors.targets.templates import escape
from experiments.readers.foreign import Assignments, quality_refusal
from experiments.readers.text import Line
from experiments.settings.schema import Tree

NAMES = {
    name.lower()
    for name in """
    execDir parameterFile configurationsFile logFile recoveryFile scenarioFile forbiddenFile digits
    forbiddenExps initConfigurations instances testInstances trainInstancesDir trainInstancesFile
    testInstancesDir testInstancesFile sampleInstances blockSize deterministic testNbElites
    testIterationElites targetRunner targetRunnerLauncher targetRunnerLauncherArgs targetCmdline
    targetRunnerRetries targetRunnerTimeout targetRunnerData targetRunnerParallel targetEvaluator
    aclib repairConfiguration maxExperiments minExperiments maxTime budgetEstimation
    minMeasurableTime capping cappingAfterFirstTest cappingType boundType boundMax boundDigits
    boundPar boundAsTimeout parallel loadBalancing mpi batchmode testType firstTest eachTest
    confidence elitist elitistNewInstances elitistLimit softRestart softRestartThreshold
    postselection nbIterations nbExperimentsPerIteration minNbSurvival nbConfigurations mu seed
    quiet debugLevel
    """.split()  # noqa: SIM905
}
_UNSUPPORTED = (
    *("targetEvaluator", "repairConfiguration", "batchmode", "forbiddenExps"),
    *("initConfigurations", "instances", "testInstances"),
)
_STRING = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_WORDS = {"NULL": None, "NA": None, "T": True, "F": False, "TRUE": True, "FALSE": False}
_CMDLINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"


def read_irace_scenario(lines: list[Line], path: Path, typed: Tree) -> Tree:
    given, home = _assignments(lines, path), path.absolute().parent

    def place(name: str, default: str | None = None) -> str | None:
        value = given.take(name) or default
        return value and os.path.normpath(home / os.path.expanduser(str(value)))

    for name in _UNSUPPORTED:
        if given.take(name):
            raise InputError(f"{given.origin(name)}: {name} is not supported.")
    bound = given.number("boundMax")
    if not (bound or given.number("capping") or typed.get("scenario.objective") == "runtime"):
        raise quality_refusal(f"{path} sets neither capping nor boundMax")
    listed, tests = place("trainInstancesFile"), place("testInstancesFile")
    folder = place(
        "trainInstancesDir", None if listed or "trainInstancesDir" in given else "Instances"
    )
    test_folder, initial = place("testInstancesDir"), place("configurationsFile")
    aclib, parallel = bool(given.number("aclib")), given.number("parallel") or 0
    command = _command(given, str(place("targetRunner", "target-runner")), home, aclib)
    flat = {
        "scenario.protocol": "aclib" if aclib else "irace",
        "scenario.command": command,
        "scenario.directory": place("execDir", "."),
        "scenario.space": place("parameterFile", "parameters.txt"),
        "scenario.forbidden_file": place("forbiddenFile"),
        "scenario.digits": given.number("digits"),
        "scenario.configurations": initial,
        "scenario.default": initial and "given0",
        "scenario.instances": listed or folder,
        "scenario.instance_dir": folder if listed else None,
        "scenario.test_instances": tests or test_folder,
        "scenario.test_instance_dir": test_folder if tests else None,
        "scenario.deterministic": bool(given.number("deterministic")),
        "scenario.pass_bound": None if aclib else bool(bound),
        "scenario.bound_digits": None if aclib else given.number("boundDigits"),
        "stop.cpu_seconds": given.number("maxTime") or None,
        "stop.runs": given.number("maxExperiments") or None,
        "executor.workers": parallel if parallel > 1 else None,
        "seed": given.number("seed"),
    }
    given.take("capping")
    return given.finish(flat, bound, given.number("boundPar") or 1, typed)


def _command(given: Assignments, runner: str, home: Path, aclib: bool) -> list[str]:
    launcher = str(given.take("targetRunnerLauncher") or "")
    launcher = str(home / launcher) if launcher and (home / launcher).exists() else launcher
    old_style = given.take("targetRunnerLauncherArgs")
    line = given.take("targetCmdline") or str(old_style or "").replace(
        "{targetRunnerArgs}", _CMDLINE
    )
    with located(given.origin("targetCmdline")):
        try:
            words = [] if aclib else shlex.split(str(line or _CMDLINE))
        except ValueError as error:
            raise InputError(f"targetCmdline cannot be split into words: {error}") from None
    if not any("{targetRunner}" in word for word in words):
        words.insert(0, "{targetRunner}")
    words = [
        word.replace("{targetRunnerArgs}", "{params}").replace("{targetRunner}", escape(runner))
        for word in words
    ]
    return [escape(launcher), *words] if launcher else words


def _assignments(lines: list[Line], path: Path) -> Assignments:
    given = Assignments(path)
    known: dict[str, Value] = {}
    for line in lines:
        code = re.match(rf"""(?:{_STRING}|[^#"'])*""", line.text)
        assert code is not None
        with located(line.origin):
            match = re.fullmatch(r"([\w.]+)\s*(?:=|<-)(.+)", code[0].strip().rstrip(";"))
            if not match or line.text[code.end() :][:1] not in ("", "#"):
                raise InputError("this is not an assignment, `name = value`, and we do not run R")
            name, value = match[1], _value(match[2].strip(), known)
            if not name.startswith(".") and name.lower() not in NAMES:
                raise InputError(f"irace has no option {name}")
        if value is not None:
            known[name] = value
        if not name.startswith("."):
            given.add(name, value, line)
    return given


def _value(text: str, known: dict[str, Value]) -> Any:
    if re.fullmatch(_STRING, text):
        return re.sub(r"\\(.)", r"\1", text[1:-1])
    if text.upper() in _WORDS:
        return _WORDS[text.upper()]
    if joined := re.fullmatch(r"(paste0|file\.path)\(([^()]*)\)", text):
        parts = re.findall(rf"{_STRING}|[^,\s]+", joined[2])
        return ("" if joined[1] == "paste0" else "/").join(str(_value(p, known)) for p in parts)
    expression = parse_expression(text)
    if unknown := [name for name in names_in(expression) if name not in known]:
        raise InputError(f"{unknown[0]} has no value; text needs quotes")
    if (value := evaluate(expression, known)) is None:
        raise InputError(f"{text} has no value")
    return value
