"""Asks MiniSat whether a graph has a colouring in k colours: exit code 10 for yes, and 20 for no."""

import argparse
import subprocess
import sys
import tempfile
from itertools import combinations
from pathlib import Path
from random import Random

from experiments.scenarios.formulas import colouring_clauses, dimacs

Edge = tuple[int, int]


def random_graph(vertices: int, seed: int) -> str:
    """In DIMACS form, with each edge present half the time."""
    random = Random(seed)
    edges = [pair for pair in combinations(range(1, vertices + 1), 2) if random.random() < 0.5]
    return "\n".join([f"p edge {vertices} {len(edges)}", *(f"e {u} {v}" for u, v in edges), ""])


def read_graph(text: str) -> tuple[int, list[Edge]]:
    rows = [line.split() for line in text.splitlines() if line.strip()]
    vertices = next(int(row[2]) for row in rows if row[0] == "p")
    return vertices, [(int(row[1]) - 1, int(row[2]) - 1) for row in rows if row[0] == "e"]


def clique(vertices: int, edges: list[Edge]) -> list[int]:
    """Greedily. Fixing its colours spares the solver from trying every renaming of them."""
    neighbours: list[set[int]] = [set() for _ in range(vertices)]
    for u, v in edges:
        neighbours[u].add(v)
        neighbours[v].add(u)
    members, candidates = [], set(range(vertices))
    while candidates:
        members.append(max(sorted(candidates), key=lambda v: len(neighbours[v] & candidates)))
        candidates &= neighbours[members[-1]] - {members[-1]}
    return members


def decide(graph: Path, colours: int) -> int:
    """Prints each vertex's colour, if there is a colouring."""
    vertices, edges = read_graph(graph.read_text())
    fixed = [[v * colours + c + 1] for c, v in enumerate(clique(vertices, edges)[:colours])]
    formula = dimacs(colouring_clauses(vertices, edges, colours) + fixed)
    with tempfile.TemporaryFile("w+") as model:
        words = ["minisat", "-verb=0", "/dev/stdin", f"/dev/fd/{model.fileno()}"]
        code = subprocess.run(
            words,
            input=formula.encode(),
            stdout=subprocess.DEVNULL,
            pass_fds=[model.fileno()],
            check=False,
        ).returncode
        chosen = [
            divmod(int(word) - 1, colours) for word in model.read().split()[1:] if int(word) > 0
        ]
    for vertex, colour in dict(chosen).items():
        print(vertex + 1, colour + 1)
    return code


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, help="in DIMACS form")
    parser.add_argument("k", type=int)
    parser.add_argument("--write", action="store_true", help="write a random graph of k vertices")
    given = parser.parse_args()
    if given.write:
        given.graph.write_text(random_graph(given.k, 0))
    else:
        sys.exit(decide(given.graph, given.k))
