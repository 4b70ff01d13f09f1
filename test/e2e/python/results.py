"""gengine's arrays hold what the program prints, from a bundle and from a daemon."""

import copy
import gc
import json
import math

import numpy as np
from common import PackageCase, random_edges
from harness import lines

import gengine

EDGES = random_edges(3, 60, 300)
WEIGHTS = np.arange(len(EDGES)) % 5 + 0.5


def as_json_rows(result):
    """As the jsonl format has them, where null stands for all that is not a finite number."""

    def plain(value):
        return None if isinstance(value, float) and not math.isfinite(value) else value

    rows = zip(*(column.tolist() for column in result.values()))
    return [dict(zip(result, map(plain, row))) for row in rows]


def flags(options):
    for name, value in options.items():
        for item in value if isinstance(value, list) else [value]:
            yield from ["--" + name.replace("_", "-")] + ([] if item is True else [item])


class Results(PackageCase):
    def assert_like_the_program(self, graphs, algorithm, *extra, **options):
        words = ["python.bundle", "--output-format", "jsonl", *flags(options), *extra]
        printed = self.gengine("run", algorithm, *words).stdout
        here, *others = (graph.run(algorithm, **options) for graph in graphs)
        self.assertEqual(as_json_rows(here), [json.loads(row) for row in printed.splitlines()])
        for other in others:
            self.assertEqual([*other], [*here])
            for name, column in here.items():
                self.assertEqual(
                    (type(other[name]), other[name].dtype), (type(column), column.dtype)
                )
                self.assertEqual(repr(other[name].tolist()), repr(column.tolist()))

    def connect(self, *options):
        graph = gengine.connect(self.serve("python.bundle", *options).path)
        self.addCleanup(graph.close)
        return graph

    def test_ids_with_and_without_gaps(self):
        ring = np.arange(70_000)
        for ids in ring + 5, 2 * ring:
            graph = self.open(np.column_stack([ids, np.roll(ids, 1)])[1:], parts=2, method="dbh")
            result = graph.run("degree")
            self.assertEqual(
                [column.tolist() for column in result.values()],
                [ids.tolist(), [0] + [1] * 69_999, [1] * 69_999 + [0]],
            )
        for ids in EDGES + 5, 2 * EDGES + 5:
            graphs = [self.open(ids, parts=3)]
            self.assert_like_the_program(graphs, "bfs", source=5)
            self.assert_like_the_program(graphs, "wcc")

    def test_every_algorithm(self):
        graph = self.open(EDGES, parts=3, weights=WEIGHTS, labels=["a", "b"] * 30)
        graphs = [graph, self.connect()]
        pattern = {
            "pattern": self.write("pattern.txt", "0 1\n"),
            "pattern_labels": self.write("labels.txt", "0 a\n1 b\n"),
        }
        self.assertEqual(graphs[0].algorithms(), graphs[1].algorithms())
        for algorithm in graph.algorithms():
            needed = {option["name"] for option in algorithm["options"] if option["required"]}
            options = {name: 3 for name in needed & {"source", "size"}}
            options.update(pattern if algorithm["name"] == "gsim" else {})
            with self.subTest(algorithm["name"]):
                self.assert_like_the_program(graphs, algorithm["name"], **options)
        for algorithm, options in [
            ("bfs", {"source": 59, "parents": True}),
            ("pagerank", {"top": 5, "iterations": 3, "damping": 0.5}),
            ("bfs", {"source": [5, 59], "reverse": True, "limit": 1}),
            ("bfs", {"source": 59, "count": True, "header": True}),
            ("sssp", {"source": 3, "target": 40}),
            ("pagerank", {"source": [1, 2]}),
            ("leiden", {"resolution": 1.5, "count": True, "top": 2}),
            ("betweenness", {"source": [1, 2], "vertex": [3, 1]}),
        ]:
            with self.subTest(algorithm, **options):
                self.assert_like_the_program(graphs, algorithm, **options)
        for each in graphs:
            each.run("leiden")
            self.assertGreater(each.report["summary"]["modularity"], 0)

    def test_every_type_of_column_from_a_plug_in(self):
        plugin = self.probe()
        awkward = ["-", '"', "'=a,b", "é"]
        names = [[f"v{u}", f"v{v}"] for u, v in EDGES] + [awkward[:2], awkward[2:]]
        for edges in EDGES, names:
            self.bundle_of(edges, parts=3)
            daemon = self.serve("python.bundle", *plugin)
            with gengine.open("python.bundle", plugin=plugin[1]) as graph:
                with gengine.connect(daemon.path) as remote:
                    self.assert_like_the_program([graph, remote], "columns", *plugin)
                kinds = "".join(column.dtype.kind for column in graph.run("columns").values())
                self.assertEqual(kinds, "iuuiffiO" if edges is EDGES else "OuuiffOO")
            self.stop(daemon)
        with gengine.open("python.bundle") as graph:
            for _ in range(2):
                self.assertEqual(len(graph.run("columns", plugin=plugin[1], top=2)["id"]), 2)

    def test_results_outlive_the_graph(self):
        with self.open([[1, 2], [2, 3], [9, 1]]) as graph:
            result = graph.run("bfs", source=np.int32(1), parents=True, stats=True)
            self.assertEqual(graph.report["stats"]["supersteps"], graph.report["supersteps"])
            graph.run("wcc")
        hops, parents = result["hops"], result["parent"]
        del result, graph
        gc.collect()
        self.open(EDGES).run("pagerank")
        self.assertEqual(hops.tolist(), [0, 1, 2, math.inf])
        self.assertEqual(parents.tolist(), [1, 1, 2, None])

    def test_mistakes_raise_and_leave_the_graph_usable(self):
        for graph in self.open(EDGES), self.connect():
            for algorithm, options, phrase in [
                ("pagernak", {}, "did you mean 'pagerank'"),
                (None, {}, "must be text"),
                ("pagerank", {"iteration": 3}, "unknown option 'iteration'"),
                ("pagerank", {"damping": math.nan}, "damping"),
                ("pagerank", {"iterations": -1}, "iterations"),
                ("bfs", {}, "needs --source"),
                ("bfs", {"source": -1}, "no vertex"),
                ("bfs", {"source": 1.5}, "no vertex"),
                ("bfs", {"source": []}, "empty"),
                ("bfs", {"source": "\udc80"}, "UTF-8"),
                ("bfs", {"source": object()}, "takes a number"),
                ("gsim", {"pattern": "absent", "pattern_labels": "absent"}, "absent"),
                ("wcc", {"plugin": "absent.so"}, "plug-in"),
            ]:
                with self.subTest(phrase), self.assertRaisesRegex(gengine.Error, phrase):
                    graph.run(algorithm, **options)
            self.assertEqual(len(graph.run("wcc")["id"]), len(np.unique(EDGES)))
            twin = copy.copy(graph)
            graph.close()
            graph.close()
            with self.assertRaisesRegex(gengine.Error, "closed"):
                graph.run("wcc")
            with self.assertRaisesRegex(gengine.Error, "no graph"):
                twin.run("wcc")
        self.write("text", lines(EDGES))
        for call, path in (gengine.open, "absent"), (gengine.open, "text"), (gengine.connect, "no"):
            with self.assertRaisesRegex(gengine.Error, path):
                call(path)

    def test_a_daemon_that_goes_and_returns(self):
        self.bundle_of(EDGES)
        daemon = self.serve("python.bundle")
        with gengine.connect(daemon.path) as graph:
            before = graph.run("wcc")["component"].tolist()
            self.stop(daemon)
            with self.assertRaisesRegex(gengine.Error, "daemon"):
                graph.run("wcc")
            self.serve("python.bundle")
            self.assertEqual(graph.run("wcc")["component"].tolist(), before)
