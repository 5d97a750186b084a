"""Joins the search to the proof: who the incumbent is, and what has been proven of it."""

from dataclasses import replace
from typing import Any

from coup.errors import InputError
from coup.losses import TRIES
from coup.objectives import Observation
from coup.procedures.base import Claim, Decision, Goal, Procedure, Progress, Setting, Work
from coup.procedures.paired import agenda
from coup.procedures.paired.census import Census
from coup.procedures.paired.duel import Duel
from coup.procedures.paired.pilots import Pilots
from coup.procedures.paired.prover import Prover
from coup.procedures.paired.searcher import Searcher
from coup.procedures.paired.statements import Statements
from coup.records import (
    MAIN_STREAM,
    PILOT_STREAM,
    Certificate,
    Interval,
    Request,
    Result,
    Status,
)
from coup.search.records import Advice, Proposal
from coup.streams import stable_hash

_LEAST_GAMMA = 1e-4
_SETTLED = 0.01  # a deterministic finite pool with no goal ends at this epsilon
_FRUITLESS_RUNS = 300  # with nothing solved and no budget, the run ends here
_FREE_RUNS = 20_000  # answered from the journal in a row: nothing is left to run
# What another leader must be ahead by, in standard deviations and in score: when the incumbent has
# something proven to lose, and when there is no time to prove it again. Less is within the luck of
# having been picked.
_PROVEN_EDGE, _FINAL_EDGE = (1.0, 0.01), (2.0, 0.05)


