"""Shows the guarantee tightening: live on a terminal, and as sparse plain lines in a log."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from experiments.store.snapshot import RunResult
from experiments.wording.figures import down, duration, printable, up
from experiments.workflows.driver import Watcher

_BARS = "▁▂▃▄▅▆▇█"
_WIDTH = 40


@contextmanager
def progress() -> Iterator[Watcher]:
    console = Console(stderr=True)
    if not console.is_terminal or console.is_dumb_terminal:
        yield _Lines().show
        return
    with Live(Text("Starting..."), console=console, auto_refresh=False, transient=True) as live:
        history: list[tuple[float, float]] = []

        def show(result: RunResult) -> None:
            epsilon, gamma = result.certificate.epsilon, result.certificate.gamma
            history.append((1.0, 1.0) if epsilon is None else (epsilon, gamma or 0.0))
            if len(history) > 50 * _WIDTH:
                del history[::2]
            with suppress(OSError):  # a terminal that has gone must not take the run with it
                live.update(_panel(result, history), refresh=True)

        yield show


def _panel(result: RunResult, history: list[tuple[float, float]]) -> Table:
    certificate, details = result.certificate, result.details
    rows = {"best": certificate.incumbent.name if certificate.incumbent else "none yet"}
    if details.finding is not None:
        rows["so far"] = details.finding
    if (speedup := certificate.speedup_over_default) is not None:
        rows["speed-up"] = f"{speedup.estimate:.2f} times (at least {down(speedup.lower, 2)})"
    if (wins := certificate.wins_over_default) is not None:
        rows["runs won"] = f"{wins.estimate:.0%} (at least {down(100 * wins.lower, 1)}%)"
    if (utility := certificate.utility) is not None:
        rows["utility"] = f"{utility.estimate:.3f}  ({down(utility.lower)} to {up(utility.upper)})"
    if (gain := certificate.improvement_over_default) is not None:
        rows["over default"] = f"{gain.estimate:+.3f} (at least {down(gain.lower)})"
    if certificate.epsilon is not None:
        rows["epsilon"] = f"{up(certificate.epsilon)}  {_sparkline([e for e, _ in history])}"
    if certificate.gamma is not None:
        rows["gamma"] = f"{up(certificate.gamma)}  {_sparkline([g for _, g in history])}"
    counts = ", ".join(f"{count:,} {status}" for status, count in details.statuses.items() if count)
    rows["runs"] = f"{result.runs:,}" + (f" ({counts})" if counts else "")
    proposals = f" and {details.proposals:,} proposals" if details.proposals else ""
    rows["pool"] = f"{details.pool_size:,} configurations{proposals}, {details.workers} workers"
    rows["spent"] = f"{duration(result.cpu_seconds)} of CPU in {duration(result.wall_seconds)}"
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", justify="right")
    for label, text in rows.items():
        table.add_row(label, Text(printable(text)))
    table.add_row("", Text("Ctrl-C stops, and keeps the result.", style="dim"))
    return table


def _sparkline(values: list[float]) -> str:
    width = min(_WIDTH, len(values))
    shown = [values[(k + 1) * len(values) // width - 1] for k in range(width)]
    return "".join(_BARS[min(7, int(8 * value))] for value in shown)


class _Lines:
    """A line when the guarantee has tightened markedly, and now and then regardless."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._last = -math.inf
        self._looseness = math.inf
        self._news: object = None

    def show(self, result: RunResult) -> None:
        certificate, now = result.certificate, time.monotonic()
        if (finding := result.details.finding) is not None:
            news = [value for key, value in result.details.figures.items() if key != "tests"]
            if news != self._news or now - self._last > 60:
                self._last, self._news = now, news
                self._print(result, finding)
        if certificate.incumbent is None or finding is not None:
            return
        epsilon = 2.0 if certificate.epsilon is None else certificate.epsilon
        looseness = epsilon + (certificate.gamma or 0.0)
        overdue = now - self._last > max(15, (now - self._start) / 5)
        if not overdue and (looseness > 0.85 * self._looseness or now - self._last < 3):
            return
        self._last, self._looseness = now, looseness
        figures = {"epsilon": certificate.epsilon, "gamma": certificate.gamma}
        parts = [f"{name} {up(value)}" for name, value in figures.items() if value is not None]
        if (speedup := certificate.speedup_over_default) and speedup.lower > 1:
            parts.append(f"at least {down(speedup.lower, 2)} times faster")
        if (wins := certificate.wins_over_default) and wins.lower > 0.5:
            parts.append(f"wins at least {down(100 * wins.lower, 1)}%")
        worth = f" (utility {certificate.utility.estimate:.3f})" if certificate.utility else ""
        parts += [
            f"best {certificate.incumbent.name}{worth}",
            f"{result.runs:,} runs",
            f"{duration(result.cpu_seconds)} of CPU",
        ]
        self._print(result, ", ".join(parts))

    def _print(self, result: RunResult, text: str) -> None:
        with suppress(OSError):
            print(printable(f"[{duration(result.wall_seconds):>8}] {text}"), file=sys.stderr)
