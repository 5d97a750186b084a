"""The scenario.txt of ParamILS, SMAC2 and AClib."""

import os
import re
import shlex
from pathlib import Path

from coup.errors import InputError
from experiments.readers.foreign import Assignments
from experiments.readers.scripts import interpreter_of
from experiments.readers.text import Line
from experiments.settings.schema import Tree

_UNLIMITED = 2**31 - 1
_NO_LIMIT = ("inf", "infinity", "max", "none")


def read_aclib_scenario(lines: list[Line], path: Path, typed: Tree) -> Tree:
    given = _assignments(lines, path)
    stated = str(given.take("run_obj", "run_objective") or "runtime").lower()
    objective = typed.get("scenario.objective") or stated
    if objective == stated and stated not in ("runtime", "quality"):
        raise InputError(
            f"{given.origin('run_obj', 'run_objective')}: the objective must be runtime or quality. "
            f"To minimise {stated}, make the wrapper report it as the quality."
        )
    timed = objective == "runtime"
    space = given.take("paramfile", "pcs_file", "pcs_fn", "pcs")
    command = given.take("algo", "algo_exec", "ta")
    needed = (("paramfile", space, "space"), ("algo", command, "command"))
    if lacks := [
        k for k, value, ours in needed if value is None and f"scenario.{ours}" not in typed
    ]:
        keys = " and no ".join(f"`{key} = ...`" for key in lacks)
        raise InputError(f"{path} has no {keys}, nor any option of irace's.")
    root = _root(path, space or ".")

    def place(*names: str) -> str | None:
        value = given.take(*names)
        if value and re.match(r"[A-Za-z]:[\\/]", value):
            raise InputError(
                f"{given.origin(*names)}: this is a Windows path. Write this machine's."
            )
        return (
            os.path.normpath(root / os.path.expanduser(value.replace("\\", "/"))) if value else None
        )

    def budget(*names: str) -> float | None:
        limit = None if str(given.take(*names)).lower() in _NO_LIMIT else given.number(*names)
        return limit if limit and limit < _UNLIMITED else None

    length = given.take("cutoff_length")
    cutoff = budget("cutoff_time", "algo_cutoff_time", "target_run_cputime_limit", "cutoff")
    directory = place("execdir", "algo_exec_dir") or str(root)
    flat = {
        "scenario.objective": None if timed else objective,
        "scenario.time_limit": None if timed else cutoff,
        "scenario.protocol": "paramils",
        "scenario.command": command and _startable(command, directory),
        "scenario.directory": directory,
        "scenario.space": place("paramfile", "pcs_file", "pcs_fn", "pcs"),
        "scenario.instances": place(
            "instance_file", "instance_seed_file", "instances", "train_inst_fn"
        ),
        "scenario.test_instances": place(
            "test_instance_file", "test_instance_seed_file", "test_instances", "test_inst_fn"
        ),
        "scenario.deterministic": bool(given.number("deterministic", "algo_deterministic")),
        "scenario.cutoff_length": None if str(length).lower() == "max" else length,
        "scenario.memory_mb": budget("memory_limit"),
        "stop.cpu_seconds": budget("tunerTimeout", "cputime_limit", "algo_runs_timelimit"),
        "stop.wall_seconds": budget("wallclock_limit", "runtime_limit"),
        "stop.runs": budget(
            "runcount_limit",
            "ta_run_limit",
            "numberOfRunsLimit",
            "totalNumRunsLimit",
            "numRunsLimit",
            "maxEvals",
        ),
        "seed": given.number("seed"),
    }
    if not timed:
        given.discard("overall_obj")
        return given.finish(flat, None, 1, typed)
    return given.finish(flat, cutoff, _penalty(given), typed)


def _startable(command: str, directory: str) -> str:
    """A script may have lost its mode, or be named without ./ as SMAC allows."""
    if quoted := re.fullmatch(r"""(["'])([^"']*\S[^"']*)\1""", command):
        if not os.path.isfile(os.path.join(directory, quoted[2])):  # it is a whole command line
            command = quoted[2]
    first = command.split(maxsplit=1)[0]
    if not os.path.isfile(script := os.path.join(directory, first)):
        return command
    start = shlex.join(interpreter_of(script))
    return f"{start} {command}" if start else "./" * ("/" not in first) + command


def _assignments(lines: list[Line], path: Path) -> Assignments:
    """SMAC also takes a colon or a space for the equals sign."""
    given = Assignments(path)
    for line in lines:
        if re.fullmatch(r";.*|\[\w+\]", line.text):  # as in an INI file
            continue
        text = re.split(r"\s#", line.text, maxsplit=1)[0]
        if not (match := re.fullmatch(r"([\w-]+)\s*[=:\s](.*)", text)):
            raise InputError(f"{line.origin}: this is not `key = value`.")
        value = (
            re.sub(r"""^(["'])([^"']*)\1$""", r"\2", match[2].strip())
            if "algo" not in match[1]
            else match[2]
        )
        given.add(match[1], value.strip() or None, line)
    return given


def _root(path: Path, space: str) -> Path:
    """Real files give paths from the root of their package, which may be any folder above them."""
    home = path.absolute().parent
    candidates = [home, Path.cwd(), *home.parents]
    return next((folder for folder in candidates if os.path.exists(folder / space)), home)


def _penalty(given: Assignments) -> float:
    overall = str(given.take("overall_obj", "intra_obj", "intra_instance_obj") or "mean10")
    if not (match := re.fullmatch(r"(?:mean|par)([0-9]{0,9})", overall.lower())):
        raise InputError(
            f"{given.origin('overall_obj')}: we certify a mean, so this must be mean, mean10 or the like."
        )
    return int(match[1] or 1)