class Paired(Procedure):
    def __init__(self, setting: Setting, goal: Goal, search: float | None) -> None:
        super().__init__(setting, goal)
        proposes = setting.has_space and search != 0
        self.takes_proposals = proposes and not setting.pool.finite
        self._searcher = Searcher(setting, proposes, self.is_barred)
        self._prover = Prover(setting, self._searcher, search, self.is_barred)
        self._statements = Statements(setting, self._prover, self._searcher)
        self._pilots, self._objective = Pilots(setting), setting.objective
        self._given = [dict(values) for values in setting.warm_start]
        self._incumbent: int | None = None
        self._ready: dict[Request, None] = {}  # runs of open bouts, not yet handed out
        self._flying: set[Request] = set()
        self._reruns: dict[Request, tuple[float, float]] = {}  # when the lost run was lost
        self._interrupted = self._in_bouts = False
        self._superseded = setting.plan is not None and "duels" in setting.plan  # until "upgrade"
        self._inherited: Certificate | None = None
        self._earlier: Certificate | None = None
        self.aim(goal)

    @property
    def plan(self) -> dict[str, Any]:
        return {"bouts": True}

    def aim(self, goal: Goal) -> None:
        if goal.gamma is not None and goal.gamma < _LEAST_GAMMA and not self.setting.pool.finite:
            raise InputError(f"stop.gamma={goal.gamma} is beyond the limit of {_LEAST_GAMMA:g}.")
        super().aim(goal)
        self._review()

    # Decisions

    def work(self, last: bool = False) -> Work | None:
        if self._prover.league is not None or self._pilots.pending:
            return None
        searching = not self._ready and not self._is_proving
        flying, closing = len(self._flying), self._prover.imminent
        return self._searcher.work(self._incumbent, flying, searching, closing, last)

    @property
    def _is_proving(self) -> bool:
        """Whether the latest run was one of a bout."""
        return self._prover.stage is not None and self._in_bouts

    @property
    def starved(self) -> bool:
        return not self._ready and not self._is_proving and not self._searcher.screen.waiting

    def decide(self, progress: Progress) -> Decision | None:
        if self._interrupted:
            return {"type": "break"}
        if self._pilots.pending:
            return self._pilots.decision()
        if self._given:
            given = Advice([Proposal(values, "given") for values in self._given])
            return {**given.decision(), "source": self.setting.warm_source}
        if self._ready or self._again or self.halted:
            return None
        if self._incumbent is None:
            fruitless = progress.used is None and self._searcher.told >= _FRUITLESS_RUNS
            return {"type": "halt"} if fruitless else None
        return self._prover.decide(self._incumbent, Goal() if self.reached else self.goal, progress)

    def note(self, decision: Decision) -> None:
        kind = decision["type"]
        if kind == "advice":
            self._take(Advice.of(decision), decision.get("source", ""))
        elif kind == "break":
            self._interrupted, self._ready, self._reruns = False, {}, {}
            self._again = {r: None for r in self._again if r.stream not in self._prover.contests}
            for contest in self._prover.contests.values():
                contest.interrupt()
        elif kind == "references":
            self._objective = self._pilots.fix(decision)
            self._prover.objective = self._searcher.screen.objective = self._objective
        elif kind == "halt":
            self.halted = "blocked"
        elif kind == "upgrade":
            self._inherit(decision)
        elif kind == "lost":
            super().note(decision)
        elif not self._superseded:
            self._ready |= dict.fromkeys(self._prover.note(decision))
        self._review()

    def resume(self) -> None:
        """Where runs repeat exactly, those that were given up can simply be made again."""
        unsettled = any(contest.unsettled for contest in self._prover.contests.values())
        self._interrupted, self.halted = unsettled and not self.setting.reproducible, None
        self._review()

    def _take(self, advice: Advice, source: str) -> None:
        if given := [dict(p.parameters) for p in advice.proposals if p.origin == "given"]:
            self._given = [values for values in self._given if values not in given]
            self._prover.salt = stable_hash(self._prover.salt, given, source)
        self._searcher.take(advice)
        leader, incumbent, prover = advice.leader, self._incumbent, self._prover
        if leader is None or self.is_barred(leader) or self._superseded or prover.league:
            return
        needed = (-1.0, -1.0)
        if incumbent is not None and (prover.of(Census, incumbent) or self._inherited):
            needed = _FINAL_EDGE if prover.stage and prover.stage.last else _PROVEN_EDGE
        elif incumbent is not None and prover.of(Duel, incumbent):
            needed = _FINAL_EDGE if prover.stage else needed
        if _is_clear(advice, needed) and not self._trails_the_default(leader):
            self._incumbent = leader

    def _inherit(self, decision: Decision) -> None:
        """A format-1 run with search keeps its certificate until its new proof has one."""
        if self._superseded and (result := decision["result"]) and result["incumbent"]:
            self._earlier = self._inherited = Certificate.of(result)
            name, pool = result["incumbent"]["name"], self.setting.pool
            self._incumbent = next((i for i in self._searcher.runs if pool[i].name == name), None)
        if self._superseded:
            self._superseded, self._searcher.advised = False, self._searcher.told

    # Runs

    def _choose(self) -> Request | None:
        if self._pilots.pending:
            return self._pilots.next_run(self._flying)
        if self._ready:
            return next(iter(self._ready))
        return self._searcher.next_run()

    def reserve(self, request: Request) -> None:
        self._flying.add(request)
        self._ready.pop(request, None)
        if request.stream != PILOT_STREAM:
            self._searcher.reserve(request)

    def tell(self, request: Request, result: Result) -> None:
        self._flying.discard(request)
        self._ready.pop(request, None)
        index, place = request.configuration, (request.stream, request.position)
        if place in self._searcher.runs.get(index, ()):
            return
        self._prover.charge(result)
        if result.status is Status.WRONG:
            self.bar(self.setting.pool[index].name)
        if request.stream == PILOT_STREAM:
            self._pilots.tell(request, result)
            return
        run = self._objective.observe(request, result, self.setting.instance_at(*place))
        self._searcher.tell(request, run)
        self._in_bouts = request.stream != MAIN_STREAM
        least, most = self._reruns.pop(request, (0.0, 0.0))
        if (contest := self._prover.contests.get(request.stream)) is not None:
            if run.seconds >= most or run.status is Status.CAPPED:
                contest.tell(run)
            else:  # it was quicker than the run that was lost, so it cannot stand in for that
                contest.forfeit(index, request.position, least)
        self._follow(run)
        self._review()

    def _lost(self, request: Request, least: float, most: float, suspect: bool) -> None:
        self._flying.discard(request)
        self._ready.pop(request, None)
        contest = self._prover.contests.get(request.stream)
        before = self._reruns.pop(request, (0.0, 0.0))
        least, most = max(least, before[0]), max(most, before[1])
        hopeless = self.losses.times[request] >= TRIES  # it may be longer than its node's life
        if suspect and request.stream != PILOT_STREAM:
            self._suspect(request, least, made_again=contest is None or self.setting.reproducible)
        if self.setting.reproducible and not hopeless:
            super()._lost(request, least, most, suspect)
        elif contest is not None and (suspect or hopeless):  # a second chance would hide a crash
            contest.forfeit(request.configuration, request.position, least)
        elif hopeless and request.stream != PILOT_STREAM:
            place = request.configuration, request.stream, request.position
            low, high = self._objective.unknown(least)
            self._searcher.tell(request, Observation(*place, Status.CAPPED, least, low, high))
        else:
            self._reruns[request] = least, most
            super()._lost(request, least, most, suspect)

    def _suspect(self, request: Request, seconds: float, made_again: bool) -> None:
        """We would not bet on one that may have killed its worker, so the search counts a crash."""
        crash, instance = Result(Status.CRASHED, seconds, seconds), self.setting.instance_at
        run = self._objective.observe(request, crash, instance(request.stream, request.position))
        if made_again:  # its place stays free
            run = run._replace(position=-1 - self._searcher.told)
        self._searcher.observe(run)
        self._follow(run)

    # The incumbent

    def _follow(self, run: Observation) -> None:
        """The first to solve anything leads; and none leads that the default is seen to beat."""
        incumbent, default = self._incumbent, self.setting.pool.default
        if self._superseded or self._prover.league is not None:
            return
        if incumbent is None:
            solved = run.status is Status.SOLVED or run.cost is not None
            if solved and not self.is_barred(run.configuration):
                self._incumbent = run.configuration
        elif run.configuration in (incumbent, default) and self._trails_the_default(incumbent):
            self._incumbent = default

    def _trails_the_default(self, index: int) -> bool:
        default = self.setting.pool.default
        if default is None or index == default or self.is_barred(default):
            return False
        leads, duels = self._searcher.leads(index, default), self._prover.of(Duel, index)
        fresh = duels[-1].leads if duels else None
        if fresh is not None and fresh.count >= 6 and fresh.mean < -1.5 * fresh.error:
            return True
        return leads.mean < 0 and (leads.count >= 3 or self._searcher.told < 40)

    def _barred(self, name: str) -> None:
        searcher, league = self._searcher, self._prover.league
        for index in filter(self.is_barred, list(searcher.runs)):
            searcher.screen.bar(index)
        if self._incumbent is not None and self.is_barred(self._incumbent):
            default = self.setting.pool.default
            others = [league.honest_leader()] if league else [*searcher.advice.contenders, default]
            self._incumbent = next(
                (i for i in others if i is not None and not self.is_barred(i)), None
            )
            if league is not None and self._incumbent is not None:
                league.elect(self._incumbent)
        self._review()

    def _review(self) -> None:
        prover, pool, league = self._prover, self.setting.pool, self._prover.league
        if league is not None:
            self._incumbent = None if self.is_barred(league.leader) else league.leader
        index = self._searcher.screen.leader = self._incumbent
        self.proposals = self._searcher.proposals
        self.size = pool.named if pool.finite else self._searcher.unused
        self.claim = Claim(index)
        if index is None:
            if pool.finite and len(self.barred) >= pool.named:
                self.halted = "blocked"
        elif league is not None:
            self._review_league(index)
        else:
            counts = [c for c in prover.of(Census, index) if c.gamma <= agenda.LOOSEST_GAMMA]
            claims = [Claim(index, count.epsilon, count.gamma) for count in counts]
            self.claim = min(claims, key=self._looseness, default=self.claim)
        if self._inherited is not None:
            same = index is not None and pool[index] == self._inherited.incumbent
            if same and self.claim.epsilon is None:
                self.claim = Claim(index, self._inherited.epsilon, self._inherited.gamma)
            else:
                self._inherited = None
        self.joint = self._inherited is None
        if self._prover.free_streak >= _FREE_RUNS:
            self.halted = "settled"

    def _review_league(self, index: int) -> None:
        league = self._prover.league
        assert league is not None
        epsilon = league.epsilon
        self.claim, self.halted = Claim(index, epsilon if epsilon < 1 else None), None
        enough = _SETTLED if self.setting.deterministic and self.goal == Goal() else 0.0
        if epsilon <= enough and self._has_its_duel(index):
            self.halted = "settled"
        elif self.barred and league.is_blocked(self.goal.epsilon or 0.0):
            self.halted = "blocked"

    def _has_its_duel(self, index: int) -> bool:
        waiting = any(duel.unsettled for duel in self._prover.of(Duel, index))
        return not waiting and not self._prover.owes_a_duel(index, urgent=True)

    def _looseness(self, claim: Claim) -> tuple[bool, float]:
        return not self._meets(claim), agenda.looseness(claim.epsilon or 0.0, claim.gamma)

    def _meets(self, claim: Claim) -> bool:
        """An epsilon says little while gamma is large, so a goal always has a gamma."""
        gamma = self.goal.gamma or agenda.USUAL_GAMMA
        return self.goal != Goal() and replace(self.goal, gamma=gamma).met_by(claim)

    @property
    def reached(self) -> bool:
        if self._inherited is not None:
            return self.goal.met_by(self.claim)
        if self._incumbent is None or not self._meets(self.claim):
            return False
        return self._prover.league is None or self._has_its_duel(self._incumbent)

    # What is said of it

    @property
    def promising(self) -> int | None:
        advice = self._searcher.advice
        held_back = advice.leader not in (None, self._incumbent) and _is_clear(advice, _PROVEN_EDGE)
        if advice.leader is None or not held_back or self._prover.league is not None:
            return None
        barred = self.is_barred(advice.leader) or self._trails_the_default(advice.leader)
        return None if barred else advice.leader

    def runs_needed(self) -> int | None:
        if self._incumbent is None or self.claim.epsilon is not None:
            return None
        return self._prover.runs_needed(self._incumbent)

    def caveats(self) -> list[str]:
        found = []
        if (old := self._earlier) and old.incumbent and old.epsilon is not None:
            found.append(
                f"An earlier release began this run, and certified {old.incumbent.name} with epsilon "
                f"{old.epsilon:.3g} and gamma {old.gamma or 0:.3g}, if the machine's speed was steady. "
                "The runs are kept, and the proof has begun afresh."
            )
        duels = [] if self._incumbent is None else self._prover.of(Duel, self._incumbent)
        if any(duel.speedup() and 3 * duel.outlasted > duel.settled for duel in duels):
            found.append(
                "The default often did not finish, so the true speed-up may be far larger."
            )
        if self._incumbent is not None and (
            lost := self._statements.costly_losses(self._incumbent)
        ):
            found.append(lost)
        return found

    def certificate(self) -> Certificate:
        return self._inherited or self._statements.certificate(self.claim)

    def interval(self, index: int) -> Interval | None:
        return self._statements.interval(index)


def _is_clear(advice: Advice, needed: tuple[float, float]) -> bool:
    return advice.edge > needed[0] and advice.margin > needed[1]
