"""The real solvers that only the test bed is fitted to, and their instances."""

import lzma
import subprocess
from collections.abc import Mapping, Sequence
from random import Random
from typing import Any

from scipy.optimize import dual_annealing

from experiments.benchmarks.testbed.packings import as_lp, packing
from experiments.scenarios.landscapes import Landscape, log_error

Parameters = Mapping[str, Any]
_COMPOUND = {  # clasp's options that take several values
    "heuristic": ("heuristic", "decay", "moved", "checked"),
    "restarts": ("restarts", "interval", "growth", "increment", "margin"),
    "deletion": ("deletion", "share", "score"),
    "strengthen": ("strengthen", "antecedents"),
    "del-grow": ("del-grow", "grow-factor"),
}


def clasp(parameters: Parameters, formula: str, seed: int) -> None:
    rest, words = dict(parameters), ["clasp", "-q", f"--seed={seed}"]
    if rest.get("del-grow") == "yes":
        del rest["del-grow"]
    for option, names in _COMPOUND.items():
        if values := [str(rest.pop(name)) for name in names if name in rest]:
            words.append(f"--{option}={','.join(values)}")
    for name, value in rest.items():
        words.append(
            f"--{'no-' * (not value)}{name}" if type(value) is bool else f"--{name}={value}"
        )
    _run(words, formula, (10, 20, 30))


def glpk(parameters: Parameters, model: str, seed: int) -> None:
    flags = [name if value is True else value for name, value in parameters.items() if value]
    _run(["glpsol", "--lp", "/dev/stdin", *(f"--{flag}" for flag in flags)], model, (0,))


def _run(words: Sequence[str], text: str, codes: Sequence[int]) -> None:
    ended = subprocess.run(words, input=text, text=True, capture_output=True, check=False)
    if ended.returncode not in codes:
        raise RuntimeError(f"{words[0]} ended with {ended.returncode}: {ended.stderr[-200:]}")


def packing_lp(seed: int) -> str:
    """Larger for odd seeds."""
    return as_lp(packing(seed, 25, 85 if seed % 2 else 65))


def anneal(parameters: Parameters, instance: Landscape, seed: int) -> float:
    found = dual_annealing(
        instance, instance.bounds, maxfun=300, no_local_search=True, seed=seed, **parameters
    )
    return log_error(found.fun)


def compress(parameters: Parameters, data: bytes, seed: int) -> int:
    """The size in bytes."""
    options = dict(parameters, id=lzma.FILTER_LZMA2)
    for name in ("mode", "mf"):
        options[name] = getattr(lzma, f"{name}_{options[name]}".upper())
    delta = [{"id": lzma.FILTER_DELTA, "dist": options.pop("dist")}] if options.pop("delta") else []
    return len(lzma.compress(data, lzma.FORMAT_RAW, filters=[*delta, options]))


def data_file(seed: int) -> bytes:
    """A signal in 16 bits, rising integers in 32, or a table as text; of 2 to 60 kB."""
    random = Random(seed)
    size, level, parts = int(2000 * 30 ** random.random()), 0, bytearray()
    while len(parts) < size:
        if seed % 3 == 0:
            level += round(random.gauss(0, 40))
            parts += (level % 2**16).to_bytes(2, "little")
        elif seed % 3 == 1:
            level += int(random.expovariate(0.02))
            parts += level.to_bytes(4, "little")
        else:
            level += 1
            parts += f"{level},item{int(random.paretovariate(1))},{random.random():.2f}\n".encode()
    return bytes(parts)
