"""Files as publishers and other programs save them give the right graph, or a useful refusal."""

import csv
import gzip
import os
import struct
import subprocess
import threading

from harness import DATA, FULL, lines, needs_data
from reading import InputCase

PATH = "1 2|2 3"
WEIGHTED = "1 2 0.5|2 3 4"
CLEAN = "source,target,weight\n1,2,0.5\n2,3,4\n"
NAMES = "src,dst\nZoë,José\n"
MATRIX = "%%MatrixMarket matrix coordinate "

# What it is: (file name, contents, edges as "source target [weight]|...", options).
READ = {
    "snap": ("g.txt", "# Directed graph: x\r\n# FromNodeId\tToNodeId\r\n1\t2\r\n2\t3\r\n", PATH),
    "snap title": ("g.txt", "Our network in 2020\n\n# From\tTo\n1\t2\n2\t3\n", PATH),
    "ragged blanks": ("g.txt", " 1  2 \n\n2\t3 # why", PATH),
    "aligned tabs": ("g.txt", "1\t\t2\n2\t\t3\n", PATH),
    "pandas index": ("g.csv", ",u,v\n0,1,2\n1,2,3\n", PATH),
    "pandas unnamed": ("g.csv", ",0,1\n0,1,2\n1,2,3\n", PATH),
    "pandas twice": ("g.csv", ",Unnamed: 0,a,b\n0,0,1.0,2.0\n1,1,2.0,3.0\n", PATH),
    "numpy": ("g.txt", "1.000000000000000000e+00 2.000000000000000000e+00\n2 3\n", PATH),
    "r csv": ("g.csv", '"","from","to"\n"1",1,2\n"2",2,1e+05\n', "1 2|2 100000"),
    "r table": ("g.txt", '"to" "from" "weight"\n"7" 2 1 0.5\n"9" 3 2 4\n', WEIGHTED),
    "r csv2": ("g.csv", '"";"from";"to";"weight"\n"1";1;2;0,5\n"2";2;3;4\n', WEIGHTED),
    "spark": ("g.csv", '_c0,_c1,_c2\n1,2,"a \\"b\\", c"\n2,3,""\n', PATH),
    "neo4j": ("g.csv", ":START_ID(P),cost:float,:END_ID(P),:TYPE\n1,0.5,2,K\n2,4,3,K\n", WEIGHTED),
    "gephi": ("g.csv", "Source,Target,Id,Label,Weight\n1,2,0,,0.5\n2,3,1,,4.0\n", WEIGHTED),
    "networkx": ("g.txt", "1 2 {'weight': 0.5}\n2 3 {'a': 1, 'weight': 4}\n", WEIGHTED),
    "networkx bare": ("g.txt", "1 2 {}\n2 3 {}\n", PATH),
    "excel": (
        "g.csv", "sep=;\r\nRoads;;\r\n;;\r\nTo;FROM;Length\r\n2;1;0,5\r\n;;\r\n3;2;4\r\n", WEIGHTED
    ),
    "title with a comma": ("g.csv", "Roads, 2020\nsrc,dst\na,b\n", "a b"),
    "other comments": ("g.txt", "// roads\n1 2\n// more\n2 3\n", PATH, "--comment", "/"),
    "line breaks": ("g.csv", 'src,note,dst\n1,"a\n8,b,9",2\n2,,3\n', PATH),
    "joined files": ("g.csv", "\ufeffsrc,dst\n1,2\n\ufeffsrc,dst\n2,3\n", PATH),
    "timestamps": ("g.csv", "src,dst,timestamp\n1,2,1700000000\n2,3,1700000001\n", PATH),
    "third column": ("g.csv", "src,dst,rating\n1,2,0.5\n2,3,4\n", WEIGHTED),
    "thousands": ("g.csv", "src;dst;cost\n1;2;1.234,5\n2;3;1.000\n", "1 2 1234.5|2 3 1000"),
    "bare returns": ("g.csv", CLEAN.replace("\n", "\r"), WEIGHTED),
    "utf-16": ("g.csv", CLEAN.encode("utf-16"), WEIGHTED),
    "utf-16 unmarked": ("g.csv", CLEAN.encode("utf-16-be"), WEIGHTED),
    "code page": ("g.csv", NAMES.encode("cp1252"), "Zoë José", "--encoding", "windows-1252"),
    "gzip members": ("g", gzip.compress(b"1 2\n2") + gzip.compress(b" 3\n") + bytes(9), PATH),
    "largest id": ("g.txt", "0 18446744073709551615\n", "0 18446744073709551615"),
    "strings": ("g.txt", "007 7\n1.0 1e5\n-1 é\n", "007 7|1.0 1e5|-1 é"),
    "letters": ("g.txt", "u v\nv w\n", "u v|v w"),
    "flow network": (
        "g.txt", "source target\nsource a\na target\n", "source target|source a|a target"
    ),
    "quotes": ("g.csv", 'from,to\n"a,""b""",5" nail\n', 'a,"b" 5" nail'),
    "hashtags": ("g.csv", "from,to\n#a,#b\n# note, this\n%c,d\n", "#a #b|%c d"),
    "no comments": ("g.txt", "#a #b\n", "#a #b", "--comment", "none"),
    "string ids": ("g.txt", "1.0 1\n", "1.0 1", "--string-ids"),
    "by name": ("g.csv", "k,a,b,c\n9,0.5,2,1\n9,4,3,2\n", WEIGHTED,
                "--source-column=c", "--target-column=B", "--weight-column=2"),
    "no header": ("g.csv", "src,dst\n", "src dst", "--no-header"),
    "header": ("g.csv", "0,1\n1,2\n2,3\n", PATH, "--header"),
    "no weights": ("g.txt", "1 2 nan\n2 3\n", PATH, "--no-weights"),
    "delimiter": ("g.txt", "1:2\n2:3\n", PATH, "--delimiter", ":"),
    "decimal": ("g.tsv", "1\t2\t1,250\n", "1 2 1.25", "--decimal", "comma"),
    "adjacency": ("g", "1 2 3 4\n2 3\n3\n", "1 2|1 3|1 4|2 3"),
    "adjacency colons": ("g", "1: 2\n2: 3\n", PATH),
    "adjacency strings": ("g", "a b c\n", "a b|a c", "--format", "adjacency"),
    "konect": ("out.g", "% asym unweighted\n% 2 3 3\n1 2 1 99\n2 3 1 99\n", PATH),
    "konect bip": ("out.g", "% bip posweighted\n% 2 3 2\n1 1 5\n2 2 6\n", "1 4 5|2 5 6"),
    "konect bip unsized": ("out.g", "% bip unweighted\n1 1\n2 2\n", "1 3|2 4"),
    "rectangular": ("g.mtx", MATRIX + "real general\n2 3 2\n1 1 .5\n2 3 -4e0\n", "1 3 0.5|2 5 -4"),
    "metis by content": ("g", "4 2\n2\n1 3\n2\n\n", PATH),
    "metis all flags": ("g.graph", "3 2 111 2\n9 9 9 2 .5\n9 9 9 1 .5 3 4\n9 9 9 2 4\n", WEIGHTED),
    "dimacs edges": ("g.col", "c x\np edge 3 2\ne 1 2\ne 2 3\n", PATH),
    "bin32": ("g.bin32", struct.pack("<4I", 1, 2, 2, 3), PATH),
    "bin64": ("g", struct.pack("<2Q", 1, 2**63), f"1 {2**63}", "--format", "bin64"),
}  # fmt: skip

