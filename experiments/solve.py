"""Solves one instance with a saved schedule, and passes on the winner's output and exit status.

If no solver succeeds, the status is 124.
"""

import argparse
import logging
import math
import os
import sys
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from coup.errors import InputError
from coup.schedules.online import FEEDBACK, Plan
from coup.schedules.schedule import Schedule, Step, alone
from executors.schedules.runner import Attempt, ScheduleRunner
from experiments.schedules import memory
from experiments.schedules.saved import Saved, load
from experiments.schedules.training_set import chosen
from experiments.terminal.cli import command, guarded, seconds
from experiments.terminal.overrides import parse_overrides

log = logging.getLogger("experiments.solve")

UNSOLVED = 124  # as timeout(1) has it


def main() -> None:
    given = _parser().parse_intermixed_args()
    saved, changes = load(given.schedule), parse_overrides(given.keys)
    commands = dict(word.partition("=")[::2] for word in given.command)
    chosen(list(commands), saved.names, "--command")
    if strays := [key for key in changes if not key.startswith("scenario.")]:
        raise InputError(f"{strays[0]}={changes[strays[0]]}: only scenario keys apply here.")
    if given.learn is None and (given.feedback or given.feature or given.price):
        raise InputError("--feedback, --feature and --price need --learn.")
    if given.learn is not None and given.limit is not None:
        raise InputError(
            "--limit does not go with --learn, whose horizon is the schedule's cutoff."
        )
    instance = _instance(given.instance, saved)
    learner = given.learn and memory.recall(given.learn, saved, given.feedback, given.price)
    plan = learner and learner.plan(given.feature)
    limit, best = given.limit or saved.cutoff, saved.names.index(saved.single_best)
    schedule = plan.schedule if plan else saved.schedule.ending_with(best, limit)
    needed = range(len(saved.solvers)) if plan else sorted({step.solver for step in schedule.steps})
    with closing(ScheduleRunner(saved.members(instance, commands, changes, needed))) as runner:
        run = partial(runner.solve, instance=instance, seed=given.seed)
        attempt = run(schedule)
        status = _pass_on(attempt, saved)
        if plan:
            winner, times = _feedback(attempt, plan, saved, run)
            with memory.revising(given.learn, saved, learner) as latest:
                latest.learn(plan, winner, times)
    sys.exit(status)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(command("solve"), description=__doc__)
    add = parser.add_argument
    add("schedule", type=Path, help="schedule.json, or its folder")
    add("instance")
    add("keys", nargs="*", metavar="KEY=VALUE", help="such as scenario.memory_mb=4000")
    add("--seed", type=int, default=1)
    add("--limit", type=seconds, help="CPU time in all; by default, the schedule's cutoff")
    add(
        "--command", action="append", default=[], metavar="NAME=COMMAND", help="how to run a solver"
    )
    add("--learn", type=Path, metavar="STATE", help="learn the schedule online, in this file")
    add("--feedback", choices=FEEDBACK, help="what the learner is told (default: full)")
    add("--price", type=seconds, help="for priced feedback: its cost, in unsolved instances")
    add("--feature", action="append", default=[], metavar="NAME", help="one that this instance has")
    return parser


def _instance(word: str, saved: Saved) -> str:
    """Solvers start in the scenario's folder, so a path is made absolute."""
    if os.path.exists(word):
        return os.path.abspath(word)
    if not (saved.scenario.get("function") or saved.scenario.get("protocol")):
        raise InputError(f"{word}: there is no such instance.")
    return word


def _pass_on(attempt: Attempt, saved: Saved) -> int:
    for solver, result in attempt.failures.items():
        log.warning("%s %s: %s", saved.names[solver], result.status, result.detail)
    if attempt.winner is None or attempt.result is None or attempt.ending is None:
        log.info("No solver succeeded in %.3f s of CPU.", attempt.cpu_seconds)
        return UNSOLVED
    ending = attempt.ending
    returned = f"{attempt.result.answer}\n".encode() if saved.scenario.get("function") else b""
    for stream, text in ((sys.stdout, ending.stdout + returned), (sys.stderr, ending.stderr)):
        stream.flush()
        stream.buffer.write(text)
        stream.buffer.flush()
    if ending.cut:
        log.warning("The output was too long, and its middle was dropped.")
    log.info("Solved by %s after %.3f s of CPU.", saved.names[attempt.winner], attempt.cpu_seconds)
    return ending.code


def _feedback(
    attempt: Attempt, plan: Plan, saved: Saved, run: Callable[[Schedule], Attempt]
) -> tuple[Step | None, list[float] | None]:
    """The answer has been passed on by now. Full feedback costs a run of every other solver."""

    def time_of(solver: int) -> float:
        again = attempt if solver == attempt.winner else run(alone(solver, saved.cutoff))
        return math.inf if again.result is None else again.result.seconds

    winner = None if attempt.winner is None else Step(attempt.winner, time_of(attempt.winner))
    times = list(map(time_of, range(len(saved.solvers)))) if plan.wants_times else None
    return winner, times


if __name__ == "__main__":
    guarded(main)
