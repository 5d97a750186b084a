"""Strikes one real run with faults at random moments, and checks that nothing is lost or doubled."""

import argparse
import shutil
import signal
import sys
import tempfile
from pathlib import Path
from random import Random

from experiments.benchmarks.soaking import faults, kills
from experiments.benchmarks.soaking.network import NetworkError
from experiments.benchmarks.soaking.subject import SoakError
from experiments.terminal.cli import guarded


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--kills", type=int, default=50, help="of the driver, on this machine")
    mode.add_argument(
        "--faults",
        type=int,
        help="of drivers, schedulers, workers and hosts, on Ray in network namespaces with MLflow",
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("keys", nargs="*", help="for experiments.run, such as executor=local")
    arguments = parser.parse_args()
    random = Random(arguments.seed)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's & would have it ignored
    home = Path(tempfile.mkdtemp(prefix="soak-"))
    try:
        if arguments.faults is None:
            kills.soak(home, arguments.kills, random, arguments.keys)
        else:
            faults.soak(home, arguments.faults, random, arguments.keys)
    except SoakError as error:
        sys.exit(f"The soak failed: {error}\nIts run and logs are kept in {home}.")
    except NetworkError as error:
        sys.exit(f"The soak's hosts failed: {error}\nIts run and logs are kept in {home}.")
    shutil.rmtree(home)


if __name__ == "__main__":
    guarded(main)
