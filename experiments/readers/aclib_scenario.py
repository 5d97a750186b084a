"""The scenario.txt of ParamILS, SMAC2 and AClib."""

import os
import re
from pathlib import Path

from coup.errors import InputError
from experiments.readers.foreign import Assignments, quality_refusal
from experiments.readers.text import Line
from experiments.settings.schema import Tree

_UNLIMITED = 2**31 - 1


def read_aclib_scenario(lines: list[Line], path: Path, typed: Tree) -> Tree:
    given = _assignments(lines, path)
    objective = str(given.take("run_obj", "run_objective") or "runtime").lower()
    if objective != "runtime" and typed.get("scenario.objective") != "runtime":
        raise quality_refusal(
            f"{given.origin('run_obj', 'run_objective')}: the objective is {objective}"
        )
    space = given.take("paramfile", "pcs_file", "pcs_fn")
    command = given.take("algo", "algo_exec", "ta")
    for key, value, ours in (("paramfile", space, "space"), ("algo", command, "command")):
        if value is None and f"scenario.{ours}" not in typed:
            raise InputError(f"{path} has no `{key} = ...`, nor any option of irace's.")
    root = _root(path, space or ".")

    def place(*names: str) -> str | None:
        value = given.take(*names)
        return os.path.normpath(root / os.path.expanduser(str(value))) if value else None

    def budget(*names: str) -> float | None:
        limit = None if str(given.take(*names)).lower() in ("inf", "max") else given.number(*names)
        return limit if limit and limit < _UNLIMITED else None

    length = given.take("cutoff_length")
    flat = {
        "scenario.protocol": "paramils",
        "scenario.command": command,
        "scenario.directory": place("execdir", "algo_exec_dir") or str(root),
        "scenario.space": place("paramfile", "pcs_file", "pcs_fn"),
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
        "stop.wall_seconds": budget("wallclock_limit"),
        "stop.runs": budget("runcount_limit", "ta_run_limit"),
        "seed": given.number("seed"),
    }
    cutoff = given.number("cutoff_time", "algo_cutoff_time", "target_run_cputime_limit", "cutoff")
    return given.finish(flat, cutoff, _penalty(given), typed)


def _assignments(lines: list[Line], path: Path) -> Assignments:
    given = Assignments(path)
    for line in lines:
        text = re.split(r"\s#", line.text, maxsplit=1)[0]
        if not (match := re.fullmatch(r"([\w-]+)\s*=(.*)", text)):
            raise InputError(f"{line.origin}: this is not `key = value`.")
        given.add(match[1], match[2].strip() or None, line)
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
