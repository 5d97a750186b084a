"""Set packing: choose sets that share no element, for the highest total weight."""

from dataclasses import dataclass
from random import Random


@dataclass(frozen=True)
class Packing:
    elements: int
    sets: tuple[tuple[int, ...], ...]
    weights: tuple[int, ...]


def packing(seed: int, elements: int, sets: int) -> Packing:
    """Weights are nearly in proportion to sizes, which leaves the LP's bound weak."""
    random = Random(seed)
    members = [sorted(random.sample(range(elements), random.randint(3, 8))) for _ in range(sets)]
    weights = [round(100 * len(chosen) * random.uniform(0.8, 1.2)) for chosen in members]
    return Packing(elements, tuple(map(tuple, members)), tuple(weights))


def as_lp(problem: Packing) -> str:
    """In CPLEX's LP form."""
    weights = "\n+ ".join(f"{weight} x{k}" for k, weight in enumerate(problem.weights))
    rows = [
        " + ".join(f"x{k}" for k, members in enumerate(problem.sets) if element in members)
        for element in range(problem.elements)
    ]
    limits = [f"{row} <= 1" for row in rows if row]
    names = [f"x{k}" for k in range(len(problem.sets))]
    return "\n".join(["Maximize", weights, "Subject To", *limits, "Binary", *names, "End", ""])
