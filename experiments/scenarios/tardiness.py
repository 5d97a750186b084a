"""Randomised dispatch rules that order jobs on one machine, for the least weighted tardiness."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from random import Random
from typing import NamedTuple

JOBS = 40


class Job(NamedTuple):
    length: int
    weight: int
    due: int


# Each gives a job's urgency, from the job and its slack in typical lengths.
RULES: dict[str, Callable[[Job, float], float]] = {
    "shortest": lambda job, slack: job.weight / job.length,
    "earliest": lambda job, slack: 1 / (1 + job.due),
    "slack": lambda job, slack: 1 / (1 + slack),
    "covert": lambda job, slack: job.weight / job.length * max(0.01, 1 - slack / 4),
    "atc": lambda job, slack: job.weight / job.length * math.exp(-slack / 2),
}


@cache
def jobs(instance: str) -> list[Job]:
    """The instance's name seeds it, and decides how tight and how spread the due dates are."""
    random = Random(instance)
    lengths = [random.randint(1, 100) for _ in range(JOBS)]
    centre, spread = random.uniform(0.3, 0.8), random.uniform(0.1, 0.5)
    dues = [
        max(0, round(sum(lengths) * (centre + random.uniform(-spread, spread)))) for _ in lengths
    ]
    return [Job(p, random.randint(1, 10), due) for p, due in zip(lengths, dues, strict=True)]


def tardiness(instance: str, order: list[int]) -> int:
    now = total = 0
    for job in (jobs(instance)[k] for k in order):
        now += job.length
        total += job.weight * max(0, now - job.due)
    return total


def dispatch(
    parameters: Mapping[str, str | float], instance: str, seed: int
) -> tuple[int, list[int]]:
    """Draws each next job in proportion to a power of its urgency. Returns the cost and the order."""
    random, rule, bias = Random(seed), RULES[str(parameters["rule"])], float(parameters["bias"])
    waiting, order, now = dict(enumerate(jobs(instance))), [], 0
    while waiting:
        urgency = [rule(job, max(0, job.due - job.length - now) / 50) for job in waiting.values()]
        most = max(urgency)
        order += random.choices(list(waiting), [(u / most) ** bias for u in urgency])
        now += waiting.pop(order[-1]).length
    return tardiness(instance, order), order
