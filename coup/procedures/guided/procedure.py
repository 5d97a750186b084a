"""Divides the CPU between the pool's proof, the screening of proposals, and duels.

Advice and the terms of duels come in from outside, like results, and are journalled like them. So
a resume is exact, whatever the model or the clock did.
"""

import math
from collections import deque
from dataclasses import asdict, fields, replace
from typing import Any

from coup import betting
from coup.errors import InputError
from coup.methods import Method
from coup.procedures.base import Claim, Decision, Goal, Kind, Procedure, Setting, Work
from coup.procedures.guided import calendar
from coup.procedures.guided.duel import Duel, Terms
from coup.procedures.guided.screen import Screen
from coup.procedures.paired import statements
from coup.procedures.paired.caps import Caps
from coup.procedures.paired.procedure import Paired
from coup.records import (
    FIRST_FRESH_STREAM,
    MAIN_STREAM,
    Configuration,
    Improvement,
    Interval,
    Request,
    Result,
    Status,
)
from coup.search.records import Advice, History, Observation, Proposal

DEFAULT_SEARCH, MOST_SEARCH = 0.6, 0.95  # the proof needs some CPU
_DUELS = 0.2  # of delta
_FIRST_RUNS = 40  # of the pool, before the model is first asked
_FEWEST_DUEL_RUNS = 24
_BATCH = 8
_BATCHES = 20  # a batch is at least this part of all proposals so far
_REMEMBERED_RUNS = 40_000
_LOOSER = 1.5  # how much looser than the pool's certificate a better configuration's may be


