"""gpart update, and bundles as input, against the same graphs partitioned from text."""

import fcntl
import json
import os
import random
import shutil
import time

from harness import DATA, FULL, GPART, SANITIZED, lines, needs_data, table
from test_partition import contents
from test_scale import ScaleCase


class UpdateCase(ScaleCase):
    def update(self, add=(), remove=(), *options, name="graph.bundle"):
        for flag, edges in ("--add", add), ("--remove", remove):
            if edges:
                options += (flag, self.write(f"{flag[2:]}.txt", lines(edges)))
        done = self.gpart("update", name, "--json", "-q", "--no-header", *options)
        self.warnings = done.stderr
        return json.loads(done.stdout)

    def placement(self, name="graph.bundle"):
        rows = table(self.gpart("export", "edges", name).stdout)
        return {(row[0], row[1]): row[2:] for row in rows}

    def assert_same_graph(self, name, other):
        """Repartitioned by one rule, equal graphs give equal bytes, labels and names included."""
        self.gpart("verify", name)
        for bundle, copy in (name, "a"), (other, "b"):
            self.gpart("partition", bundle, "-m", "dbh", "-p", 2, "-f", "-o", copy)
        self.assertTrue(contents(self.folder / "a") == contents(self.folder / "b"))

    def churn(self, edges, spare, rounds, *options):
        """Replaces 1% of the edges in each round, and then compares with a fresh partition."""
        rng = random.Random(1)
        step = len(edges) // 100
        self.summary(self.write("old.txt", lines(edges)), "--undirected", *options)
        for turn in range(rounds):
            rng.shuffle(edges)
            gone, new = edges[:step], spare[turn * step :][:step]
            edges[:step] = new
            summary = self.update(new, gone)
            self.assertEqual((summary["edges_added"], summary["edges_removed"]), (step, step))
            self.assertLessEqual(summary["edges_moved"], 0.03 * len(edges))
            self.assertLessEqual(max(summary["edge_imbalance"], summary["vertex_imbalance"]), 1.03)
        text = self.write("new.txt", lines(edges))
        fresh = self.summary(text, "--undirected", *options, name="fresh")
        self.assert_same_graph("graph.bundle", "fresh")
        self.assertLess(summary["replication_factor"], 1.05 * fresh["replication_factor"])

    def distinct_edges(self, path):
        self.summary(path, "--undirected", "--no-weights", "-m", "hash", "-p", 1, name="source")
        edges = sorted(self.placement("source"))
        random.Random(2).shuffle(edges)
        return edges


