"""Submits a run to SLURM. See --help."""

import sys
from functools import partial

from experiments.allocation.request import parse_request
from experiments.allocation.submission import submit
from experiments.terminal.cli import guarded
from experiments.terminal.composition import run_with_hydra


def main() -> None:
    request, sys.argv[1:] = parse_request(sys.argv[1:])  # the rest is Hydra's
    run_with_hydra(partial(submit, request), "slurm")


if __name__ == "__main__":
    guarded(main)
