"""Validation where the solver reports costs: runs won, mean costs and, given a scale, worth."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from coup import betting
from coup.objectives import Anytime, Costed, Gap, Observation
from coup.records import Request, Result
from experiments.store.journal import plain_cost
from experiments.wording.figures import down, up


def figures(
    objective: Costed,
    instances: Sequence[str],
    rows: dict[str, list[Result]],
    cap: float,
    delta: float,
) -> dict[str, Any]:
    """The first row is the incumbent's."""
    if isinstance(objective, Anytime):  # where none is given, the best cost of these runs serves
        costs = zip(*([r.cost for r in row] for row in rows.values()), strict=True)
        best = {name: max(c, key=objective.merit) for name, c in zip(instances, costs, strict=True)}
        objective = replace(objective, references={**best, **objective.references})
    seen = {
        who: [
            objective.observe(Request(0, 0, cap), r, i) for r, i in zip(row, instances, strict=True)
        ]
        for who, row in rows.items()
    }
    wins = None
    if len(seen) > 1:
        won = np.array(list(map(objective.wins, *seen.values())))
        lost = np.array(list(map(objective.wins, *reversed(seen.values()))))
        bounds = betting.lower(won, delta / 2), 1 - betting.lower(lost, delta / 2)
        wins = dict(
            zip(
                ("estimate", "lower", "upper"),
                (float((1 + won - lost).mean() / 2), *bounds),
                strict=True,
            )
        )
    return {
        "objective": objective.name,
        "results": {who: _results(objective, runs, delta) for who, runs in seen.items()},
        "wins": wins,
        "costs": {who: [plain_cost(run.cost) for run in runs] for who, runs in seen.items()}
        | {"instances": list(instances)},
    }


def _results(objective: Costed, runs: list[Observation], delta: float) -> dict[str, Any]:
    costs = [run.cost for run in runs if run.cost is not None and math.isfinite(run.cost)]
    found: dict[str, Any] = {
        "with_a_cost": len(costs),
        "mean_cost": math.fsum(cost / len(costs) for cost in costs) if costs else None,
        "median_cost": float(np.median(costs)) if costs else None,
        "utility": None,
    }
    if isinstance(objective, Gap):
        low, high = np.array([(run.low, run.high) for run in runs]).T
        found["utility"] = asdict(betting.interval(low, high, delta))
    return found


def table(document: dict[str, Any]) -> list[list[str]]:
    rows = [["", "Mean cost", "Median cost", f"With a finite cost, of {document['instances']}"]]
    for who, found in document["results"].items():
        costs = [
            "" if found[key] is None else f"{found[key]:.6g}"
            for key in ("mean_cost", "median_cost")
        ]
        rows.append([who, *costs, str(found["with_a_cost"])])
        if worth := found["utility"]:
            rows[-1].append(
                f"{worth['estimate']:.3f} ({down(worth['lower'])} to {up(worth['upper'])})"
            )
    rows[0] += ["Utility"] * (len(rows[1]) - len(rows[0]))
    return rows


def sentences(document: dict[str, Any]) -> Iterator[str]:
    if (wins := document["wins"]) is not None:
        other = "the default" if "default" in document["results"] else "random configurations"
        yield (
            f"On unseen instances the incumbent beats {other} on {wins['estimate']:.0%} of runs "
            f"({down(100 * wins['lower'], 1)}% to {up(100 * wins['upper'], 1)}%), ties counting half."
        )
    yield f"Intervals are at {100 * (1 - document['delta']):.10g}%. Means are of the finite costs."
