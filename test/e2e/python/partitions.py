"""gpart gives the program's bundles and parts from every kind of graph, and refuses bad ones."""

import json
import math
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import scipy.sparse as sparse
from common import PackageCase, contents, random_edges
from harness import METHODS, lines, table

import gpart

EDGES = random_edges(1)
DISTINCT = np.unique(EDGES, axis=0)
WEIGHTS = np.arange(len(DISTINCT)) / 8 + 1
WEIGHTED = [(u, v, weight) for (u, v), weight in zip(DISTINCT, WEIGHTS)]


class Bundles(PackageCase):
    def assert_same(self, wanted, graphs, **options):
        for name, graph in graphs.items():
            with self.subTest(name):
                self.assertTrue(contents(self.bundle_of(graph, parts=4, **options)) == wanted)

    def test_an_update_from_arrays_is_the_programs(self):
        self.bundle_of(DISTINCT[100:], weights=WEIGHTS[100:], parts=4)
        new = self.write("new.txt", lines(WEIGHTED[:100]))
        gone = self.write("gone.txt", lines(DISTINCT[-50:]))
        self.gpart("update", "python.bundle", "--add", new, "--remove", gone, "-o", "wanted")
        summary = gpart.update(
            "python.bundle", DISTINCT[:100], DISTINCT[-50:], weights=WEIGHTS[:100]
        )
        self.assertEqual((summary["edges_added"], summary["edges_removed"]), (100, 50))
        self.assertTrue(contents(self.folder / "python.bundle") == contents(self.folder / "wanted"))
        summary = gpart.update("python.bundle", remove=new, output="fewer")
        self.assertEqual(summary["edges"], len(DISTINCT) - 150)
        with self.assertRaisesRegex(gpart.Error, "nothing to change"):
            gpart.update("python.bundle")

    def test_arrays_of_any_type_and_layout(self):
        unaligned = np.zeros(EDGES.size * 8 + 1, np.uint8)[1:].view(np.int64).reshape(-1, 2)
        unaligned[:] = EDGES
        graphs = {code: EDGES.astype(code) for code in "i2 u2 i4 u4 u8 >i8 f2 f4 f8 O".split()}
        graphs.update(
            transposed=EDGES.T.copy(),
            fortran=np.asfortranarray(EDGES),
            reversed=EDGES[::-1],
            unaligned=unaligned,
            lists=EDGES.tolist(),
            columns=(EDGES[:, 0], EDGES[:, 1]),
            frame=pd.DataFrame(EDGES),
            nullable=pd.DataFrame(EDGES, dtype="Int64"),
            times=pd.DataFrame({"a": EDGES[:, 0], "b": EDGES[:, 1], "Timestamp": 5}),
            path=self.write("edges.txt", lines(EDGES)),
            paths=[self.write("a.txt", lines(EDGES[:9])), str(self.write("b.txt", lines(EDGES)))],
        )
        wanted = contents(self.partition(EDGES.tolist(), "-p", 4, "--undirected"))
        self.assert_same(wanted, graphs, directed=False)

    def test_weights_and_isolated_vertices(self):
        self.write("vertices.txt", lines([v] for v in range(310)))
        wanted = contents(self.partition(WEIGHTED, "-p", 4, "--vertices", "vertices.txt"))
        matrix = sparse.coo_matrix((WEIGHTS, DISTINCT.T), shape=(310, 310))
        graph = nx.empty_graph(range(309, -1, -1), nx.DiGraph)
        graph.add_weighted_edges_from(WEIGHTED)
        graphs = {kind: matrix.asformat(kind) for kind in "coo csr csc lil dok".split()}
        self.assert_same(wanted, {**graphs, "array": sparse.csr_array(matrix), "networkx": graph})
        frame = pd.DataFrame(WEIGHTED, columns=["from", "to", "km"])
        renamed = frame.rename(columns={"km": "cost"})[["cost", "to", "from"]]
        self.assert_same(wanted, {"third": frame, "named": renamed}, vertices=range(310))
        chosen = {"source_column": "x", "target_column": 2, "weight_column": "w"}
        frame = renamed.set_axis(["w", "y", "x"], axis=1)
        self.assert_same(wanted, {"chosen": frame}, vertices=np.arange(310), **chosen)
        self.assert_same(wanted, {"array": DISTINCT}, vertices=range(310), weights=WEIGHTS)

    def test_string_ids_and_labels(self):
        named = [(f"é{u}", f"é{v}") for u, v in EDGES]
        self.write("labels.txt", "é1 red\né2 blue\nlone red\n")
        wanted = contents(self.partition(named, "-p", 4, "--vertices", "labels.txt"))
        frame = pd.DataFrame(named)
        graphs = {"list": named, "array": np.array(named), "category": frame.astype("category")}
        labels = {"vertices": ["é1", "é2", "lone", "é3"], "labels": ["red", "blue", "red", None]}
        self.assert_same(wanted, {**graphs, "frame": frame}, **labels)
        wanted = contents(self.partition(named, "-p", 4, "--undirected"))
        self.assert_same(wanted, {"networkx": nx.MultiGraph(named)})

    def test_options_of_the_input(self):
        weights = np.arange(len(EDGES)) % 7
        rows = [(u, v, weight) for (u, v), weight in zip(EDGES, weights)]
        for words, options in [
            ("--duplicates sum", {"duplicates": "sum"}),
            ("--duplicates count", {"duplicates": "count"}),
            ("--bipartite --duplicates max", {"bipartite": True, "duplicates": "max"}),
            ("--no-weights --string-ids", {"no_weights": True, "string_ids": True}),
            ("-m ebg --order input --alpha 0.5", {"method": "ebg", "order": "input", "alpha": 0.5}),
        ]:
            wanted = contents(self.partition(rows, "-p", 4, *words.split()))
            self.assert_same(wanted, {words: EDGES}, weights=weights, **options)
        with self.assertRaisesRegex(gpart.Error, "different weights"):
            self.bundle_of(EDGES, weights=weights, strict=True)

    def test_summary_notes_and_warnings(self):
        self.write("edges.txt", lines(EDGES))
        wanted = json.loads(self.gpart("partition", "edges.txt", "-o", "b", "--json").stdout)
        with self.assertLogs("gpart") as logs, self.assertWarnsRegex(UserWarning, "no effect"):
            summary = gpart.partition(EDGES, "c", alpha=2)
        self.assertIn("wrote c", logs.output[-1])
        self.assertEqual(summary.keys(), wanted.keys())
        for name in "vertices", "edges", "duplicates_merged", "replication_factor":
            self.assertEqual(summary[name], wanted[name])

    def test_exports(self):
        bundle = self.bundle_of(EDGES, parts=3, method="metis")
        for kind, options, words in [
            ("parts", {}, []),
            ("dgl", {"node_type": "user", "nodes": 400}, ["--node-type=user", "--nodes=400"]),
        ]:
            gpart.export(kind, bundle, kind, **options)
            self.gpart("export", kind, bundle, "-o", f"{kind}.wanted", *words)
            self.assertEqual(contents(self.folder / kind), contents(self.folder / f"{kind}.wanted"))
        gpart.export("edges", bundle, self.folder / "edges.tsv")
        self.assertEqual(len(np.loadtxt("edges.tsv")), len(DISTINCT))
        with self.assertRaisesRegex(gpart.Error, "did you mean 'edges'"):
            gpart.export("edgse", bundle, "other")

    def test_numeric_arrays_are_not_copied(self):
        edges = random_edges(2, count=200000).astype(np.int32)
        matrix = sparse.csr_matrix((np.ones(len(edges)), edges.T), shape=(300, 300))
        for graph in edges, edges.T, pd.DataFrame(edges), matrix:
            tracemalloc.start()
            gpart.edge_parts(graph, parts=2, method="random")
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            self.assertLess(peak, 100000)


