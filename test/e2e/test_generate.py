"""gpart generate: each family's shape, and the same graph however it is produced."""

import gzip
import math
from collections import Counter

from harness import GPART, MPIRUN, Case

FAMILIES = {"kronecker": 13, "social": 13, "dense": 12, "road": 16}  # Each of several blocks.


def body(text):
    return [line for line in text.splitlines() if not line.startswith("#")]


def degrees(edges):
    return Counter(end for edge in edges for end in edge[:2])


class Generate(Case):
    def text(self, family, scale, *options):
        return self.gpart("generate", family, "--scale", scale, *options).stdout

    def edges(self, family, scale, *options):
        edges = [tuple(map(int, line.split())) for line in body(self.text(family, scale, *options))]
        self.assertTrue(all(u != v and max(u, v) < 2**scale for u, v, *_ in edges))
        return edges

    def test_kronecker_follows_its_odds(self):
        for scale in (11, 12):
            edges = self.edges("kronecker", scale)
            drawn = 16 * 2**scale
            # A draw is a self-loop if every level picks a diagonal quadrant.
            self.assertAlmostEqual(len(edges), drawn * (1 - 0.62**scale), delta=80)
            hub = 2 * drawn * (0.76**scale - 0.57**scale)
            self.assertAlmostEqual(max(degrees(edges).values()), hub, delta=5 * math.sqrt(hub))

    def test_social_has_hubs_and_communities(self):
        edges = self.edges("social", 13)
        self.assertAlmostEqual(len(edges) / 2**13, 9.5, delta=0.6)
        counts = degrees(edges)
        self.assertGreater(len(counts), 0.999 * 2**13)  # The shuffle loses no id.
        self.assertGreater(max(counts.values()), 50 * sorted(counts.values())[2**12])
        self.assertLess(sum(u // 128 == v // 128 for u, v in edges), 0.03 * len(edges))
        neighbours = {vertex: set() for vertex in counts}
        for u, v in edges:
            neighbours[u].add(v)
            neighbours[v].add(u)
        closed = sum(not neighbours[u].isdisjoint(neighbours[v]) for u, v in edges)
        self.assertGreater(closed, 0.6 * len(edges))

    def test_dense_has_skewed_degrees_and_circles(self):
        edges = self.edges("dense", 13)
        # 60 circles per 1,000 ids, of 56 members on average, each with 12 links.
        self.assertAlmostEqual(len(edges) / 2**13, 40, delta=10)
        neighbours = {vertex: set() for edge in edges for vertex in edge}
        for u, v in edges:
            neighbours[u].add(v)
            neighbours[v].add(u)
        counts = sorted(map(len, neighbours.values()))
        self.assertGreater(len(counts), 0.9 * 2**13)
        self.assertGreater(counts[-1], 20 * counts[len(counts) // 2])
        shared = sorted(len(neighbours[u] & neighbours[v]) for u, v in edges[::50])
        self.assertGreater(shared[len(shared) // 2], 6)  # Without circles it would be 1 or 2.

    def test_road_is_a_thinned_grid(self):
        edges = self.edges("road", 13)
        self.assertTrue(all(v - u == 128 or (v - u == 1 and v % 128) for u, v in edges))
        self.assertAlmostEqual(len(set(edges)) / (127 * 64 + 128 * 63), 0.65, delta=0.015)

    def test_weights_belong_to_the_pair(self):
        edges = self.edges("kronecker", 10, "--weights")
        self.assertEqual([edge[:2] for edge in edges], self.edges("kronecker", 10))
        self.assertEqual({edge[2] for edge in edges}, set(range(1, 256)))
        pairs = {frozenset(edge[:2]) for edge in edges}
        self.assertEqual(len({(frozenset(edge[:2]), edge[2]) for edge in edges}), len(pairs))

    def test_only_the_seed_changes_the_graph(self):
        for family, scale in FAMILIES.items():
            text = self.text(family, scale, "--threads", 1)
            self.assertTrue(text.startswith("# Undirected graph"))
            self.assertTrue(text == self.text(family, scale, "--threads", 3))
            self.assertTrue(body(text) != body(self.text(family, scale, "--seed", 2)))

    def test_smallest_scale(self):
        for family in FAMILIES:
            self.assertLessEqual(set(self.edges(family, 1)), {(0, 1), (1, 0)})

    def test_compression_by_name(self):
        text = self.text("road", 16)
        self.text("road", 16, "-o", "g.gz")
        self.text("road", 16, "-o", "g.zst")
        self.assertTrue(gzip.decompress((self.folder / "g.gz").read_bytes()).decode() == text)
        self.assertTrue(self.call("zstd", "-dc", "g.zst").stdout == text)

    def test_shards_hold_the_same_edges(self):
        whole = body(self.text("road", 16))
        self.text("road", 16, "-n", 2, "-o", "two")
        self.call(*MPIRUN, "-n", 3, GPART, "generate", "road", "--scale", 16, "-o", "three")
        for name, count in (("two", 2), ("three", 3)):
            shards = sorted((self.folder / name).iterdir())
            self.assertEqual(len(shards), count)
            self.assertTrue([line for s in shards for line in body(s.read_text())] == whole)

    def test_refusals(self):
        self.write("used/old.txt", "1 2\n")
        for arguments, phrase in [
            (["roda", "--scale", 4], "did you mean 'road'"),
            (["road"], "--scale"),
            (["road", "--scale", 41], "from 1 to 40"),
            (["road", "--scale", 4, "-o", "/dev/full"], "No space left"),
            (["road", "--scale", 4, "-n", 2], "-o"),
            (["road", "--scale", 4, "-n", 2, "-o", "used"], "not empty"),
        ]:
            self.assert_refused(self.gpart("generate", *arguments, status=None), phrase)
        self.assertEqual([path.name for path in self.folder.rglob("*")], ["used", "old.txt"])
