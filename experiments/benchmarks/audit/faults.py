"""Mistakes that the product might have made, to be planted in it for the length of a `with`."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any
from unittest import mock

import numpy as np

from coup import betting, objectives, referee
from coup.procedures.base import Procedure
from coup.procedures.naive import Naive
from coup.procedures.paired import census
from coup.procedures.paired.bouts import Contest, Rule
from coup.procedures.paired.league import League
from coup.procedures.paired.procedure import Paired
from coup.procedures.phased import Coup
from coup.procedures.published import Oup
from coup.records import FIRST_FRESH_STREAM, Status
from coup.wealth import Wealth
from experiments.benchmarks.audit import contests
from experiments.benchmarks.audit.machines import Machine
from experiments.engine.state import State


@dataclass(frozen=True)
class Fault:
    """Each change is (owner, name, function). The function gets the original as its first argument."""

    name: str
    changes: tuple[tuple[object, str, Callable[..., Any]], ...]

    @contextmanager
    def planted(self) -> Iterator[None]:
        with ExitStack() as stack:
            for owner, name, change in self.changes:
                stack.enter_context(mock.patch.object(owner, name, _around(owner, name, change)))
            yield


def _around(owner: object, name: str, change: Callable[..., Any]) -> object:
    original = getattr(owner, name)
    if isinstance(original, property):
        return property(lambda self: change(original.fget, self))
    return lambda *arguments, **named: change(original, *arguments, **named)


def _fault(name: str, owner: object, attribute: str, change: Callable[..., Any]) -> Fault:
    return Fault(name, ((owner, attribute, change),))


# Bounds


def _normal_lower(x: betting.Floats, delta: float) -> float:
    if len(x) < 2 or delta <= 0:
        return 0.0
    return float(x.mean() + NormalDist().inv_cdf(delta) * x.std() / math.sqrt(len(x)))


def _keep_values(init: Any, wealth: Any, delta: float) -> None:
    init(wealth, delta)
    wealth.delta, wealth.values = delta, []


def _few_draws(init: Any, naive: Any, *arguments: Any) -> None:
    init(naive, *arguments)
    naive._m = 1


NORMAL = Fault(
    "a normal approximation",
    (
        (betting, "lower", lambda _, x, delta, population=None: _normal_lower(x, delta)),
        (Wealth, "__init__", _keep_values),
        (Wealth, "add", lambda add, self, x: (add(self, x), self.values.append(x))),
        (Wealth, "lower", lambda _, self: _normal_lower(np.array(self.values), self.delta)),
    ),
)
REPEATED = _fault(
    "each bout counts five times", Wealth, "add", lambda add, *a: [add(*a) for _ in range(5)]
)
SMALL_RADIUS = Fault(
    "a twentieth of the radius",
    tuple((owner, "_alpha", lambda f, *a: f(*a) / 20) for owner in (Oup, Coup)),
)
FEW_DRAWS = _fault("one draw stands for all", Naive, "__init__", _few_draws)
NO_UNION = _fault(
    "each candidate has all of δ",
    League,
    "__init__",
    lambda init, self, stream, delta, objective, leader, size, barred: init(
        self, stream, delta * size, objective, leader, size, barred
    ),
)
NONE_STANDING = _fault(
    "rivals left standing are forgotten",
    census,
    "share_ahead",
    lambda share, surprise, *rest: share(min(surprise, 3.0), *rest),
)


# Which runs count


def _share(fresh: Any, luck: Any, earlier: list[float], meeting: int) -> float:
    if meeting == len(earlier):
        earlier.append(fresh(luck, earlier, meeting))
    return earlier[meeting]


def _finished_first(settle: Any, contest: Contest) -> None:
    bouts = contest.unsettled.items()
    contest.unsettled = dict(sorted(bouts, key=lambda item: -len(item[1].runs)))
    settle(contest)


def _try_again(play: Any, *arguments: Any) -> Any:
    tries = [play(*arguments) for _ in range(6)]
    return next((one for one in tries if one[1].status is not Status.CAPPED), tries[0])


def _apart(play: Any, machine: Machine, trial: Any, slowness: float) -> Any:
    if trial.request.stream >= FIRST_FRESH_STREAM:
        slowness = (min if trial.parameters["row"] else max)(machine.speeds)
    return play(machine, trial, slowness)


def _write_off(tell: Any, paired: Paired, request: Any, result: Any) -> None:
    caught = paired.is_barred(request.configuration)
    tell(paired, request, replace(result, status=Status.WRONG) if caught else result)


SHARED_RUNS = _fault("rivals share the incumbent's runs", contests, "leaders_worth", _share)
AS_THEY_FINISH = _fault("bouts count as they finish", Contest, "_settle_ready", _finished_first)
UNWEIGHTED = _fault("a random cap is not made up for", Rule, "chance", lambda *_: 1.0)
SECOND_CHANCES = _fault("capped runs are made again", Machine, "play", _try_again)
APART = _fault("the two sides run at different speeds", Machine, "play", _apart)
LAGGING = _fault(
    "one side lags by 100 bouts",
    contests,
    "bouts_slowness",
    lambda f, conditions, k, index: f(
        conditions, k - 100 * (index == (conditions.change > 1)), index
    ),
)
PLAIN_RERUNS = _fault(
    "lost runs are simply made again",
    Procedure,
    "lose",
    lambda lose, self, request, _, __, record: lose(self, request, (0.0, 0.0), False, record),
)
PLAIN_RESUMES = _fault("runs given up are simply made again", Paired, "resume", lambda *_: None)
RECALLED = _fault("bouts are answered from recorded times", State, "may_recall", lambda *_: True)
UNCOMPARED = _fault("answers are not compared", referee, "same_answer", lambda *_: True)
WRITTEN_OFF = _fault("one that is caught is no longer a rival", Paired, "tell", _write_off)


# What a run is worth


def _crash_solves(observe: Any, objective: Any, request: Any, result: Any, instance: str) -> Any:
    status = Status.SOLVED if result.status.failed else result.status
    return observe(objective, request, replace(result, status=status), instance)


def _timeless(observe: Any, objective: Any, request: Any, result: Any, instance: str) -> Any:
    progress = tuple((0.0, cost) for _, cost in result.progress)
    return observe(objective, request, replace(result, progress=progress), instance)


def _no_room(observe: Any, *arguments: Any) -> Any:
    run = observe(*arguments)
    return run._replace(high=run.low)


def _by_way_of_others(_: Any, league: League) -> float:
    """Leads in mean worth add up along a path. Shares of runs won do not."""
    leader, rows = league.leader, []
    for index in range(league._size):
        league.elect(index)
        rows.append(league._standing.gaps.copy())
    league.elect(leader)
    gaps = np.array(rows)
    np.fill_diagonal(gaps, 0.0)
    return max(0.0, float((gaps[leader][:, None] + gaps).min(axis=0).max()))


CRASH_SOLVES = _fault("a crash is worth its time", objectives.Runtime, "observe", _crash_solves)
TIES_WIN = _fault("a tie is a win", objectives, "_sign", lambda f, a, b: f(a, b) or 1.0)
FAILURE_IS_FREE = _fault(
    "a failure costs 0", objectives.Costed, "merit", lambda f, self, cost: f(self, cost or 0.0)
)
TRANSITIVE = _fault("winning is taken to be transitive", League, "epsilon", _by_way_of_others)
ONE_REFERENCE = _fault(
    "one reference serves all instances",
    objectives.Gap,
    "gap",
    lambda gap, self, cost, _: gap(self, cost, max(self.references, key=self.references.get)),
)
TIMELESS = _fault("a solution counts from the start", objectives.Anytime, "observe", _timeless)
NO_ROOM = _fault("a run cut short could do no better", objectives.Anytime, "observe", _no_room)
