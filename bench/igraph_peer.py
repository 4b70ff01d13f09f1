"""Times igraph on one graph. Usage: igraph_peer.py EDGES directed|undirected

It prints a line once it has loaded the graph. Then for each algorithm named on standard input, it
prints the seconds that igraph took, and a figure of the result for the caller to check: the sum of
the finite values, unless the table says otherwise.
It is a program of its own, since igraph may belong to another Python than the benchmarks'.
"""

import importlib
import math
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any

Problem = tuple[Callable[[], Any], Callable[[Any], Any]]


def finite_sum(values: Iterable[float]) -> float:
    return math.fsum(value for value in values if value < math.inf)


def problems(graph: Any, weights: list[float]) -> dict[str, Problem]:
    """What is timed, and its figure. Where direction is ignored, igraph gets it dropped already."""
    plain = graph.as_undirected()
    degrees = plain.degree()

    def triangles(coefficients: list[float]) -> Any:
        return sum(round(c * d * (d - 1) / 2) for c, d in zip(coefficients, degrees))

    def coefficients() -> Any:
        return plain.transitivity_local_undirected(mode="zero")

    return {
        "bfs": (lambda: graph.distances(0)[0], finite_sum),
        "sssp": (lambda: graph.distances(0, weights=weights)[0], finite_sum),
        "wcc": (lambda: graph.connected_components("weak"), len),
        "scc": (lambda: graph.connected_components("strong"), len),
        "pagerank": (graph.pagerank, max),
        # No shape has opposite arcs, so direction halves the coefficient.
        "lcc": (coefficients, lambda values: finite_sum(values) / (1 + graph.is_directed())),
        "triangles": (coefficients, triangles),
        "cliques": (lambda: plain.cliques(4, 4), lambda found: 4 * len(found)),
        "kcore": (plain.coreness, sum),
        "betweenness": (
            graph.betweenness,
            lambda values: finite_sum(values) * (2 - graph.is_directed()),
        ),
        "leiden": (
            lambda: plain.community_leiden("modularity"),
            lambda found: plain.modularity(found.membership),
        ),
        "degree": (lambda: (graph.outdegree(), graph.indegree()), lambda both: sum(both[0])),
    }


def main() -> None:
    igraph = importlib.import_module("igraph")
    with open(sys.argv[1]) as file:
        rows = [line.split() for line in file]
    edges = [(int(row[0]), int(row[1])) for row in rows]
    graph = igraph.Graph(edges=edges, directed=sys.argv[2] == "directed")
    known = problems(graph, [float(row[2]) if len(row) > 2 else 1 for row in rows])
    del rows, edges
    print("loaded", flush=True)
    for line in sys.stdin:
        solve, figure = known[line.strip()]
        start = time.perf_counter()
        result = solve()
        print(time.perf_counter() - start, float(figure(result)), flush=True)


if __name__ == "__main__":
    main()
