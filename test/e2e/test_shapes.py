"""Graph shapes that are hard for one algorithm: its result, and the work that it counts."""

import math
import random
from itertools import combinations

import reference
from checks import AlgorithmCase
from harness import FULL, lines, table
from reference import Graph, random_graph

CUTS = [("bne", 4), ("random", 5)] + [("hash", 7), ("hybrid", 16), ("ebg", 1)] * FULL


def grid(side):
    pairs = [(v, v + 1) for v in range(side * side) if (v + 1) % side]
    return pairs + [(v, v + side) for v in range(side * side - side)]


class Shapes(AlgorithmCase):
    def each_cut(self, graph):
        for method, parts in CUTS:
            self.load(graph, "-m", method, "-p", parts)
            yield method

    def visits_per_edge(self):
        return self.stats()["edges_processed"] / len(self.graph.edges)

    def test_strong_components_of_a_grid_with_random_directions(self):
        rng = random.Random(1)
        ids = rng.sample(range(1600), 1600)
        graph = Graph([rng.sample([ids[u], ids[v]], 2) for u, v in grid(40)], True)
        expected = reference.scc(graph)
        for _ in self.each_cut(graph):
            self.check(expected, "scc")

    def test_a_chain_of_triangles_is_solved_inside_the_parts(self):
        arcs = (0, 1), (1, 2), (2, 0), (2, 3)
        graph = Graph([(v + a, v + b) for v in range(0, 30_000, 3) for a, b in arcs], True)
        self.load(graph, "-m", "metis", "-p", 4)
        self.check({v: v - v % 3 for v in graph.vertices}, "scc", "--stats", "stats.json")
        self.assertLess(self.visits_per_edge(), 5)

    def test_strong_components_when_trimming_leaves_little_or_nothing(self):
        dag = list(combinations(range(60), 2))
        for edges in dag, dag + [(31, 29), (50, 50)]:
            graph = Graph(edges, True)
            for _ in self.each_cut(graph):
                self.check(reference.scc(graph), "scc")

    def test_weights_that_mislead_the_choice_of_buckets(self):
        rng = random.Random(1)
        links = [(*rng.sample(range(6400), 2), 1e6) for _ in range(12_000)]
        graphs = [
            (Graph([(u, v, rng.random()) for u, v in grid(80)] + links, False), 4),
            (Graph([(i, j, (j - i) ** 2) for i, j in combinations(range(400), 2)], True), 10),
            (Graph([(u, v, 10 ** rng.uniform(-150, 150)) for u, v in grid(50)], False), math.inf),
        ]
        for graph, most_visits in graphs:
            expected = reference.sssp(graph, 0)
            for _ in self.each_cut(graph):
                self.check(expected, "sssp", "--source", 0, "--stats", "stats.json", tolerance=0)
                self.assertLess(self.visits_per_edge(), most_visits)

    def test_the_diameter_of_deep_graphs(self):
        visits = []
        for count, directed in (1000, False), (10_000 if FULL else 4000, False), (1000, True):
            self.load(Graph([(v, v + 1) for v in range(count)], directed), "-m", "metis", "-p", 30)
            pairs = {hop: count + 1 - hop for hop in range(1, count + 1)}
            self.check_diameter(pairs, "--stats", "stats.json")
            visits.append(self.visits_per_edge())
        self.assertLess(visits[1], 1.1 * visits[0])
        self.load(Graph([(v, v + 1) for v in range(300)], False), "-m", "random", "-p", 30)
        pairs = {hop: 301 - hop for hop in range(1, 301)}
        found = [float(value) for _, value in table(self.output("diameter", "--registers", 512))]
        self.assertEqual(found, [round(value, 2) for value in reference.diameters(pairs)])

    def test_betweenness_one_source_after_another(self):
        """So large and sparse a graph gets no lanes, and each search must leave nothing behind."""
        small = random_graph(3, True, count=300)
        loops = "".join(f"{v} {v}\n" for v in range(300, 270_000))
        edges = self.write("edges.txt", lines(small.edges) + loops)
        self.bundle = self.partition(edges, "-m", "random", "-p", 5)
        sources = sorted(small.vertices, key=lambda v: -len(small.children[v]))[:40:8] * 2
        options = [word for source in sources for word in ("--source", source)]
        expected = {v: x for v, x in reference.betweenness(small, sources).items() if x}
        rows = table(self.output("betweenness", *options, "--top", len(expected) + 1))
        self.assertEqual(rows.pop()[1], "0")
        self.assert_rows(sorted(rows, key=lambda row: int(row[0])), expected, 1e-10)

    def test_betweenness_from_many_sources_of_a_deep_graph(self):
        """Each part searches a copy, unless the paths are too many for it, as in the diamonds."""
        chain = [(v, v + 1) for v in range(5000, 5300)]
        diamonds = [(3 * i, 3 * i + side) for i in range(1100) for side in (1, 2)]
        diamonds += [(v, v - v % 3 + 3) for _, v in diamonds]
        for edges, on_copies in (chain, True), (diamonds + chain, False):
            self.load(Graph(edges, True), "-m", "metis", "-p", 3)
            sources = self.graph.vertices[:: len(self.graph.vertices) // 20]
            options = [word for source in sources for word in ("--source", source)]
            expected = reference.betweenness(self.graph, sources)
            self.check(expected, "betweenness", *options, "--stats", "stats.json", tolerance=1e-9)
            self.assertEqual(self.stats()["supersteps"] < 10, on_copies)

    def test_many_distinct_core_numbers(self):
        edges = [(i, j) for j in range(120) for i in range(min(j, 120 - j))]
        edges += [*combinations(range(200, 300), 2), (7, 7)]
        expected = reference.kcore(Graph(edges, False))
        for graph in Graph(edges, False), Graph(edges, True), Graph(edges + [(9, 0)], True):
            for _ in self.each_cut(graph):
                self.check(expected, "kcore")

    def test_cliques_of_each_size(self):
        rng = random.Random(1)
        edges = [pair for pair in combinations(range(22), 2) if rng.random() < 0.75]
        edges += [pair for pair in combinations(range(20, 170), 2) if rng.random() < 0.2]
        graph = Graph(edges + [(v, u) for u, v in edges[::3]] + [(3, 3)], True, {999: "alone"})
        expected = {size: reference.cliques(graph, size) for size in (1, 2, 3, 5, 6, 8, 30)}
        for _ in self.each_cut(graph):
            for size, through in expected.items():
                self.check(through, "cliques", "--size", size)

    def test_cliques_in_a_complete_graph_less_some_edges(self):
        """Its rows take several words, and it has far too many cliques to list."""
        count, missing = 200, [(v, v + 1) for v in range(0, 120, 2)]

        def within(pairs, singles, size):
            ways = [math.comb(pairs, k) * 2**k for k in range(size + 1)]
            return sum(way * math.comb(singles, size - k) for k, way in enumerate(ways))

        for pairs, sizes in (missing, (4, 5)), (missing[:3], (4, 11)):
            edges = sorted(set(combinations(range(count), 2)) - set(pairs))
            self.load(Graph(edges, False), "-p", 3)
            paired = 2 * len(pairs)
            for size in sizes:
                expected = {
                    v: within(len(pairs) - (v < paired), count - paired - (v >= paired), size - 1)
                    for v in range(count)
                }
                self.check(expected, "cliques", "--size", size)
        done = self.gengine("run", "cliques", self.bundle, "--size", 50, status=1)
        self.assert_refused(done, "64 bits")

    def test_leiden_follows_its_options(self):
        for _ in self.each_cut(random_graph(9, True, weights="real", count=150)):
            self.check_leiden(weighted=True)
            self.check_leiden("--seed", 2, resolution=3)
            self.check_leiden("--iterations", 1, resolution=0)
        for scale in 0, 1e-300, 1e300:
            self.load(Graph([(u, v, scale) for u, v in grid(3)], False), "-p", 2)
            self.check_leiden(weighted=True, share=0.5)
        self.load(Graph([(1, 2, -1)], False))
        done = self.gengine("run", "leiden", self.bundle, "--weighted", status=1)
        self.assert_refused(done, "negative")

    def test_leiden_stops_when_parts_undo_each_others_moves(self):
        self.load(Graph([(u, v) for u in range(200) for v in range(200, 400)], False), "-p", 4)
        self.output("leiden", "--stats", "stats.json")
        self.assertAlmostEqual(self.stats()["summary"]["modularity"], 0, delta=1e-3)
        self.assertLess(self.stats()["supersteps"], 700)

    def test_leiden_finds_planted_communities(self):
        rng = random.Random(1)
        ids = rng.sample(range(3000), 3000)
        groups = [ids[first::30] for first in range(30)]
        edges = [rng.sample(group, 2) for group in groups for _ in range(1200)]
        edges += [rng.sample(ids, 2) for _ in range(6000)]
        for _ in self.each_cut(Graph(edges, False)):
            self.check({v: min(group) for group in groups for v in group}, "leiden")

    def test_leiden_on_a_graph_too_large_for_one_part_to_finish(self):
        """Its second level is spread too. One iteration prefers large clusters, to save work."""
        rng = random.Random(1)
        ids = rng.sample(range(20_000), 20_000)
        groups = [ids[first::50] for first in range(50)]
        edges = [pair for group in groups for pair in zip(group * 14, rng.choices(group, k=5600))]
        edges += zip(ids, rng.choices(ids, k=len(ids)))
        self.bundle = self.partition(edges, "--undirected", "-m", "hash", "-p", 4)
        planted = {v: least for group in groups for least in [min(group)] for v in group}
        self.check(planted, "leiden", "--iterations", 1, "--stats", "stats.json")
        self.assertLess(self.stats()["edges_processed"], 15 * len(edges))
        self.check(planted, "leiden", "-n", 2)