# What it is: (file name, contents, phrases of the message).
REFUSED = {
    "missing id": ("g.txt", "1 2\n# x\n3\n4 5\n", "g.txt:3:", "missing"),
    "missing weight": ("g.txt", "1 2 5\n2 3 5\n3 4\n", "g.txt:3:", "--no-weights"),
    "late weight": ("g.txt", "1 2\n2 3\n3 4 5\n", "g.txt:3:", "too many"),
    "empty cell": ("g.csv", "src,dst\n1,2\n,3\n", "g.csv:3:", "missing"),
    "empty tab cell": ("g.tsv", "1\t2\t5\n2\t3\t5\n3\t\t5\n", "g.tsv:3:", "missing"),
    "unquoted comma": ("g.csv", "src,dst\na,b\nc,d,e\n", "g.csv:3:", "quote"),
    "open quote": ("g.csv", 'src,dst,note\na,b,"x\nc,d,y\n', "g.csv:2:", "never closed"),
    "after line breaks": ("g.csv", 'src,dst,note\na,b,"x\ny"\nc\n', "g.csv:4:"),
    "break in an id": ("g.csv", 'src,dst,note\na,b,c\n"d\ne",f,g\n', "g.csv:3:", "line break"),
    "nan": ("g.txt", "1 2 NaN\n", "g.txt:1:", "not finite"),
    "huge weight": ("g.txt", "1 2 1\n2 3 1e999\n", "g.txt:2:", "not finite"),
    "junk weight": ("g.txt", "1 2 1\n2 3 4x\n", "g.txt:2:", "'4x'"),
    "overflow": ("g.txt", "1 2\n2 18446744073709551616\n", "g.txt:2:", "--string-ids"),
    "either mark": ("g.csv", "src;dst;cost\n1;2;1,250\n", "g.csv:2:", "--decimal"),
    "both marks": ("g.csv", "src;dst;cost\n1;2;0.5\n2;3;0,5\n", "g.csv:3:", "--decimal"),
    "which columns": ("g.csv", "id,user,friend\n1,2,3\n", "g.csv:1:", "--source-column"),
    "no target": ("g.csv", "source,weight,note\na,1,b\n", "--target-column"),
    "two sources": ("g.csv", "src,SRC,dst\n1,2,3\n", "--source-column"),
    "mixed types": (
        "g.csv", "Source,Target,Type\n1,2,Directed\n2,3,Undirected\n", ":3:", "--directed"
    ),
    "not utf-8": ("g.csv", NAMES.encode("cp1252"), "g.csv:2:", "--encoding"),
    "cut utf-16": ("g.csv", CLEAN.encode("utf-16")[:-1], "g.csv:3:", "UTF-16"),
    "cut gzip": ("g.gz", gzip.compress(b"1 2\n" * 99)[:-4], "g.gz:100:", "truncated"),
    "bad checksum": ("g.gz", gzip.compress(b"1 2\n")[:-8] + bytes(8), "damaged"),
    "after gzip": ("g.gz", gzip.compress(b"1 2\n") + b"3 4\n", "damaged"),
    "empty matrix": ("g.mtx", "", "g.mtx:1:", "sizes"),
    "short matrix": ("g.mtx", MATRIX + "pattern general\n3 3 2\n1 2\n", "g.mtx:2:", "declares 2"),
    "outside matrix": ("g.mtx", MATRIX + "pattern general\n3 3 1\n0 2\n", "g.mtx:3:", "1 to 3"),
    "complex": ("g.mtx", MATRIX + "complex general\n3 3 1\n1 2 3 4\n", "--no-weights"),
    "short metis": ("g.graph", "3 2\n2\n1 3\n", "g.graph:1:", "truncated"),
    "long metis": ("g.graph", "2 1\n2\n1\n\n1\n", "g.graph:5:", "2 vertices"),
    "short dimacs": ("g.gr", "p sp 3 2\na 1 2 5\n", "g.gr:1:", "declares 2"),
    "odd dimacs": ("g.gr", "p sp 3 2\na 1 2 5\nv 2 3 5\n", "g.gr:3:", "'a'"),
    "half a pair": ("g.bin32", bytes(12), "g.bin32", "truncated"),
    "binary": ("g.bin", struct.pack("<4I", 1, 2, 2, 3), "--format bin32"),
    "7z": ("g", b"7z\xbc\xaf\x27\x1c" + bytes(30), "7z e -so"),
    "json": ("g", '{"nodes": []}', "JSON"),
    "other xml": ("g", '<?xml version="1.0"?>\n<svg>\n', "XML"),
    "web page": ("g.txt", "\n<!DOCTYPE html>\n", "web page"),
}  # fmt: skip

