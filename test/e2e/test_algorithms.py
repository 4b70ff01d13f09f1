"""Every built-in algorithm against its serial reference, on made-up graphs."""

import itertools
import json
import random

import reference
from checks import PATTERNS, AlgorithmCase
from harness import FULL, METHODS, lines, table
from reference import Graph, random_graph


class RandomGraphs(AlgorithmCase):
    def test_all_match_their_references(self):
        """Each method has a turn, while the other choices go round at their own pace."""
        id_styles, weight_styles = list(reference.ID_STYLES), list(reference.WEIGHT_STYLES)
        methods = METHODS if FULL else ["bne", "random", "hybrid", "hash", "metis", "group"]
        for seed in range(len(methods) * (5 if FULL else 1)):
            turn = seed + seed // len(methods)
            method, parts = methods[seed % len(methods)], [3, 7, 2, 20, 5, 64, 1][seed % 7]
            style = turn % 3 != 1, id_styles[turn % 4], weight_styles[seed // 2 % 3]
            with self.subTest(seed=seed, method=method, parts=parts, style=style):
                self.load(random_graph(seed, *style), "-m", method, "-p", parts)
                self.check_all()

    def test_cdlp_round_by_round(self):
        for directed in False, True:
            self.load(random_graph(1, directed, count=600), "-p", 4)
            for rounds in 0, 1, 2, 3, 25:
                self.check(reference.cdlp(self.graph, rounds), "cdlp", "--iterations", rounds)

    def test_pagerank_delta_follows_its_options(self):
        self.load(random_graph(2, True), "-p", 4)
        for damping in 0, 0.5:
            options = "--damping", damping, "--tolerance", 0
            ranks = reference.pagerank(self.graph, damping=damping)
            self.check(ranks, "pagerank-delta", *options, tolerance=1e-12)

    def test_seeds_alone_decide_what_is_random(self):
        results = []
        for method, parts, seed in ("ebg", 1, 5), ("random", 9, 5), ("hash", 40, 5), ("ebg", 1, 6):
            self.load(random_graph(3, True), "-m", method, "-p", parts)
            sample = table(self.output("betweenness", "--samples", 20, "--seed", seed))
            sample = [f"{float(value):.9g}" for _, value in sample]
            diameter = self.output("diameter", "--seed", seed)
            results.append((self.check_mis("--seed", seed), sample, diameter))
        self.assertEqual(results[0], results[1])
        self.assertEqual(results[0], results[2])
        for one, other in zip(results[0], results[3]):
            self.assertNotEqual(one, other)

    def test_samples_are_so_many_distinct_sources(self):
        """In a triangle of arcs, a source adds 1 to its child and to no other."""
        edges = [(v, v - v % 3 + (v + 1) % 3) for v in range(90)]
        self.load(Graph(edges, True), "-m", "random", "-p", 33)
        for samples in 1, 17, 89, 90, 1000:
            rows = table(self.output("betweenness", "--samples", samples))
            values = [float(value) for _, value in rows]
            self.assertEqual((sum(values), max(values)), (min(samples, 90), 1))


class Reproducibility(AlgorithmCase):
    def test_ranks_and_threads_change_no_byte(self):
        pattern = self.write("pattern.txt", lines(PATTERNS[0].edges))
        labels = self.write("pattern-labels.txt", lines(PATTERNS[0].labels.items()))
        runs = "wcc scc pagerank pagerank-delta cdlp lcc triangles kcore mis diameter".split()
        runs += "leiden harmonic cliques degree".split()
        runs = [[name] for name in runs] + [
            ["bfs", "--source", 0, "--parents"],
            ["sssp", "--source", 0, "--parents"],
            ["pagerank", "--weighted"],
            ["pagerank", "--source", 0],
            ["sssp", "--source", 0, "--reverse", "--limit", 1, "--parents"],
            ["betweenness", "--samples", 40],
            ["gsim", "--pattern", pattern, "--pattern-labels", labels],
        ]
        bundles = [("ebg", True), ("hybrid", True), ("hash", False), ("bne", False)]
        for method, directed in bundles if FULL else bundles[:1]:
            self.load(random_graph(4, directed, "wide", "real", 900), "-m", method, "-p", 7)
            for i, run in enumerate(runs):
                with self.subTest(method=method, run=run):
                    expected = self.output(*run, "--threads", 1)
                    self.assertTrue(expected)
                    self.assertEqual(self.output(*run, "--threads", 3), expected)
                    for ranks in [2, 3] if FULL else [[], [2], [], [3]][i % 4]:
                        self.assertEqual(self.output(*run, "-n", ranks), expected)


class OddGraphs(AlgorithmCase):
    def test_tiny_graphs_with_more_parts_than_edges(self):
        shapes = {
            "empty": ([], {}),
            "one edge": ([(7, 3)], {7: "a", 3: "b"}),
            "one loop": ([(5, 5)], {5: "a"}),
            "no edge": ([], {1: "a", 2**64 - 1: "b", 9: "c"}),
            "triangle": ([(1, 2), (2, 1), (2, 3), (3, 1)], {1: "a", 2: "b", 3: "a", 4: "c"}),
        }
        for i, (name, (edges, labels)) in enumerate(shapes.items()):
            choices = list(itertools.product([True, False], ["ebg", "hash"], [9, 1]))
            for directed, method, parts in choices if FULL else [choices[i * 2 % 8]]:
                with self.subTest(name, directed=directed, method=method, parts=parts):
                    self.load(Graph(edges, directed, labels), "-m", method, "-p", parts)
                    self.check_all()

    def test_more_ranks_than_parts(self):
        self.load(random_graph(5, True, count=40), "-p", 2)
        self.launch = "-n", 3
        if FULL:
            self.check_all()
        self.check(reference.scc(self.graph), "scc")
        self.check_diameter(reference.distance_counts(self.graph), "--registers", 1024)

    def test_star(self):
        leaves = 1_000_000 if FULL else 30_000
        edges = self.write("star.txt", "".join(f"0 {v}\n" for v in range(1, leaves + 1)))
        hub_rank = (0.85 + 0.15 / (leaves + 1)) / 1.85
        ranks = hub_rank, (1 - hub_rank) / leaves
        runs = {
            ("bfs", "--source", 0): (0, 1),
            ("sssp", "--source", 0): (0, 1),
            ("wcc",): (0, 0),
            ("scc",): (0, 0),
            ("pagerank",): ranks,
            ("pagerank-delta",): ranks,
            ("cdlp", "--iterations", 3): (1, 0),
            ("lcc",): (0, 0),
            ("triangles",): (0, 0),
            ("kcore",): (1, 1),
            ("betweenness", "--source", 1): (leaves - 1, 0),
            ("mis",): (0, 1),
            ("leiden",): (0, 0),
            ("cliques", "--size", 2): (leaves, 1),
        }
        for method in ["bne", "hash"] if FULL else ["dbh"]:
            self.bundle = self.partition(edges, "--undirected", "-m", method, "-p", 7)
            for run, (hub, leaf) in runs.items():
                with self.subTest(method=method, run=run):
                    values = self.output(*run).split()[1::2]
                    self.assertEqual(len(values), leaves + 1)
                    self.assertAlmostEqual(float(values[0]), hub, delta=1e-5 * hub)
                    for value in set(values[1:]):
                        self.assertAlmostEqual(float(value), leaf, delta=1e-5 * leaf)
            self.check_diameter({1: 2 * leaves, 2: leaves * (leaves - 1)})

    def test_path_counts_beyond_a_double(self):
        """A row of 1,200 diamonds has 2^1200 shortest paths, beside a plain path that has one."""
        edges = [(3 * i, 3 * i + side) for i in range(1200) for side in (1, 2)]
        edges += [(v, v - v % 3 + 3) for _, v in edges]
        plain = [0, *range(5001, 7400), 3600, 9000]
        self.load(Graph(edges + list(zip(plain, plain[1:])), False), "-p", 5)
        rows = table(self.output("betweenness", "--source", 0, "--source", 9000))
        self.assert_rows(rows, reference.betweenness(self.graph, [0, 9000]), tolerance=1e-9)
        alone = reference.betweenness(self.graph, [0])
        self.check(alone, "betweenness", "--source", 0, tolerance=1e-9)

    def test_a_chain_of_cycles_takes_few_rounds(self):
        """Ids rise or fall along it, so colouring by id would find one component in a round."""
        count = 20_000
        for ids in range(count), range(count)[::-1], random.Random(1).sample(range(count), count):
            edges = list(zip(ids, ids[1:])) + list(zip(ids[1::2], ids[::2]))
            self.load(Graph(edges, True), "-m", "metis", "-p", 4)
            expected = {v: min(pair) for pair in zip(ids[::2], ids[1::2]) for v in pair}
            self.check(expected, "scc", "--stats", "stats.json")
            self.assertLess(json.loads((self.folder / "stats.json").read_text())["supersteps"], 500)


class Refusals(AlgorithmCase):
    def refuse(self, *run):
        return self.gengine("run", run[0], self.bundle, *run[1:], status=None)

    def test_bad_options(self):
        self.load(Graph([(1, 2)], True))
        for run, phrase in {
            ("pagerank-delta", "--damping", 1): "below 1",
            ("betweenness", "--source", 1, "--samples", 1): "only one",
            ("betweenness", "--source", 3): "3",
            ("betweenness", "--samples", 0): "--samples",
            ("diameter", "--registers", 100): "power of two",
            ("cdlp", "--iterations", -1): "--iterations",
        }.items():
            self.assert_refused(self.refuse(*run), phrase)

    def test_bad_patterns(self):
        files = "gsim", "--pattern", "pattern.txt", "--pattern-labels", "labels.txt"
        self.load(Graph([(1, 2)], True, {1: "a", 2: "b"}))
        self.assert_refused(self.refuse(*files), "pattern.txt")
        for edges, labels, phrase in [
            ("1 2\n", "1 a\n", "vertex 2 has no label"),
            ("1 2\n", "1 a\n2 b\n1 c\n", "two labels"),
            ("1 2\n3\n", "1 a\n2 b\n", "pattern.txt"),
            ("", "", "empty"),
            ("1 2\n", lines((v, "a") for v in range(65)), "more than 64"),
        ]:
            self.write("pattern.txt", edges)
            self.write("labels.txt", labels)
            self.assert_refused(self.refuse(*files), phrase)
        self.write("labels.txt", "1 a\n2 b\n")
        self.load(Graph([(1, 2)], True))
        self.assert_refused(self.refuse(*files), "no labels", "--vertices")

    def test_the_largest_pattern_is_taken(self):
        self.load(random_graph(6, True), "-p", 3)
        cycle = [(u, (u + 1) % 64) for u in range(64)]
        self.assertTrue(self.check_gsim(Graph(cycle, True, {u: "ab"[u % 2] for u in range(64)})))
