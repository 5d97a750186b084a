"""The real scenarios to which problems are fitted."""

from dataclasses import dataclass
from importlib.resources import files

import yaml

from experiments.settings.schema import Tree, flatten


@dataclass(frozen=True)
class Source:
    cpu_seconds: float  # of real runs
    families: int = 1  # the generator's seeds take turns among so many kinds of instance
    logarithmic: bool = True  # the logarithm of the time or cost is modelled
    seeded: bool = True  # the solver's seed changes a run


SOURCES = {
    "pyvrp": Source(55, 2),
    "evolution": Source(30, 6, logarithmic=False),
    "minisat": Source(80, 2, seeded=False),
    "highs": Source(100),
    "cadical": Source(120, 2, seeded=False),
    "lzma": Source(25, 3, seeded=False),
    "clasp": Source(90, 2),
    "glpk": Source(55, 2, seeded=False),
    "annealing": Source(35, 6, logarithmic=False),
}


def source_keys(name: str) -> Tree:
    own = files(__package__) / "scenarios" / f"{name}.yaml"
    path = own if own.is_file() else files("conf") / "scenario" / f"{name}.yaml"
    return flatten(yaml.safe_load(path.read_text()))
