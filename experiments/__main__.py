"""The `coup` command. `coup NAME` is `python -m experiments.NAME`."""

import os
import runpy
import sys
from difflib import get_close_matches
from importlib import import_module

COMMANDS = {
    "run": "tune a solver, or continue a run",
    "check": "try a few real runs, before any budget is spent",
    "slurm": "submit a run to SLURM",
    "report": "write a run's report.html",
    "validate": "run the result and the default on test instances",
    "ablate": "find which changes to the default matter",
    "whatif": "score a run again under other utilities",
    "utility": "build a utility from plain statements",
    "tracking": "bring MLflow up to date with a run's folder",
    "portfolio": "build a schedule of solvers from a table or a run",
    "solve": "solve one instance with a saved schedule",
    "minimize": "find the least cost that a decision solver accepts",
    "multistart": "find the best solution from many short runs",
}
_HELP = "\n".join(
    [
        "usage: coup COMMAND [ARGUMENT ...]\n",
        "Tunes a solver's parameters, and certifies that the result is nearly the best.\n",
        *(f"  {name:<12}{purpose}" for name, purpose in COMMANDS.items()),
        "\n`coup COMMAND --help` lists a command's arguments.",
    ]
)


def main() -> None:
    name = sys.argv.pop(1) if sys.argv[1:] else "--help"
    if name in ("-h", "--help", "help"):
        print(_HELP)
    elif name == "--version":
        print("coup", import_module("importlib.metadata").version("coup-configurator"))
    elif name in COMMANDS:
        _start(name)
    else:
        close = ["run " + name] if "=" in name else get_close_matches(name, COMMANDS)
        advice = f"Did you mean coup {close[0]}?" if close else "coup --help lists them."
        print(f"Error: {name} is not a command. {advice}", file=sys.stderr)
        sys.exit(2)


def _start(name: str) -> None:
    for package in ("coup", "executors"):  # before a user's folder of that name can hide them
        import_module(package)
    if not sys.flags.safe_path:
        sys.path.insert(0, os.getcwd())  # a user's modules are found as under `python -m`
    runpy.run_module(f"experiments.{name}", run_name="__main__")


if __name__ == "__main__":
    main()
