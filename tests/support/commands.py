"""Runs the product's entry points: in this process where that will do, since it is faster."""

import contextlib
import csv
import io
import json
import runpy
import subprocess
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path
from unittest import mock


@dataclass
class Ended:
    code: int
    out: str
    err: str


def call(*arguments, module="experiments.run"):
    out, err, code = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", [module, *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", ".*found in sys.modules")
        try:
            runpy.run_module(module, run_name="__main__", alter_sys=True)
        except SystemExit as stop:
            code = stop.code or 0
    return Ended(code, out.getvalue(), err.getvalue())


def tune(*arguments, folder="out"):
    """Run to a successful end, and return result.json."""
    resumed = any(str(argument).startswith("resume=") for argument in arguments)
    report = [] if "report=true" in arguments else ["report=false"]  # it takes a second or two
    ended = call(*arguments, *report, *([] if resumed else [f"output_dir={folder}"]))
    assert ended.code == 0, ended.err
    return result(folder)


def refusal(*arguments, module="experiments.run"):
    """The one message that bad input gets."""
    ended = call(*arguments, module=module)
    assert ended.code == 2, ended.err + ended.out
    assert "Traceback" not in ended.err
    assert ended.err.count("Error: ") >= 1
    return ended.err


def start(*arguments, module="experiments.run", **options):
    return subprocess.Popen(
        [sys.executable, "-m", module, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        **options,
    )


def result(folder="out"):
    def refuse(word):
        raise AssertionError(f"{word} is not strict JSON")

    return json.loads(Path(folder, "result.json").read_text(), parse_constant=refuse)


def rows(folder="out", name="runs.csv"):
    with open(Path(folder, name), newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def journalled(folder="out"):
    path = Path(folder, "journal.jsonl")
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    return [record for record in map(json.loads, lines) if record["type"] == "run"]
