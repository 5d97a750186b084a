"""The online learner's state, in a file that lasts between calls."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from coup.errors import InputError
from coup.schedules.online import Feedback, Learners, OnlineGreedy
from experiments.schedules.saved import FORMAT_VERSION, Saved, read_versioned
from experiments.store.files import lock, replace_json

_PATIENCE = 60.0  # seconds; the file is held only to read it or to change it


def recall(
    path: Path, saved: Saved, feedback: Feedback | None, price: float | None
) -> OnlineGreedy:
    """A new learner, if there is no file yet."""
    learner = OnlineGreedy(len(saved.solvers), saved.cutoff, feedback or "full")
    learner.restarts = saved.schedule.restarts
    if path.exists():
        state = read_versioned(path, "a learner's state")
        try:
            if (state["solvers"], state["horizon"]) != (saved.names, saved.cutoff):
                raise InputError(f"{path} was learnt for other solvers, or for another cutoff.")
            if feedback not in (None, state["feedback"]):
                raise InputError(f"{path} was learnt with --feedback {state['feedback']}.")
            learner.feedback, learner.price, learner.rounds = (
                state[key] for key in ("feedback", "price", "rounds")
            )
            for feature, copy in state["copies"].items():
                totals, gaps = np.array(copy["totals"], float), np.array(copy["gaps"], float)
                learner.copies[feature] = Learners(totals, gaps, float(copy["weight"]))
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{path} is not a learner's state ({error!r}).") from None
    learner.price = price or learner.price
    return learner


@contextmanager
def revising(path: Path, saved: Saved, before: OnlineGreedy) -> Iterator[OnlineGreedy]:
    """Read afresh and under a lock, so that calls that overlap lose none of each other's lessons."""
    with lock(path.with_name(f".{path.name}.lock"), _PATIENCE):
        learner = recall(path, saved, before.feedback, before.price)
        learner.copies = before.copies | learner.copies
        yield learner
        copies = {
            feature: {"weight": c.weight, "gaps": c.gaps.tolist(), "totals": c.totals.tolist()}
            for feature, c in learner.copies.items()
        }
        fixed = {"solvers": saved.names, "horizon": saved.cutoff, "feedback": learner.feedback}
        progress = {"price": learner.price, "rounds": learner.rounds, "copies": copies}
        replace_json(path, {"format_version": FORMAT_VERSION, **fixed, **progress})
