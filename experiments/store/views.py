"""runs.csv and trajectory.csv: written afresh from the journal, then extended as the run goes."""

import csv
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from experiments.store.files import spreadsheet_text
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


class _Sheet:
    def __init__(self, path: Path, columns: Iterable[str]) -> None:
        self._path, self._partial = path, path.with_name(f".{path.name}.partial")
        self._file = open(  # noqa: SIM115
            self._partial, "w", newline="", encoding="utf-8", errors="backslashreplace"
        )
        self.write = csv.writer(self._file).writerow
        self.write(columns)

    def publish(self) -> None:
        self._file.flush()
        if self._partial != self._path:
            self._partial = self._partial.replace(self._path)

    def close(self) -> None:
        with suppress(OSError):  # a full disk has been reported already
            self._file.close()


class Views:
    """The old files stay in place until the first `publish`."""

    def __init__(self, folder: Path, with_costs: bool = False) -> None:
        self._with_costs = with_costs
        self._runs = _Sheet(folder / RUNS, [*RUN_COLUMNS, *["cost"] * with_costs])
        self._trajectory = _Sheet(folder / TRAJECTORY, TRAJECTORY_COLUMNS)
        self._last_point: list[object] = [0]
        self.next_point = 1.0  # in runs

    def add_run(self, run: Run) -> None:
        request, result = run.request, run.result
        self._runs.write(
            (
                *(spreadsheet_text(run.name), spreadsheet_text(run.instance), run.seed),
                *(request.stream, request.position, request.cap),
                *(result.status, result.cpu_seconds, result.wall_seconds),
                *[result.cost] * self._with_costs,
            )
        )

    def add_point(self, runs: int, figures: Mapping[str, object]) -> None:
        """`figures` are by column; with none, there is no point."""
        if figures:
            cells = map(figures.get, TRAJECTORY_COLUMNS)
            point = [spreadsheet_text(c) if c and isinstance(c, str) else c for c in cells]
            if point != self._last_point:
                self._trajectory.write(point)
            self._last_point, self.next_point = point, runs * _SPACING

    def inherit(self, rows: Iterable[Mapping[str, str]]) -> None:
        """An earlier release's points, unless the journal has given them again."""
        if self._last_point == [0]:
            for row in rows:
                self._trajectory.write(map(row.get, TRAJECTORY_COLUMNS))

    def publish(self) -> None:
        self._runs.publish()
        self._trajectory.publish()

    def close(self) -> None:
        self._runs.close()
        self._trajectory.close()
