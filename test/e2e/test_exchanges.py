"""What the engine sends: every count is checked against the bundle's exported edges."""

import json
import random

from harness import FULL, ROOT, table
from serving import EngineCase

ROUNDS = 4


def skewed_edges(seed, vertices=300, count=2500):
    """Weighted edges with hubs at both ends, and long enough paths for many supersteps."""
    rng = random.Random(seed)
    pairs = {
        (int(vertices * rng.random() ** 3), int(vertices * rng.random() ** 2)) for _ in range(count)
    }
    pairs |= {(v, v + 1) for v in range(vertices - 1, vertices + 30)}
    return [(u, v, rng.randint(1, 9)) for u, v in sorted(pairs)]


class ExchangeCase(EngineCase):
    def bundle(self, *options):
        return self.partition(skewed_edges(1), "-p", 7, *options)

    def mirrors(self, bundle):
        """The mirrors that have out-edges, and those that have in-edges, as (id, part)."""
        masters = {row[0]: row[1] for row in table(self.gpart("export", "vertices", bundle).stdout)}
        edges = table(self.gpart("export", "edges", bundle).stdout)
        ends = [{(edge[end], edge[2]) for edge in edges} for end in (0, 1)]
        return [{(v, part) for v, part in replicas if masters[v] != part} for replicas in ends]

    def run_with_stats(self, algorithm, bundle, *options, **how):
        done = self.gengine("run", algorithm, bundle, "--stats", "stats.json", *options, **how)
        return done.stdout, json.loads((self.folder / "stats.json").read_text())

    def pagerank(self, bundle, *options):
        return self.run_with_stats("pagerank", bundle, "--iterations", ROUNDS, *options)


class Exchanges(ExchangeCase):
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

    def test_idle_threads_share_long_routes(self):
        """With a rank for each part, every route is a message of its own, and none is shared."""
        plugin = "--plugin", self.compile_plugin(ROOT / "test/e2e/plugins/combiners.c")
        self.gpart("generate", "road", "--scale", 17, "-o", "road.txt")
        bundle = self.partition("road.txt", "-m", "random", "-p", 2, "--undirected")
        pagerank = "pagerank", bundle, "--iterations", 2
        for run in [("combiners", bundle, *plugin), pagerank, (*pagerank, "--top", 999)]:
            apart = self.gengine("run", *run, "-n", 2, "--threads", 1).stdout
            self.assertTrue(self.gengine("run", *run, "--threads", 4).stdout == apart)

    def test_one_value_for_many_arrives_as_the_many_would(self):
        """With a rank for each part, no value travels as a bitmap."""
        plugin = "--plugin", self.compile_plugin(ROOT / "test/e2e/plugins/combiners.c")
        bundle = self.partition(skewed_edges(4, 3000, 12000), "-m", "random", "-p", 4)
        for options in (["--alike"], ["--alike", "--signed"]):
            run = "combiners", bundle, *plugin, *options
            apart, expected = self.run_with_stats(*run, "-n", 4)
            for ranks in (1, 2):
                output, stats = self.run_with_stats(*run, "-n", ranks)
                self.assertTrue(output == apart)
                for key in ("messages", "bytes"):
                    self.assertEqual(stats[key], expected[key])

    def test_few_values_among_many_routes_keep_their_order(self):
        """In one rank they are messages between the other parts' batches; in four, all batches."""
        plugin = "--plugin", self.compile_plugin(ROOT / "test/e2e/plugins/combiners.c")
        bundle = self.partition(skewed_edges(5, 200, 3000), "-m", "random", "-p", 48)
        run = "run", "combiners", bundle, *plugin, "--signed"
        self.assertTrue(self.gengine(*run).stdout == self.gengine(*run, "-n", 4).stdout)


class BetweenRanks(ExchangeCase):
    def merged(self, algorithm, bundle, *options, ranks=2):
        return self.run_with_stats(
            algorithm, bundle, *options, "-n", ranks, env={"GENGINE_MERGE": "1"}
        )

    def test_a_value_crosses_once_for_each_rank(self):
        parts, rounds = 8, ("--iterations", ROUNDS)
        bundle = self.partition(skewed_edges(1, 3000, 30000), "-p", parts, "-m", "random")
        masters = {row[0]: row[1] for row in table(self.gpart("export", "vertices", bundle).stdout)}
        readers, senders = (
            [v for v, part in mirrors if 2 * int(part) // parts != 2 * int(masters[v]) // parts]
            for mirrors in self.mirrors(bundle)
        )
        expected, alone = self.pagerank(bundle)
        self.assertEqual(alone["bytes_within_ranks"], alone["bytes"])
        self.assertEqual((alone["bytes_between_ranks"], alone["bytes_transmitted"]), (0, 0))

        each_part = ROUNDS * (8 * len(senders) + 4 * len(readers))
        each_rank = ROUNDS * (8 * len(set(senders)) + 4 * len(set(readers)))
        for (output, stats), least, most in [
            (self.pagerank(bundle, "-n", 2), each_part, 1.06 * each_part),
            # Bit-packing leaves at least a share's 23 bits of fraction, and as many of a sum.
            (self.merged("pagerank", bundle, *rounds), each_rank * 46 / 96, 0.9 * each_rank),
        ]:
            self.assertTrue(output == expected)
            self.assertEqual(stats["bytes_between_ranks"], each_part)
            self.assertEqual(stats["bytes_within_ranks"], alone["bytes"] - each_part)
            self.assertTrue(least < stats["bytes_transmitted"] < most, stats)

    def test_whole_routes_merge_too(self):
        bundle = self.partition(skewed_edges(3), "-p", 8, "-m", "random", "--undirected")
        output, stats = self.merged("pagerank", bundle, "--iterations", ROUNDS)
        self.assertTrue(output == self.pagerank(bundle)[0])
        self.assertLess(stats["bytes_transmitted"], 0.7 * stats["bytes_between_ranks"])

    def test_merging_changes_no_result(self):
        plugin = "--plugin", self.compile_plugin(ROOT / "test/e2e/plugins/combiners.c")
        runs = [("combiners", *plugin), ("combiners", "--signed", *plugin)]
        runs += [("bfs", "--source", 0, "--parents"), ("betweenness", "--source", 0), ("pagerank",)]
        if FULL:
            runs += [("sssp", "--source", 0), *zip("wcc scc cdlp lcc kcore mis diameter".split())]
        layouts = [("-m", "random"), ("-m", "hybrid", "--threshold", 20), ("--undirected",)]
        for i, layout in enumerate(layouts if FULL else layouts[:2]):
            bundle = self.partition(skewed_edges(2, 1000, 9000), "-p", 11, *layout)
            for algorithm, *options in runs if FULL else (runs[:2], runs[2:])[i]:
                with self.subTest(algorithm, layout=layout):
                    expected, alone = self.run_with_stats(algorithm, bundle, *options)
                    output, stats = self.merged(algorithm, bundle, *options, ranks=3 - i % 2)
                    self.assertTrue(output == expected)
                    for key in ("supersteps", "messages"):
                        self.assertEqual(stats[key], alone[key])
                    if algorithm == "combiners" and "random" in layout:
                        self.assertLess(stats["bytes_transmitted"], stats["bytes_between_ranks"])
