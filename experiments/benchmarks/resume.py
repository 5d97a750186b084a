"""How long `coup run resume=DIR` takes to go on with a long run, from its start to its exit."""

import resource
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser
from contextlib import nullcontext
from pathlib import Path
from random import Random

from experiments.benchmarks.common import machine, print_table
from experiments.engine.checkpoint import CHECKPOINT
from experiments.store.journal import JOURNAL
from experiments.store.snapshot import read_result

_CONFIGURATIONS, _INSTANCES, _MORE_RUNS = 30, 1000, 100


def _write_table(path: Path) -> None:
    """The configurations are all alike, so that the comparison never ends."""
    random = Random(0)
    lines = [",".join(["configuration", *(f"i{k}" for k in range(_INSTANCES))])]
    for k in range(_CONFIGURATIONS):
        times = (f"{random.lognormvariate(0, 1):.4f}" for _ in range(_INSTANCES))
        lines.append(",".join([f"c{k}", *times]))
    path.write_text("\n".join(lines))


def _timed(folder: Path, runs: int, *keys: str) -> list[str]:
    """CPU and wall seconds of the command, with all of its processes."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    command = [sys.executable, "-m", "experiments.run", *keys, f"stop.runs={runs}", "report=false"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after, wall = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic() - start
    if (made := read_result(folder).runs) < runs - 1:
        raise RuntimeError(f"The run ended after {made:,} of {runs:,} runs.")
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return [f"{cpu:.1f}", f"{wall:.1f}"]


def report(runs: int, scratch: Path) -> None:
    folder, table = scratch / "run", scratch / "times.csv"
    _write_table(table)
    keys = (
        *("scenario=table", f"scenario.path={table}", "utility.scale=1", f"output_dir={folder}"),
        *("executor=simulated", "executor.workers=8", "tracking=none"),
    )
    rows = [["The run itself, and its checkpoints", *_timed(folder, runs, *keys)]]
    resume = f"resume={folder}"
    rows.append(["A resume", *_timed(folder, runs + _MORE_RUNS, resume)])
    sizes = [(folder / name).stat().st_size / 1e6 for name in (JOURNAL, CHECKPOINT)]
    (folder / CHECKPOINT).unlink()
    rows.append(["A resume with no checkpoint", *_timed(folder, runs + 2 * _MORE_RUNS, resume)])
    print_table(
        f"{runs:,} runs: a journal of {sizes[0]:.0f} MB and a checkpoint of {sizes[1]:.0f} MB "
        f"({machine()})",
        ["", "CPU seconds", "Wall seconds"],
        rows,
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1_000_000, help="at least 30,000")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="an empty folder to work in")
    given = parser.parse_args()
    with nullcontext(given.keep) if given.keep else tempfile.TemporaryDirectory() as scratch:
        report(given.runs, Path(scratch).absolute())


if __name__ == "__main__":
    main()
