"""What the benchmarks share."""

import platform
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

from executors.machine import usable_cores
from experiments.readers.tables import Table, read_table

Task = TypeVar("Task")
Figure = TypeVar("Figure")


@cache
def cached_table(path: Path) -> Table:
    return read_table(path)


def in_parallel(
    function: Callable[[Task], Figure], tasks: Iterable[Task], processes: int | None = None
) -> list[Figure]:
    with ProcessPoolExecutor(processes or usable_cores(), get_context("spawn")) as pool:
        return list(pool.map(function, tasks))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n{title}\n")
    print("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines), flush=True)


def machine() -> str:
    return f"{usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}"