class Assignments(PackageCase):
    def test_edge_parts_are_the_bundles(self):
        for turn, method in enumerate(METHODS):
            directed = bool(turn % 2)
            ids = [EDGES, EDGES * 2**50 + 3, np.char.add("v", EDGES.astype(str))][turn % 3]
            with self.subTest(method):
                options = {"parts": 5, "method": method, "directed": directed}
                exported = self.gpart("export", "edges", self.bundle_of(ids, **options)).stdout
                parts = {(u, v): int(part) for u, v, part in table(exported)}
                if not directed:
                    parts.update({(v, u): part for (u, v), part in parts.items()})
                wanted = [parts[str(u), str(v)] for u, v in ids]
                self.assertEqual(gpart.edge_parts(ids, **options).tolist(), wanted)

    def test_edge_parts_of_many_vertices_in_many_parts(self):
        edges = np.random.default_rng(2).integers(2**19, size=(70000, 2))
        edges[:3000, 0] = 5
        wanted = edges.sum(axis=1) % 30000
        parts = self.write("parts.txt", lines(np.column_stack([edges, wanted]).tolist()))
        found = gpart.edge_parts(edges, assignment=parts, vertices=np.arange(2**18))
        self.assertTrue(np.array_equal(found, wanted))

    def test_rows_keep_their_order_in_every_kind_of_graph(self):
        options = {"parts": 7, "method": "random"}
        parts = dict(zip(map(tuple, EDGES.tolist()), gpart.edge_parts(EDGES, **options)))
        matrix = sparse.csc_matrix((WEIGHTS, DISTINCT.T), shape=(300, 300))
        graph = nx.DiGraph(EDGES.tolist())
        for edges, rows in [
            (matrix, zip(matrix.tocoo().row, matrix.tocoo().col)),
            (graph, graph.edges),
            (self.write("edges.txt", lines(EDGES)), map(tuple, EDGES)),
        ]:
            self.assertEqual([*gpart.edge_parts(edges, **options)], [parts[row] for row in rows])

    def test_vertex_parts_are_the_masters_of_every_id(self):
        edges = EDGES * 2 + 1
        self.write("all.txt", lines([v] for v in range(edges.max() + 1)))
        for method in None, "dbh":
            words = ["-p", 6, "-m", method or "metis", "--vertices", "all.txt"]
            exported = self.gpart("export", "vertices", self.partition(edges.tolist(), *words))
            wanted = [int(part) for _, part, _ in table(exported.stdout)]
            self.assertEqual(gpart.vertex_parts(edges, parts=6, method=method).tolist(), wanted)

    def test_vertex_weights_and_shares_are_the_programs(self):
        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(15, 15))
        loads = np.random.default_rng(3).integers(1, 9, size=(225, 2))
        self.write("loads.txt", lines((v, *row) for v, row in enumerate(loads)))
        words = "--undirected --vertex-weights loads.txt --shares 1,2,1 --effort fast --connected"
        bundle = self.partition(list(grid.edges), *words.split())
        wanted = [int(row[1]) for row in table(self.gpart("export", "vertices", bundle).stdout)]
        options = {"shares": [1, 2, 1], "effort": "fast", "connected": True, "directed": False}
        backwards = nx.Graph(reversed(list(grid.edges)))
        for edges, weights in (backwards, loads), (list(grid.edges), "loads.txt"):
            owners = gpart.vertex_parts(edges, vertex_weights=weights, **options)
            self.assertEqual(owners.tolist(), wanted)
        written = self.bundle_of(grid, vertex_weights=loads, **options)
        self.assertTrue(contents(written) == contents(bundle))
        named = nx.relabel_nodes(grid, lambda v: f"v{v:03}")
        summary = gpart.partition(named, "named", vertex_weights=loads, **options)
        self.assertEqual(summary["method"], "metis")
        exported = self.gpart("export", "vertices", "named").stdout
        self.assertEqual([int(row[1]) for row in table(exported)], wanted)

    def test_the_smallest_graphs(self):
        for empty in [], np.empty((0, 2), int), np.empty((2, 0)), nx.Graph():
            self.assertEqual(gpart.edge_parts(empty, parts=3).shape, (0,))
            self.assertEqual(gpart.vertex_parts(empty, parts=3).shape, (0,))
        self.assertEqual(len(gpart.vertex_parts([[0, 0]], parts=3)), 1)
        self.assertEqual(len(gpart.vertex_parts(sparse.csr_matrix((5, 5)), parts=2)), 5)
        graph = self.open(np.array([[1, 2], [3, 2**64 - 1]], np.uint64))
        self.assertEqual(graph.run("wcc")["component"].tolist(), [1, 1, 3, 3])


