"""One timed use of the Python packages, for section_python.py. Prints its figures as JSON.

Usage: python_client.py edge_parts TEXT PARTS sorted|shuffled
       python_client.py fetch BUNDLE RIGHT_ROWS ALGORITHM --OPTION VALUE
"""

import json
import sys
import time

import numpy as np

import gengine
import gpart


def edge_parts(text: str, parts: str, order: str) -> dict[str, float]:
    edges = np.fromfile(text, np.int64, sep=" ").reshape(-1, 2)
    if order == "shuffled":
        edges = edges[np.random.default_rng(1).permutation(len(edges))]
    start = time.perf_counter()
    assigned = gpart.edge_parts(edges, parts=parts, directed=False)
    seconds = time.perf_counter() - start
    present = np.zeros((edges.max() + 1, int(parts)), bool)
    present[edges[:, 0], assigned] = present[edges[:, 1], assigned] = True
    return {"seconds": seconds, "replication": int(present.sum()) / len(present)}


def fetch(bundle: str, right: str, algorithm: str, option: str, value: str) -> dict[str, float]:
    """The library's own time to fill the arrays; Python only wraps them."""
    options = {option.lstrip("-"): value} if option else {}
    seconds = []
    with gengine.open(bundle) as graph:
        for _ in range(2):
            result = graph.run(algorithm, **options)
            seconds.append(graph.report["write_seconds"])
    wanted = np.fromfile(right, sep=" ").reshape(-1, 2)
    if not np.array_equal(np.column_stack([*result.values()]), wanted):
        sys.exit("the arrays differ from the program's rows")
    return {"first_seconds": seconds[0], "seconds": seconds[1]}


if __name__ == "__main__":
    words = sys.argv[2:]
    print(json.dumps(edge_parts(*words) if sys.argv[1] == "edge_parts" else fetch(*words)))
