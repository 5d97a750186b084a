"""Builds a utility from plain statements, saves it for utility_file=, and plots it."""

import argparse
import math
import shlex
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from coup.errors import InputError
from coup.preferences import Point, utility_from
from coup.utilities import Utility
from experiments.analysis.stored import Sample, StoredRun
from experiments.readers.tables import read_table
from experiments.reporting.plots import runtimes
from experiments.reporting.style import save
from experiments.settings.schema import storable, validate
from experiments.store.files import replace_text
from experiments.store.journal import JOURNAL
from experiments.terminal.cli import command, guarded, seconds, show
from experiments.terminal.overrides import quoted
from experiments.wiring.utility import FORMAT_VERSION, utility_settings

_SHOWN = 4
_HEADING = "# A utility, for utility_file="


def main() -> None:
    given = _parser().parse_args()
    utility = utility_from(given.deadline, given.value, given.price, given.half, given.point)
    flat = {f"utility.{key}": value for key, value in utility_settings(utility).items()}
    section = {
        k.removeprefix("utility."): v for k, v in storable(validate(flat)).items() if k in flat
    }
    samples = _samples(given.over, utility) if given.over else {}
    plot = given.output.with_suffix(".png")
    if plot == given.output:
        raise InputError(f"--output {given.output} names the YAML file; the plot goes beside it.")
    if given.output.exists() and not given.output.read_bytes().startswith(_HEADING.encode()):
        raise InputError(f"{given.output} exists, and was not written by this command.")
    save(runtimes(utility, samples), plot)
    document = {"format_version": FORMAT_VERSION, "utility": section}
    replace_text(given.output, f"{_HEADING}\n{yaml.safe_dump(document, default_flow_style=None)}")
    show(f"{utility!r}")
    worths = [[f"{worth:g}", f"{utility.time_worth(worth):.4g} s"] for worth in (0.9, 0.5, 0.1)]
    show([["Worth at most", "From"], *worths])
    if samples:
        means = {name: [w.mean() for w in s.worths(utility)] for name, s in samples.items()}
        rows = [[name, f"{low:.3f} to {high:.3f}"] for name, (low, high) in means.items()]
        show([["Configuration", "Mean utility"], *rows])
    key = shlex.quote(f"utility_file={quoted(str(given.output))}")
    show(f"The plot is {plot}. To use it: {command('run')} {key} ...")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(command("utility"), description=__doc__)
    add = parser.add_argument
    add_time = partial(add, type=seconds, metavar="TIME")
    add_time("--deadline", help="a later answer is worthless: 90s, 5min, 2h")
    add_time("--half", help="an answer then is half as good as an instant one")
    add("--value", type=float, help="what an answer is worth, in money")
    add("--price", type=float, help="what a CPU hour costs, in the same money")
    add(
        "--point",
        type=_point,
        action="append",
        default=[],
        metavar="TIME=WORTH",
        help="such as 10s=0.9",
    )
    add("--over", type=Path, metavar="PATH", help="a run's folder or a table, to plot its runtimes")
    add("--output", type=Path, default=Path("utility.yaml"), help="default: %(default)s")
    return parser


def _point(text: str) -> Point:
    time, _, worth = text.partition("=")
    try:
        return seconds(time), float(worth.removesuffix("%")) / (100 if worth.endswith("%") else 1)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 10s=0.9 or 10s=90%") from None


def _samples(path: Path, utility: Utility) -> dict[str, Sample]:
    """A run's leaders, or the best rows of a table under this utility."""
    if (path / JOURNAL).exists():
        stored = StoredRun(path)
        stored.require_runtime("--over")
        return {name: stored.sample(name) for name in stored.leaders(_SHOWN)}
    table, samples = read_table(path), {}
    for name, row in table.cells.items():
        times = np.array([time for cell in row.values() for time in cell])
        final = np.isfinite(times) | (table.cutoff is None)
        samples[name] = Sample(np.where(final, times, table.cutoff or math.inf), final)
    best = sorted(samples, key=lambda name: -samples[name].worths(utility)[0].mean())
    return {name: samples[name] for name in best[:_SHOWN]}


if __name__ == "__main__":
    guarded(main)
