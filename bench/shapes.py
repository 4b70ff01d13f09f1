"""Graphs of plain shapes, on which an algorithm that suits social networks may fall off a cliff.

Each gives about so many weighted edges, with none repeated, on the ids from 0 with no gap. Vertex 0
is where searches start.
"""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations

Edge = tuple[int, int, float]
Maker = Callable[[int, random.Random], Iterator[Edge]]


def grid_pairs(side: int) -> Iterator[tuple[int, int]]:
    for v in range(side * side):
        if (v + 1) % side:
            yield v, v + 1
        if v + side < side * side:
            yield v, v + side


def path(edges: int, rng: random.Random) -> Iterator[Edge]:
    return ((v, v + 1, rng.randint(1, 255)) for v in range(edges))


def cycle_chain(edges: int, rng: random.Random) -> Iterator[Edge]:
    """Each 3-cycle has an arc to the next."""
    for v in range(0, edges // 4 * 3, 3):
        for a, b in (0, 1), (1, 2), (2, 0), (2, 3):
            yield v + a, v + b, rng.randint(1, 255)


def tiny_cycles(edges: int, rng: random.Random) -> Iterator[Edge]:
    return ((v, v - v % 3 + (v + 1) % 3, rng.randint(1, 255)) for v in range(edges // 3 * 3))


def random_grid(edges: int, rng: random.Random) -> Iterator[Edge]:
    for u, v in grid_pairs(math.isqrt(edges // 2)):
        u, v = (v, u) if u and rng.random() < 0.5 else (u, v)
        yield u, v, rng.randint(1, 255)


def linked_grid(edges: int, rng: random.Random) -> Iterator[Edge]:
    """Weights under 1, and as many random links of weight 10^6."""
    side = math.isqrt(edges // 4)
    weights = {pair: rng.uniform(0.001, 1) for pair in grid_pairs(side)}
    for _ in range(len(weights)):
        u, v = sorted(rng.sample(range(side * side), 2))
        weights.setdefault((u, v), 1e6)
    return ((u, v, weight) for (u, v), weight in weights.items())


def complete_dag(edges: int, rng: random.Random) -> Iterator[Edge]:
    return ((i, j, (j - i) ** 2) for i, j in combinations(range(math.isqrt(2 * edges)), 2))


def deep_dag(edges: int, rng: random.Random) -> Iterator[Edge]:
    """Each vertex has an arc to the next, and to three more of the 20 after it."""
    count = edges // 4
    for v in range(count):
        for step in 1, *rng.sample(range(2, 21), 3):
            if v + step < count:
                yield v, v + step, rng.randint(1, 255)


def many_cores(edges: int, rng: random.Random) -> Iterator[Edge]:
    """A threshold graph, in which half the vertices have a core number of their own."""
    count = math.isqrt(4 * edges)
    return ((i, j, rng.randint(1, 255)) for j in range(count) for i in range(min(j, count - j)))


def tree(edges: int, rng: random.Random) -> Iterator[Edge]:
    return ((rng.randrange(v), v, rng.randint(1, 255)) for v in range(1, edges + 1))


def star(edges: int, rng: random.Random) -> Iterator[Edge]:
    return ((0, v, rng.randint(1, 255)) for v in range(1, edges + 1))


def clique(edges: int, rng: random.Random) -> Iterator[Edge]:
    return ((i, j, rng.randint(1, 255)) for i, j in combinations(range(math.isqrt(2 * edges)), 2))


def bipartite(edges: int, rng: random.Random) -> Iterator[Edge]:
    side = math.isqrt(edges)
    return ((i, side + j, rng.randint(1, 255)) for i in range(side) for j in range(side))


@dataclass(frozen=True)
class Shape:
    make: Maker
    directed: bool
    dense: bool = False  # Its triangles and wedges grow faster than its edges.


SHAPES = {
    "path": Shape(path, False),
    "cycle-chain": Shape(cycle_chain, True),
    "tiny-cycles": Shape(tiny_cycles, True),
    "random-grid": Shape(random_grid, True),
    "linked-grid": Shape(linked_grid, False),
    "complete-dag": Shape(complete_dag, True, dense=True),
    "deep-dag": Shape(deep_dag, True),
    "many-cores": Shape(many_cores, False, dense=True),
    "tree": Shape(tree, False),
    "star": Shape(star, False),
    "clique": Shape(clique, False, dense=True),
    "bipartite": Shape(bipartite, False, dense=True),
}


def shape_text(name: str, edges: int) -> str:
    return "".join(f"{u} {v} {w}\n" for u, v, w in SHAPES[name].make(edges, random.Random(1)))
