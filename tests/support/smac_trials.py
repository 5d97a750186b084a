"""Prints the runs that SMAC asks for, on a solver whose times are a function of the trial."""

import math
import sys
from contextlib import suppress
from random import Random

from executors.simulated import SimulatedExecutor
from executors.targets.base import Target
from executors.targets.table import replayed
from experiments.benchmarks.peers import with_smac
from experiments.benchmarks.peers.arena import Arena, OutOfBudgetError
from experiments.benchmarks.peers.tasks import load_task


class Talkative(Target):
    def run(self, trial):
        words = f"{trial.parameters} {trial.instance} {trial.seed}"
        print(words, trial.cap)
        luck = Random(words).gauss(0, 0.5) + Random(trial.instance).gauss(0, 0.5)
        return replayed(0.05 * math.exp(luck) / trial.parameters["rinc"], trial.cap)


if __name__ == "__main__":
    arena = Arena(load_task("minisat"), SimulatedExecutor(Talkative()), 0, [6])
    with suppress(OutOfBudgetError):
        getattr(with_smac, sys.argv[1])(arena)
