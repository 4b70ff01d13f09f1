"""`bne`: its quality beside `ne` and `cvc`, its options, and one bundle however it is run."""

import csv
import gzip
import math
import random
import statistics
import sys
from collections import Counter

from harness import DATA, EMULATED, FULL, SANITIZED, lines, needs_data
from test_partition import ID_KINDS, PartitionCase, contents, random_edges

SMALL = ["wiki-Vote", "reactome"]
POWER_LAW = [*SMALL, "email-Enron", "cit-HepPh", "ego-Twitter", "loc-gowalla", "web-NotreDame"]
POWER_LAW += ["cnr-2000", "BioGrid-All", "ingredients", "deezer", "twitch-DE", "socfb-MIT8"]
ROADS = ["road-NY", "road-FLA"]
BOUND = 1.03


def peer_replication():
    with open(DATA / "peer-vertex-cut.tsv") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["method"] == "ne"]
    return {(row["graph"], int(row["parts"])): float(row["replication_factor"]) for row in rows}


def keeps_bound(summary):
    totals = summary["edges"], round(summary["replication_factor"] * summary["vertices"])
    means = [total / summary["parts"] for total in totals]
    factors = summary["edge_imbalance"], summary["vertex_imbalance"]
    return all(f <= max(BOUND, math.ceil(mean) / mean) + 1e-9 for f, mean in zip(factors, means))


class BneCase(PartitionCase):
    def measure(self, path, method, parts, *options):
        return self.summary(path, "-m", method, "-p", parts, "--undirected", *options)

    def replication(self, path, parts, *options):
        summary = self.measure(path, "bne", parts, *options)
        self.assertTrue(keeps_bound(summary), summary)
        return summary["replication_factor"]

    def generate(self, family, scale, *options):
        self.gpart("generate", family, "--scale", scale, "-o", "graph.txt", *options)
        return "graph.txt"


class Quality(BneCase):
    def simple_graph(self, name):
        """The graph as the peer had it: no self-loops, no weights."""
        with gzip.open(DATA / "graphs" / f"{name}.txt.gz", "rt") as file:
            pairs = (line.split()[:2] for line in file if line[0].isdigit())
            return self.write("graph.txt", "".join(f"{u} {v}\n" for u, v in pairs if u != v))

    @needs_data
    def test_balanced_with_less_replication_than_ne(self):
        peer = peer_replication()
        ratios = {8: [], 32: []}
        for name in POWER_LAW + ROADS if FULL else SMALL[: 1 if SANITIZED else None]:
            path = self.simple_graph(name)
            for parts in ratios:
                with self.subTest(graph=name, parts=parts):
                    ours = self.replication(path, parts)
                    plain = self.measure(path, "ne", parts)["replication_factor"]
                    self.assertLessEqual(ours, (1.02 if parts == 32 else 1.03) * plain)
                    self.assertLessEqual(plain, 1.05 * peer.get((name, parts), math.inf))
                    if name in POWER_LAW:
                        ratios[parts].append(ours / plain)
                    if FULL:
                        print(name, parts, f"{ours:.3f} {plain:.3f}", file=sys.stderr)
        self.assertLessEqual(statistics.geometric_mean(ratios[8]), 0.95)
        self.assertLessEqual(statistics.geometric_mean(ratios[32]), 0.91)


