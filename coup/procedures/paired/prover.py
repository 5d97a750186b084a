"""Opens contests and their bouts, and keeps the purse: their deltas add up to at most the run's."""

import math
from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from random import Random
from typing import TypeVar

from coup.objectives import Anytime, Runtime
from coup.procedures.base import Decision, Goal, Progress, Setting
from coup.procedures.paired import agenda, census
from coup.procedures.paired.agenda import Prospects, Stage
from coup.procedures.paired.bouts import Bout, Contest, Entry, Rule
from coup.procedures.paired.caps import Caps
from coup.procedures.paired.census import Census, Forecast
from coup.procedures.paired.duel import FEWEST_BOUTS, Duel
from coup.procedures.paired.league import LARGEST_BOUT, League
from coup.procedures.paired.searcher import Searcher
from coup.records import Request, Result
from coup.streams import stable_hash

Some = TypeVar("Some", Duel, Census)

# Shares of the delta that is left:
_LEAGUE = 0.8  # where duels need some too
_CENSUS, _EARLY_CENSUS = 0.9, 0.15
_DUEL, _LONE_DUEL, _EARLY_DUEL = 0.22, 0.7, 0.03
_JURORS = 8  # the first samples, which the referee may have looked at
_LEAGUE_RUNS = 25  # for each member; with fewer, a league is a poor race and proves little
_LEAGUES_DUELS = 0.2  # of all spending
_EXHAUSTED = 200  # free results in a row: the search has nothing left to find out
_FOR_EVER = 1e300
_REVIEW = 0.01  # the agenda is looked at when the runs have grown by this much
_DUELS_DOUBT = 0.04  # the worth that a duel's caps may hide