# What it is: (file name, contents, phrases of the warning).
WARNED = {
    "stray string": ("g.txt", "1 2\n2 3\n3 4x\n", "g.txt:3:", "'4x'"),
    "rounded id": ("g.csv", "1,2\n2,1.23457E+11\n", "g.csv:2:", "rounded"),
    "snap count": ("g.txt", "# Nodes: 3 Edges: 5\n1 2\n", "g.txt:1:", "declares 5"),
    "unknown header": ("g.csv", "who,whom\na,b\nb,c\n", "--header"),
    "four columns": ("g.txt", "1 2 3 4\n", "--weight-column"),
    "words ignored": ("g.txt", "a b c\nb c a\n", "--format adjacency"),
    "one-sided metis": ("g.graph", "3 1\n2\n3\n\n", "only one"),
}


class OneFile(InputCase):
    def test_files_give_their_edges(self):
        for case, (name, contents, edges, *options) in READ.items():
            with self.subTest(case):
                self.read(self.write(name, contents).name, *options)
                self.assertEqual(self.edges(), sorted(edges.split("|")))

    def test_bad_and_ambiguous_files_are_refused(self):
        for case, (name, contents, *phrases) in REFUSED.items():
            with self.subTest(case):
                self.write(name, contents)
                self.assert_refused(self.read(name, status=1), *phrases)
                self.assertFalse((self.folder / "b").exists())

    def test_guesses_are_not_silent(self):
        for case, (name, contents, *phrases) in WARNED.items():
            with self.subTest(case):
                said = self.read(self.write(name, contents).name, "-q").stderr
                for phrase in ["warning", *phrases]:
                    self.assertIn(phrase, said)

    def test_the_summary_says_how_a_file_was_read(self):
        said = self.read(self.write("g.csv", "Title\nto;x;from;cost\n1;a;2;0,5\n")).stderr
        self.assertNotIn("warning", said)
        for phrase in ["';'", "line 2", "source 'from'", "weight 'cost'", "1 other", "directed"]:
            self.assertIn(phrase, said)

    def test_direction_is_the_flags_or_else_the_files(self):
        for contents, options, directed in [
            ("1 2\n", [], True),
            ("# Undirected graph: x\n1 2\n", [], False),
            ("# Undirected graph: x\n1 2\n", ["--directed"], True),
            ("# Directed graph: x\n# Mail (undirected edges)\n1 2\n", [], True),
            ("% sym unweighted\n1 2\n", [], False),
            ("Source,Target,Type\n1,2,Undirected\n", [], False),
        ]:
            with self.subTest(contents):
                summary = self.summary("-", *options, stdin=contents)
                self.assertEqual(summary["directed"], directed)

    def test_vertex_files(self):
        self.write("g.txt", "1 2\n")
        for name, contents, expected in [
            ("v.txt", "3\n1 red\n", "1|2|3"),
            ("v.csv", ",Label,Id\n0,red,3\n1,blue,1\n", "1|2|3"),
            ("v.csv", "id\nDen Haag\n", "1|2|Den Haag"),
            ("v.csv", "page;kind\r\n3;a b\r\n".encode("utf-16"), "1|2|3"),
            ("v.csv", "person:ID,age:int,:LABEL\nann,5,Person\n", "1|2|ann"),
        ]:
            with self.subTest(contents):
                self.read("g.txt", "--vertices", self.write(name, contents))
                self.assertEqual(self.vertices(), expected.split("|"))

    def test_zstd_frames_and_truncation(self):
        frame = subprocess.run(["zstd"], input=b"1 2\n", capture_output=True, check=True).stdout
        self.assertEqual(self.summary("-", stdin=frame * 3)["duplicates_merged"], 2)
        self.assert_refused(self.read("-", stdin=frame + frame[:-1], status=1), "truncated")

    def test_a_named_pipe(self):
        pipe = self.folder / "pipe"
        os.mkfifo(pipe)
        threading.Thread(target=pipe.write_text, args=[CLEAN], daemon=True).start()
        self.read(pipe)
        self.assertEqual(self.edges(), WEIGHTED.split("|"))

    def test_lines_longer_than_a_chunk(self):
        leaves = " ".join(map(str, range(2, 100_002)))
        for name, contents in [
            ("star.adj", f"1 {leaves}\n"),
            ("star.graph", f"100001 100000\n{leaves}\n" + "1\n" * 100_000),
        ]:
            summary = self.summary(self.write(name, contents))
            self.assertEqual((summary["vertices"], summary["edges"]), (100_001, 100_000))


