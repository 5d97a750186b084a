"""All that follows from the journal's runs. Live results and replayed ones take the same path."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, replace

from coup.objectives import Gap
from coup.problem import Problem
from coup.records import (
    FIRST_FRESH_STREAM,
    MAIN_STREAM,
    REFEREE_STREAM,
    UNLIMITED,
    Certificate,
    Request,
    Result,
    Status,
    Trial,
    is_procedures,
)
from coup.referee import Referee
from executors.targets.wrappers import REJECTED
from experiments.engine.oddities import Oddities
from experiments.engine.speed import SpeedWatch
from experiments.store.journal import Run

_FAILURE_GROUPS = 20  # of each status
_HOPELESS_RUNS = 12


class State:
    def __init__(self, problem: Problem, truths: Mapping[str, str] | None = None) -> None:
        self.problem = problem
        self.procedure = problem.procedure()
        self.referee = Referee(
            truths or {},
            problem.default_name,
            compares=not problem.kind.one_instance and problem.costs is None,
        )
        self.runs, self.cpu_seconds, self.wall_seconds = 0, 0.0, 0.0
        self.run_seconds = 0.0  # the runs' own wall times, added up
        self.statuses: Counter[Status] = Counter()
        self.caps: dict[str, float] = {}  # the latest of each configuration
        self.largest_cap = 0.0
        self.failures: dict[tuple[Status, str], tuple[int, Run]] = {}  # a count and an example
        self.heard: set[tuple[str, str]] = set()  # (configuration, instance) run for the referee
        self.free_streak = 0  # results in a row that came from the cache
        self.slept = 0  # runs whose time came from the wall-clock backstop
        self.contradictions = 0  # reruns that finished below the cap that had stopped them
        self.speed = SpeedWatch()
        self.answered = 0  # runs that solved their instance, or found a solution
        self.oddities = Oddities()
        self.scored_seconds = 0.0
        self.rejected: set[str] = set()  # those caught that an irace runner gave a cost of Inf
        self.records: dict[str, float] = {}  # costs that beat the reference of their instance
        self.solutions: dict[int, Run] = {}  # each configuration's latest run that has one
        self._witnesses: dict[str, dict[str, Run]] = {}  # the first run to give each answer
        self._failing: dict[str, bool] = {}  # whether each one's latest run failed
        self._cache: dict[tuple[str, str, int], tuple[float, Result]] = {}

    def apply(self, run: Run) -> Run:
        """Take a run in. Returns it as judged: relabelled, if its answer is known to be wrong."""
        run = run.judged_by(self.referee)
        request, result = run.request, run.result
        self.wall_seconds = run.at
        self.free_streak = self.free_streak + 1 if run.cached else 0
        if not run.cached:
            self._count(run)
        if result.solution is not None:
            self.solutions[request.configuration] = run
        elif self.referee.compares and result.answer is not None and result.status is Status.SOLVED:
            self._witnesses.setdefault(run.instance, {}).setdefault(result.answer, run)
        if request.stream == REFEREE_STREAM:
            self.heard.add((run.name, run.instance))
        if is_procedures(request.stream):
            self.procedure.receive(request, result)
        elif result.status is Status.WRONG:
            self.procedure.bar(run.name)
        return run

    def may_recall(self, request: Request) -> bool:
        """Unless results repeat exactly, recorded ones would replay the luck of a choice."""
        problem = self.problem
        return problem.deterministic and (
            problem.reproducible or request.stream < FIRST_FRESH_STREAM
        )

    def _count(self, run: Run) -> None:
        request, result = run.request, run.result
        self.runs += 1
        self.run_seconds += result.wall_seconds
        self.cpu_seconds += result.cpu_seconds
        self.statuses[result.status] += 1
        self.answered += result.status is Status.SOLVED or result.cost is not None
        self.scored_seconds += result.seconds
        if result.detail == REJECTED:
            self.rejected.add(run.name)
        if self.problem.costs is None:
            self.oddities.add(run.name, result)
        self.speed.add(run)
        if isinstance(costs := self.problem.costs, Gap) and run.instance in costs.references:
            best = self.records.get(run.instance, costs.references[run.instance])
            if (
                result.cost is not None
                and not result.status.failed
                and costs.merit(result.cost) > costs.merit(best)
            ):
                self.records[run.instance] = result.cost
        self._failing[run.name] = result.status.failed
        if result.status.failed:
            self._file_failure(run)
        if result.status is Status.CAPPED and result.cpu_seconds < request.cap <= result.seconds:
            self.slept += result.wall_seconds > 2 * result.cpu_seconds
        if self.may_recall(request):
            self._cache[run.name, run.instance, run.seed] = request.cap, result
        if is_procedures(request.stream) and request.cap < UNLIMITED:
            self.caps[run.name] = request.cap
            self.largest_cap = max(self.largest_cap, request.cap)
        if request.stream == MAIN_STREAM:
            draws = self.procedure.draws.get(request.configuration)
            if result.status is Status.SOLVED and draws and draws.reported(request.position):
                self.contradictions += result.seconds < draws.time[request.position]

    def _file_failure(self, run: Run) -> None:
        status = run.result.status
        key = status, run.name if status is Status.WRONG else run.result.detail.partition("\n")[0]
        if key not in self.failures:
            groups = sum(known is status for known, _ in self.failures)
            key = key if groups < _FAILURE_GROUPS else (status, "")
        count, example = self.failures.get(key, (0, run))
        self.failures[key] = count + 1, example

    def witnesses(self, instance: str) -> list[Run]:
        """One run for each side of a dispute."""
        return [self._witnesses[instance][answer] for answer in self.referee.sides(instance)]

    def recall(self, trial: Trial) -> Result | None:
        """What an earlier run says of this trial, at no cost, if the scenario is deterministic."""
        known = self._cache.get((trial.configuration.name, trial.instance, trial.seed))
        if known is None:
            return None
        cap, result = known
        if result.status is Status.CAPPED and cap < trial.cap:
            return None
        return replace(result, cpu_seconds=0.0, wall_seconds=0.0, runtime=result.seconds)

    def point(self) -> dict[str, object]:
        """The figures of the trajectory, by column; none while there is nothing to show."""
        certificate, finding = self.conclusion(), self.procedure.finding()
        if certificate.incumbent is None and finding is None:
            return {}
        name = certificate.incumbent.name if certificate.incumbent else ""
        gain, utility = certificate.improvement_over_default, certificate.utility
        speedup, wins = certificate.speedup_over_default, certificate.wins_over_default
        return {
            **{key: getattr(self, key) for key in ("runs", "cpu_seconds", "wall_seconds")},
            **{"incumbent": name, "epsilon": certificate.epsilon, "gamma": certificate.gamma},
            **{f"utility_{key}": v for key, v in (asdict(utility) if utility else {}).items()},
            **{"improvement_lower": gain and gain.lower, "pool_size": self.procedure.size},
            **{"incumbent_cap": self.caps.get(name), "largest_cap": self.largest_cap},
            **{"speedup_lower": speedup and speedup.lower, "wins_lower": wins and wins.lower},
            **(finding.figures if finding else {}),
        }

    def certificate(self) -> Certificate:
        """No configuration is named while an answer of its own is in dispute."""
        certificate = self.procedure.certificate()
        if certificate.incumbent and certificate.incumbent.name in self.referee.suspects:
            return self._nothing
        return certificate

    def conclusion(self) -> Certificate:
        """What the user is told. While nothing is solved, no configuration is better than another."""
        return (
            self.certificate()
            if self.answered or not self.problem.kind.certifies
            else self._nothing
        )

    @property
    def _nothing(self) -> Certificate:
        name = self.problem.objective.name
        return Certificate(None, None, None, self.problem.delta, None, None, objective=name)

    @property
    def only_failures(self) -> bool:
        """Whether nothing has been solved, and the latest run of every configuration failed."""
        return not self.answered and self.runs > 0 and all(self._failing.values())

    @property
    def hopeless(self) -> bool:
        """Whether there have been enough failures, and nothing else, to give up."""
        if self.runs < _HOPELESS_RUNS or not self.only_failures:
            return False
        pool = self.problem.pool
        variety = min(pool.named, _HOPELESS_RUNS) if pool.finite else _HOPELESS_RUNS
        return len(self._failing) >= variety or self.runs >= 20 * _HOPELESS_RUNS
