"""Runs algorithms and compares their output with the references."""

import json
import math
import shutil

import reference
from harness import ROOT, Case, lines, table
from reference import Graph

PATTERNS = [
    Graph([(1, 2), (2, 1)], True, {1: "a", 2: "b"}),
    Graph([(2, 10), (10, 9), (9, 2), (9, 30)], True, {2: "a", 10: "b", 9: "a", 30: "c", 4: "c"}),
    Graph([("x", "x"), ("w", "x")], True, {"x": "a", "w": "b"}),
    Graph([(1, 2)], True, {1: "a", 2: "b", 3: "absent"}),
]


class AlgorithmCase(Case):
    """`load` makes `self.bundle`, and the rest runs on it with `self.launch` as further options."""

    bundle = None
    launch = ()

    def load(self, graph, *options):
        self.graph = graph
        vertices = self.write("vertices.txt", lines(graph.labels.items()))
        options += ("--vertices", vertices) if graph.labels else ()
        direction = "--directed" if graph.directed else "--undirected"
        self.bundle = self.partition(graph.edges, direction, "--no-header", *options)

    def build(self, source, headers=ROOT / "engine/include"):
        """Compiles a plug-in, and returns the options that load it."""
        shutil.copytree(headers, self.folder / "include", dirs_exist_ok=True)
        shutil.copy(source, self.folder)
        flags = "-std=c11 -O2 -Wall -Wextra -Wpedantic -Werror -shared -fPIC -Iinclude".split()
        self.call("cc", *flags, source.name, "-o", source.stem + ".so")
        return "--plugin", source.stem + ".so"

    def output(self, algorithm, *options):
        return self.gengine("run", algorithm, self.bundle, "-q", *options, *self.launch).stdout

    def assert_rows(self, rows, expected, tolerance=None):
        """Compares as text, or with a relative tolerance as reals. `expected` is in any order."""
        self.assertEqual(len(rows), len(expected))
        for row, v in zip(rows, sorted(expected)):
            if tolerance is None:
                right = row[1] == str(expected[v])
            else:
                right = math.isclose(float(row[1]), float(expected[v]), rel_tol=tolerance)
            if row[0] != str(v) or not right:
                self.fail(f"got {row}, but expected {v} {expected[v]}")

    def check(self, expected, algorithm, *options, tolerance=None):
        with self.subTest(algorithm=algorithm, options=options):
            self.assert_rows(table(self.output(algorithm, *options)), expected, tolerance)

    def check_paths(self, algorithm, source):
        """Parents must form a tree of shortest paths, by the smallest id where one is nearer."""
        distances = getattr(reference, algorithm)(self.graph, source)
        self.check(distances, algorithm, "--source", source, tolerance=0)
        rows = table(self.output(algorithm, "--source", source, "--parents"))
        self.assert_rows(rows, distances, tolerance=0)
        ids = {str(v): v for v in self.graph.vertices}
        parents = {ids[row[0]]: ids[row[2]] for row in rows if row[2]}
        self.assertEqual(parents.keys(), {v for v in distances if distances[v] < math.inf})
        self.assertEqual(parents[source], source)
        for v in parents.keys() - {source}:
            tight = [
                u
                for u, weight in self.graph.parents[v].items()
                if distances[u] + (weight if algorithm == "sssp" else 1) == distances[v]
            ]
            nearer = [u for u in tight if distances[u] < distances[v]]
            self.assertIn(parents[v], [min(nearer)] if nearer else tight)
            self.assertIn(source, reference.hops(v, lambda u: [parents[u]]))

    def check_mis(self, *options):
        """Independent and maximal: a vertex is a member exactly if no neighbour is."""
        rows = table(self.output("mis", *options))
        members = {v for v, row in zip(self.graph.vertices, rows) if row[1] == "1"}
        free = {v: int(members.isdisjoint(self.graph.neighbours(v))) for v in self.graph.vertices}
        self.assert_rows(rows, free)
        return members

    def stats(self):
        return json.loads((self.folder / "stats.json").read_text())

    def check_leiden(self, *options, weighted=False, resolution=1, share=0.97):
        """Communities are connected, named by their least id, and about as good as Louvain's."""
        graph = self.graph.undirected(weighted)
        options += "--resolution", resolution, "--stats", "stats.json", *["--weighted"] * weighted
        ids = {str(v): v for v in graph.vertices}
        found = {ids[v]: ids[name] for v, name in table(self.output("leiden", *options))}
        self.assertEqual(list(found), graph.vertices)
        pieces = [(u, v) for u, v, *_ in graph.edges if found[u] == found[v]]
        self.assertEqual(found, reference.wcc(Graph(pieces, False, found)))
        modularity = reference.modularity(graph, found, resolution)
        summary = self.stats()["summary"]
        self.assertAlmostEqual(summary["modularity"], modularity, delta=1e-6)
        self.assertEqual(summary["communities"], len(set(found.values())))
        yardstick = reference.modularity(graph, reference.louvain(graph, resolution), resolution)
        self.assertGreaterEqual(modularity, yardstick - (1 - share) * abs(yardstick) - 1e-9)

    def check_harmonic(self, exact, registers):
        """Holds the estimates to the error that the manual states."""
        rows = table(self.output("harmonic", "--registers", registers))
        self.assertEqual([row[0] for row in rows], [str(v) for v in sorted(exact)])
        pairs = [(float(row[1]), float(exact[v])) for row, v in zip(rows, sorted(exact))]
        self.assertFalse(any(found for found, right in pairs if not right))
        errors = [abs(found / right - 1) for found, right in pairs if right]
        self.assertLessEqual(sum(errors), 2 / math.sqrt(registers) * len(errors))

    def check_degrees(self):
        children, parents = self.graph.children, self.graph.parents
        expected = [[str(v), str(len(children[v])), str(len(parents[v]))] for v in children]
        self.assertEqual(table(self.output("degree")), expected)

    def check_gsim(self, pattern):
        edges = self.write("pattern.txt", lines(pattern.edges))
        labels = self.write("pattern-labels.txt", lines(pattern.labels.items()))
        expected = reference.gsim(self.graph, pattern)
        self.check(expected, "gsim", "--pattern", edges, "--pattern-labels", labels)
        return expected

    def check_diameter(self, distance_counts, *options):
        """Holds the estimates to the error that the manual states."""
        diameter, effective = reference.diameters(distance_counts)
        estimates = {name: float(value) for name, value in table(self.output("diameter", *options))}
        self.assertEqual(list(estimates), ["diameter", "effective_diameter"])
        self.assertLessEqual(estimates["diameter"], diameter)
        self.assertGreaterEqual(estimates["diameter"], math.floor(0.8 * diameter))
        error = max(1, 0.15 * effective)
        self.assertAlmostEqual(estimates["effective_diameter"], effective, delta=error)

    def check_all(self):
        graph = self.graph
        busiest = sorted(graph.vertices, key=lambda v: -len(graph.children[v]))
        for source in busiest[:1]:
            self.check_paths("bfs", source)
            self.check_paths("sssp", source)
            dependencies = reference.betweenness(graph, [source])
            self.check(dependencies, "betweenness", "--source", source, tolerance=1e-10)
        for name in "wcc", "scc", "triangles", "kcore":
            self.check(getattr(reference, name)(graph), name)
        self.check(reference.lcc(graph), "lcc", tolerance=1e-14)
        self.check(reference.cdlp(graph, 10), "cdlp")

        ranks = reference.pagerank(graph)
        self.check(ranks, "pagerank", "--tolerance", 1e-12, tolerance=1e-8)
        self.check(ranks, "pagerank-delta", tolerance=1e-5)
        self.check(reference.pagerank(graph, 7), "pagerank", "--iterations", 7, tolerance=1e-6)
        weighted = reference.pagerank(graph, 5, 0.7, weighted=True)
        options = "--weighted", "--iterations", 5, "--damping", 0.7
        self.check(weighted, "pagerank", *options, tolerance=1e-6)

        self.check(reference.betweenness(graph, graph.vertices), "betweenness", tolerance=1e-10)
        if sources := busiest[::6]:
            options = [word for source in sources for word in ("--source", source)]
            expected = reference.betweenness(graph, sources)
            self.check(expected, "betweenness", *options, tolerance=1e-10)
        self.check_mis()
        self.check_degrees()
        self.check_leiden()
        self.check(reference.cliques(graph, 4), "cliques")
        self.check_harmonic(reference.harmonic(graph), 1024)
        self.check_diameter(reference.distance_counts(graph), "--registers", 1024)
        for pattern in PATTERNS if graph.labels else []:
            self.check_gsim(pattern)