class Prover:
    def __init__(
        self,
        setting: Setting,
        searcher: Searcher,
        search: float | None,
        is_barred: Callable[[int], bool],
    ) -> None:
        self._setting, self._pool, self._searcher = setting, setting.pool, searcher
        self.objective, self._search, self._is_barred = setting.objective, search, is_barred
        self.contests: dict[int, Contest] = {}
        self.league: League | None = None
        self.stage: Stage | None = None
        self.purse = setting.delta
        self.salt = stable_hash([dict(self._pool[i].parameters) for i in range(self._pool.named)])
        self.runs, self.seconds = 0, 0.0  # that have been paid for
        self.free_streak = 0  # results in a row that came from the journal
        self.imminent = False  # whether the incumbent will soon be fixed. Only advice depends on it
        self._progress = Progress()

    def of(self, kind: type[Some], leader: int) -> list[Some]:
        return [c for c in self.contests.values() if isinstance(c, kind) and c.leader == leader]

    def charge(self, result: Result) -> None:
        free = result.runtime is not None and not result.cpu_seconds and not result.wall_seconds
        self.free_streak = self.free_streak + 1 if free else 0
        self.runs += not free
        self.seconds += 0.0 if free else max(result.cpu_seconds, 1e-6)

    @property
    def _spent(self) -> float:
        return self.runs if self._progress.by_runs else self.seconds

    def _cost(self, contest: Contest) -> float:
        return 2 * contest.settled if self._progress.by_runs else contest.seconds

    # Decisions

    def decide(self, leader: int, goal: Goal, progress: Progress) -> Decision | None:
        """`goal` is what is still to be met."""
        self._progress = progress
        if progress.runs_left is not None and progress.runs_left < 2:
            return None
        if self.league is not None or self._league_suits(goal):
            return self._in_the_league(leader, goal)
        if (stage := self.stage) is not None and self._is_over(stage):
            return {"type": "stage"}
        if self.free_streak >= _EXHAUSTED and not (stage and stage.horizon == _FOR_EVER):
            endless = Stage(_FOR_EVER, True, _FOR_EVER, goal.epsilon or 0.02, progress.by_runs)
            return {"type": "stage", **asdict(endless)}
        if stage is None:
            if self.runs % math.ceil(_REVIEW * self.runs + 1e-9):
                return None
            view, done = self._prospects(leader), self._duel_is_done(leader, math.inf)
            stage = agenda.next_stage(view, goal, self._search, done)
            self.imminent = agenda.search_is_ending(view, goal, self._search)
            if stage is None:
                return None
            return {"type": "stage", **asdict(stage), "by_runs": progress.by_runs}
        if not self._duel_is_done(leader, stage.duel):
            lone = _LONE_DUEL if stage.epsilon is None else _DUEL
            return self._duel_bout(leader, lone if stage.last else _EARLY_DUEL)
        return None if stage.epsilon is None else self._in_the_census(leader, stage, goal)

    def _is_over(self, stage: Stage) -> bool:
        """The last one lasts to the end of the budget, which is only estimated if that is wall time."""
        past = self._spent >= stage.horizon and not self._is_ending(stage)
        return past or stage.by_runs != self._progress.by_runs

    def _is_ending(self, stage: Stage) -> bool:
        return stage.last and (self._progress.used or 0.0) > 0.85 and stage.horizon < _FOR_EVER

    def note(self, decision: Decision) -> list[Request]:
        """The runs that it calls for."""
        kind, terms = (
            decision["type"],
            {k: v for k, v in decision.items() if k not in ("type", "crc")},
        )
        if kind == "stage":
            self.stage = Stage(**terms) if terms else None
        elif kind == "bout":
            entries = [Entry(*entry) for entry in terms["entries"]]
            self._searcher.unused = max(self._searcher.unused, *(e[0] + 1 for e in entries))
            bout = Bout(terms["position"], entries, terms.get("bet", 0.0), terms.get("draws", 0))
            return self.contests[terms["stream"]].open(bout)
        else:
            if (first := terms.pop("first", None)) is not None:
                self._pool.branch(first, terms["stream"])
                self._searcher.unused = max(self._searcher.unused, first)
            self.purse -= terms["delta"]
            made: Contest
            if kind == "league":
                size, barred = self._pool.named, self._is_barred
                made = self.league = League(
                    **terms, objective=self.objective, size=size, is_barred=barred
                )
            else:
                made = (Duel if kind == "duel" else Census)(**terms, objective=self.objective)
            self.contests[made.stream] = made
        return []

    def _contest(self, kind: str, leader: int, share: float, **terms: float) -> Decision:
        """Its stream and its samples depend on all that the user has put forward.

        So an earlier run with the same seed, from which that may have come, has not seen them.
        """
        stream = 1000 * (1 + self.salt % 10**6) + len(self.contests)
        while stream in self.contests:
            stream += 1
        if not self._pool.finite:
            terms["first"] = max(self._searcher.unused + 1, self._pool.named + _JURORS)
        return {
            "type": kind,
            "stream": stream,
            "delta": share * self.purse,
            "leader": leader,
            **terms,
        }

    def _luck(self, contest: Contest) -> Random:
        return Random(stable_hash(self._setting.seed, "bout", contest.stream, contest.opened))

    def _bout(
        self, contest: Contest, entries: list[Entry], luck: Random, **more: float
    ) -> Decision:
        luck.shuffle(entries)
        place = {"stream": contest.stream, "position": contest.opened}
        return {"type": "bout", **place, "entries": [list(entry) for entry in entries], **more}

    @property
    def _overhead(self) -> float:
        """Seconds that a run is charged beyond its own, where it is runs that are counted."""
        counted = self._progress.by_runs and self._progress.used is not None
        return 2 * self.seconds / max(1, self.runs) if counted else 0.0

    # Duels

    def has_baseline(self, leader: int) -> bool:
        if (default := self._pool.default) is not None:
            return self._pool[leader].name != self._pool[default].name
        return not isinstance(self.objective, Runtime) and (
            not self._pool.finite or self._pool.named > 1
        )

    def _duel_is_done(self, leader: int, allowance: float) -> bool:
        """A gain too small to be proven within the allowance is not pursued."""
        if not self.has_baseline(leader) or allowance <= 0:
            return True
        if not (duels := self.of(Duel, leader)):
            return False
        duel, wanted = duels[-1], duels[-1].bouts_wanted()
        bout = self._cost(duel) / duel.settled if duel.settled else self._duel_cost(leader)
        affordable = max(allowance / max(bout, 1e-9), FEWEST_BOUTS)
        return duel.opened >= min(wanted, affordable, 2000) or wanted > max(1.5 * affordable, 60)

    def _duel_bout(self, leader: int, share: float) -> Decision:
        if not (duels := self.of(Duel, leader)):
            return self._contest("duel", leader, share)
        luck, other = self._luck(duels[-1]), self._pool.default
        if other is None and self._pool.finite:
            other = (leader + luck.randrange(1, self._pool.named)) % self._pool.named
        cap = self.objective.cap(_DUELS_DOUBT)
        if isinstance(self.objective, Runtime):  # a speed-up shows even where little is at stake
            cap = max(
                cap, min(8 * (self._searcher.seconds(leader) or 0), self.objective.cap(0.005))
            )
        if isinstance(
            self.objective, Anytime
        ):  # what is left to gain by then is small beside a lead
            cap = self.objective.cap(0.2)
        entrants = leader, self._searcher.unused if other is None else other
        return self._bout(duels[-1], [Entry(index, cap, *Rule()) for index in entrants], luck)

    def _duel_cost(self, leader: int) -> float:
        default = self._pool.default
        return self._bout_cost(leader, self._searcher.samples() if default is None else [default])

    def _bout_cost(self, leader: int, others: list[int]) -> float:
        if self._progress.by_runs:
            return 2.0
        typical, seconds = self.seconds / max(1, self.runs), self._searcher.seconds
        return max((seconds(leader) or typical) + (seconds(*others) or typical), 1e-9)

    # The census

    def _prospects(self, leader: int) -> Prospects:
        used, spent = self._progress.used, max(self._spent, 1e-9)
        total = spent / used if used else None
        if total is not None and self._progress.by_runs:
            total = round(total)
            spent = max(spent, total - (self._progress.runs_left or total))  # with those in flight
        samples = self._searcher.samples()
        leads = cache(lambda: self._searcher.leads(leader, *samples))

        def forecast(epsilon: float) -> Forecast:
            prior = Forecast.of(leads(), epsilon, _CENSUS * self.purse, self.objective)
            counts = [c for c in self.of(Census, leader) if c.epsilon == epsilon]
            return counts[-1].forecast(prior) if counts else prior

        return Prospects(
            spent,
            total,
            spent / max(1, self.runs),
            self._duel_cost(leader) if self.has_baseline(leader) else None,
            None if self._pool.finite else self._bout_cost(leader, samples),
            (0.05, 0.0, 0.01, 0.025, 0.1) if self.objective.has_scale else (0.1, 0.0, 0.05, 0.2),
            forecast,
            self._searcher.advice.gain,
            len(self._pool[leader].parameters),
            self.objective.has_scale,
        )

    def _in_the_census(self, leader: int, stage: Stage, goal: Goal) -> Decision | None:
        assert stage.epsilon is not None
        counts = [c for c in self.of(Census, leader) if c.epsilon == stage.epsilon]
        if not counts:
            view = self._prospects(leader)
            bouts = (stage.horizon - view.spent) / (view.census_bout or 1.0)
            if (
                goal == Goal()
                and view.forecast(stage.epsilon).gamma_after(bouts) > agenda.LOOSEST_GAMMA
            ):
                return None  # the incumbent has changed too late
            share = _CENSUS if stage.last else _EARLY_CENSUS
            target = census.target_for(self.objective)
            return self._contest("census", leader, share, epsilon=stage.epsilon, target=target)
        count, draws = counts[-1], 0
        if (rival := count.next_rival()) is None:
            if not self._may_draw(count, stage, goal):
                spare = count.unsettled and self.of(Duel, leader)  # while its last bouts are out
                return self._duel_bout(leader, 0.0) if spare else None
            rival, name = self._searcher.unused, self._pool[leader].name
            while (draws := draws + 1) < 50 and self._pool[rival].name == name:
                rival += 1
        luck = self._luck(count)
        entries, bet = count.terms(rival, Caps(self.objective), luck.random(), self._overhead)
        return self._bout(count, entries, luck, bet=bet, draws=draws)

    def _may_draw(self, count: Census, stage: Stage, goal: Goal) -> bool:
        """A rival counts against the incumbent until it is dismissed, so the last need their time."""
        forecast = count.forecast(Forecast(0.0, 0, 4.0))
        bout = self._cost(count) / count.settled if count.settled else 0.0
        end = (
            self._spent / used
            if self._is_ending(stage) and (used := self._progress.used)
            else stage.horizon
        )
        left = (end - self._spent) / bout - len(count.unsettled) / 2 if bout else math.inf
        if count.settled > 40 and forecast.gamma_after(min(left, 1e6)) > agenda.LOOSEST_GAMMA:
            return False
        if not count.unsettled:
            return True
        if goal.epsilon in (None, count.epsilon) and goal != Goal():
            return forecast.bouts_to(0.95 * (goal.gamma or agenda.USUAL_GAMMA)) > 0
        return left > count.backlog + forecast.bouts_a_rival

    # The league

    def _league_suits(self, goal: Goal) -> bool:
        pool, used = self._pool, self._progress.used
        if not pool.finite or (pool.named > LARGEST_BOUT + 1 and not self._searcher.has_met_all):
            return False
        ample = not used or self.runs / used >= _LEAGUE_RUNS * pool.named
        exhausted = self.free_streak >= _EXHAUSTED or self._searcher.next_run() is None
        return ample or exhausted or pool.named <= 8 or goal != Goal()

    def _in_the_league(self, leader: int, goal: Goal) -> Decision | None:
        if (league := self.league) is None:
            duels = self._pool.default is not None or not isinstance(self.objective, Runtime)
            return self._contest("league", leader, _LEAGUE if duels else 0.97)
        if self.owes_a_duel(leader, urgent=league.epsilon <= (goal.epsilon or 0.0)):
            return self._duel_bout(leader, _LONE_DUEL)
        if self._pool.named < 2:
            return None
        luck, left = self._luck(league), self._progress.runs_left or LARGEST_BOUT + 1
        terms = goal.epsilon, left - 1, Caps(self.objective), luck.random(), self._overhead
        return self._bout(league, league.terms(*terms), luck)

    def owes_a_duel(self, leader: int, urgent: bool) -> bool:
        """In a league. Duels have a fixed share, and one begins only when it can get somewhere."""
        if not self.has_baseline(leader):
            return False
        duels = [contest for contest in self.contests.values() if isinstance(contest, Duel)]
        others = sum(self._cost(duel) for duel in duels if duel.leader != leader)
        allowance, least = (
            _LEAGUES_DUELS * self._spent - others,
            FEWEST_BOUTS * self._duel_cost(leader),
        )
        if urgent:
            allowance = max(allowance, 2 * least)
        return allowance >= least and not self._duel_is_done(leader, allowance)

    def runs_needed(self, leader: int) -> int:
        """About how many more a useful certificate would take."""
        if self._pool.finite:
            runs = _LEAGUE_RUNS * self._pool.named
            return max(runs - self.runs, runs // 4)
        view = self._prospects(leader)
        bouts = min(view.forecast(e).bouts_to(0.7 * agenda.USEFUL_GAMMA) for e in view.epsilons)
        # The proof has only a share of the whole budget.
        return math.ceil(max(2 * bouts + 4 * FEWEST_BOUTS, 2 * bouts / 0.3 - self.runs))
