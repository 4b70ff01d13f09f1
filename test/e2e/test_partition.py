"""`gpart partition` against a plain model of what a graph is."""

import json
import random
from collections import Counter, defaultdict

from harness import FULL, METHODS, Case, lines, table


def contents(bundle):
    return {path.name: path.read_bytes() for path in bundle.iterdir()}


def random_edges(seed, ids, count):
    """Skewed, weighted, with duplicates, reversed pairs and self-loops."""
    draw = random.Random(seed)

    def pick():
        return ids[int(len(ids) * draw.random() ** 3)]

    return [(pick(), pick(), draw.choice([-2.5, 0.0, 0.1, 1.0, 7.0])) for _ in range(count)]


ID_KINDS = {
    "gapless": list(range(5, 45)),
    "dense": list(range(0, 900, 3)),
    "sparse": [0, 2**64 - 1, *(n * 0x9E3779B97F4A7C15 % 2**64 for n in range(1, 300))],
    "sparse in 32 bits": [n * 2654435761 % 2**32 for n in range(300)],
    "dense in 64 bits": list(range(2**32 - 100, 2**32 + 200)),
    "strings": [f"{'zéa'[n % 3]}{n}" if n % 4 else str(n) for n in range(1, 300)],
}


class PartitionCase(Case):
    def summary(self, *arguments, name="graph.bundle", **how):
        done = self.gpart("partition", *arguments, "-o", name, "-f", "--json", **how)
        return json.loads(done.stdout)

    def exported(self, what):
        return table(self.gpart("export", what, "graph.bundle").stdout)


class Model(PartitionCase):
    def check(self, edges, extra, directed, *options):
        def name(source, target):
            ends = (str(source), str(target))
            return ends if directed else tuple(sorted(ends))

        weights = {}
        for source, target, weight in edges:
            weights[name(source, target)] = min(weight, weights.get(name(source, target), weight))
        summary = self.summary(
            self.write("edges.txt", lines(edges)),
            "--no-header",
            "--vertices",
            self.write("vertices.txt", lines([vertex] for vertex in extra)),
            "--directed" if directed else "--undirected",
            *options,
        )
        self.gpart("verify", "graph.bundle")
        rows = self.exported("edges")
        self.assertEqual(len(rows), len(weights))
        self.assertEqual({name(s, t): float(weight) for s, t, _, weight in rows}, weights)

        replicas = defaultdict(set)
        for source, target, part, _ in rows:
            replicas[source].add(part)
            replicas[target].add(part)
        vertices = self.exported("vertices")
        ids = sorted({end for edge in edges for end in edge[:2]} | set(extra))
        self.assertEqual([row[0] for row in vertices], [str(id) for id in ids])
        for vertex, master, count in vertices:
            if summary["method"] not in ("hash", "hybrid", "metis") and replicas[vertex]:
                self.assertIn(master, replicas[vertex])
            replicas[vertex].add(master)
            self.assertEqual(int(count), len(replicas[vertex]))

        sizes = Counter(part for parts in replicas.values() for part in parts).values()
        loads = Counter(row[2] for row in rows).values()
        expected = {
            "vertices": len(ids),
            "edges": len(weights),
            "duplicates_merged": len(edges) - len(weights),
            "directed": directed,
            "weighted": True,
            "replication_factor": sum(sizes) / len(ids),
            "vertex_imbalance": max(sizes) * summary["parts"] / sum(sizes),
            "edge_imbalance": max(loads) * summary["parts"] / sum(loads),
        }
        if summary["method"] in ("hash", "metis"):
            owner = {row[0]: row[1] for row in vertices}
            expected["edge_cut"] = sum(owner[s] != owner[t] for s, t in weights)
        self.assertEqual("edge_cut" in summary, "edge_cut" in expected)
        for field, value in expected.items():
            self.assertAlmostEqual(summary[field], value, msg=field)

    def test_every_kind_of_id_with_every_method(self):
        kinds = list(ID_KINDS.items())
        for m, method in enumerate(METHODS):
            for k, (kind, ids) in enumerate(kinds):
                if FULL or (m + k) % len(kinds) == 0:
                    with self.subTest(method=method, ids=kind):
                        edges = random_edges(m, ids[:-10], 1500)
                        self.check(edges, ids[-15:], m % 4 < 2, "-m", method, "-p", 2 + 3 * k)

    def test_one_part_to_thousands(self):
        edges = random_edges(1, range(2000), 5000)
        for parts in (1, 4096):
            self.check(edges, [9999], False, "-m", "ebg", "-p", parts)

    def test_copies_of_one_edge_that_span_chunks(self):
        copies = [(1, 2, 1 + abs(n - 55555)) for n in range(90000)]
        self.check([(0, 1, 3), *copies, (2, 3, 4)], [0], True, "-m", "dbh", "--memory", "32M")