class Mistakes(PackageCase):
    def test_each_has_a_clear_error(self):
        broken = sparse.csr_matrix(np.ones((3, 3)))
        broken.indptr[1] = 7
        pair = [[0, 1], [1, 2]]
        for edges, options, phrase in [
            (np.zeros((4, 3)), {}, r"shape \(4, 3\)"),
            (np.zeros(4), {}, "E x 2"),
            (np.zeros((2, 2, 2)), {}, "E x 2"),
            (None, {}, "not NoneType"),
            ([[0, 1], [2]], {}, "edges"),
            (np.array([[0, 1], [2, -3], [-4, 0]]), {}, r"sources\[2\] is -4, which is negative"),
            (np.array([[0, 1.5]]), {}, r"targets\[0\] is 1.5, which is not a whole"),
            ([[0, 1.5]], {}, "not a whole"),
            (np.array([[0, math.nan]]), {}, "not a whole"),
            (np.array([[0, 2.0**60]]), {}, "too large"),
            ([[0, 2**64]], {}, "too large"),
            ([[2**63, -1]], {}, "negative"),
            ([["a", None]], {}, "None"),
            ([["a", math.nan]], {}, "nan"),
            ([["a", ""]], {}, "empty"),
            ([["a", "b\tc"]], {}, "control"),
            ([["a", "b\0"]], {}, "NUL"),
            ([["a", "\ud800"]], {}, "UTF-8"),
            (np.ones((3, 2), bool), {}, "truth"),
            (np.ones((3, 2), complex), {}, "complex"),
            (np.ma.masked_equal(pair, 2), {}, "masked"),
            (sparse.eye(2, 3), {}, "square"),
            (broken, {}, "offsets"),
            (pd.DataFrame({"a": [1]}), {}, "a column of targets"),
            (pd.DataFrame(pair), {"source_column": "x"}, "no column 'x'"),
            (pd.DataFrame([[1, None]], dtype="Int64"), {}, "targets"),
            (nx.Graph([(1, "1")]), {}, "same text"),
            ("absent.txt", {}, "absent.txt"),
            (pair, {"weights": [1, math.nan]}, r"weights\[1\] is NaN"),
            (pair, {"weights": [1, math.inf]}, "infinite"),
            (pair, {"weights": [1]}, "needs 2"),
            (pair, {"weights": ["a", "b"]}, "not a number"),
            (pair, {"vertex_weights": [1, 1]}, "no weight for vertex '2'"),
            (pair, {"vertex_weights": [1, -1, 1]}, "weight -1"),
            (pair, {"vertex_weights": [1, math.nan, 1]}, "NaN"),
            (pair, {"vertex_weights": np.ones((3, 40))}, "at most 32"),
            (pair, {"prats": 2}, "unknown option 'prats'; did you mean 'parts'"),
            (pair, {"parts": 0}, "parts"),
            (pair, {"parts": 2.5}, "whole number"),
            (pair, {"parts": {}}, "parts"),
            (pair, {"method": "metsi"}, "metis"),
            (pair, {"directed": "no"}, "true or false"),
            (pair, {"delimiter": ","}, "for files"),
            (pair, {"memory": 1}, "memory"),
        ]:
            for call in gpart.edge_parts, lambda *a, **o: gpart.partition(*a, "bad", **o):
                with self.subTest(phrase), self.assertRaisesRegex(gpart.Error, phrase):
                    call(edges, **options)
        self.assertEqual([*self.folder.iterdir()], [])
        for edges, phrase in ([["a", "b"]], "integer"), ([[0, 2**40]], "largest"):
            with self.assertRaisesRegex(gpart.Error, phrase):
                gpart.vertex_parts(edges, parts=2)
        with self.assertRaisesRegex(gpart.Error, "memory"):
            gpart.vertex_parts([[0, 2**31]], parts=2, memory="1G")

    def test_any_value_anywhere_works_or_raises_error(self):
        values = [0, -1, 2**70, 1.5, math.nan, True, "", "x", "\0", "\udc80", b"\xff", [], [[]]]
        values += [[1, 2], [None], {1: 2}, {3}, object(), len, 1j, np.zeros((2, 0)), np.array(3)]
        values += [np.eye(2), np.array(["2020"], "M8[Y]"), np.zeros(2, "i4,i4"), iter([1])]
        names = "parts machines seed imbalance method memory tmp_dir threads directed assignment "
        names += "weights vertices labels vertex_weights shares duplicates"
        outcomes = set()
        for value in values:
            calls = [(value, {})] + [([[0, 1], [1, 1]], {name: value}) for name in names.split()]
            for edges, options in calls:
                with self.subTest(edges=edges, **options):
                    try:
                        outcomes.add(type(gpart.vertex_parts(edges, **options)))
                    except gpart.Error as error:
                        outcomes.add(type(error))
        self.assertEqual(outcomes, {np.ndarray, gpart.Error})