class LateStrings(InputCase):
    NUMBERS = lines((i % 500, i % 499) for i in range(80_000))

    def test_ids_come_back_as_they_went_in(self):
        expected = sorted([*map(str, range(500)), "1.0", "1e+05", "x", "007"])
        first, last = "1.0 1e+05\n" + self.NUMBERS, "x 007\n"
        self.assertIn("g.txt:80002:", self.read(self.write("g.txt", first + last)).stderr)
        self.assertEqual(self.vertices(), expected)
        self.read(self.write("a.txt", first), self.write("z.txt", last))
        self.assertEqual(self.vertices(), expected)

    def test_a_pipe_cannot_be_read_again(self):
        self.assertEqual(self.summary("-", stdin=self.NUMBERS + "x 1\n")["vertices"], 501)
        text = "1.0 2\n" + self.NUMBERS + "x 1\n"
        self.assert_refused(self.read("-", stdin=text, status=1), ":80002:", "--string-ids")
        self.assertEqual(self.summary("-", "--string-ids", stdin=text)["vertices"], 502)


class ManyFiles(InputCase):
    def test_a_folder_of_shards(self):
        self.write("out/part-0.csv", "src,dst,weight\n")
        self.write("out/part-1.csv", "src,dst,weight\n1,2,0.5")
        self.write("out/day=2/part-0.csv.gz", gzip.compress(b"weight,dst,src\n4,3,2\n"))
        for name in ["part-2.csv", "_SUCCESS"]:
            self.write(f"out/{name}", "")
        self.write("out/.part-1.csv.crc", b"crc\0\0\0")
        self.read("out")
        self.assertEqual(self.edges(), WEIGHTED.split("|"))

    def test_shards_must_agree(self):
        for first, second, phrase in [
            ("1 2\n", "2 3 4\n", "--no-weights"),
            ("1 2\n", "# Undirected graph\n2 3\n", "--undirected"),
            ("dst,src\n1,2\n", "2,3\n", "--source-column"),
            ("1 2\n", "2 3\n4\n", "z:2:"),
        ]:
            done = self.read(self.write("a", first), self.write("z", second), status=1)
            self.assert_refused(done, phrase)

    def test_graphalytics_files_go_together(self):
        self.write("g/g.e", "1 2\n")
        self.write("g/g.v", "1\n2\n3\n")
        self.write("g/g.properties", "graph.g.directed = false\n")
        self.write("g/g-BFS", "1 0\n2 1\n3 9223372036854775807\n")
        for paths in [["g/g.e"], ["g/g.v", "g/g.e"], ["g"]]:
            summary = self.summary(*paths)
            self.assertEqual(
                [summary[key] for key in ["vertices", "edges", "directed"]], [3, 1, False]
            )


