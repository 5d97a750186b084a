"""runs.csv and trajectory.csv: written afresh from the journal, then extended as the run goes."""

import csv
import io
import shutil
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from experiments.store.files import digest_of, replace_text, spreadsheet_text
from experiments.store.journal import Run

RUNS, TRAJECTORY = "runs.csv", "trajectory.csv"
RUN_COLUMNS = (
    *("configuration", "instance", "seed", "stream", "position"),
    *("cap", "status", "cpu_seconds", "wall_seconds"),
)
FINDING_COLUMNS = ("lower", "upper", "quality", "mean_outcome")
TRAJECTORY_COLUMNS = (
    *("runs", "cpu_seconds", "wall_seconds", "incumbent", "epsilon", "gamma"),
    *("utility_lower", "utility_estimate", "utility_upper", "improvement_lower"),
    *("pool_size", "incumbent_cap", "largest_cap"),
    *FINDING_COLUMNS,
    *("speedup_lower", "wins_lower"),
)
_SPACING = 1.01  # between points of the trajectory, in runs
_BUFFER = 1 << 20


class Extent(NamedTuple):
    """The beginning of a file."""

    length: int = 0
    digest: int = 0

    def fits(self, path: Path) -> bool:
        with suppress(OSError), open(path, "rb") as file:
            return digest_of(file, self.length) == self.digest
        return False


class RunSheet:
    """runs.csv. The old file stays in place until the first `publish`."""

    def __init__(self, folder: Path, with_costs: bool, kept: Extent | None = None) -> None:
        """It begins with what is `kept` of the old file."""
        self._path, self._partial = folder / RUNS, folder / f".{RUNS}.partial"
        self._with_costs, self.extent = with_costs, kept or Extent()
        self._rows = io.StringIO(newline="")
        self._write = csv.writer(self._rows).writerow
        if kept is None:
            self._write([*RUN_COLUMNS, *["cost"] * with_costs])
        else:
            shutil.copyfile(self._path, self._partial)
        self._file = open(self._partial, "ab")  # noqa: SIM115
        self._file.truncate(self.extent.length)

    def add(self, run: Run) -> None:
        request, result = run.request, run.result
        self._write(
            (
                *(spreadsheet_text(run.name), spreadsheet_text(run.instance), run.seed),
                *(request.stream, request.position, request.cap),
                *(result.status, result.cpu_seconds, result.wall_seconds),
                *[result.cost] * self._with_costs,
            )
        )
        if self._rows.tell() > _BUFFER:
            self._flush()

    def _flush(self) -> None:
        rows = self._rows.getvalue().encode(errors="backslashreplace")
        self._rows.truncate(self._rows.seek(0))
        self._file.write(rows)
        self._file.flush()
        self.extent = Extent(self.extent.length + len(rows), zlib.crc32(rows, self.extent.digest))

    def publish(self) -> None:
        self._flush()
        if self._partial != self._path:
            self._partial = self._partial.replace(self._path)

    def close(self) -> None:
        with suppress(OSError):  # a full disk has been reported already
            self._file.close()


def drop_torn_point(folder: Path) -> None:
    with suppress(FileNotFoundError), open(folder / TRAJECTORY, "r+b") as file:
        file.truncate(file.read().rfind(b"\n") + 1)


class Trajectory:
    """trajectory.csv. Its points are ever further apart, so it stays small."""

    def __init__(self) -> None:
        self._rows: list[Sequence[object]] = [TRAJECTORY_COLUMNS]
        self._last_point: list[object] | None = None
        self._published = 0  # rows
        self.next_point = 1.0  # in runs

    def add(self, runs: int, figures: Mapping[str, object]) -> None:
        """`figures` are by column; with none, there is no point."""
        if figures:
            cells = map(figures.get, TRAJECTORY_COLUMNS)
            point = [spreadsheet_text(c) if c and isinstance(c, str) else c for c in cells]
            if point != self._last_point:
                self._rows.append(point)
            self._last_point, self.next_point = point, runs * _SPACING

    def inherit(self, rows: Iterable[Mapping[str, str]]) -> None:
        """An earlier release's points, unless the journal has given them again."""
        if self._last_point is None:
            self._rows += [list(map(row.get, TRAJECTORY_COLUMNS)) for row in rows]

    def publish(self, folder: Path) -> None:
        if not (folder / TRAJECTORY).exists():
            self._published = 0
        text = io.StringIO(newline="")
        csv.writer(text).writerows(self._rows[self._published :])
        if not self._published:
            replace_text(folder / TRAJECTORY, text.getvalue())
        elif text.tell():
            with open(folder / TRAJECTORY, "ab") as file:
                file.write(text.getvalue().encode(errors="backslashreplace"))
        self._published = len(self._rows)