class Graph(UpdateCase):
    def trial(self, seed, method, ids, new_ids):
        rng = random.Random(seed)
        directed, weighted = seed % 2 == 0, seed % 3 == 0

        def draw(count, pool):
            ends = [[pool[int(len(pool) * rng.random() ** 2)] for _ in "uv"] for _ in range(count)]
            pairs = [tuple(pair if directed else sorted(pair, key=str)) for pair in ends]
            return {pair: (rng.randrange(99) / 4,) * weighted for pair in pairs}

        def rows(edges):
            return [(*pair, *weight) for pair, weight in edges.items()]

        edges, added = draw(900, ids), draw(150, ids[::-1] + new_ids)
        removed = rng.sample(sorted(edges), 200) + list(draw(9, ids[-5:] + new_ids).keys() - edges)
        added.update((pair, (7.5,) * weighted) for pair in removed[:5])
        labels = {ids[3]: "old", ids[-1]: "far", 777777: ""} if seed % 4 < 2 else {}
        options = ("--directed" if directed else "--undirected", "--no-header")

        def build(name, *more):
            vertices = ("--vertices", self.write("v.txt", lines(labels.items()))) if labels else ()
            text = self.write("edges.txt", lines(rows(edges)))
            return self.summary(text, *options, *vertices, *more, name=name)

        build("graph.bundle", "-m", method, "-p", [5, 70, 2][seed % 3])
        before, old = self.placement(), set(edges)
        edges = {pair: weight for pair, weight in edges.items() if pair not in removed}
        fresh = len(added.keys() - edges)
        edges.update((pair, min(w, edges.get(pair, w))) for pair, w in added.items())
        relabel = {888888: "more", ids[3]: "new"} if seed % 4 in (1, 2) else {}
        labels.update(relabel)
        vertices = ("--vertices", self.write("w.txt", lines(relabel.items()))) if relabel else ()
        other = self.update(rows(added), removed, *vertices, "-o", "other", "-f", "--threads", 1)
        summary = self.update(rows(added), removed, *vertices, "--threads", 3)
        self.assertTrue(contents(self.folder / "other") == contents(self.folder / "graph.bundle"))

        expected = build("fresh", "-m", "hash")
        self.assert_same_graph("graph.bundle", "fresh")
        self.assertEqual(other["vertices"], expected["vertices"])
        self.assertEqual(other["edges"], expected["edges"])
        self.assertEqual((summary["edges_added"], summary["edges_removed"]), (fresh, 200))
        self.assertEqual(summary["edges_absent"], len(set(removed) - old))
        self.assertRegex(
            self.warnings, f"warning: {summary['edges_absent']} of the edges to remove"
        )
        after = self.placement()
        after.update({(v, u): row for (u, v), row in after.items() if not directed})
        moved = sum(after[pair][0] != row[0] for pair, row in before.items() if pair in after)
        self.assertEqual(summary["edges_moved"], moved)
        self.assertEqual("edge_cut" in summary, method in ("metis", "hash"))

    def test_the_graph_is_the_one_built_from_scratch(self):
        small, large = list(range(300)), [n << 40 for n in range(300)]
        words = [f"v{n}" for n in range(300)]
        kinds = [(small, list(range(300, 350))), (words, ["a", "zz", "v10x", 5] * 9)]
        kinds += [(large, [1, 2, 3] * 9), (small, ["x", "y"] * 20)]
        methods = ["bne", "metis", "hybrid", "ebg", "hash"]
        for seed in range(60 if FULL else 8):
            with self.subTest(seed=seed):
                self.trial(seed, methods[seed % 5], *kinds[(seed + seed // 4) % 4])

    def test_weights_follow_the_rule_for_duplicates(self):
        self.partition([(1, 2, 5), (2, 3, 5)])
        for rule, weight in ("min", "5"), ("max", "8"), ("sum", "13"), ("count", "6"):
            self.update([(1, 2, 8)], (), "--duplicates", rule, "-o", "new", "-f")
            self.assertEqual(self.placement("new")["1", "2"][1], weight)
        self.update([(1, 2, 8)])
        self.assertIn("--remove the edge too", self.warnings)
        self.update([(1, 2, 8)], [(1, 2), ("no", "one")])
        self.assertEqual(self.placement(), {("1", "2"): ["0", "8"], ("2", "3"): ["0", "5"]})


class Quality(UpdateCase):
    def test_many_rounds_stay_near_a_fresh_partition(self):
        self.gpart("generate", "social", "--scale", 15 if FULL else 12, "-o", "graph.txt")
        edges = self.distinct_edges("graph.txt")
        split = len(edges) * 5 // 6
        self.churn(edges[:split], edges[split:], 20 if FULL else 10, "-p", 8)

    @needs_data
    def test_a_real_graph(self):
        edges = self.distinct_edges(DATA / "graphs/wiki-Vote.txt.gz")
        split = len(edges) * 5 // 6
        self.churn(edges[:split], edges[split:], 20 if FULL else 2, "-p", 16)

    def test_a_lopsided_change_is_evened_out(self):
        self.gpart("generate", "road", "--scale", 12, "-o", "graph.txt")
        for method in "bne", "metis":
            with self.subTest(method=method):
                shares = ("--shares", "1,1,2,2") if method == "metis" else ()
                self.summary("graph.txt", "--undirected", "-m", method, "-p", 4, *shares)
                emptied = [pair for pair, row in self.placement().items() if row[0] == "2"]
                star = [(emptied[0][0], 10**6 + n) for n in range(900)]
                summary = self.update(star, emptied[1:])
                self.gpart("verify", "graph.bundle")
                self.assertEqual(self.warnings.count("could not keep"), 0)
                if method == "bne":
                    self.assertLess(
                        max(summary["edge_imbalance"], summary["vertex_imbalance"]), 1.0301
                    )
                else:
                    masters = [
                        row[1]
                        for row in table(self.gpart("export", "vertices", "graph.bundle").stdout)
                    ]
                    for part, share in enumerate((1, 1, 2, 2)):
                        self.assertLessEqual(
                            masters.count(str(part)), 1.03 * len(masters) * share / 6
                        )

    def test_demands_that_are_not_kept_are_warned_of(self):
        path = [(v, v + 1) for v in range(399)]
        self.write("w.txt", lines((v, 9 if v < 40 else 1) for v in range(400)))
        for demand in ("--connected",), ("--machines", 2), ("--vertex-weights", "w.txt"):
            self.summary(self.write("path.txt", lines(path)), "-m", "metis", "-p", 4, *demand)
            for new in 400, 401:
                summary = self.update([(new - 1, new)])
                self.assertIn(f"does not heed {demand[0]}", self.warnings)
                self.assertLess(summary["edges_moved"], 5)

    def test_an_edge_cut_warns_of_a_missed_bound(self):
        ring = self.write("ring.txt", lines((v, (v + 1) % 100) for v in range(100)))
        self.summary(ring, "-m", "metis", "-p", 4, "--balance", "edges")
        self.update([(0, v) for v in range(2, 101)])
        self.assertIn("balanced edges only to 2.010", self.warnings)


class Safety(UpdateCase):
    def test_a_budget_is_kept(self):
        graph = self.generate(16, "--weights")
        self.summary(graph, "--undirected", "-m", "dbh", "-p", 32)
        new = [(n, n * n % 70001, 1) for n in range(3000)]
        self.update(new, (), "-o", "roomy")
        summary = self.update(new, (), "--memory", "28M")
        self.assertGreater(summary["spilled_bytes"], 0)
        if not SANITIZED:
            self.assertLess(summary["peak_memory_bytes"], 28 << 20)
        self.assert_same_graph("graph.bundle", "roomy")

    def test_a_kill_leaves_the_old_bundle_or_the_new(self):
        self.summary(self.generate(12), "-m", "dbh", "-p", 8, name="old")
        started = time.monotonic()
        self.update([(1, 99999)], (), "-o", "new", name="old")
        seconds = time.monotonic() - started
        either = [contents(self.folder / name) for name in ("old", "new")]
        tries = 60 if FULL else 8
        for turn in range(tries):
            shutil.rmtree(self.folder / "live", ignore_errors=True)
            shutil.copytree(self.folder / "old", self.folder / "live")
            process = self.start(GPART, "update", "live", "--add", "add.txt")
            time.sleep(seconds * (turn + 1) / tries)
            process.kill()
            process.wait()
            self.assertTrue(contents(self.folder / "live") in either)
        self.update([(1, 99999)], name="live")
        self.assert_files("graph.txt", "add.txt", "old", "new", "live")

    def test_a_refusal_leaves_the_bundle_alone(self):
        bundle = self.partition([(1, 2), (2, 3), (3, 4)], "-p", 2)
        before = contents(bundle)
        for name, text in ("good", "7 8\n"), ("bad", "1 2\n3 4\n5\n"), ("heavy", "1 2 0.5\n"):
            self.write(name, text)
        cases = {
            "nothing to change": (),
            "bad:3": ("--add", "bad", "--format", "edges"),
            "missing": ("--remove", "missing"),
            "have weights": ("--add", "heavy"),
            "is directed": ("--add", "good", "--undirected"),
            "not in the graph": ("--remove", "good", "--strict"),
            "only once": ("--add", "-", "--remove", "-"),
            "exists": ("--add", "good", "-o", "graph.bundle"),
            "takes --memory": ("--add", "good", "--memory", "1M"),
        }
        for phrase, options in cases.items():
            if not (SANITIZED and "memory" in phrase):
                self.assert_refused(self.gpart("update", bundle, *options, status=None), phrase)
        folder = os.open(bundle, os.O_RDONLY)
        self.addCleanup(os.close, folder)
        fcntl.flock(folder, fcntl.LOCK_EX)
        self.assert_refused(
            self.gpart("update", bundle, "--add", "good", status=1), "another update"
        )
        self.assertTrue(contents(bundle) == before)
        self.assert_refused(self.gpart("update", "nothing", "--add", "good", status=1), "nothing")
        self.write("graph.bundle/part-00001.bin", "damaged")
        self.assert_refused(
            self.gpart("update", bundle, "--add", "good", "-o", "x", status=1), "part-00001"
        )
        self.assert_files("edges.txt", "graph.bundle", "good", "bad", "heavy")


class BundleAsInput(UpdateCase):
    def test_it_gives_the_bytes_that_the_text_gives(self):
        rng = random.Random(3)
        for ids, direction in (range(10**12, 10**12 + 400), "--directed"), (
            "w%d",
            "--undirected",
        ):
            ids = [ids % n for n in range(400)] if isinstance(ids, str) else ids
            edges = [(*rng.choices(ids[9:], k=2), rng.random()) for _ in range(2000)]
            self.write("first.txt", lines(edges[:1500]))
            self.write("rest.txt", lines(edges[1500:]))
            labels = (
                "--vertices",
                self.write("v.txt", lines((id, "ab"[n % 2]) for n, id in enumerate(ids[:99]))),
            )
            common = (direction, "--no-header", *labels)
            self.summary("first.txt", *common, "-m", "ne", "-p", 7, name="first")
            self.summary("first.txt", "rest.txt", *common, "-m", "cdbh", "-p", 3)
            for ranks in 1, 2:
                self.summary(
                    "first",
                    "rest.txt",
                    "--no-header",
                    "-m",
                    "cdbh",
                    "-p",
                    3,
                    "-n",
                    ranks,
                    name="mixed",
                )
                self.assert_same_bundle("mixed")
            self.summary("mixed", "-m", "cdbh", "-p", 3, name="mixed")
            self.assert_same_bundle("mixed")
        rows = json.loads(self.gpart("compare", "mixed", "-m", "dbh", "-p", 2, "--json").stdout)
        self.assertEqual(rows[0]["edges"], len(self.placement()))

    def test_it_must_agree_with_the_other_input(self):
        self.partition([(1, 2, 0.5)], name="heavy")
        self.partition([(2, 1)], "--undirected", name="light")
        done = self.gpart("partition", "heavy", "light", "-o", "out", status=1)
        self.assert_refused(done, "differ in direction")
        done = self.gpart("partition", "heavy", "light", "--undirected", "-o", "out", status=1)
        self.assert_refused(done, "light has no weights")
        summary = self.summary("heavy", "light", "--undirected", "--no-weights")
        self.assertEqual((summary["edges"], summary["duplicates_merged"]), (1, 1))
        self.assertEqual(summary["input"], "2 bundles")