class Choices(PartitionCase):
    def test_graphs_without_edges(self):
        empty = self.write("empty.txt", "")
        for method in METHODS if FULL else ("bne", "ebg", "hash"):
            summary = self.summary(empty, "-m", method, "-p", 3, name="empty.bundle")
            self.assertEqual((summary["vertices"], summary["replication_factor"]), (0, 1))
            self.summary(empty, "-m", method, "--vertices", self.write("v.txt", "4\n2\n"))
            self.assertEqual([row[0] for row in self.exported("vertices")], ["2", "4"])

    def test_isolated_vertices_fill_the_smallest_parts(self):
        edges = self.write("star.txt", lines((0, leaf) for leaf in range(1, 100)))
        vertices = self.write("vertices.txt", lines([n] for n in range(0, 800000, 1000)))
        summary = self.summary(edges, "--vertices", vertices, "-m", "group", "-p", 9)
        self.assertLess(summary["vertex_imbalance"], 1.002)

    def test_input_order_is_that_of_each_edge_s_first_line(self):
        edges = [edge[:2] for edge in random_edges(2, range(200), 1200)]
        distinct = list(dict.fromkeys(edges))
        vertex_count = len({end for edge in edges for end in edge})
        held, loads, expected = [set() for _ in range(4)], [0] * 4, {}
        for edge in distinct:

            def score(part):
                new = sum(end not in held[part] for end in edge)
                return new * len(distinct) + loads[part] * 4

            part = min(range(4), key=score)
            held[part].update(edge)
            loads[part] += 1
            expected[edge] = part
        options = ("-m", "ebg", "-p", 4, "--order", "input", "--beta", 0)
        summary = self.summary(self.write("edges.txt", lines(edges)), *options)
        self.assertEqual(summary["vertices"], vertex_count)
        self.assertEqual({(int(s), int(t)): int(p) for s, t, p in self.exported("edges")}, expected)

    def test_an_assignment_says_how_many_parts_there_are(self):
        path = self.write("path.txt", "1 2\n2 3\n3 4\n")
        summary = self.summary(path, "--assignment", self.write("parts", "0\n0\n4\n4\n"))
        self.assertEqual((summary["parts"], summary["edge_cut"]), (5, 1))

    def test_default_parts_suit_the_machines(self):
        path = self.write("edges.txt", lines((n, n + 1) for n in range(5000)))
        self.assertEqual(self.summary(path, "-m", "dbh")["parts"], 4)
        self.assertEqual(self.summary(path, "-m", "dbh", "--machines", 3)["parts"], 6)

    def test_warnings_survive_quiet(self):
        star = self.write("star.txt", lines((0, leaf) for leaf in range(1, 1000)))
        done = self.gpart("partition", star, "-o", "a", "-q", "-m", "hash", "-p", 4, "--alpha", 2)
        self.assertEqual(len(done.stderr.splitlines()), 2)
        self.assertIn("--alpha has no effect on hash", done.stderr)
        self.assertIn("4.00 times the mean number of edges", done.stderr)

    def test_a_contradicted_vertex_count_is_reported(self):
        for stated in (3, 5):
            path = self.write("edges.txt", f"# Nodes: {stated} Edges: 2\n1 2\n2 3\n")
            done = self.gpart("partition", path, "-o", "a", "-f", "-q")
            self.assertEqual("declares 5 vertices, but the graph has 3" in done.stderr, stated == 5)

    def test_mistakes(self):
        self.write("edges.txt", "1 2\n")
        self.write("labels.txt", "1 red\n2 red\n1 blue\n")
        for options, phrase in [
            (("-m", "egb"), "ebg"),
            (("-p", 6, "--machines", 4), "multiple"),
            (("-m", "ebg", "--assignment", "edges.txt"), "only one"),
            (("--tmp-dir", "missing"), "missing"),
            (("--memory", "1M"), "too little memory"),
            (("--vertices", "labels.txt"), "vertex 1 has two labels, 'blue' and 'red'"),
        ]:
            done = self.gpart("partition", "edges.txt", "-o", "out", *options, status=None)
            self.assert_refused(done, phrase)
            self.assertEqual(len(list(self.folder.iterdir())), 2)
        self.assert_refused(self.gpart("partition", "edges.txt", status=2), "-o BUNDLE")