class Guided(Procedure):
    takes_proposals = True

    def __init__(
        self, setting: Setting, goal: Goal, search: float, plan: dict[str, Any] | None = None
    ) -> None:
        """`search` is the screening's share of the CPU that duels leave."""
        super().__init__(setting, goal)
        self._duels_delta = _DUELS * setting.delta if plan is None else plan["duels"]
        rest = replace(setting, delta=setting.delta - self._duels_delta)
        self._proof = Paired(
            rest, goal, plan, statements_delta=setting.delta / 2, default_weight=1 + 1.5 * search
        )
        self.draws, self.size = self._proof.draws, self._proof.size
        self._search, self._screen = search, Screen(setting)
        self._caps = Caps(setting.utility, setting.initial_cap)
        self._observations: deque[Observation] = deque(maxlen=_REMEMBERED_RUNS)
        self._known: dict[int, Configuration] = {}
        self._values: set[object] = set()  # of every known configuration
        self.duels: list[Duel] = []
        self._leader: int | None = None
        self._holder: Duel | None = None  # the duel that the claim rests on
        self._cost = dict.fromkeys(("proof", "screen", "duel"), 0.0)
        self._out = dict.fromkeys(self._cost, 0)
        self._flying: set[Request] = set()
        self._told = self._advised = 0
        self._last_began = 0.0
        self._given = list(setting.warm_start)

    @property
    def plan(self) -> dict[str, Any]:
        return {**self._proof.plan, "duels": self._duels_delta}

    def aim(self, goal: Goal) -> None:
        self._proof.aim(goal)
        super().aim(goal)
        self._review()

    # Advice and duels

    def work(self) -> Work | None:
        advise, news = self.setting.advise, self._told >= max(_FIRST_RUNS, self._advised + _BATCH)
        if not (advise and news and self._search and self._screen.waiting <= self._wanted // 3):
            return None
        barred = frozenset(c.name for i, c in self._known.items() if self.is_barred(i))
        history = History(list(self._observations), dict(self._known), barred, self._wanted)
        return lambda: advise(history).decision()

    def decide(self, progress: float | None) -> Decision | None:
        if self._given:
            return Advice([Proposal(values, "given") for values in self._given]).decision()
        terms = self._next_duel(progress)
        return None if terms is None else {"type": "duel", **asdict(terms)}

    def note(self, decision: Decision) -> None:
        if decision["type"] == "duel":
            self._begin(Terms(*(decision[field.name] for field in fields(Terms))))
        else:
            self._take(Advice([Proposal(**p) for p in decision["proposals"]], decision["leader"]))

    @property
    def _wanted(self) -> int:
        """Batches grow with the search, since each adds ever less to what the model knows."""
        return max(_BATCH, min(max(len(self._flying), self.proposals // _BATCHES), 200))

    def _take(self, advice: Advice) -> None:
        """A proposal that is known already is passed over."""
        self._advised = self._told
        for proposal in advice.proposals:
            self._given = [values for values in self._given if values != proposal.parameters]
            if frozenset(proposal.parameters.items()) not in self._values:
                index = self.setting.pool.adopt(self.proposals, proposal.parameters)
                self.proposals += 1
                self._know(index)
                self._screen.admit(index, proposal.origin)
        if advice.leader is not None and not self.is_barred(advice.leader):
            self._leader = advice.leader
            self._screen.favour(advice.leader)

    def _next_duel(self, progress: float | None) -> Terms | None:
        """The terms of the duel that should begin now, or go on, if there is one."""
        basis, leader = self._proof.claim, self._leader
        if leader is None or basis.incumbent is None or basis.epsilon is None:
            return None
        allowance = calendar.allowance(self._spent, self._last_began, progress)
        if allowance < _FEWEST_DUEL_RUNS * self._typical_cost or self.is_barred(leader):
            return None
        if self.setting.pool[leader].parameters == self.setting.pool[basis.incumbent].parameters:
            return None
        for last in self.duels[-1:]:
            if (last.terms.challenger, last.terms.champion) == (leader, basis.incumbent):
                return replace(last.terms, allowance=last.cost + allowance)
        cap = self._caps.blind(min(0.1, max(basis.epsilon, 0.01) / 2))
        return Terms(len(self.duels) + 1, leader, basis.incumbent, cap, allowance)

    def _begin(self, terms: Terms) -> None:
        self._last_began = self._spent
        if terms.number <= len(self.duels):
            self.duels[terms.number - 1].terms = terms
            return
        # After a relabelling, a replay may find another champion. Any is within 1 of the best.
        basis = self._proof.claim
        if basis.incumbent != terms.champion or basis.epsilon is None:
            basis = Claim(terms.champion, 1.0, self._proof.ceiling[1])
        self.duels.append(Duel(terms, self.setting, self._duels_delta, basis))

    @property
    def promising(self) -> int | None:
        leader, incumbent, pool = self._leader, self.claim.incumbent, self.setting.pool
        if leader is None or incumbent is None or self.is_barred(leader):
            return None
        beaten = any(d.terms.challenger == leader and d.ripe and d.lead < 0 for d in self.duels)
        return None if beaten or pool[leader].parameters == pool[incumbent].parameters else leader

    # Runs

    @property
    def _spent(self) -> float:
        return sum(self._cost.values())

    @property
    def _typical_cost(self) -> float:
        return self._spent / self._told if self._told else self.setting.initial_cap

    def _choose(self) -> Request | None:
        typical = self._typical_cost
        if self.duels and not self.is_barred(self.duels[-1].terms.challenger):
            if (request := self.duels[-1].next_run(typical)) is not None:
                return request
        screen, proof = (self._cost[k] + self._out[k] * typical for k in ("screen", "proof"))
        if screen < self._search * (screen + proof):
            return self._screen.next_run() or self._proof.choose()
        return self._proof.choose() or (self._screen.next_run() if self._search else None)

    def reserve(self, request: Request) -> None:
        self._flying.add(request)
        self._out[part := _part(request)] += 1
        if part == "duel":
            self._duel(request).reserve(request)
        else:
            (self._screen if part == "screen" else self._proof).reserve(request)

    def tell(self, request: Request, result: Result) -> None:
        part, index, run = _part(request), request.configuration, Observation.of(request, result)
        self._out[part] -= request in self._flying
        self._flying.discard(request)
        cost = max(result.cpu_seconds, 1e-3 * self.setting.utility.scale)  # even a crash has a turn
        self._cost[part] += cost
        self._told += 1
        self._know(index)
        self._observations.append(run)
        if result.status is Status.WRONG:
            self.bar(self.setting.pool[index].name)
        if part == "screen":
            self._screen.tell(run)
            return
        if part == "duel":
            self._duel(request).tell(request, result, cost)
        else:
            self._proof.tell(request, result)
            if index == self._proof.claim.incumbent:
                self._screen.set_pace(run)
        self._review()

    def _duel(self, request: Request) -> Duel:
        return self.duels[request.stream - FIRST_FRESH_STREAM - 1]

    def _know(self, index: int) -> None:
        if index not in self._known:
            self._known[index] = self.setting.pool[index]
            self._values.add(frozenset(self._known[index].parameters.items()))

    def _barred(self, name: str) -> None:
        self._proof.bar(name)
        for index in filter(self.is_barred, self._known):
            self._screen.drop(index)
        self._review()

    # The claim

    def _review(self) -> None:
        proof = self._proof
        self.halted, self.size = proof.halted, proof.size
        for duel in self.duels:
            if duel.terms.champion == proof.claim.incumbent:
                duel.basis = proof.claim
        judged = [d for d in self.duels if d.ripe and not self.is_barred(d.terms.challenger)]
        ceiling = proof.ceiling if judged else (1.0, None)
        for duel in judged:
            duel.claim = min([*duel.claims(ceiling), duel.claim], key=self._looseness)
        self._holder = None
        for duel in filter(self._is_acceptable, judged):
            if self._holder is None or not self._outranks(self._holder, duel):
                self._holder = duel
        self.claim = self._holder.claim if self._holder else proof.claim
        proof.credit = {self._holder.terms.champion: -self._holder.deficit} if self._holder else {}
        if self.halted == "blocked" and self.goal.met_by(self.claim):
            self.halted = None

    def _is_acceptable(self, duel: Duel) -> bool:
        """The model favoured the challenger, so it is preferred unless the duel speaks against it."""
        ours, theirs = self._looseness(duel.claim), self._looseness(self._proof.claim)
        return duel.lead > -duel.error / 2 and ours <= _LOOSER * theirs

    def _outranks(self, older: Duel, newer: Duel) -> bool:
        if self.goal.met_by(older.claim) and not self.goal.met_by(newer.claim):
            return True
        margin = 1.5 * math.hypot(older.error, newer.error)
        return older.terms.champion == newer.terms.champion and older.lead - newer.lead > margin

    def _looseness(self, claim: Claim) -> float:
        """One figure by which to compare claims. It is 0 for one that meets the goal."""
        if claim.epsilon is None:
            return math.inf
        return 0.0 if self.goal.met_by(claim) else claim.epsilon + math.sqrt(claim.gamma or 0) / 2

    # The statements beside the certificate: half of their delta for the pool, half for duels.

    def interval(self, index: int) -> Interval:
        if (duel := self._holder) is None:
            return self._proof.interval(index)
        return statements.interval(duel.challenger, duel.share * self.setting.delta / 2, None)

    def improvement(self, incumbent: int, default: int) -> Improvement:
        """A challenger's lead over the champion, plus the champion's; or else from the two apart."""
        if (duel := self._holder) is None:
            return self._proof.improvement(incumbent, default)
        delta, setting = duel.share * self.setting.delta / 2, self.setting
        lead = statements.improvement(duel.challenger, duel.champion, delta / 2, None)
        if duel.terms.champion == default:
            return lead
        start = self._proof.improvement(duel.terms.champion, default)
        old = betting.upper(self._proof.evidence(default).hi, delta / 4, setting.population)
        lower = max(lead.lower + start.lower, betting.lower(duel.challenger.lo, delta / 4) - old)
        return Improvement(max(min(lead.estimate + start.estimate, 1.0), lower), lower)


def _part(request: Request) -> str:
    if request.stream != MAIN_STREAM:
        return "duel"
    return "screen" if request.configuration < 0 else "proof"


def _create(setting: Setting, goal: Goal, method: Method) -> Procedure:
    """Whether delta is set aside for duels is decided once, when a run begins."""
    search, plan = method.search, setting.plan
    if search is not None and not 0 <= search <= MOST_SEARCH:
        raise InputError(f"procedure.search={search} must be from 0 to {MOST_SEARCH}.")
    if search and setting.advise is None:
        raise InputError(f"procedure.search={search} applies only to a sampled space.")
    if search and plan is not None and "duels" not in plan:
        raise InputError(
            f"procedure.search={search}: this run began without search, and has no delta left "
            "for it. Start a new run, with procedure.warm_start set to this one's folder."
        )
    if setting.advise and (search != 0 if plan is None else "duels" in plan):
        return Guided(setting, goal, DEFAULT_SEARCH if search is None else search, plan)
    return Paired(setting, goal, plan)


KIND = Kind(_create, ("pool_size", "search"), pool="either", shuffles="if deterministic")
