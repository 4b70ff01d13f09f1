"""Threads that share a subgraph, on graphs large enough for every loop to have several ranges."""

import random

import reference
from checks import PATTERNS, AlgorithmCase
from harness import FULL, ROOT, lines
from reference import Graph, random_graph

EXAMPLES = ROOT / "engine/examples"
RANGES = ROOT / "test/e2e/plugins/ranges.c"


def large_graph(directed, count=17_000):
    """Hubs and local triangles in a giant component, and many small components beside it."""
    rng = random.Random(5)
    giant = count * 4 // 5
    pairs = [(v, int(giant * rng.random() ** 3)) for v in range(giant) for _ in range(2)]
    pairs += [(v, (v + rng.randint(0, 3)) % giant) for v in range(giant) for _ in range(2)]
    pairs += [(v, v - rng.randint(1, 2)) for v in range(giant + 2, count) if rng.random() < 0.9]
    pairs += [(v, u) for u, v in pairs if rng.random() < 0.3]
    edges = [(u, v, rng.choice([0.5, 1, 2])) for u, v in pairs]
    return Graph(edges, directed, {v: rng.choice("aab") for v in range(count)})


class Threads(AlgorithmCase):
    def check_runs(self, runs, parts):
        """Five threads give any expected values, and the bytes of one thread and of two ranks."""
        for (name, *options), expected, tolerance in runs:
            with self.subTest(name=name, parts=parts, directed=self.graph.directed):
                output = self.output(name, *options, "--threads", 5)
                self.assertTrue(output == self.output(name, *options, "--threads", 1))
                if parts == 1 and expected:
                    rows = [line.split("\t") for line in output.splitlines()]
                    self.assert_rows(rows, expected, tolerance)
                if parts > 1 and (FULL or name == "pagerank"):
                    self.assertTrue(output == self.output(name, *options, "-n", 2, "--threads", 2))

    def test_threads_change_no_byte(self):
        plugins = [self.build(EXAMPLES / name) for name in ("katz.c", "widest.c")]
        pattern = "--pattern", self.write("pattern.txt", lines(PATTERNS[0].edges))
        pattern += "--pattern-labels", self.write("labels.txt", lines(PATTERNS[0].labels.items()))
        sources = "--source", 1, "--source", 2, "--source", 3
        damped = "--damping", 0.3, "--tolerance", 1e-11
        for directed in False, True:
            graph = large_graph(directed)
            runs = [
                (["wcc"], reference.wcc(graph), None),
                (["bfs", "--source", 0], reference.bfs(graph, 0), 0),
                (["sssp", "--source", 0], reference.sssp(graph, 0), 0),
                (["triangles"], reference.triangles(graph), None),
                (["cdlp", "--iterations", 2], reference.cdlp(graph, 2), None),
                (["pagerank", "--iterations", 3], reference.pagerank(graph, 3), 1e-6),
                (["pagerank-delta", *damped], reference.pagerank(graph, 20, damping=0.3), 1e-7),
            ]
            if directed or FULL:
                runs += [
                    (["katz", *plugins[0], "--alpha", 1e-6], reference.katz(graph, 1e-6, 4), 1e-9),
                    *(([name], None, None) for name in ("lcc", "cliques", "mis", "diameter")),
                    (["scc"], None, None),
                    (["kcore"], reference.kcore(graph), None),
                    (["gsim", *pattern], reference.gsim(graph, PATTERNS[0]), None),
                    (["betweenness", *sources], reference.betweenness(graph, [1, 2, 3]), 1e-10),
                    (["betweenness", "--samples", 80], None, None),
                    (["harmonic", "--registers", 16], None, None),
                    (["widest", *plugins[1], "--source", 0], reference.widest(graph, 0), 0),
                ]
            for parts in [1, 2] if directed or FULL else [1]:
                self.load(graph, "-m", "hash", "-p", parts)
                self.check_runs(runs, parts)

    def test_sssp_pulls_the_heavy_arcs_that_it_passed_over(self):
        """Leaves hang on heavy edges from a dense core, so only the pull reaches them."""
        rng = random.Random(8)
        core = [(rng.randrange(800), rng.randrange(800), rng.randrange(256)) for _ in range(24_000)]
        leaves = [(rng.randrange(800), v, rng.randrange(200, 256)) for v in range(800, 5200)]
        for unit in 1, 0.1:  # Only whole weights are held as floats.
            graph = Graph([(u, v, weight * unit) for u, v, weight in core + leaves], False)
            expected = reference.sssp(graph, 0)
            for parts in 1, 3:
                self.load(graph, "-m", "dbh", "-p", parts)
                self.check_runs([(["sssp", "--source", 0], expected, 0)], parts)
                self.check(expected, "sssp", "--source", 0, "-n", 2, tolerance=0)

    def test_sssp_passes_on_what_it_pulls(self):
        """Chains of light edges join vertices that lie beyond the cutoff, in both orders of id."""
        rng = random.Random(9)
        core = [(rng.randrange(800), rng.randrange(800), rng.randrange(256)) for _ in range(24_000)]
        far = [(rng.randrange(800), v, rng.randrange(150, 256)) for v in range(800, 5200)]
        chains = [(v, v + 1, rng.randrange(8)) for v in range(800, 5199) if v % 5]
        graph = Graph(core + far + chains, False)
        for parts in 1, 3:
            self.load(graph, "-p", parts)
            self.check_runs([(["sssp", "--source", 0], reference.sssp(graph, 0), 0)], parts)
            self.check(reference.sssp(graph, 0), "sssp", "--source", 0, tolerance=0)

    def test_threads_share_a_wide_step_of_peeling(self):
        """All the leaves go at once, and leave each of the others with another degree."""
        rng = random.Random(10)
        core = [(rng.randrange(600), int(600 * rng.random() ** 2)) for _ in range(3000)]
        leaves = [(v, u) for v in range(600, 9000) for u in rng.sample(range(600), 5)]
        graph = Graph([(u, v, 1) for u, v in core + leaves], False)
        expected = reference.kcore(graph)
        for parts in 1, 2:
            self.load(graph, "-m", "dbh", "-p", parts)
            self.check(expected, "kcore", "--threads", 4)

    def test_pagerank_delta_loses_no_share_when_it_stops_pulling(self):
        """In an acyclic graph the sweeps thin out while the amounts are still large."""
        rng = random.Random(11)
        pairs = {(rng.randrange(6000), rng.randrange(600, 3000)) for _ in range(70_000)}
        graph = Graph([(v, v + step, 1) for v, step in sorted(pairs)], True)
        self.load(graph, "-p", 1)
        expected = reference.pagerank(graph, 60)
        self.check(expected, "pagerank-delta", "--tolerance", 0, tolerance=1e-8)

    def test_ranges_cover_a_loop_and_reduce_in_order(self):
        plugin = self.build(RANGES)
        graph = random_graph(3, True, count=3000)
        expected = {v: 2 * len(children) for v, children in graph.children.items()}
        for parts in 1, 3:
            self.load(graph, "-m", "random", "-p", parts)
            sums = set()
            for threads in 1, 2, 7:
                options = "--threads", threads, "--stats", "stats.json"
                self.check(expected, "ranges", *plugin, *options)
                sums.add(self.stats()["summary"]["harmonic"])
            self.assertEqual(len(sums), 1)
            self.assertAlmostEqual(sums.pop(), 2 * sum(1 / (v + 1) for v in graph.vertices))
        for fault, phrase in ("nest", "inside a range"), ("send", "ge_send"):
            done = self.gengine("run", "ranges", self.bundle, *plugin, "--fault", fault, status=1)
            self.assert_refused(done, phrase)
