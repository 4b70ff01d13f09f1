"""Vertex weights, shares and connected parts, checked from what `gpart export` prints."""

import json
import random
from collections import Counter

from harness import Case, lines, table

SIDE = 30
GRID = [(v, v + 1) for v in range(SIDE**2) if (v + 1) % SIDE]
GRID += [(v, v + SIDE) for v in range(SIDE**2 - SIDE)]
WEIGHTS = [(1 + v % 7, int(v < 400), v / 1000) for v in range(SIDE**2)]


def components(vertices, edges):
    """Each vertex's component, as its name."""
    leader = {v: v for v in vertices}

    def find(v):
        while leader[v] != v:
            leader[v] = leader[leader[v]]
            v = leader[v]
        return v

    for u, v in edges:
        leader[find(u)] = find(v)
    return {v: find(v) for v in vertices}


class LoadCase(Case):
    def split(self, edges, *options):
        """Returns the summary, and keeps the warnings."""
        source = edges if isinstance(edges, str) else self.write("edges.txt", lines(edges))
        done = self.gpart("partition", source, "--undirected", "-qfob", "--json", *options)
        self.warnings = done.stderr
        return json.loads(done.stdout)

    def owners(self):
        return {v: int(p) for v, p, _ in table(self.gpart("export", "vertices", "b").stdout)}

    def edge_parts(self):
        return [(u, v, int(p)) for u, v, p in table(self.gpart("export", "edges", "b").stdout)]

    def refused(self, *options):
        self.write("edges.txt", "1 2\n2 3\n")
        done = self.gpart("partition", "edges.txt", "-o", "none", *options, status=None)
        self.assertFalse((self.folder / "none").exists())
        return done


class Loads(LoadCase):
    def check_weights(self, summary, name, shares):
        owners, found = self.owners(), []
        for column in zip(*WEIGHTS):
            sums = Counter()
            for v, weight in enumerate(column):
                sums[owners[name(v)]] += weight
            found.append(max(sums[p] / sum(column) / share for p, share in enumerate(shares)))
        self.assertLessEqual(max(found), 1.03)
        report = json.loads(self.gpart("report", "b", "--json").stdout)
        self.assertEqual(report["vertex_weight_imbalance"], summary["vertex_weight_imbalance"])
        for ours, theirs in zip(found, summary["vertex_weight_imbalance"], strict=True):
            self.assertAlmostEqual(ours, theirs)

    def test_weights_from_a_table_with_shares(self):
        rows = [f'"v {v}",{a},{b},{c}\n' for v, (a, b, c) in enumerate(WEIGHTS)]
        random.Random(1).shuffle(rows)
        self.write("w.csv", "# loads\nid,cpu,disk,ram\n" + "".join(rows))
        self.write("g.csv", "source,target\n" + "".join(f"v {u},v {v}\n" for u, v in GRID))
        summary = self.split("g.csv", "--vertex-weights", "w.csv", "--shares", "2,1,1")
        self.assertEqual((summary["method"], summary["shares"]), ("metis", [0.5, 0.25, 0.25]))
        self.assertEqual(self.warnings, "")
        self.check_weights(summary, "v {}".format, summary["shares"])
        self.gpart("verify", "b")
        self.assertEqual(len(self.gengine("run", "wcc", "b").stdout.splitlines()), SIDE**2)

    def test_weights_from_a_metis_file(self):
        rows = [list(weights) for weights in WEIGHTS]
        for u, v in GRID:
            rows[u].append(v + 1)
            rows[v].append(u + 1)
        self.write("g.graph", lines([(SIDE**2, len(GRID), "010", 3), *rows]))
        summary = self.split("g.graph", "-m", "metis", "-p", 4)
        self.check_weights(summary, lambda v: str(v + 1), [0.25] * 4)
        self.assertNotIn("vertex_weight_imbalance", self.split("g.graph", "-m", "dbh"))
        self.write("bad.graph", "2 1 010\n1 2\n-3 1\n")
        done = self.gpart("partition", "bad.graph", "-m", "metis", "-o", "none", status=1)
        self.assert_refused(done, "bad.graph:3", "negative")

    def test_a_vertex_too_heavy_is_warned_of(self):
        self.write("w.txt", lines((v, 900 if v == 5 else 1) for v in range(SIDE**2)))
        self.split(GRID, "--vertex-weights", "w.txt", "-p", 4)
        self.assertIn("vertex weight 1 only to 2.001", self.warnings)

    def test_imbalance_is_measured_against_shares(self):
        for machines in (1, 2):
            summary = self.split(GRID, "-mmetis", "--shares", "1,2,3,4", "--machines", machines)
            owned = Counter(self.owners().values())
            edges = Counter(part for _, _, part in self.edge_parts())
            self.assertTrue(all(owned[p] <= 1.03 * SIDE**2 * (p + 1) / 10 for p in range(4)))
            most = max(edges[p] / len(GRID) * 10 / (p + 1) for p in range(4))
            report = json.loads(self.gpart("report", "b", "--json").stdout)
            self.assertAlmostEqual(summary["edge_imbalance"], most)
            self.assertAlmostEqual(report["edge_imbalance"], most)

    def test_plain_bundles_record_nothing_new(self):
        self.assertNotIn("shares", self.split(GRID, "-m", "metis", "-p", 4))
        manifest = (self.folder / "b/manifest.json").read_text()
        self.assertNotRegex(manifest, "share|vertex_weights")

    def test_bad_weights_are_refused_with_their_line(self):
        for text, *phrases in [
            ("1 1\n2 -1\n3 1\n", "w.txt:2", "weight -1"),
            ("1 1\n2\n3 1\n", "w.txt:2", "columns"),
            ("1\n2\n3\n", "w.txt:1", "missing"),
            ("1 1\n2 nan\n3 1\n", "w.txt:2", "'nan'"),
            ("1,1,1\n2,,1\n3,1,1\n", "w.txt:2", "not a weight"),
            ("1 1\n2 1\n3 1\n9 1\n", "w.txt:4", "no vertex '9'"),
            ("1 1\n2 1\n2 5\n", "w.txt:3", "earlier"),
            ("1 1\n3 1\n", "w.txt:2", "vertex '2'"),
            ("", "w.txt", "vertex '1'"),
            ("1" + " 1" * 33, "w.txt:1", "at most 32"),
        ]:
            self.write("w.txt", text)
            self.assert_refused(self.refused("--vertex-weights", "w.txt"), *phrases)

    def test_bad_options_are_refused(self):
        for options, phrase in [
            ("-m metis -p 3 --shares 1,2", "--shares gives 2 shares for 3 parts"),
            ("-m metis --shares 1,0", "--shares: '0'"),
            ("-m metis --shares 1,-2", "--shares: '-2'"),
            ("-m metis --shares 1,,2", "--shares: ''"),
            ("-m metis --shares 1,inf", "--shares: 'inf'"),
            ("-m dbh --shares 1,2", "dbh does not take --shares"),
            ("-m ne --connected", "ne does not take --connected"),
            ("-m bne --vertex-weights w.txt", "use -m metis"),
            ("--balance edges --vertex-weights w.txt", "--balance both"),
        ]:
            done = self.refused(*options.split())
            self.assert_refused(done, phrase)
            self.assertEqual(done.returncode, 2)