class Shapes(BneCase):
    def test_graphs_with_and_without_communities(self):
        for family, parts in ("kronecker", 16), ("dense", 65):
            with self.subTest(family=family):
                path = self.generate(family, 11)
                plain = self.measure(path, "ne", parts)["replication_factor"]
                self.assertLessEqual(self.replication(path, parts), 1.01 * plain)

    def test_never_worse_than_a_simple_method_that_keeps_the_bound(self):
        rng = random.Random(1)
        spokes = range(1, 3001)
        cases = [
            ("cvc", 4, [(u, 100 + v) for u in range(100) for v in range(100)]),
            ("ne", 8, [(0, v) for v in spokes] + [(v, v % len(spokes) + 1) for v in spokes]),
            ("ne", 128, [(rng.randrange(3000), rng.randrange(3000)) for _ in range(15000)]),
        ]
        for method, parts, edges in cases:
            with self.subTest(method=method, parts=parts):
                path = self.write("graph.txt", lines(edges))
                runs = ((n, self.measure(path, method, parts, "--seed", n)) for n in range(200))
                seed, simple = next(run for run in runs if method == "ne" or keeps_bound(run[1]))
                ours = self.replication(path, parts, "--seed", seed)
                self.assertLessEqual(ours, simple["replication_factor"])

    def test_isolated_vertices_count_in_the_balance(self):
        """A path's vertices could not balance a clique's, but the isolated ones can."""
        clique = [(u, v) for u in range(20) for v in range(u)]
        path = [(u, u + 1) for u in range(100, 100 + len(clique))]
        self.write("graph.txt", lines(clique + path))
        self.write("vertices.txt", lines((u,) for u in range(1000)))
        self.assertEqual(self.replication("graph.txt", 2, "--vertices", "vertices.txt"), 1)

    def test_opposite_edges_share_a_part(self):
        edges = {(u, v) for u, v, *_ in random_edges(1, list(range(500)), 3000)}
        self.summary(self.write("graph.txt", lines([*edges, *((v, u) for u, v in edges)])), "-p", 9)
        parts = {(u, v): part for u, v, part in self.edge_parts()}
        self.assertEqual(parts, {(v, u): part for (u, v), part in parts.items()})

    def edge_parts(self):
        rows = self.gpart("export", "edges", "graph.bundle").stdout.splitlines()
        return [tuple(map(int, row.split())) for row in rows]

    def test_shares_bound_both_loads(self):
        shares = [1, 2, 5, 8]
        self.measure(self.generate("social", 12), "bne", 4, "--shares", ",".join(map(str, shares)))
        rows = self.edge_parts()
        edges = Counter(part for _, _, part in rows)
        replicas = Counter(part for _, part in {(end, row[2]) for row in rows for end in row[:2]})
        for loads in edges, replicas:
            for part, share in enumerate(shares):
                self.assertLessEqual(loads[part], BOUND * loads.total() * share / sum(shares))

    def test_machines_share_fewer_vertices(self):
        def on_machines(*options):
            self.replication(path, 12, *options)
            return len({(end, row[2] // 4) for row in self.edge_parts() for end in row[:2]})

        path = self.generate("kronecker", 11)
        self.assertLess(on_machines("--machines", 3), 0.95 * on_machines())

    def test_more_effort_replicates_less(self):
        path = self.generate("kronecker", 10)
        fast, normal, high = (
            self.replication(path, 16, "--effort", effort) for effort in ("fast", "normal", "high")
        )
        self.assertTrue(high < normal < fast < 1.1 * normal, (fast, normal, high))


class OneBundle(BneCase):
    def assert_same(self, *arguments, **how):
        summary = self.summary(*arguments, name="other", **how)
        self.assertEqual(summary["method"], "bne")
        self.assertTrue(contents(self.folder / "other") == contents(self.folder / "graph.bundle"))
        return summary

    def test_on_any_ranks_and_instruction_set(self):
        for number, (kind, parts) in enumerate([("strings", 7), ("sparse", 70), ("dense", 530)]):
            with self.subTest(ids=kind, parts=parts):
                edges = random_edges(number, ID_KINDS[kind], 3000)
                arguments = (self.write("graph.txt", lines(edges)), "--no-header", "-p", parts)
                arguments += ("--effort", "fast", "--directed" if number % 2 else "--undirected")
                self.summary(*arguments)
                self.assert_same(*arguments, env={"GPART_SIMD": "none"})
                if FULL or parts < 100:
                    self.assert_same(*arguments, "-n", 3)

    def test_where_the_edges_of_hubs_are_sampled(self):
        path = self.generate("kronecker", 14)
        for parts, direction in (8, "--directed"), (40, "--undirected"):
            with self.subTest(parts=parts):
                arguments = (path, direction, "-p", parts, "--effort", "fast")
                summary = self.summary(*arguments)
                self.assertTrue(keeps_bound(summary), summary)
                self.assert_same(*arguments, "--threads", 3, env={"GPART_SIMD": "none"})

    def test_under_a_budget_that_it_names(self):
        if EMULATED:
            self.skipTest("the emulator takes more memory than the budget")
        arguments = (self.generate("social", 17, "--weights"), "-p", 8, "--effort", "fast")
        self.summary(*arguments)
        refusal = self.gpart(
            "partition", *arguments, "-m", "bne", "-o", "none", "--memory", "24M", status=1
        )
        self.assert_refused(refusal, "bne needs --memory")
        needed = refusal.stderr.split("--memory ")[1].split()[0]
        tight = self.assert_same(*arguments, "--memory", needed)
        self.assertGreater(tight["spilled_bytes"], 0)
        if not SANITIZED:
            self.assertLess(tight["peak_memory_bytes"], int(needed.removesuffix("M")) << 20)
