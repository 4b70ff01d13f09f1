"""Plug-ins, built outside the checkout from copies of the public headers."""

import json
import math

import reference
from checks import AlgorithmCase
from harness import FULL, ROOT, table
from reference import Graph, random_graph

EXAMPLES = ROOT / "engine/examples"
PROBES = ROOT / "test/e2e/plugins/probes.c"
NEWER = ROOT / "test/e2e/plugins/newer.c"
FROZEN = ROOT / "test/e2e/plugins/v1"
BUNDLES = [("ebg", True), ("hybrid", True), ("hash", True), ("metis", False), ("random", False)]


def reach(graph, source):
    return {v: int(hops < math.inf) for v, hops in reference.bfs(graph, source).items()}


class Plugins(AlgorithmCase):
    def load_sample(self, method, directed, weights="real"):
        """Vertex 0 is a hub, and hubs have their arcs spread over the parts."""
        graph = random_graph(7, directed, weights=weights, count=400)
        edges = graph.edges + [(0, v, 1) for v in range(1, 400, 13)] + [(5, 0, 2)]
        threshold = ("--threshold", 10) if method == "hybrid" else ()
        self.load(Graph(edges, directed, graph.labels), "-m", method, "-p", 6, *threshold)

    def check_examples(self, plugins):
        self.check(reach(self.graph, 0), "reach", *plugins["reach"], "--source", 0)
        centralities = reference.katz(self.graph, 0.01)
        self.check(centralities, "katz", *plugins["katz"], "--alpha", 0.01, tolerance=1e-8)
        widths = reference.widest(self.graph, 0)
        self.check(widths, "widest", *plugins["widest"], "--source", 0, tolerance=0)

    def test_examples(self):
        plugins = {source.stem: self.build(source) for source in EXAMPLES.glob("*.c")}
        for source in EXAMPLES.glob("*.c"):
            self.assertLess(len(source.read_text().splitlines()), 60)
        for method, directed in BUNDLES:
            self.load_sample(method, directed)
            for self.launch in [(), ("-n", 3)] if FULL or method == "hybrid" else [()]:
                with self.subTest(method=method, launch=self.launch):
                    self.check_examples(plugins)

    def test_directions_scatter_and_receivers(self):
        plugin = self.build(PROBES)
        for method, directed in BUNDLES:
            self.load_sample(method, directed, "small")
            graph = self.graph
            steps = {
                "backward": graph.parents.get,
                "either": graph.neighbours,
                "filtered": graph.children.get,
            }
            with self.subTest(method=method):
                for name, step in steps.items():
                    hops = reference.hops(0, step)
                    self.check({v: hops.get(v, "inf") for v in graph.vertices}, name, *plugin)
                upward = {
                    v: sum(w for u, w in children.items() if u > v) if children else "inf"
                    for v, children in graph.children.items()
                }
                self.check(upward, "upward", *plugin)
        done = self.gengine("run", "incomplete", self.bundle, *plugin, status=1)
        self.assert_refused(done, "send, merge and update")

    def test_a_round_takes_one_exchange_where_the_bundle_allows(self):
        runs = [
            ("katz", *self.build(EXAMPLES / "katz.c")),
            ("widest", *self.build(EXAMPLES / "widest.c"), "--source", 0),
        ]
        for method, directed in BUNDLES:
            self.load_sample(method, directed)
            for run in runs:
                self.output(*run, "--stats", "stats.json")
                stats = json.loads((self.folder / "stats.json").read_text())
                exchanges = 2 if method in ("ebg", "random") else 1
                self.assertEqual(stats["exchanges"], exchanges * stats["supersteps"], method)

    def test_a_vertex_program_has_reductions_and_its_names_win(self):
        plugin = self.build(NEWER)
        for method, directed in BUNDLES[:3]:
            self.load_sample(method, directed)
            values = dict.fromkeys(self.graph.vertices, 1)
            for _ in range(3):
                total, parents = sum(values.values()), self.graph.parents
                values = {v: sum(values[u] for u in parents[v]) / total for v in values}
            options = "--count", 2, "--header", "--stats", "stats.json"
            self.check(values, "degree", *plugin, *options, tolerance=1e-12)
            self.assertEqual(self.stats()["summary"]["vertices"], len(values))
            self.assertAlmostEqual(self.stats()["summary"]["total"], sum(values.values()))
        done = self.gengine("run", *options, "degree", self.bundle, *plugin)
        self.assert_rows(table(done.stdout), values, tolerance=1e-12)
        usage = self.gengine("run", "degree", *plugin, "--help").stdout
        self.assertEqual(usage.count("--count"), 1)
        self.assertEqual(self.gengine("list", *plugin).stdout.count("\nleiden"), 1)

    def test_messages_between_parts(self):
        plugin = self.build(NEWER)
        self.load_sample("ebg", True)
        for self.launch in (), ("-n", 4):
            rows = table(self.output("leiden", *plugin))
            self.assertEqual(rows, [["number", str(2 * part)] for part in range(6)])
        done = self.gengine("run", "leiden", self.bundle, *plugin, "--stray", status=1)
        self.assert_refused(done, "existing part")

    def test_a_version_1_plug_in_still_runs(self):
        plugin = self.build(FROZEN / "tour.c", FROZEN)
        edges = [(1, 2, 0.5), (1, 3, 2), (2, 3, 4), (3, 1, 1), (3, 4, 8), (9, 3, 0.25)]
        graph = Graph(edges, True, {1: "one", 2: "two", 3: "three", 9: "nine"})
        self.load(graph, "-m", "random", "-p", 4)
        pairs = "--pairs", self.write("pairs.txt", "a bcd\nbcd a\n")
        facts = [5, 6, 9, 0.25, 8, 4, 1, 1, 1, 0, 7, 1.5, 2, 1, 3, 42]
        for self.launch in (), ("-n", 3):
            self.assertEqual(
                table(self.output("rows", *plugin, "--hide", 1, "--hide", 2)),
                [
                    ["1", "3", "1", "2", "-1", "one"],
                    ["3", "12", "6.25", "1", "1", "three"],
                    ["4", "3", "8", "", "1", ""],
                    ["9", "0", "0", "3", "-1", "nine"],
                ],
            )
            self.assertEqual(
                table(self.output("facts", *plugin, *pairs, "--real", 1.5)),
                [["fact", str(fact)] for fact in facts] + [["arcs", "6"], ["heaviest", "8"]],
            )
        for run, phrase in [
            (("rows", "--hide", 1, "--fail"), "failed as asked"),
            (("facts", *pairs, "--integer", 10), "--integer"),
            (("facts", "--pairs", self.write("none.txt", "")), "refused 0 pairs"),
        ]:
            done = self.gengine("run", run[0], self.bundle, *plugin, *run[1:], status=None)
            self.assert_refused(done, phrase)

    def test_a_version_1_vertex_program_still_runs(self):
        plugin = self.build(PROBES, FROZEN)
        self.load_sample("hybrid", True)
        hops = reference.hops(0, self.graph.parents.get)
        self.check({v: hops.get(v, "inf") for v in self.graph.vertices}, "backward", *plugin)
