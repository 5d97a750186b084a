"""Whether a run in a long table finished, as a column of words, flags or exit codes says."""

import logging
from collections.abc import Mapping

from experiments.readers import labels
from experiments.readers.edition import first_edition, since_third
from experiments.readers.labels import word
from experiments.readers.numerals import is_number
from experiments.readers.sheets import Sheet

log = logging.getLogger(__name__)

_STATUS = ("status", "runstatus", "run_status")
_VAGUE = ("result", "outcome", "state", "answer", "verdict", "termination")
_GOOD = ("solved", "is_solved", "success", "finished", "completed", "ok")
_BAD = ("timeout", "timed_out", "timedout", "censored", "capped", "crashed", "failed", "memout")
_CODES = ("exit_code", "exitcode", "return_code", "returncode", "exit_status")
_TRUE, _FALSE = ("true", "t", "yes", "y", "1", "1_0"), ("false", "f", "no", "n", "0", "0_0")
_MORE_FINISHED = (
    *("s_satisfiable", "s_unsatisfiable", "s_optimum_found", "optimal_solution_found", "opt"),
    *("succeeded", "passed", "true", "yes"),
)
_SAT_CODES = {"10", "20", "30"}


class Statuses:
    """Tells finished runs from others, and says afterwards what that left in doubt."""

    def __init__(self, costs: bool) -> None:
        self._costs = costs
        self._finished = set(labels.FINISHED[:2] if first_edition() else labels.FINISHED)
        if since_third():
            self._finished |= {*_MORE_FINISHED, *(() if costs else ("infeasible", "unbounded"))}
        if costs:
            self._finished.add("feasible")
        self._unusual: set[str] = set()
        self._voided = 0

    def knows(self, status: str) -> bool:
        return word(status) in self._finished or word(status) in labels.UNFINISHED

    def finished(self, status: str, value: str) -> bool:
        name = word(status)
        if name in self._finished:
            return True
        if name not in (*labels.UNFINISHED, "false", "no"):
            self._unusual.add(status)
        self._voided += self._costs and is_number(value)
        return False

    def report(self, source: object) -> None:
        if self._unusual:
            log.warning(
                "%s: these statuses count as failures: %s. For a run that finished, write ok.",
                source,
                ", ".join(sorted(self._unusual)[:10]),
            )
        if self._voided:
            log.warning(
                "%s: %d runs have a cost but a failed status, so they count as having none. "
                "To keep a cost, make its status ok.",
                source,
                self._voided,
            )


def status_columns(sheet: Sheet, costs: bool) -> dict[int, Mapping[str, str]]:
    """Each column that says how runs ended, with the status that each of its cells stands for."""
    if (status := sheet.column(*_STATUS)) is not None:
        cells = set(sheet.cells(status))
        return {status: _of_codes(cells) if since_third() and cells >= {"10", "20"} else {}}
    columns: dict[int, Mapping[str, str]] = {}
    if costs or not since_third():  # a run that met its time limit may well have a cost
        return columns
    for k, name in enumerate(map(word, sheet.header.cells)):
        if name not in _VAGUE + _GOOD + _BAD + _CODES:
            continue
        cells = set(sheet.cells(k))
        if name in _CODES:
            columns[k] = _of_codes(cells)
        elif name in _GOOD + _BAD and all(word(cell) in _TRUE + _FALSE for cell in cells):
            good = _TRUE if name in _GOOD else _FALSE
            if name != "timeout" or cells != {"1"}:  # which is a limit of one second
                columns[k] = {cell: "ok" if word(cell) in good else "failed" for cell in cells}
        elif name in _VAGUE and all(map(_is_verdict, filter(None, cells))) and any(cells):
            columns[k] = {"": "unknown"}
        elif name in _VAGUE and (failures := [c for c in cells if word(c) in labels.UNFINISHED]):
            columns[k] = dict.fromkeys(cells - set(failures), "ok")  # the others are answers
    if columns:
        names = " and ".join(repr(sheet.header.cells[k]) for k in columns)
        log.info("%s: %s tells which runs finished.", sheet.path, names)
    return columns


def _is_verdict(cell: str) -> bool:
    """True and false may be the answers of a decision problem."""
    return word(cell) not in _TRUE and Statuses(costs=False).knows(cell)


def _of_codes(cells: set[str]) -> dict[str, str]:
    """A solver that answers with 10 and 20 exits with 0 when it gives up."""
    codes = {cell: cell.removesuffix(".0") for cell in cells if is_number(cell) or not cell}
    good = _SAT_CODES & set(codes.values()) or {"0"}
    return {cell: "ok" if code in good else "failed" for cell, code in codes.items()}
