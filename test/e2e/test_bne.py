"""`ne` and `bne` on the public graphs, against the published partitioner's figures for NE."""

import csv
import gzip
import json
import statistics
import sys

from harness import DATA, FULL, SANITIZED, Case, lines, needs_data

SMALL = ["wiki-Vote", "email-Enron"]
POWER_LAW = [*SMALL, "cit-HepPh", "ego-Twitter", "loc-gowalla", "web-NotreDame", "cnr-2000"]
ROADS = ["road-NY", "road-FLA"]
BOUND = 1.03


def peer_replication():
    with open(DATA / "peer-vertex-cut.tsv") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["method"] == "ne"]
    return {(row["graph"], int(row["parts"])): float(row["replication_factor"]) for row in rows}


class Quality(Case):
    def simple_graph(self, name):
        """The graph as the peer had it: no self-loops, no weights."""
        with gzip.open(DATA / "graphs" / f"{name}.txt.gz", "rt") as file:
            pairs = (line.split()[:2] for line in file if line[0].isdigit())
            return self.write("graph.txt", "".join(f"{u} {v}\n" for u, v in pairs if u != v))

    def measure(self, path, method, parts, *options):
        options += ("-m", method, "-p", parts, "--json", "--force")
        return json.loads(self.gpart("partition", path, "-o", "bundle", *options).stdout)

    def assert_balanced(self, summary):
        parts = summary["parts"]
        replicas = summary["replication_factor"] * summary["vertices"]
        self.assertLessEqual(summary["edge_imbalance"], BOUND + parts / summary["edges"])
        self.assertLessEqual(summary["vertex_imbalance"], BOUND + parts / replicas)

    @needs_data
    def test_balanced_with_less_replication_than_ne(self):
        peer = peer_replication()
        ratios = {8: [], 32: []}
        for name in POWER_LAW + ROADS if FULL else SMALL[: 1 if SANITIZED else None]:
            path = self.simple_graph(name)
            for parts in (2, 8, 32, 128) if FULL or name == SMALL[0] else ratios:
                with self.subTest(graph=name, parts=parts):
                    summary = self.measure(path, "bne", parts, "--undirected")
                    self.assert_balanced(summary)
                    figures = [summary["replication_factor"]]
                    if parts in ratios:
                        plain = self.measure(path, "ne", parts, "--undirected")
                        figures += [plain["replication_factor"], peer[name, parts]]
                        self.assertLessEqual(figures[0], 1.01 * peer[name, parts])
                        self.assertLessEqual(figures[1], 1.03 * peer[name, parts])
                        if name in POWER_LAW:
                            ratios[parts].append(figures[0] / peer[name, parts])
                    if FULL:
                        print(name, parts, *(f"{x:.3f}" for x in figures), file=sys.stderr)
        self.assertLessEqual(statistics.geometric_mean(ratios[8]), 0.99)
        self.assertLessEqual(statistics.geometric_mean(ratios[32]), 0.96)

    def test_a_graph_without_communities(self):
        self.gpart("generate", "kronecker", "--scale", 12, "-o", "graph.txt")
        summary = self.measure("graph.txt", "bne", 16, "--undirected")
        plain = self.measure("graph.txt", "ne", 16, "--undirected")
        self.assert_balanced(summary)
        self.assertLessEqual(summary["replication_factor"], 1.01 * plain["replication_factor"])

    def test_isolated_vertices_count_in_the_balance(self):
        """A path's vertices could not balance a clique's, but the isolated ones can."""
        clique = [(u, v) for u in range(20) for v in range(u)]
        path = [(u, u + 1) for u in range(100, 100 + len(clique))]
        self.write("graph.txt", lines(clique + path))
        self.write("vertices.txt", lines((u,) for u in range(1000)))
        summary = self.measure("graph.txt", "bne", 2, "--vertices", "vertices.txt")
        self.assert_balanced(summary)
        self.assertEqual(summary["replication_factor"], 1)
