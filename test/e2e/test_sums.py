"""ge_sum_parents over plain rows, and over the tiles that a large, dense subgraph gets."""

import math
import random

from checks import AlgorithmCase
from harness import ROOT, table
from reference import random_graph
from serving import EngineCase

SUMS = ROOT / "test/e2e/plugins/sums.c"
COUNT = 100_000


def dense_edges():
    """A million, with self-loops and hubs. None is repeated, in either direction."""
    rng = random.Random(11)
    pairs = {(v, int(v * rng.random() ** 2)) for v in range(COUNT) for _ in range(10)}
    return sorted(pairs | {(v, v) for v in range(0, COUNT, 1000)})


def sum_over(arcs, values):
    sums = [0] * COUNT
    for u, v in arcs:
        sums[v] += values[u]
    return sums


class Sums(AlgorithmCase, EngineCase):
    def values(self, output):
        return [float(row[1]) for row in table(output)]

    def check_dense(self, edges, directed, *layout):
        self.bundle = self.partition(edges, "--directed" if directed else "--undirected", *layout)
        arcs = edges if directed else edges + [(v, u) for u, v in edges if u != v]
        plugin = self.build(SUMS)
        expected = [2 * total for total in sum_over(arcs, range(COUNT))]
        for mode, has_rows in ("-", 0), ("rows", 1):
            output = self.output("sums", *plugin, "--mode", mode, "--stats", "stats.json")
            self.assertTrue(self.values(output) == expected)
            self.assertEqual(self.stats()["summary"]["has_rows"], has_rows)

        degrees = sum_over(((v, u) for u, v in arcs), [1] * COUNT)
        ranks = [1 / COUNT] * COUNT
        for _ in range(2):
            sums = sum_over(arcs, [rank / degree for rank, degree in zip(ranks, degrees)])
            ranks = [0.15 / COUNT + 0.85 * total for total in sums]
        run = "run", "pagerank", self.bundle, "--iterations", 2
        output = self.gengine(*run, "--threads", 1).stdout
        pairs = zip(self.values(output), ranks)
        self.assertTrue(all(math.isclose(found, right, rel_tol=1e-6) for found, right in pairs))
        self.assertTrue(output == self.gengine(*run, "--threads", 5).stdout)
        self.assertTrue(output == self.gengine(*run, "-n", 2, env={"GENGINE_MERGE": "1"}).stdout)
        daemon = self.serve(self.bundle)
        served = self.gengine("run", "pagerank", "--socket", daemon.path, "--iterations", 2)
        self.assertTrue(output == served.stdout)
        self.stop(daemon)

    def test_tiles_sum_as_the_edges_do(self):
        edges = dense_edges()
        self.check_dense(edges, True, "-m", "dbh", "-p", 1)
        self.check_dense(edges, False, "-m", "random", "-p", 2)

    def test_weights_count_and_misuse_is_refused(self):
        plugin = self.build(SUMS)
        self.load(random_graph(3, True), "-m", "random", "-p", 3)
        parents = self.graph.parents
        expected = {v: 2 * sum(u * weight for u, weight in parents[v].items()) for v in parents}
        self.check(expected, "sums", *plugin, "--mode", "weighted", tolerance=1e-6)
        faults = {"no-edges": "GE_IN_EDGES", "integers": "GE_F32", "some-rows": "ge_rows"}
        for mode, phrase in faults.items():
            done = self.gengine("run", "sums", self.bundle, *plugin, "--mode", mode, status=1)
            self.assert_refused(done, phrase)
