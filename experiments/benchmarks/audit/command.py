"""Counts the seeded runs in which any statement is false at any moment.

Exits with 1 if a case exceeds delta, claims nothing, or misses its planted fault.
"""

import argparse
import math
import sys

from experiments.benchmarks.audit.cases import CASES
from experiments.benchmarks.audit.tally import DELTAS, Cell, Tally, audit
from experiments.benchmarks.common import in_parallel, machine, print_table


def _cells(case: str, runs: int) -> list[Cell]:
    runs = math.ceil(runs * CASES[case].effort)
    broken = Cell(case, DELTAS[0], runs // 3, broken=True)
    return [*(Cell(case, delta, runs) for delta in DELTAS), broken]


def _false(tally: Tally) -> str:
    which = ", ".join(name for name, _ in tally.statements.most_common())
    return f"{tally.false} of {tally.runs}" + (f" ({which})" if which else "")


def _line(strict: Tally, loose: Tally, broken: Tally) -> list[object]:
    case, runs = CASES[strict.cell.case], strict.runs
    return [
        *(case.name, case.variant, f"{strict.cell.workers}, {loose.cell.workers}"),
        *(f"{strict.certified / runs:.0%}", f"{strict.improved / runs:.0%}"),
        *(_false(strict), _false(loose), case.fault.name, _false(broken)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30, help="seeded runs for a typical case")
    parser.add_argument("--processes", type=int)
    parser.add_argument("--only", default="", help="those whose case or procedure holds this text")
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error(f"--runs={arguments.runs} must be at least 1.")
    if not (chosen := [case for case in CASES if arguments.only in case]):
        parser.error(f"--only={arguments.only} matches no case.")
    cells = [cell for case in chosen for cell in _cells(case, arguments.runs)]
    tallies = in_parallel(audit, cells, arguments.processes)
    triples = [tallies[k : k + 3] for k in range(0, len(tallies), 3)]
    minutes = sum(tally.cpu_seconds for tally in tallies) / 60
    print_table(
        f"{sum(tally.runs for tally in tallies):,} runs, in {minutes:.1f} CPU minutes; {machine()}",
        [
            *("Case", "Procedure", "Workers", "States an ε", "Beats the default"),
            *(f"False at δ = {delta}" for delta in DELTAS),
            *("Planted fault", f"False with it, at δ = {DELTAS[0]}"),
        ],
        (_line(*triple) for triple in triples),
    )
    failures = {
        "exceed delta": [a for a, b, _ in triples if a.exceeds_delta or b.exceeds_delta],
        "claim nothing": [
            a for a, b, _ in triples if not a.certified + a.improved + b.certified + b.improved
        ],
        "miss their fault": [broken for *_, broken in triples if not broken.caught],
    }
    print()
    for what, found in failures.items():
        names = "".join(f"\n  {tally.cell.case}" for tally in found)
        print(f"{len(found)} of {len(triples)} cases {what}.{names}")
    sys.exit(1 if any(failures.values()) else 0)
