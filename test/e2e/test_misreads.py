"""Files that are easy to misread give the right graph, or a message whose remedy does."""

import math
import random
import re
import shlex
import subprocess

from harness import DATA, FULL, SANITIZED, lines, needs_data
from misread_cases import CLEAN, DECIDED, DOUBTED, PATH, RATINGS, REFUSED, sided
from reading import InputCase


def remedies(message):
    """Each run of flags that the message offers, but for one that needs a file."""
    flag = r"--[a-z][a-z-]+"
    runs = re.findall(rf"{flag}(?: (?:{flag}|\d+|min|adjacency|transposed|edges)\b)*", message)
    return [shlex.split(run) for run in runs if run not in ("--vertices", "--strict")]


class Judgement(InputCase):
    def test_decisive_evidence_is_followed(self):
        for case, (contents, edges, *options) in DECIDED.items():
            with self.subTest(case):
                self.assert_reads(edges, self.write("g", contents).name, *options)

    def test_clean_files_raise_no_doubt(self):
        for case, rows in CLEAN.items():
            with self.subTest(case):
                self.assert_reads(rows, self.write("g", lines(rows).replace(" ", ",")).name)

    def test_ranks_add_up_the_evidence_of_two_sides(self):
        done = self.read(self.write("g", lines(RATINGS)), "--strict", "-n", 2, "-p", 2, status=1)
        self.assert_refused(done, "sources run to 59 and targets to 299")
        self.assert_reads(sided(RATINGS), "g", "--bipartite")

    def test_a_short_vertex_file_does_not_lose_a_row_in_silence(self):
        self.write("g", "ann 7\n")
        done = self.read("g", "--vertices", self.write("v", "bob,x\n7,y\n"), "--strict", status=1)
        self.assert_refused(done, "line 1 is read as a header")
        for text, vertices in [("id,x\n7,y\n", "7 ann"), ("id,x\nbob,x\n7,y\n", "7 ann bob")]:
            self.assert_reads("ann 7", "g", "--vertices", self.write("v", text))
            self.assertEqual(self.vertices(), vertices.split())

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
        for ranks in (1, 2):
            options = "g.zst", "-n", ranks, "--memory"
            refusal = self.read(*options, "24M", status=1).stderr
            figure = int(re.search(r"takes --memory (\d+)M", refusal)[1])
            peak = self.summary(*options, f"{figure}M")["peak_memory_bytes"]
            self.assertLessEqual(peak, figure << 20)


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
