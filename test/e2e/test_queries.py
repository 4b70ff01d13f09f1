"""Narrower questions: sources, limits and targets, personalised ranks, counts and headers."""

import math
import random
from collections import Counter

import reference
from checks import PATTERNS, AlgorithmCase
from harness import FULL, lines, table
from reference import Graph, random_graph
from serving import EngineCase, job

# Method, parts, directed, ids and weights.
BUNDLES = [
    ("random", 7, True, "names", "small"),
    ("hybrid", 5, True, "wide", "real"),
    ("bne", 3, False, "dense", "small"),
]
BUNDLES += [("hash", 9, True, "narrow", "none"), ("ebg", 1, True, "dense", "real")] * FULL


def repeated(option, values):
    return [word for value in values for word in (option, value)]


class Searches(AlgorithmCase, EngineCase):
    def each_bundle(self):
        for seed, (method, parts, *style) in enumerate(BUNDLES):
            self.load(random_graph(seed, *style, count=200), "-m", method, "-p", parts)
            yield random.Random(seed)

    def check_path(self, graph, algorithm, distances, target, *options):
        rows = table(self.output(algorithm, *options, "--target", target))
        ids = {str(v): v for v in graph.vertices}
        path = [ids[row[0]] for row in rows]
        self.assertEqual([float(row[1]) for row in rows], [distances[v] for v in path])
        self.assertEqual(path[-1:], [target] if distances[target] < math.inf else [])
        self.assertEqual(len(set(path)), len(path))
        for u, v in zip(path, path[1:]):
            weight = graph.children[u][v] ** (algorithm == "sssp")
            self.assertEqual(distances[u] + weight, distances[v])
        return path

    def check_search(self, algorithm, reverse, rng):
        graph = self.graph.reversed() if reverse else self.graph
        sources = rng.sample(graph.vertices, 3)
        options = repeated("--source", sources + sources[:1]) + ["--reverse"] * reverse
        distances = getattr(reference, algorithm)(graph, *sources)
        self.check(distances, algorithm, *options, tolerance=0)

        by_distance = sorted(graph.vertices, key=distances.get)
        reached = [v for v in by_distance if distances[v] < math.inf]
        limit = distances[reached[len(reached) // 3]]
        near = {v: distance if distance <= limit else math.inf for v, distance in distances.items()}
        self.check(near, algorithm, *options, "--limit", limit, tolerance=0)
        options += ["--parents"]
        rows = table(self.output(algorithm, *options))
        kept = [row for row in rows if float(row[1]) <= limit]
        rows = table(self.output(algorithm, *options, "--limit", limit, "--reached"))
        self.assertEqual(rows, kept)

        for target in reached[0], rng.choice(reached), reached[-1], by_distance[-1]:
            path = self.check_path(graph, algorithm, distances, target, *options)
            self.assertLessEqual(set(path[:1]), set(sources))
        self.check_path(graph, algorithm, near, reached[-1], *options, "--limit", limit)

    def test_sources_directions_limits_and_targets(self):
        for rng in self.each_bundle():
            for algorithm in "bfs", "sssp":
                for reverse in [False, True] if self.graph.directed else [False]:
                    self.check_search(algorithm, reverse, rng)

    def test_hundreds_of_sources(self):
        self.load(random_graph(1, True, "wide", count=900), "-p", 3)
        sources = self.graph.vertices[::3]
        distances = reference.sssp(self.graph, *sources)
        self.check(distances, "bfs", *repeated("--source", sources), tolerance=0)

    def test_a_path_is_in_order_on_any_number_of_ranks(self):
        ids = random.Random(1).sample(range(1000), 200)
        self.load(Graph(list(zip(ids, ids[1:])), True), "-m", "random", "-p", 5)
        expected = [[str(v), str(hops)] for hops, v in enumerate(ids[:150])]
        for self.launch in (), ("-n", 3):
            rows = table(self.output("bfs", "--source", ids[0], "--target", ids[149]))
            self.assertEqual(rows, expected)
        done = self.gengine("run", "bfs", self.bundle, "--source", ids[1], "--target", ids[0])
        self.assertEqual(done.stdout, "")
        self.assertIn("no path", done.stderr)

    def test_a_small_search_does_little_work(self):
        side = 100
        edges = [(v, v + step, 1 + v % 7) for v in range(side * side) for step in (1, side)]
        self.load(Graph(edges, False), "-m", "ebg", "-p", 4)
        for algorithm in "bfs", "sssp":
            for option in ("--limit", 4), ("--target", 5052):
                self.output(algorithm, "--source", 5050, *option, "--stats", "stats.json")
                self.assertLess(self.stats()["edges_processed"], len(edges) / 10)

    def test_a_daemon_s_searches_leave_nothing_behind(self):
        """They reuse their arrays, and reset only what they have touched."""
        rng = random.Random(1)
        for method, ranks in ("random", 1), ("hybrid", 2):
            self.load(random_graph(8, True, weights="small", count=3000), "-m", method, "-p", 5)
            daemon = self.serve(self.bundle, "-n", ranks)
            with daemon.connect() as connection:
                for _ in range(40):
                    algorithm, limit = rng.choice(["bfs", "sssp"]), rng.choice([0, 1, 2, 5])
                    source, target = rng.sample(self.graph.vertices, 2)
                    connection.ask(job(algorithm, {"source": source, "target": target}))
                    if rng.random() < 0.2:
                        late = job(algorithm, {"source": target, "limit": 9}, time_limit=3e-5)
                        connection.ask(late)
                    options = {"source": source, "limit": limit, "reached": True, "parents": True}
                    rows = connection.ask(job(algorithm, options))["rows"]
                    distances = getattr(reference, algorithm)(self.graph, source)
                    found = {v: distance for v, distance, _ in map(dict.values, rows)}
                    self.assertEqual(found, {v: d for v, d in distances.items() if d <= limit})
                    self.assertLessEqual({row["parent"] for row in rows}, found.keys())
            daemon.end()

    def test_a_distance_that_overflows_is_an_error(self):
        edges = [(1, 2, 1e308), (2, 3, 1e308), (1, 4, 1), (5, 1, 1)]
        run = "run", "sssp", self.folder / "graph.bundle", "--source", 1
        for parts in 1, 4:
            self.load(Graph(edges, True), "-m", "random", "-p", parts)
            for options in (), ("--parents",), ("--target", 3):
                self.assert_refused(self.gengine(*run, *options, status=1), "overflows")
            self.assertEqual(self.output("sssp", "--source", 1, "--target", 4), "1\t0\n4\t1\n")
            self.assertIn("3\tinf", self.output("sssp", "--source", 1, "--limit", 1e308))
            self.load(Graph(edges + [(4, 3, 1.5e308)], True), "-m", "random", "-p", parts)
            self.check(reference.sssp(self.graph, 1), "sssp", "--source", 1, tolerance=0)

    def test_personalised_ranks(self):
        for rng in self.each_bundle():
            sources = rng.sample(self.graph.vertices, 3)
            options = repeated("--source", sources + sources[:1])
            ranks = reference.pagerank(self.graph, 200, sources=sources)
            for algorithm in "pagerank", "pagerank-delta":
                found = [float(rank) for _, rank in table(self.output(algorithm, *options))]
                self.assertLess(sum(abs(a - b) for a, b in zip(found, ranks.values())), 2e-6)
                distances = reference.sssp(self.graph, *sources).values()
                self.assertFalse(any(r for r, d in zip(found, distances) if d == math.inf))
            for rounds, damping in (0, 0.85), (4, 0.5), (2, 0):
                ranks = reference.pagerank(self.graph, rounds, damping, True, sources)
                fixed = "--weighted", "--iterations", rounds, "--damping", damping
                self.check(ranks, "pagerank", *options, *fixed, tolerance=1e-9)

    def test_ranks_that_do_not_settle_say_so_and_stop(self):
        self.load(Graph([(1, 2), (2, 1), (3, 1)], True), "-p", 1)
        for algorithm in "pagerank", "pagerank-delta":
            run = "run", algorithm, self.bundle, "--damping"
            done = self.gengine(*run, 0.999999999, status=1)
            self.assert_refused(done, "residual", "after 50000 rounds", "--max-iterations")
            self.assertIn("round 1000 of at most 50000, residual", done.stderr)
            self.assertEqual(done.stdout, "")
            self.assert_refused(self.gengine(*run, 0.9, "--max-iterations", 9, status=1), " 9 ")
        self.assertRegex(self.gengine("run", "pagerank", self.bundle).stderr, r"residual \S+e-08")


class CountsAndHeaders(AlgorithmCase, EngineCase):
    def check_counts(self, order, *run):
        """Against a count of the rows themselves; `order` turns a value into what sorts it."""
        counts = Counter(row[1] for row in table(self.output(*run)))
        values = sorted(counts, key=lambda value: (-counts[value], order(value)))
        expected = [[value, str(counts[value])] for value in values]
        self.assertGreater(len(expected), 2)
        self.assertEqual(table(self.output(*run, "--count", *self.ranks)), expected)
        self.assertEqual(table(self.output(*run, "--count", "--top", 2, *self.ranks)), expected[:2])

    def test_counts_of_every_type(self):
        pattern = self.write("pattern.txt", lines(PATTERNS[1].edges))
        labels = self.write("pattern-labels.txt", lines(PATTERNS[1].labels.items()))
        self.load(random_graph(2, True, "names", "small", 400), "-m", "random", "-p", 5)
        source = max(self.graph.vertices, key=lambda v: len(self.graph.children[v]))
        runs = [
            (str, "scc"),
            (str, "gsim", "--pattern", pattern, "--pattern-labels", labels),
            (float, "sssp", "--source", source, "--parents"),
            (float, "bfs", "--source", source, "--limit", 2, "--reached"),
            (float, "lcc"),
            (int, "degree"),
        ]
        for i, run in enumerate(runs):
            for self.ranks in [(), ("-n", 3)] if FULL or i < 2 else [()]:
                with self.subTest(run=run, ranks=self.ranks):
                    self.check_counts(*run)

    def test_headers_in_each_format(self):
        self.load(Graph([(1, 2), (2, 3), (7, 8)], True), "-p", 2)
        for words, start in {
            "degree": "id\tout_degree\tin_degree\n1\t1\t0\n",
            "wcc --output-format csv": "id,component\n1,1\n",
            "wcc --output-format graphalytics": "id component\n1 1\n",
            "wcc --output-format jsonl": '{"id":1,"component":1}\n',
            "wcc --count": "value\tvertices\n1\t3\n7\t2\n",
            "wcc --count --vertex 8 --output-format jsonl": '{"value":7,"vertices":1}\n',
            "diameter": "name\tvalue\ndiameter\t2\n",
        }.items():
            self.assertEqual(self.output(*words.split(), "--header")[: len(start)], start)
        for run in ("diameter",), ("wcc", "--per-rank", "-o", "out"):
            done = self.gengine("run", run[0], self.bundle, *run[1:], "--count", status=2)
            self.assert_refused(done, "--count")

    def test_on_a_daemon(self):
        self.load(Graph([(1, 2), (2, 3), (7, 8)], True), "-p", 2)
        daemon = self.serve(self.bundle)
        with daemon.connect() as connection:
            reply = connection.ask(job("leiden", count=True))
        self.assertEqual(reply["rows"], [{"value": 1, "vertices": 3}, {"value": 7, "vertices": 2}])
        self.assertEqual([column["name"] for column in reply["columns"]], ["value", "vertices"])
        self.assertAlmostEqual(reply["summary"]["modularity"], 4 / 9)
        done = self.gengine("run", "leiden", "--socket", daemon.path, "--count", "--header")
        self.assertEqual(done.stdout, "value\tvertices\n1\t3\n7\t2\n")
        self.assertIn("modularity 0.444444, communities 2", done.stderr)
