#!/usr/bin/env python3
"""wrapper.py SOLVER INSTANCE INFO CUTOFF LENGTH SEED -name value ...: as SMAC2 calls a wrapper."""

import resource
import subprocess
import sys

solver, instance, _, cutoff, _, seed, *pairs = sys.argv[1:]
dash = "-" if solver == "cadical" else ""
options = [f"{dash}{name}={value}" for name, value in zip(pairs[::2], pairs[1::2], strict=True)]
try:
    ended = subprocess.run(
        [solver, *options, instance], capture_output=True, timeout=float(cutoff), check=False
    )
    status = {10: "SAT", 20: "UNSAT"}.get(ended.returncode, "CRASHED")
except subprocess.TimeoutExpired:
    status = "TIMEOUT"
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"Result of this algorithm run: {status}, {used.ru_utime + used.ru_stime}, 0, 0, {seed}")
