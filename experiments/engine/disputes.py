"""Gets the referee the runs that it needs to settle a disagreement."""

from coup.records import REFEREE_STREAM, Request, Trial
from experiments.engine.ledger import Ledger

_JURY = 7
_WORTH_WAITING = 0.01  # a juror may run until its answer is worth only this


class Disputes:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._called: set[tuple[str, str]] = set()
        self.deadlocked = False  # some dispute has been heard in full, and is still open

    def hold(self) -> list[Trial]:
        """Rule where the referee can. Returns the trials that must be run before it can elsewhere."""
        state, trials = self._ledger.state, []
        self.deadlocked = False
        for instance in sorted(state.referee.disputes):
            awaited = self._awaited(instance)
            truth = state.referee.verdict(instance, jury_heard=not awaited)
            if truth is not None:
                self._ledger.rule(instance, truth)
            elif awaited:
                trials += [t for index in awaited for t in self._call(index, instance)]
            else:
                self.deadlocked = True
        return trials

    def _awaited(self, instance: str) -> list[int]:
        """The default alone; if it has had its say, the first configurations of the pool."""
        state = self._ledger.state
        pool = state.problem.pool
        spoken = {name for side in state.referee.sides(instance).values() for name in side}

        def silent(index: int) -> bool:
            name = pool[index].name
            return name not in spoken | state.referee.caught and (name, instance) not in state.heard

        if pool.default is not None and silent(pool.default):
            return [pool.default]
        return list(filter(silent, range(min(_JURY, pool.named) if pool.finite else _JURY)))

    def _call(self, index: int, instance: str) -> list[Trial]:
        state = self._ledger.state
        problem, juror = state.problem, state.problem.pool[index]
        if (juror.name, instance) in self._called:
            return []
        self._called.add((juror.name, instance))
        utility = problem.utility
        cap = max(min(utility.time_worth(_WORTH_WAITING), 100 * utility.scale), state.largest_cap)
        request = Request(index, len(self._called), cap, REFEREE_STREAM)
        entry, seed = problem.streams.entry(instance)
        return [Trial(request, juror, instance, seed, entry.info)]
