"""Looks for the best configuration, and says which one we would bet on. Nothing here proves anything."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping

from coup.objectives import Observation
from coup.procedures.base import Setting, Work
from coup.procedures.paired.bouts import Tally
from coup.procedures.paired.screen import Screen
from coup.records import MAIN_STREAM, Configuration, Request, Value
from coup.search.records import Advice, History
from coup.streams import stable_hash

_FIRST_RUNS = 28  # before the model is asked for proposals. Sooner, it follows its first luck
# With so many parameters all samples are poor, and changes to the leader do better. With fewer,
# samples are what finds a region that is far from the default, such as another algorithm.
_LARGE_SPACE, _FIRST_LOCAL_RUNS = 20, 10
_BATCH, _BATCHES = 8, 20  # a batch is at least this large, and this part of all proposals so far
_LARGEST_BATCH = 200
_REMEMBERED_RUNS, _REMEMBERED_PLACES = 40_000, 400  # in all, and of one configuration
_NEWS = 0.12  # the leader is reviewed when the runs have grown by this much
_FEWEST_NEWS = 4  # results between two fits
_LEADERS_SHARE = 0.04  # of the runs, and half of that for the runner-up. The last race adds more
_DEFAULTS_SHARE = 1 / 40  # of the runs, so that it is known well enough to be beaten fairly


class Searcher:
    def __init__(self, setting: Setting, proposes: bool, is_barred: Callable[[int], bool]) -> None:
        """Unless it `proposes`, it races samples of the space, or the members of a finite pool."""
        self._setting, self._pool, self._is_barred = setting, setting.pool, is_barred
        self.proposes = proposes
        self.screen = Screen(setting.objective, setting.initial_cap, setting.population)
        self._observations: deque[Observation] = deque(maxlen=_REMEMBERED_RUNS)
        self.runs: defaultdict[int, dict[tuple[int, int], Observation]] = defaultdict(dict)
        self._known: dict[int, Configuration] = {}
        self._indices: dict[object, int] = {}  # by values
        self._leaders: list[tuple[int, int]] = []  # who led after how many screened runs
        self.advice = Advice([])  # the latest
        self.told = self.advised = self.proposals = 0
        self._asked: int | None = None  # after how many results the pending advice was asked for
        self._fed = 0  # after how many results proposals were last asked for
        self._lag = 0  # the results that came in while the latest was being worked out
        self.unused = self._pool.named  # the first sample that has not been looked at
        members = list(range(self._pool.named))
        if len(members) > 32:  # a list may be in order of one parameter
            members.sort(key=lambda index: stable_hash(setting.seed, "member", index))
        self._members = deque(members)
        if self._pool.finite and proposes:
            self._indices = {_key(self._pool[index].parameters): index for index in members}
        if self._pool.default is not None:
            self.screen.admit(self._pool.default, trusted=True)

    @property
    def has_met_all(self) -> bool:
        """Whether every named configuration has had a run."""
        while self._members and self.screen.runs_of(self._members[0]):
            self._members.popleft()
        return not self._members

    def next_run(self) -> Request | None:
        """With nothing else to screen: a named configuration, a sample, or those ahead again."""
        if (request := self.screen.next_run()) is not None:
            return request
        if not self.has_met_all:
            return self.screen.run_of(self._members[0])
        if not self._pool.finite:
            return self.screen.run_of(self.unused)
        ahead = [index for index in self.advice.contenders if not self._is_barred(index)]
        honest = (index for index in range(self._pool.named) if not self._is_barred(index))
        ordered = sorted(ahead or honest, key=self.screen.runs_of)
        return next(filter(None, map(self.screen.run_of, ordered)), None)

    def reserve(self, request: Request) -> None:
        self.unused = max(self.unused, request.configuration + 1)
        if request.stream == MAIN_STREAM:
            self.screen.reserve(request)

    def tell(self, request: Request, run: Observation) -> None:
        self.reserve(request)
        self.observe(run)
        if request.stream == MAIN_STREAM:
            self.screen.tell(request, run)

    def observe(self, run: Observation) -> None:
        self.told += 1
        self._know(run.configuration)
        self._observations.append(run)
        places = self.runs[run.configuration]
        places[run.stream, run.position] = run
        if len(places) > _REMEMBERED_PLACES:
            del places[next(iter(places))]

    def _know(self, index: int) -> None:
        if index not in self._known:
            self._known[index] = self._pool[index]
            self._indices.setdefault(_key(self._known[index].parameters), index)

    # Advice

    def is_hungry(self, flying: int) -> bool:
        """Whether it is time for more proposals."""
        default = self._pool.default
        large = default is not None and len(self._pool[default].parameters) >= _LARGE_SPACE
        first = 0 if large else _FIRST_RUNS - flying // 2
        news = self.told >= max(first, _FIRST_LOCAL_RUNS, self._fed + _FEWEST_NEWS)
        return self.proposes and news and self.screen.waiting <= self._wanted() // 3

    def _wanted(self) -> int:
        """Small batches are the best informed, but one must last until the next has been made.

        They grow with the search too, since each adds ever less to what the model knows.
        """
        used_up = max(2 * self._lag, (self.told - self._fed) // 3 if self._fed else 0)
        return max(_BATCH, min(max(used_up, self.proposals // _BATCHES), _LARGEST_BATCH))

    def work(
        self, incumbent: int | None, flying: int, searching: bool, closing: bool, last: bool
    ) -> Work | None:
        hungry = searching and not last and self.is_hungry(flying)
        news = self.told - self.advised >= (1 if last else max(_FEWEST_NEWS, _NEWS * self.told))
        if (advise := self._setting.advise) is None or not (hungry or news) or incumbent is None:
            return None
        earlier = [index for runs, index in self._leaders if 2 * runs <= self.screen.results]
        history = History(
            list(self._observations),
            dict(self._known),
            frozenset(c.name for index, c in self._known.items() if self._is_barred(index)),
            wanted=self._wanted() if hungry else 0,
            incumbent=incumbent,
            former=earlier[-1] if earlier else None,
            modelled=self.proposes and self.told + flying // 2 >= _FIRST_RUNS,
            default=self._pool.default,
            closing=closing,
        )
        self._asked, self._fed = self.told, self.told if hungry else self._fed
        return lambda: advise(history).decision()

    def take(self, advice: Advice) -> None:
        """A known best guess gets more runs. A proposal outside a finite pool gets none."""
        self._lag, self._asked = 0 if self._asked is None else self.told - self._asked, None
        for proposal in advice.proposals:
            index = self._indices.get(_key(proposal.parameters))
            trusted = proposal.origin in ("given", "best guess")
            if index is None and not self._pool.finite:
                self._know(index := self._pool.adopt(self.proposals, proposal.parameters))
                self.proposals += 1
            if index is not None and index not in self.screen:
                self.screen.admit(index, trusted)
            elif index is not None and proposal.origin == "best guess":
                self.screen.favour(index, self.screen.round)
        if advice.leader is not None:
            self.advice, self.advised = advice, self.told
            self._leaders.append((self.screen.results, advice.leader))
            for k, index in enumerate(dict.fromkeys([advice.leader, *advice.contenders[:1]])):
                if self.screen.runs_of(index) < 2 + _LEADERS_SHARE * self.screen.results / (1 + k):
                    self.screen.favour(index)
            if (default := self._pool.default) is not None:
                due = 2 + int(_DEFAULTS_SHARE * self.screen.results) - self.screen.runs_of(default)
                if due > 0 and self.leads(advice.leader, default).count < 12:
                    self.screen.favour(default, min(due, 4))
        elif not any(proposal.origin == "given" for proposal in advice.proposals):
            self.advised = self.told

    # Comparisons

    def leads(self, ours: int, *others: int) -> Tally:
        """Over the places where both have run."""
        tally, lead = Tally(), self.screen.objective.likely_lead
        for own, other in self.meetings(ours, *others):
            tally.add(lead(own, other))
        return tally

    def meetings(self, ours: int, *others: int) -> Iterator[tuple[Observation, Observation]]:
        own = self.runs[ours]
        for other in others:
            yield from ((own[at], run) for at, run in self.runs[other].items() if at in own)

    def samples(self, most: int = 60) -> list[int]:
        """The latest random configurations."""
        return list(range(max(self._pool.named, self.unused - most), self.unused))

    def seconds(self, *indices: int) -> float | None:
        """The mean of their runs."""
        times = [run.seconds for index in indices for run in self.runs[index].values()]
        return sum(times) / len(times) if times else None


def _key(values: Mapping[str, Value]) -> object:
    return frozenset(values.items())