class Shares(InputCase):
    def test_ranks_read_what_one_process_does(self):
        rows = [(1 + i % 97, 1 + i % 89, i % 7) for i in range(300)]
        self.write("g.mtx", MATRIX + "integer symmetric\n120 120 300\n" + lines(rows))
        self.write("shards/0", "# no edges\n" * 900)
        self.write("shards/1.gz", gzip.compress(("# Undirected graph\n" + lines(rows)).encode()))
        self.write("shards/2", lines(rows[::-1]))
        for paths in [["g.mtx"], ["shards", "-"]]:
            graphs = []
            for ranks in [1, 3]:
                summary = self.summary(*paths, "-p", 3, "-n", ranks, stdin="200 201 5\n")
                graphs.append(
                    (
                        summary["directed"],
                        summary["duplicates_merged"],
                        self.edges(),
                        self.vertices(),
                    )
                )
            self.assertEqual(graphs[0], graphs[1])

    def test_ranks_refuse_with_one_voice(self):
        for name, text, phrase in [
            ("g.txt", "1 2\n" * 500 + "3\n" + "1 2\n" * 9, "g.txt:501:"),
            ("g.gr", "p sp 2 501\n" + "a 1 2 3\n" * 500, "has 500"),
        ]:
            self.write(name, text)
            self.assert_refused(self.read(name, "-p", 3, "-n", 3, status=None), phrase)


@needs_data
class Published(InputCase):
    def test_each_format_sample_has_its_counts(self):
        refused = {"mtx/full.mtx": "dense", "mtx/comments_west0067.mtx": "not finite"}
        with open(DATA / "formats/counts.tsv") as counts:
            rows = list(csv.DictReader(counts, delimiter="\t"))
        for row in rows:
            with self.subTest(row["file"]):
                path = DATA / "formats" / row["file"]
                if row["file"] in refused:
                    self.assert_refused(self.read(path, status=1), refused[row["file"]])
                    continue
                summary = self.summary(path)
                expected = [int(row["vertices"]), int(row["distinct_ordered_pairs"])]
                if not summary["directed"]:
                    self.assertEqual(row["directed"], "no")
                    expected[1] = int(row["undirected_pairs_without_loops"]) + int(
                        row["self_loop_records"]
                    )
                if row["file"] == "mtx/lp_afiro.mtx":
                    expected = [27 + 51, 102]
                self.assertEqual([summary["vertices"], summary["edges"]], expected)

    def test_real_graphs_have_their_counts(self):
        graphs = [
            ("email-Enron.txt.gz", 36_692, 367_662, True),
            ("musae-facebook-edges.csv", 22_470, 171_002, True),
            ("4elt.graph", 15_606, 45_878, False),
        ]
        graphs += FULL * [
            ("cnr-2000.txt.gz", 325_557, 3_216_152, True),
            ("ego-Twitter.txt.gz", 81_306, 1_768_135, True),
            ("road-FLA.txt.gz", 1_070_376, 1_343_951, False),
            ("web-NotreDame.txt.gz", 325_729, 1_497_134, True),
        ]
        for name, *expected in graphs:
            summary = self.summary(DATA / "graphs" / name)
            self.assertEqual([summary[key] for key in ["vertices", "edges", "directed"]], expected)

    def test_adjacency_lists_are_known_by_content(self):
        for path in sorted(DATA.glob("graphalytics/*/*-input")):
            with self.subTest(path):
                rows = [line.split() for line in path.read_text().splitlines()]
                self.read(path)
                self.assertEqual(self.edges(), sorted(f"{r[0]} {v}" for r in rows for v in r[1:]))
