"""Runs a fixed list of trials on any executor."""

from collections import Counter, deque
from collections.abc import Callable, Sequence

from coup.losses import TRIES, WORKER_KILLER
from coup.records import Request, Result, Trial
from executors.base import Executor


def run_all(
    executor: Executor,
    trials: Sequence[Trial],
    keep: Callable[[Trial, Result], None] = lambda *_: None,
) -> list[Result]:
    """Their results, in order. No two trials may have the same request. `keep` gets each as it comes."""
    waiting, losses = deque(trials), Counter[Request]()
    results: dict[Request, Result] = {}
    while len(results) < len(trials):
        while waiting and executor.vacancies > 0:
            executor.submit(waiting.popleft())
        for outcome in executor.collect(0.5):
            request = outcome.trial.request
            losses[request] += outcome.suspect
            if outcome.result is None and losses[request] < TRIES:
                waiting.append(outcome.trial)
            else:
                results[request] = outcome.result or WORKER_KILLER
                keep(outcome.trial, results[request])
    return [results[trial.request] for trial in trials]
