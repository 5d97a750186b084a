"""Puts the report together. Its plots are also saved as files, for MLflow and for slides."""

import base64
import io
import warnings
from collections.abc import Iterator
from importlib.resources import files
from itertools import islice
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from coup.spaces.values import as_text
from experiments.analysis import ablation, rescoring, validation
from experiments.analysis.importance import importance
from experiments.analysis.stored import StoredRun
from experiments.reporting import costs, facts, plots
from experiments.store.files import replace_text
from experiments.store.folder import PLOTS, REPORT
from experiments.store.history import read_trajectory
from experiments.wording import certificate, figures, summary, workers

_PARAMETERS, _RIVALS = 12, 4


def write_report(stored: StoredRun, folder: Path | None = None) -> Path:
    """In the run's own folder, unless another is given."""
    folder, parts = folder or stored.folder, dict(_parts(stored))
    (folder / PLOTS).mkdir(exist_ok=True)
    pictures = {
        name: _picture(part, folder / PLOTS / f"{name}.png")
        for name, part in parts.items()
        if isinstance(part, Figure)
    }
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files(__package__) / "page.jinja").read_text("utf-8"))
    page = template.render(
        run=stored,
        result=stored.result,
        words=figures,
        cost=summary.cost(stored.result),
        busyness=workers.busyness(stored.result),
        uses=workers.uses(stored.result),
        gains=list(certificate.against_the_default(stored.result)),
        statements=certificate.statements(stored.result),
        as_text=as_text,
        parts=parts,
        pictures=pictures,
    )
    replace_text(folder / REPORT, figures.printable(page))
    return folder / REPORT


def _picture(figure: Figure, path: Path) -> str:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables show such names
        figure.savefig(buffer, format="png", dpi=130)
    path.write_bytes(buffer.getvalue())
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _parts(stored: StoredRun) -> Iterator[tuple[str, Any]]:
    """Only what this run has the data for."""
    if stored.result.cpu_seconds > 0 and stored.runs:
        yield "spending", plots.spending(facts.spending(stored))
    incumbent = stored.result.certificate.incumbent
    trajectory = read_trajectory(stored.folder)
    if stored.result.details.finding:
        yield "finding", plots.finding(trajectory)
    if incumbent is None or incumbent.name not in stored.known or stored.result.details.finding:
        return
    yield "not_covered", list(facts.not_covered(stored))
    yield "progress", plots.progress(trajectory)
    yield "forecast", facts.forecast(stored, trajectory)
    if stored.objective.has_scale:
        yield "intervals", (intervals := facts.leaders(stored))
        yield "leaders", plots.leaders(intervals)
    if stored.has_costs:
        by_instance = costs.Costs(stored)
        yield "records", costs.records(stored)
        yield "cost_table", by_instance.table()
        yield "costs", by_instance.plot()
        yield "curves", by_instance.curves()
    else:
        pair = [
            str(n) for n in dict.fromkeys([incumbent.name, stored.default]) if n in stored.known
        ]
        yield "runtimes", plots.runtimes(stored.utility, {n: stored.sample(n) for n in pair})
    if shares := importance(stored):
        yield "importance", plots.importance(dict(islice(shares.items(), _PARAMETERS)))
    if not stored.has_costs and (compared := rescoring.comparisons(stored)):
        yield "what_if", plots.what_if(compared[:_RIVALS], stored.utility)
        yield (
            "standings",
            list(map(rescoring.describe, rescoring.standings(compared, stored.utility))),
        )
        yield "dominance", {c.rival: rescoring.dominance(c) for c in compared[:_RIVALS]}
    if document := stored.finding("validation"):
        yield "validation", validation.table(document)
        yield "validated", list(validation.sentences(document))
        yield "suspect", bool(document["suspect_instances"])
    if document := stored.finding("ablation"):
        yield "ablation", plots.ablation(document)
        yield "ablated", ablation.table(document)
