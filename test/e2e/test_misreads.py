"""Files that are easy to misread give the right graph, or a message whose remedy does."""

import math
import random
import re
import shlex
import subprocess

from harness import DATA, FULL, SANITIZED, lines, needs_data
from reading import InputCase

PATH = "1 2|2 3"
RANDOM = random.Random(1)
PAIRS = sorted({(RANDOM.randrange(300), RANDOM.randrange(300)) for _ in range(1500)})
SHUFFLED = RANDOM.sample(PAIRS, len(PAIRS))

# What it is: (contents, edges, options). These are read with no doubt.
DECIDED = {
    "triples": ("a\tis\tb\nb\tis\tc\nc\thas\td\nd\thas\ta\n", "a b|b c|c d|d a"),
    "named triples": ("h,r,t\na,is,b\nb,is,c\n", "a b|b c", "--header"),
    "numbered triples": (lines((u, f"/r/{v % 7}", v) for u, v in SHUFFLED), PAIRS),
    "n-triples": ("<x:a> <x:p> <x:b> .\n<x:c> <x:q> <x:d> .\n", "<x:a> <x:b>|<x:c> <x:d>"),
    "literals": ('<x:a> <x:n> "An A"@en .\n<x:a> <x:p> _:b .\n_:b <x:n> "B" .\n', "<x:a> _:b"),
    "padded triples": (
        lines((f"{u:08}", f"_r{v % 7}", f"{v:08}") for u, v in SHUFFLED),
        [(f"{u:08}", f"{v:08}") for u, v in PAIRS],
    ),
    "date and time first": ("2020-01-05 10:00:00 1 2\n2020-01-05 10:00:09 2 3\n", PATH),
    "braces": ("{1,2}\n{2,3}\n", PATH),
    "tight colons": ("1:2,3\n2:3\n", "1 2|1 3|2 3", "--format", "adjacency"),
    "weighted arrows": ("a -> b 2\nc -> d 3\n", "a b 2|c d 3"),
    "tight arrows": ("1->2\n2->3\n", PATH),
    "left arrows": ("2 <- 1\n3 <- 2\n", PATH),
    "dates first": ("1/5/2020,ann,bob,4\n1/6/2020,bob,cy,5\n", "ann bob 4|bob cy 5"),
    "named time first": ("created,user1,user2\n1600000000,1,2\n1600000009,7,8\n", "1 2|7 8"),
    "named time third": ("src,dst,first_seen_time\n1,2,1600000000\n2,3,1600000009\n", PATH),
    "spark": ("(1,2,0.5)\n(2,3,4.0)\n", "1 2 0.5|2 3 4"),
    "graphx": ("Edge(1,2,7)\nEdge(2,3,7)\n", "1 2 7|2 3 7"),
    "python rows": ("[1, 2],\n[2, 3]\n", PATH),
    "grid": ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "(0, 0) (0, 1)|(0, 1) (1, 1)"),
    "grid in brackets": ("((0,0),(0,1))\n((0,1),(1,1))\n", "(0,0) (0,1)|(0,1) (1,1)"),
    "lists": ("1 2,3,4\n2 3\n3 1,2\n", "1 2|1 3|1 4|2 3|3 1|3 2"),
    "numpy 2": ("1 2 {'weight': np.int64(5)}\n", "1 2 5"),
    "dictionary key": ("1 2 {'a': 1, 'km': 5}\n", "1 2 5", "--weight-column", "km"),
    "transposed": (lines(zip(*SHUFFLED)), PAIRS),
    "double colons": ('from::to\n"a::b"::c:d\n', "a::b c:d"),
    "hive": ("1\x012\n2\x013\n", PATH),
    "given control": ("1\x022\n2\x023\n", PATH, "--delimiter", "\\x02"),
    "given caret": ("1\x022\n2\x023\n", PATH, "--delimiter", "^B"),
    "given long": ("a|b ||| c\n", [("a|b", "c")], "--delimiter", " ||| "),
    "given wide": ("1§2\n2§3\n", PATH, "--delimiter", "§"),
    "skipped": ("x\n" * 200_000 + "9 9\n1 2\n2 3\n", PATH, "--skip-rows", 200_001),
    "dimacs weights": ("p edge 3 2\nn 1 5\ne 1 2\nn 2 5\ne 2 3\n", PATH),
    "sizes in a comment": (
        "%%MatrixMarket matrix coordinate real general\n%3 3 2\n1 2 7\n2 3 7\n",
        "1 2 7|2 3 7",
    ),
    # Clean files that are a little like the doubtful ones.
    "weighted path": (
        lines((i, i + 1, 1 + i % 70) for i in range(99)),
        [(i, i + 1, 1 + i % 70) for i in range(99)],
    ),
    "weighted tree": (
        lines((i, i // 2, 1 + i % 9) for i in range(1, 99)),
        [(i, i // 2, 1 + i % 9) for i in range(1, 99)],
    ),
    "weighted star": (
        lines((0, i, 1 + i * 7 % 90) for i in range(1, 99)),
        [(0, i, 1 + i * 7 % 90) for i in range(1, 99)],
    ),
    "sorted by target": (
        lines((u, v // 30, 1 + u) for v, u in PAIRS),
        {(u, v // 30, 1 + u) for v, u in PAIRS},
    ),
    "noted edges": ("a,b,x\nb,c,x\nc,a,y\n", "a b|b c|c a"),
    "durations": ("src,dst,travel_time\n1,2,30\n", "1 2 30"),
    "roles": ("follower_id,followee_id\n1,2\n2,3\n", PATH),
    "friends": ("user_id,friend_id\n1,2\n2,3\n", PATH),
    "namibia": ('from,to\n"NA","ZA"\n', "NA ZA"),
    "qualified names": ("a::b c::d\n", "a::b c::d"),
    "calls": ("f(x) g(y)\n", "f(x) g(y)"),
    "ring from 0": ("0,1\n1,2\n2,0\n", "0 1|1 2|2 0"),
}

# What it is: (contents, the cause, the edges under the first remedy that the message offers).
DOUBTED = {
    "relation": ("11 is 12\n12 is 13\n13 has 11\n", "relation", "11 12|12 13|13 11"),
    "numbered relation": (lines((u, v % 5, v) for u, v in SHUFFLED), "relation", PAIRS),
    "relation first": ("e 1 2 5\ne 2 3 6\ne 3 1 7\n", "relation", "1 2 5|2 3 6|3 1 7"),
    "weight between": ("1 0.5 2\n2 4.5 3\n", "a weight", "1 2 0.5|2 3 4.5"),
    "contacts": ("900 1 2\n900 2 3\n920 3 1\n", "a time", "1 2|2 3|3 1"),
    "unix time first": ("1600000900 71 92\n1600000000 83 64\n", "a time", "71 92|83 64"),
    "row numbers": (lines((i, *pair) for i, pair in enumerate(PAIRS)), "row number", PAIRS),
    "row numbers and weights": ("1,a,b,5\n2,b,c,6\n3,c,a,7\n", "row number", "a b 5|b c 6|c a 7"),
    "milliseconds": ("1 2 1600000000000\n2 3 1500000000000\n", "a time", PATH),
    "days": ("1 2 20200105\n2 3 20211231\n", "a time", PATH),
    "counts": ("# note\n300 %d\n" % len(PAIRS) + lines(PAIRS), "count the vertices", PAIRS),
    "one count": ("3\n1 2\n2 3\n", "counts the vertices", PATH),
    "pandas": ("0,1,2\na,b,5\nb,c,6\n", "pandas", "a b 5|b c 6"),
    "two counts": ("3\n2\n1 2\n2 3\n", "counts the vertices", PATH),
    "pandas from 0": ("0,1\n" + lines(SHUFFLED).replace(" ", ","), "pandas", PAIRS),
    "pandas reals": ("0,1,2\n0,2,1.0\n1,2,0.5\n2,0,1.5\n", "pandas", "0 2 1|1 2 0.5|2 0 1.5"),
    "word lists": ("a\tb,c\nb\tc\nc\ta,b\n", "a list", "a b|a c|b c|c a|c b"),
    "bracketed lists": ("1\t[2, 3]\n2\t[3]\n3\t[]\n", "a list", "1 2|1 3|2 3"),
    "quoted lists": ('node,friends\n1,"2,3"\n2,"3"\n3,"1,2"\n', "a list", "1 2|1 3|2 3|3 1|3 2"),
    "transposed ring": (
        lines([range(20), [*range(1, 20), 0]]),
        "two rows",
        [(i, (i + 1) % 20) for i in range(20)],
    ),
    "short transposed": ("1 1 2 2 3\n2 3 3 1 1\n", "two rows", "1 2|1 3|2 3|2 1|3 1"),
    "two kinds": ("userId,movieId\n1,1\n2,1\n", "two kinds", "source:1 target:1|source:2 target:1"),
    "missing": ("a,b\nb,\\N\nb,a\n", "missing value", "a b|b \\N|b a"),
    "repeats": ("1 2 5\n1 2 4\n", "different weights", "1 2 4"),
    "vertex table": ("id,label\n1,a\n2,b\n3,c\n", "table of vertices", "1 a|2 b|3 c"),
    "removals": ("% asym dynamic\n1 2 1 7\n2 3 1 8\n1 2 -1 9\n", "removes an edge", PATH),
}

# What it is: (contents, its name in the message). Their file names say nothing.
REFUSED = {
    "0/1 matrix": ("0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
    "labelled matrix": (
        "a b c d\na 0 2 0 1\nb 0 0 3 0\nc 1 0 0 0\nd 0 0 5 0\n",
        "adjacency matrix",
    ),
    "distances": (lines([abs(i - j) for j in range(400)] for i in range(400)), "adjacency matrix"),
    "lgl": ("# a\nb\nc\n# b\nc\n", "LGL"),
    "tgf": ("1 First node\n2 Second\n#\n1 2 an edge\n", "TGF"),
    "hypergraph": ("3 7\n1 2\n2 3 4 7\n5 6 1\n", "hMETIS"),
    "ligra": ("WeightedAdjacencyGraph\n1\n0\n0\n", "Ligra"),
    "graphviz": ("// by a tool\ndigraph g {\n a -> b\n}\n", "Graphviz"),
}


def remedies(message):
    """Each run of flags that the message offers, but for one that needs a file."""
    runs = re.findall(r"--[a-z-]+(?: (?:--[a-z-]+|\d+|min|adjacency|transposed|edges)\b)*", message)
    return [shlex.split(run) for run in runs if run not in ("--vertices", "--strict")]


class Judgement(InputCase):
    def test_decisive_evidence_is_followed(self):
        for case, (contents, edges, *options) in DECIDED.items():
            with self.subTest(case):
                self.assert_reads(edges, self.write("g", contents).name, *options)

    def test_doubts_are_named_and_their_remedies_work(self):
        for case, (contents, cause, edges) in DOUBTED.items():
            with self.subTest(case):
                done = self.read(self.write("g", contents).name, "--strict", status=1)
                self.assert_refused(done, cause)
                offered = remedies(done.stderr)
                self.assert_reads(edges, "g", *offered[0])
                if " if not" in done.stderr:
                    # The other answer keeps the reading that was doubted.
                    self.assertIn("warning", self.read("g").stderr)
                    doubted = self.edges()
                    self.assertNotIn(cause, self.read("g", "-q", *offered[-1]).stderr)
                    self.assertEqual(self.edges(), doubted)

    def test_other_formats_are_refused_by_name(self):
        for case, (contents, name) in REFUSED.items():
            with self.subTest(case):
                self.assert_refused(self.read(self.write("g", contents).name, status=1), name)
        self.assert_reads(
            "0 1 1|1 0 0", self.write("g", REFUSED["0/1 matrix"][0]), "--source-column", 1
        )

    def test_the_pipeline_for_a_dynamic_network_works(self):
        said = self.read(self.write("g", DOUBTED["removals"][0]).name, status=1).stderr
        remaining = self.call("sh", "-c", said[said.index("awk"):].replace("FILE", "g")).stdout
        self.assert_reads("2 3", "-", stdin=remaining)

    def test_metis_with_each_arc_once(self):
        self.assert_refused(
            self.read(self.write("g.graph", "3 2\n2\n3\n\n"), status=1), "--directed"
        )
        self.assert_reads(PATH, "g.graph", "--directed")

    def test_weighted_neighbours_are_not_taken_for_ids_in_silence(self):
        self.assertIn("its weight", self.read(self.write("g.adj", "1 2:0.5 3:4\n"), "-q").stderr)

    def test_vertices_with_no_edges(self):
        self.assertIn("no edges", self.read(self.write("g.adj", "1~2\n2~3\n"), "-q").stderr)
        self.assert_reads(PATH, "g.adj", "--format", "edges", "--delimiter", "~")

    def test_files_of_different_shapes(self):
        self.write("x/a.csv", "id,name\nann,Ann\ncy,Cy\n")
        self.write("x/b.csv", "src,dst,weight\nann,bob,2\n")
        self.assert_refused(
            self.read("x", status=1), "x/a.csv is a table of vertices", "--vertices"
        )
        self.assertEqual(
            self.assert_reads("ann bob 2", "x/b.csv", "--vertices", "x/a.csv")["vertices"], 3
        )
        self.write("y/a.csv", "src,dst\n1,2\n")
        self.write("y/b.csv", "person,age\n1,30\n2,40\n")
        self.assertIn("columns differ", self.read("y", "-q").stderr)

    def test_the_summary_shows_the_first_edge(self):
        self.assertIn(
            "first edge: 'b' -> 'a', weight 2.5",
            self.read("-", stdin="to,from,cost\na,b,2.5\n").stderr,
        )
        self.assertIn("first edge: 7 -- 3", self.read("-", "--undirected", stdin="7 3\n").stderr)


class Options(InputCase):
    def test_skipped_rows_keep_their_numbers(self):
        self.write("g", "junk\n" * 3 + "1 2\n" * 100_000 + "3\n")
        for ranks in [1, 2]:
            done = self.read("g", "--skip-rows", 3, "-p", 2, "-n", ranks, status=None)
            self.assert_refused(done, "g:100004:")

    def test_duplicates_follow_their_rule_in_any_order(self):
        draw = random.Random(2)
        rows = [
            (draw.randrange(40), draw.randrange(3), draw.uniform(-1, 1) * 10 ** draw.randrange(12))
            for _ in range(3000)
        ]
        rows += [(1, 1, draw.random()) for _ in range(40_000)]
        draw.shuffle(rows)
        copies = {}
        for u, v, weight in rows:
            copies.setdefault((u, v), []).append(weight)
        self.write("g", "src dst weight\n" + lines(rows))
        for name, rule, options in [
            ("min", min, []),
            ("max", max, []),
            ("count", len, []),
            ("sum", math.fsum, []),
            ("sum", math.fsum, ["-n", 2, "-p", 2]),
        ]:
            self.read("g", "--strict", "--duplicates", name, *options)
            found = {
                (int(u), int(v)): float(weight) for u, v, weight in map(str.split, self.edges())
            }
            self.assertEqual(found, {edge: rule(weights) for edge, weights in copies.items()})

    def test_duplicates_in_special_cases(self):
        self.assert_reads(
            "1 2 2|2 3 1", "-", "--duplicates", "count", "--undirected", stdin="1 2\n2 1\n2 3\n"
        )
        self.assert_reads("1 2 5", "-", stdin="1 2 5\n1 2 5\n")
        self.assert_reads(
            "1 2 7", self.write("g.graph", "2 1 1\n2 7\n1 7\n"), "--duplicates", "sum"
        )
        self.assertIn("no weights", self.read("-", "--duplicates", "sum", stdin="1 2\n").stderr)
        self.assert_refused(
            self.read("-", "--duplicates", "sum", stdin="1 2 1e308\n" * 2, status=1), "add up"
        )
        self.assert_refused(self.read("-", "--duplicates", "mean", status=2), "min|max|sum|count")

    def test_bipartite_ids_come_back_with_their_sides(self):
        self.write("g", "1 1\n2 x\n")
        self.assert_reads("source:1 target:1|source:2 target:x", "g", "--bipartite", "--string-ids")
        self.assert_refused(
            self.read("g", "--bipartite", "--vertices", self.write("v", "3\n"), status=1),
            "source:ID",
        )
        for name, contents in [
            ("g.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 1\n"),
            ("out.g", "% bip unweighted\n% 1 2 3\n1 1\n"),
        ]:
            self.assert_reads(
                "source:1 target:1",
                self.write(name, contents),
                "--bipartite",
                "-n",
                1 + (name == "g.mtx"),
                "-p",
                2,
            )
            self.assertEqual(
                self.vertices(), ["source:1", "source:2", "target:1", "target:2", "target:3"]
            )

    def test_the_memory_figure_counts_a_long_window(self):
        if SANITIZED:
            self.skipTest("a sanitizer's memory is not counted")
        text = ("# " + "x" * 4000 + "\n1 2\n").encode() * 32_000
        self.write(
            "g.zst",
            subprocess.run(["zstd", "-1", "--long=27"], input=text, capture_output=True).stdout,
        )
        figure = re.search(
            r"takes --memory (\d+)M", self.read("g.zst", "--memory", "24M", status=1).stderr
        )[1]
        self.assertLessEqual(
            self.summary("g.zst", "--memory", f"{figure}M")["peak_memory_bytes"], int(figure) << 20
        )


class OtherFiles(InputCase):
    def test_assignments_are_read_by_their_header(self):
        self.write("ring", "11 12\n12 13\n13 14\n14 11\n")
        exported = "11\t0\t1\n12\t0\t2\n13\t1\t1\n14\t1\t2\n"
        for text in [
            ",vertex,partition\n0,11,0\n1,12,0\n2,13,1\n3,14,1\n",
            "note,x,y,part,id\n,,,0,11\nok,,,0,12\n,,,1,13\n,,,1,14\n",
            "id,part,note\n11,0,ok\n12,0,\n13,1,ok\n14,1,ok\n",
            exported,
        ]:
            self.gpart(
                "partition", "ring", "-f", "-o", "b", "--assignment", self.write("parts", text)
            )
            owners = [
                row.split()[:2] for row in self.gpart("export", "vertices", "b").stdout.splitlines()
            ]
            self.assertEqual(owners, [row.split()[:2] for row in exported.splitlines()])

    def test_a_negative_id_is_no_formula(self):
        self.read("-", stdin="-41 -4+1\n")
        rows = self.gengine("run", "wcc", "b", "--output-format", "csv").stdout.splitlines()
        self.assertEqual([row.split(",")[0] for row in rows[1:]], ['"\'-4+1"', "-41"])


@needs_data
class Published(InputCase):
    def test_each_sample_is_read_rightly_or_says_so(self):
        # File: (vertices, edges), and the cause if they come only by the first remedy.
        samples = {
            "triples.tsv": (4, 4),
            "triples-numeric.tsv": (3, 3, "relation"),
            "facts.nt": (3, 2),
            "net.sif": (3, 2),
            "arrows.txt": (3, 3),
            "pairs.txt": (12, 14),
            "tuple-nodes.txt": (3, 2),
            "lists.txt": (4, 8),
            "contacts.dat": (4, 4, "time"),
            "indexed.csv": (4, 4, "row number"),
            "dated.csv": (3, 2),
            "knows.csv": (3, 2),
            "temporal.txt": (3, 3, "time"),
            "created.csv": (3, 2),
            "counts.txt": (4, 5, "count"),
            "counts-weighted.txt": (3, 2, "count"),
            "pandas.csv": (3, 3, "pandas"),
            "numpy2.edgelist": (3, 2),
            "length.edgelist": (3, 2),
            "edge-index.txt": (20, 40),
            "clicks.csv": (6, 4, "two kinds"),
            "payments.csv": (3, 4, "different weights"),
            "missing.csv": (4, 3, "missing"),
            "hive.txt": (3, 2),
            "path.gml": (4, 2),
            "nolabel.gml": (2, 1),
            "weighted.col": (3, 2),
            "arcs.graph": (3, 3, "each arc once"),
            "commented-size.edges": (3, 2),
        }
        for name, (vertices, edges, *cause) in samples.items():
            with self.subTest(name):
                arguments = [DATA / "misreads" / name, "--strict"]
                if cause:
                    done = self.read(*arguments, status=1)
                    self.assert_refused(done, *cause)
                    arguments += remedies(done.stderr)[0]
                summary = self.summary(*arguments)
                self.assertEqual((summary["vertices"], summary["edges"]), (vertices, edges))
        for name, cause in {
            "matrix.csv": "adjacency matrix",
            "matrix.txt": "adjacency matrix",
            "export": "table of vertices",
            "out.dynamic": "removes",
            "weighted.lgl": "LGL",
            "people.tgf": "TGF",
            "nets.hgr": "hMETIS",
            "ligra.txt": "Ligra",
            "commented.dot": "Graphviz",
        }.items():
            self.assert_refused(self.read(DATA / "misreads" / name, status=1), cause)

    def test_real_graphs_raise_no_doubt(self):
        paths = [path for path in sorted((DATA / "graphs").iterdir()) if "labels" not in path.name]
        for path in paths if FULL else [path for path in paths if path.stat().st_size < 400_000]:
            with self.subTest(path.name):
                self.read(path, "--strict")
