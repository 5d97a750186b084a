"""The options that an irace scenario file assigns, under today's names."""

from difflib import get_close_matches
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.spaces.space import located
from experiments.readers.foreign import Assignments, canonical
from experiments.readers.r_code import evaluate, statements
from experiments.readers.text import read_text

_RENAMED = {
    "candidatesfile": "configurationsFile",
    "instancedir": "trainInstancesDir",
    "instancefile": "trainInstancesFile",
    "testinstancedir": "testInstancesDir",
    "testinstancefile": "testInstancesFile",
    "hookevaluate": "targetEvaluator",
    "timebudget": "maxTime",
    "sgecluster": "batchmode",
}
_OPTIONS = """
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
    quiet debugLevel parameters hookRun hookRunRetries hookRunParallel hookRunData nbCandidates
    timeEstimate signifDigits expName expDescription elitistInstances configurationFile
    instances.extra.params testInstances.extra.params
    """.split()  # noqa: SIM905
NAMES = {*map(canonical, _OPTIONS), *_RENAMED}
_HARMLESS = (
    *("library", "require", "suppressMessages", "suppressWarnings", "options", "set.seed"),
    *("suppressPackageStartupMessages", "print", "cat", "message", "dir.create"),
)
_DEEPEST = 10


def read_options(text: str, path: Path) -> Assignments:
    given = Assignments(path)
    _source(text, path, given, {}, 0)
    return given


def _source(text: str, path: Path, given: Assignments, known: dict[str, Any], depth: int) -> None:
    """A value that cannot be worked out is kept as its error, since it may never be needed."""
    home, used = path.absolute().parent, set()
    for line, tokens in statements(text, path):
        name, sign, *rest = [*tokens, ""][: max(2, len(tokens))]
        if sign == "(" and name in _HARMLESS:
            continue
        with located(line.origin):
            if sign == "(" and name in ("source", "include.scenario") and depth < _DEEPEST:
                other = home / str(evaluate(rest[:-1], known, home))
                _source(read_text(other), other, given, known, depth + 1)
                continue
            if sign not in ("=", "<-", "<<-"):
                raise InputError(
                    "this is R code and not an assignment, `name = value`, and we do not run R. "
                    "Keep only irace's options in the file, with a program as targetRunner"
                )
        used |= set(rest)
        try:
            known[name] = evaluate(rest, known, home)
        except InputError as error:
            known[name] = InputError(f"{line.origin}: {error}.")
        if not name.startswith("."):
            given.add(_RENAMED.get(canonical(name), name), known[name], line)
    for name in known if depth == 0 else ():
        if name.startswith(".") or canonical(name) in NAMES:
            continue
        if name in used:  # a variable of the user's own
            given.discard(name)
        elif close := get_close_matches(name, _OPTIONS, 1, 0.8):
            raise InputError(
                f"{given.origin(name)}: irace has no option {name}. Did you mean {close[0]}?"
            )
        elif isinstance(known[name], InputError) and "R code" in str(known[name]):
            raise InputError(
                f"{known[name]} Keep only irace's options in the file, with a program as targetRunner."
            )