class Connected(LoadCase):
    def graphs(self):
        """A mesh, and graphs with dead ends, hubs and several components."""
        yield GRID
        for family, scale in (("road", 12), ("social", 10)):
            text = self.gpart("generate", family, "--scale", scale).stdout
            yield [tuple(line.split()) for line in text.splitlines() if line[0] != "#"]

    def pieces(self, method):
        """How many pieces each part has in each component of the graph."""
        edges = self.edge_parts()
        whole = components({end for u, v, _ in edges for end in (u, v)}, (e[:2] for e in edges))
        if method == "metis":
            owners = self.owners()
            inner = [((u, p), (v, p)) for u, v, p in edges if owners[u] == owners[v]]
            replicas = owners.items()
        else:
            inner = [((u, p), (v, p)) for u, v, p in edges]
            replicas = {end for edge in inner for end in edge}
        return Counter((whole[v], p) for v, p in set(components(replicas, inner).values()))

    def test_parts_are_connected_and_balanced(self):
        for number, edges in enumerate(self.graphs()):
            for method, parts in (("metis", 7), ("metis", 16), ("bne", 7), ("bne", 16)):
                with self.subTest(graph=number, method=method, parts=parts):
                    summary = self.split(edges, "-m", method, "-p", parts, "--connected")
                    pieces = self.pieces(method)
                    self.assertEqual(set(pieces.values()), {1})
                    self.assertEqual("several pieces" in self.warnings, len(pieces) > parts)
                    if method == "bne":
                        warned = "with --connected" in self.warnings
                        self.assertLessEqual(summary["edge_imbalance"], 1.03)
                        self.assertLessEqual(summary["vertex_imbalance"], 1.15 if warned else 1.03)
                    else:
                        reached = max(Counter(self.owners().values()).values())
                        reached *= parts / summary["vertices"]
                        self.assertLessEqual(reached, 1.03)

    def test_bne_keeps_both_bounds_across_a_dense_and_a_sparse_region(self):
        side, edges = 80, []
        for v in range(side * (side - 1)):
            row, column = divmod(v, side)
            dense = column < side // 2
            edges += [(v, v + 1)] * (column < side - 1)
            edges += [(v, v + side)] * (dense or (row + column) % 2 == 0)
        summary = self.split(edges, "-p", 12, "--connected")
        self.assertEqual(set(self.pieces("bne").values()), {1})
        self.assertLessEqual(max(summary["edge_imbalance"], summary["vertex_imbalance"]), 1.03)

    def test_bne_keeps_the_edge_bound_where_a_bridge_rules_out_both(self):
        clique = [(u, v) for u in range(60) for v in range(u)]
        ring = [(v, 60 + (v - 59) % 1769) for v in range(60, 1829)]
        summary = self.split([*clique, (0, 60), *ring], "-p", 8, "--connected")
        self.assertEqual(set(self.pieces("bne").values()), {1})
        self.assertLessEqual(summary["edge_imbalance"], 1.03)
        self.assertRegex(self.warnings, "with --connected: .* of vertices")

    def test_a_star_says_what_was_reached(self):
        self.split([(0, v) for v in range(1, 100)], "-m", "metis", "-p", 4, "--connected")
        self.assertEqual(sorted(Counter(self.owners().values()).values()), [1, 1, 1, 97])
        self.assertIn("only to 3.880 while keeping parts connected", self.warnings)
