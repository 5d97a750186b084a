"""Random formulas in DIMACS form, near the threshold where they are hardest."""

import argparse
from itertools import combinations
from pathlib import Path
from random import Random

Clause = list[int]


def formula(seed: int) -> str:
    """3-SAT for even seeds, graph colouring for odd ones."""
    random = Random(seed)
    return dimacs(colouring(random) if seed % 2 else three_sat(random))


def three_sat(random: Random, variables: int = 160) -> list[Clause]:
    return [
        [v * random.choice((-1, 1)) for v in random.sample(range(1, variables + 1), 3)]
        for _ in range(round(4.26 * variables))
    ]


def colouring(random: Random, vertices: int = 75, colours: int = 4) -> list[Clause]:
    edges = random.sample(list(combinations(range(vertices), 2)), round(4.3 * vertices))
    return colouring_clauses(vertices, edges, colours)


def colouring_clauses(vertices: int, edges: list[tuple[int, int]], colours: int) -> list[Clause]:
    """Variable v * colours + c + 1 says that vertex v has colour c."""
    palette = range(1, colours + 1)
    coloured = [[v * colours + c for c in palette] for v in range(vertices)]
    return coloured + [[-u * colours - c, -v * colours - c] for u, v in edges for c in palette]


def dimacs(clauses: list[Clause]) -> str:
    variables = max(abs(literal) for clause in clauses for literal in clause)
    lines = [" ".join(map(str, [*clause, 0])) for clause in clauses]
    return "\n".join([f"p cnf {variables} {len(clauses)}", *lines, ""])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Writes random formulas to try things out on.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("count", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    for seed in range(given.first_seed, given.first_seed + given.count):
        (given.folder / f"f{seed:03d}.cnf").write_text(formula(seed))
