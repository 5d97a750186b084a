"""The incumbent and the default on instances that the search never saw."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import stats

from coup import betting
from coup.betting import Floats
from coup.errors import InputError
from coup.objectives import Costed
from coup.records import VALIDATION_STREAM, Configuration, Request, Result, Status, Trial
from coup.referee import same_answer
from coup.streams import Streams, generated_instance, stable_hash
from coup.utilities import Utility
from experiments.analysis import cost_validation
from experiments.analysis.extra_runs import Draw, extra_runs, named_by_values
from experiments.analysis.stored import StoredRun
from experiments.settings.schema import Settings
from experiments.store.files import replace_json
from experiments.store.journal import FORMAT_VERSION
from experiments.wiring.job import Job
from experiments.wording.figures import down, up

log = logging.getLogger(__name__)

GENERATED = 100  # test instances, where there is a generator
_SEEDS = 30  # new ones, where there is only one instance
_RESAMPLES = 2000


def long_cap(utility: Utility, worth: float = 0.02) -> float:
    """Where the utility reaches 0, if it soon does; or else where it has fallen to `worth`."""
    low, worthless = utility.time_worth(worth), utility.time_worth(0)
    return min(worthless if worthless <= 2 * low else low, 1000 * utility.scale)


def worths(results: Sequence[Result], utility: Utility, cap: float) -> tuple[Floats, Floats]:
    """The least and the most that each run is worth."""
    low = np.array([utility(r.seconds) if r.status is Status.SOLVED else 0.0 for r in results])
    return low, low + utility(cap) * np.array([r.status is Status.CAPPED for r in results])


def unseen(job: Job, stream: int, count: int | None) -> list[Draw]:
    """Each test instance once, in random order; or new ones from the generator."""
    problem, generated = job.problem, job.stored_settings["scenario.generator"] is not None
    if generated:
        listed, streams = len(problem.instances or ()), Streams(None, problem.seed)
        draws = [streams.draw(stream, position) for position in range(count or GENERATED)]
        seen = set(map(generated_instance, range(listed)))
        return [draw for draw in draws if draw[0] not in seen]
    if problem.costs is not None and len(problem.instances or ()) == 1 and not job.test_instances:
        return [problem.streams.draw(stream, position) for position in range(count or _SEEDS)]
    if not job.test_instances:
        raise InputError(
            "There are no test instances. Add scenario.test_instances=PATH (a folder, a glob or a "
            "list file). A table has none."
        )
    if shared := set(job.test_instances) & set(problem.instances or ()):
        log.warning("%d of the test instances were also used for tuning.", len(shared))
    streams = Streams(job.test_instances, problem.seed + stream, "shuffled", problem.deterministic)
    return [streams.draw(0, position) for position in range(streams.length or 0)][:count]


def validate(
    stored: StoredRun,
    job: Job,
    settings: Settings,
    count: int | None = None,
    cap: float | None = None,
) -> dict[str, Any]:
    """Writes validation.json, and returns it."""
    problem, draws = job.problem, unseen(job, VALIDATION_STREAM, count)
    utility, delta = problem.utility, problem.delta
    if problem.costs is not None and cap is not None:
        raise InputError(f"--cap does not apply to scenario.objective={problem.costs.name}.")
    cap = cap or (problem.costs.cap(0.02) if problem.costs else long_cap(utility))
    entrants: dict[str, Configuration] = {"incumbent": stored.incumbent}
    if problem.pool.default is not None:
        entrants["default"] = problem.pool[problem.pool.default]
    with extra_runs(stored.folder / "validation", job, settings, VALIDATION_STREAM) as runner:
        rows = dict(zip(entrants, runner.grid(list(entrants.values()), draws, cap), strict=True))
        if problem.costs is not None and "default" not in rows:
            rows["random"] = runner.run(list(_random_trials(job, draws, cap)))
    document = {
        "format_version": FORMAT_VERSION,
        "incumbent": stored.incumbent.name,
        "instances": len(draws),
        "cap": cap,
        "delta": delta,
        "cpu_seconds": runner.cpu_seconds,
        "gain": None,
        "suspect_instances": [
            draw[0].name
            for draw, *results in zip(draws, *rows.values(), strict=True)
            if is_suspect(*results)
        ],
    }
    if problem.costs is not None:
        names = [instance.name for instance, _ in draws]
        objective = stored.objective if problem.costs.name == "anytime" else problem.costs
        assert isinstance(objective, Costed)
        document |= cost_validation.figures(objective, names, rows, cap, delta)
    else:
        document["results"] = {who: _figures(row, utility, cap, delta) for who, row in rows.items()}
    if "default" in rows and problem.costs is None:
        new, old = (worths(row, utility, cap) for row in rows.values())
        document["gain"] = gain(new, old, delta)
    replace_json(stored.folder / "validation.json", document)
    return document


def _random_trials(job: Job, draws: list[Draw], cap: float) -> Iterator[Trial]:
    """Another configuration for each draw."""
    pool = job.problem.pool
    for k, (instance, seed) in enumerate(draws):
        index = stable_hash("random", k) % pool.named if pool.finite else pool.named + k
        drawn = Configuration(named_by_values(pool[index].parameters), pool[index].parameters)
        request = Request(2 + k, k, cap, VALIDATION_STREAM)
        yield Trial(request, drawn, instance.name, seed, instance.info)


def gain(new: tuple[Floats, Floats], old: tuple[Floats, Floats], delta: float) -> dict[str, float]:
    """Of paired runs, each given as the least and the most that it is worth."""
    lower = -betting.upper_difference(old[1], new[0], delta / 2)
    upper = betting.upper_difference(new[1], old[0], delta / 2)
    return _interval(float(np.mean(new) - np.mean(old)), lower, upper)


def _figures(results: list[Result], utility: Utility, cap: float, delta: float) -> dict[str, Any]:
    low, high = worths(results, utility, cap)
    solved = np.array([result.status is Status.SOLVED for result in results])
    seconds = np.array([result.seconds for result in results])
    count, n = int(solved.sum()), len(results)
    share = stats.binomtest(count, n).proportion_ci(1 - delta)
    return {
        "utility": asdict(betting.interval(low, high, delta)),
        "mean_runtime": _bootstrap(np.where(solved, seconds, cap), delta),
        "par10": _bootstrap(np.where(solved, seconds, 10 * cap), delta),
        "solved": _interval(count, n * share.low, n * share.high),
    }


def _bootstrap(values: Floats, delta: float) -> dict[str, float]:
    random = np.random.default_rng(0)
    means = [random.choice(values, len(values)).mean() for _ in range(_RESAMPLES)]
    return _interval(float(values.mean()), *np.quantile(means, [delta / 2, 1 - delta / 2]))


def _interval(estimate: float, lower: float, upper: float) -> dict[str, float]:
    return {"estimate": estimate, "lower": float(lower), "upper": float(upper)}


def is_suspect(ours: Result, *others: Result) -> bool:
    """Whether a run was caught, or answered otherwise than others on its instance."""
    answers = [other.answer for other in others if other.answer is not None]
    differs = ours.answer is not None and not all(same_answer(ours.answer, a) for a in answers)
    return differs or ours.status is Status.WRONG


def table(document: dict[str, Any]) -> list[list[str]]:
    """With a header."""
    if "costs" in document:
        return cost_validation.table(document)

    def shown(figure: dict[str, float], form: str) -> str:
        return f"{figure['estimate']:{form}} ({figure['lower']:{form}} to {figure['upper']:{form}})"

    forms = {"utility": ".3f", "mean_runtime": ".3g", "par10": ".3g", "solved": ".0f"}
    rows = [
        [who, *(shown(figures[name], form) for name, form in forms.items())]
        for who, figures in document["results"].items()
    ]
    return [
        ["", "Utility", "Mean runtime, s", "PAR10, s", f"Solved of {document['instances']}"],
        *rows,
    ]


def sentences(document: dict[str, Any]) -> Iterator[str]:
    if suspects := document["suspect_instances"]:
        yield (
            f"WARNING: the incumbent answered wrongly, or otherwise than the default, on "
            f"{len(suspects)} instance(s), such as {suspects[0]}. Do not use it until you know why."
        )
    if "costs" in document:
        yield from cost_validation.sentences(document)
        return
    if (gained := document["gain"]) is not None:
        new, old = (figures["mean_runtime"]["estimate"] for figures in document["results"].values())
        yield (
            f"On unseen instances the incumbent gains {gained['estimate']:.3f} of utility "
            f"({down(gained['lower'])} to {up(gained['upper'])}), and the default takes "
            f"{old / max(new, 1e-9):.2g} times as long."
        )
    yield (
        f"Intervals are at {100 * (1 - document['delta']):.10g}%. An unsolved run counts as the cap "
        f"of {document['cap']:.3g} s in the mean, and as ten times that in PAR10."
    )
