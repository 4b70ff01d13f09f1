"""What the engine sends: every count is checked against the bundle's exported edges."""

import json
import random

from harness import Case, table

ROUNDS = 4


def skewed_edges(seed, vertices=300, count=2500):
    """Weighted edges with hubs at both ends, and long enough paths for many supersteps."""
    rng = random.Random(seed)
    pairs = {(int(vertices * rng.random() ** 3), int(vertices * rng.random() ** 2)) for _ in range(count)}
    pairs |= {(v, v + 1) for v in range(vertices - 1, vertices + 30)}
    return [(u, v, rng.randint(1, 9)) for u, v in sorted(pairs)]


class Exchanges(Case):
    def bundle(self, *options):
        return self.partition(skewed_edges(1), "-p", 7, *options)

    def mirrors(self, bundle):
        """The mirrors that have out-edges, and those that have in-edges, as (id, part)."""
        masters = {row[0]: row[1] for row in table(self.gpart("export", "vertices", bundle).stdout)}
        edges = table(self.gpart("export", "edges", bundle).stdout)
        ends = [{(edge[end], edge[2]) for edge in edges} for end in (0, 1)]
        return [{(v, part) for v, part in replicas if masters[v] != part} for replicas in ends]

    def run_with_stats(self, algorithm, bundle, *options):
        done = self.gengine("run", algorithm, bundle, "--stats", "stats.json", *options)
        return done.stdout, json.loads((self.folder / "stats.json").read_text())

    def pagerank(self, bundle, *options):
        return self.run_with_stats("pagerank", bundle, "--iterations", ROUNDS, *options)

    def test_pagerank_sends_only_what_is_read(self):
        for method in ("ebg", "dbh", "hybrid", "hash"):
            with self.subTest(method):
                bundle = self.bundle("-m", method)
                readers, senders = self.mirrors(bundle)
                for ranks in (1, 3):
                    _, stats = self.pagerank(bundle, "-n", ranks)
                    self.assertEqual(stats["messages"], ROUNDS * (len(senders) + len(readers)))
                    self.assertEqual(stats["bytes"], ROUNDS * (8 * len(senders) + 4 * len(readers)))

    def test_without_direction_every_mirror_sends_and_receives(self):
        bundle = self.bundle("-m", "hybrid", "--threshold", 20)
        readers, senders = self.mirrors(bundle)
        directed_ranks, directed = self.pagerank(bundle)
        ranks, stats = self.pagerank(bundle, "--ignore-direction")
        self.assertEqual(stats["messages"], ROUNDS * 2 * len(readers | senders))
        self.assertEqual(stats["exchanges"], 2 * stats["supersteps"])
        self.assertLess(directed["bytes"], stats["bytes"])
        self.assertEqual(ranks, directed_ranks)

    def test_an_undirected_mirror_sends_and_receives(self):
        bundle = self.bundle("-m", "ebg", "--undirected")
        readers, senders = self.mirrors(bundle)
        self.assertEqual(self.pagerank(bundle)[1]["messages"], ROUNDS * 2 * len(readers | senders))

    def test_exchanges_per_superstep(self):
        runs = {
            "pagerank": ["--iterations", ROUNDS],
            "bfs": ["--source", 0],
            "sssp": ["--source", 0],
        }
        expected = {}
        for options, exchanges in (
            (["-m", "ebg"], 2),
            (["-m", "hybrid"], 1),
            (["-m", "hybrid", "--threshold", 20], 1),
            (["-m", "hybrid", "--threshold", 20, "--direction", "in"], 1),
            (["-m", "hash"], 1),
            (["-m", "metis"], 1),
        ):
            bundle = self.bundle(*options)
            for algorithm, arguments in runs.items():
                with self.subTest(algorithm=algorithm, options=options):
                    output, stats = self.run_with_stats(algorithm, bundle, *arguments)
                    self.assertEqual(stats["exchanges"], exchanges * stats["supersteps"])
                    values = [float(row[1]) for row in table(output)]
                    for got, wanted in zip(values, expected.setdefault(algorithm, values)):
                        self.assertAlmostEqual(got, wanted, delta=1e-8)

    def test_components_need_both_exchanges(self):
        _, stats = self.run_with_stats("wcc", self.bundle("-m", "hybrid"))
        self.assertEqual(stats["exchanges"], 2 * stats["supersteps"])

    def test_one_part_sends_nothing(self):
        bundle = self.partition(skewed_edges(1), "-p", 1)
        self.assertEqual(self.pagerank(bundle)[1]["messages"], 0)

    def test_a_search_runs_ahead_inside_its_subgraph(self):
        length = 5000
        bundle = self.partition([(v, v + 1) for v in range(length)], "-p", 4, "-m", "ne")
        for algorithm in ("bfs", "sssp"):
            output, stats = self.run_with_stats(algorithm, bundle, "--source", 0)
            self.assertEqual([float(row[1]) for row in table(output)], list(range(length + 1)))
            self.assertLess(stats["supersteps"], length / 20)
