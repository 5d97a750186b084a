"""irace with capping, in R. Its target runner hands each run back to us through a pipe.

It is told times in milliseconds, since its largest bound must be a whole number.
"""

import re
import subprocess
import tempfile
from pathlib import Path

from coup.records import Status
from coup.spaces.parameters import Categorical, Integer, Ordinal, Parameter, Real
from coup.spaces.space import Space, Values
from experiments.benchmarks.peers.arena import Arena, requirement

_SCRIPT = """
library(irace)
replies <- file("stdin", "r")
runner <- function(experiment, scenario) {{
  cat("\\nRUN", experiment$id.configuration, experiment$instance, experiment$seed,
      experiment$bound, sapply(experiment$configuration, format, digits = 12), "\\n")
  flush(stdout())
  reply <- scan(replies, nlines = 1, quiet = TRUE)
  list(cost = reply[1], time = reply[2])
}}
scenario <- defaultScenario(list(
  targetRunner = runner, instances = readLines("instances.txt"), logFile = "", seed = {seed},
  configurationsFile = "default.txt", maxTime = {budget},
  capping = TRUE, boundMax = {cutoff}, boundDigits = 1))
best <- irace(scenario, readParameters("parameters.txt", digits = 5))
cat("Best-so-far configuration:", best$.ID.[1], "\\n")
"""


def tune(arena: Arena) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in _files(arena).items():
            Path(scratch, name).write_text(text + "\n")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(["Rscript", "race.R"], cwd=scratch, text=True, **pipes) as irace:  # type: ignore[call-overload]
            try:
                _serve(arena, irace)
            except BaseException:
                irace.kill()
                raise
    if irace.returncode:
        raise RuntimeError(f"irace ended with status {irace.returncode}")


def _serve(arena: Arena, irace: "subprocess.Popen[str]") -> None:
    assert irace.stdin and irace.stdout  # noqa: PT018
    known: dict[str, Values] = {}
    for line in irace.stdout:
        if line.startswith("RUN "):
            _, number, instance, seed, bound, *words = line.split()
            known[number], cap = _values(words, arena.space), float(bound) / 1000
            result = arena.run(known[number], instance, max(1, int(seed)), cap)
            seconds = result.seconds if result.status is Status.SOLVED else cap
            cost = arena.cutoff if result.status.failed else seconds
            print(1000 * cost, 1000 * seconds, file=irace.stdin, flush=True)
        elif best := re.match(r"Best-so-far configuration:\s*(\d+)", line):
            arena.incumbent = known[best[1]]


def _files(arena: Arena) -> dict[str, str]:
    """Parameters are called p0, p1 and so on, and choices go by their index."""
    parameters = list(arena.space.parameters.values())
    labels = {p.name: f"p{k}" for k, p in enumerate(parameters)}
    lines = []
    for p in parameters:
        lines.append(f'{labels[p.name]} "" {_domain(p)}')
        if needs := requirement(p, arena.space):
            parent = arena.space.parameters[needs[0]]
            lines[-1] += f' | {labels[parent.name]} == "{_word(parent, needs[1])}"'
    default = [_word(p, arena.default.get(p.name)) for p in parameters]
    return {
        "parameters.txt": "\n".join(lines),
        "default.txt": f"{' '.join(labels.values())}\n{' '.join(default)}",
        "instances.txt": "\n".join(arena.instances),
        "race.R": _SCRIPT.format(
            seed=arena.seed + 1,
            budget=round(1000 * arena.budget),
            cutoff=round(1000 * arena.cutoff),
        ),
    }


def _domain(p: Parameter) -> str:
    if isinstance(p, Categorical):
        indices = ", ".join(map(str, range(len(p.choices))))
        return f"{'o' if isinstance(p, Ordinal) else 'c'} ({indices})"
    assert isinstance(p, Real | Integer)
    return f"{'r' if isinstance(p, Real) else 'i'}{',log' * p.log} ({p.lower}, {p.upper})"


def _word(p: Parameter, value: object) -> str:
    if value is None:
        return "NA"
    return str(p.choices.index(value) if isinstance(p, Categorical) else value)


def _values(words: list[str], space: Space) -> Values:
    return {
        p.name: p.choices[int(word)] if isinstance(p, Categorical) else float(word)
        for p, word in zip(space.parameters.values(), words, strict=True)
        if word != "NA"
    }
