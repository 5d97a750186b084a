"""irace, in R: with capping for runtime, and as it comes for quality.

Its target runner hands each run back to us through a pipe. It is told times in milliseconds, since
its largest bound must be a whole number.
"""

import math
import re
import subprocess
import tempfile
from pathlib import Path

from coup.records import Status
from coup.spaces.space import Values
from experiments.benchmarks.peers import irace_files
from experiments.benchmarks.peers.arena import Arena

_SCRIPT = """
library(irace)
replies <- file("stdin", "r")
runner <- function(experiment, scenario) {{
  bound <- if (is.null(experiment$bound)) NA else experiment$bound
  words <- vapply(experiment$configuration, as.character, "")
  cat("\\nRUN", experiment$id.configuration, experiment$instance, experiment$seed, bound, words, "\\n")
  flush(stdout())
  reply <- scan(replies, nlines = 1, quiet = TRUE)
  if (length(reply) > 1) list(cost = reply[1], time = reply[2]) else list(cost = reply[1])
}}
scenario <- defaultScenario(list(
  targetRunner = runner, instances = as.character(0:{last}), logFile = "", digits = {digits},
  {options}))
best <- irace(scenario, readParameters("parameters.txt", digits = {digits}))
cat("Best-so-far configuration:", best$.ID.[1], "\\n")
"""
_SMALLER = (  # what is tried in turn while irace finds the budget too small
    "",
    "minNbSurvival = 2, nbIterations = 2",
    "minNbSurvival = 1, nbIterations = 2, firstTest = 2, mu = 2",
    "minNbSurvival = 1, nbIterations = 1, firstTest = 2, mu = 2",
)
_GRACE = 0.05  # it can only estimate a race's time, and a race that is cut off is lost altogether
_NO_COST = 1e30  # its test goes by ranks, and Inf would ban the configuration for good


def tune(arena: Arena) -> None:
    """An attempt that irace refuses is not charged."""
    arena.grace = _GRACE if arena.timed else 0.0
    for arena.note in _SMALLER:
        complaint = _attempt(arena, arena.note)
        if complaint is None:
            return
        if not re.search("Insufficient budget|not enough budget", complaint, re.IGNORECASE):
            raise RuntimeError(f"irace failed: {complaint}")
        arena.restart()
    arena.note = "refused"


def _attempt(arena: Arena, smaller: str) -> str | None:
    """What irace said, if it failed."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as errors:
        for name, text in _files(arena, smaller).items():
            Path(scratch, name).write_text(text + "\n")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": errors}
        with subprocess.Popen(["Rscript", "race.R"], cwd=scratch, text=True, **pipes) as irace:  # type: ignore[call-overload]
            try:
                _serve(arena, irace)
            except BaseException:
                irace.kill()
                raise
        errors.seek(0)
        return errors.read()[-2000:] if irace.returncode else None


def _serve(arena: Arena, irace: "subprocess.Popen[str]") -> None:
    assert irace.stdin and irace.stdout  # noqa: PT018
    known: dict[str, Values | None] = {}
    for line in irace.stdout:
        if line.startswith("RUN "):
            _, number, instance, seed, bound, *words = line.split()
            if number not in known:
                known[number] = irace_files.read_values(words, arena.space)
            reply = _reply(arena, known[number], int(instance), max(1, int(seed)), bound)
            print(*reply, file=irace.stdin, flush=True)
        elif best := re.match(r"Best-so-far configuration:\s*(\d+)", line):
            arena.incumbent = known[best[1]] or arena.incumbent


def _reply(
    arena: Arena, values: Values | None, instance: int, seed: int, bound: str
) -> list[float]:
    if not arena.timed:
        loss = arena.task.loss(arena.run(values, instance, seed))
        return [loss if math.isfinite(loss) else math.copysign(_NO_COST, loss)]
    cap = arena.cutoff if bound == "NA" else float(bound) / 1000
    result = arena.run(values, instance, seed, cap)
    seconds = cap if result.status is Status.CAPPED else min(max(result.seconds, 1e-6), cap)
    return [1000 * (arena.cutoff if result.status.failed else seconds), 1000 * seconds]


def _files(arena: Arena, smaller: str) -> dict[str, str]:
    space, task = arena.space, arena.task
    files = {"parameters.txt": irace_files.parameter_file(space)}
    options = [f"seed = {arena.seed + 1}", f"deterministic = {int(task.deterministic)}", smaller]
    if arena.timed:
        options += [f"maxTime = {round(1000 * arena.budget)}", "capping = TRUE", "boundDigits = 1"]
        options.append(f"boundMax = {math.ceil(1000 * arena.cutoff)}")
    else:
        options.append(f"maxExperiments = {int(arena.budget)}")
    if task.starts:
        files["starts.txt"] = irace_files.configurations_file(space, task.starts)
        options.append('configurationsFile = "starts.txt"')
    if clauses := irace_files.forbidden_file(space):
        files["forbidden.txt"] = clauses
        options.append('forbiddenFile = "forbidden.txt"')
    script = _SCRIPT.format(
        last=len(task.instances) - 1,
        digits=irace_files.digits(space),
        options=", ".join(filter(None, options)),
    )
    return files | {"race.R": script}
