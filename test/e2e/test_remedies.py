"""Every flag or command that a message about input offers gives the graph that was meant.

The doubts of test_misreads.py have their remedies tried there.
"""

import gzip
import shutil
import struct
import unittest
from functools import reduce

from installed import numpy_python
from reading import InputCase
from writers import npy, parquet, webgraph, zip_of

PATH = "1 2|2 3"
MATRIX = "%%MatrixMarket matrix coordinate "
COLUMNS = ("--source-column 2 --target-column 3", PATH)
NO_WEIGHTS = ("--no-weights", PATH)
AS_EDGES = ("--format edges", PATH)
INFINITE = [(1, 2, 0.5), (2, 3, float("inf"))]
PAIRS = struct.pack("<4I", 1, 2, 2, 3)
PADDING = "<!--" + " " * (9 << 20) + "-->"


def graphml(body, keys="", direction="directed"):
    return f'<graphml>{keys}<graph edgedefault="{direction}">{body}</graph></graphml>'


def edge(source, target, data="", attributes=""):
    return f'<edge source="{source}" target="{target}" {attributes}>{data}</edge>'


def table(**more):
    return parquet({"src": ("int64", [1, 2]), "dst": ("int64", [2, 3]), **more})


# A phrase of the message: (the file or files, flags that bring it about, remedies...).
# A remedy is the flags to pass in their place, and the edges that result.
TABLES = {
    "the weight is missing": ("1,2,5\n2,3,\n", "", NO_WEIGHTS),
    "is not finite": ("1 2 5\n2 3 inf\n", "", NO_WEIGHTS),
    "is not a number": (
        "src,dst,weight,km\n1,2,5,7\n2,3,high,8\n",
        "",
        NO_WEIGHTS,
        ("--weight-column km", "1 2 7|2 3 8"),
    ),
    "decimals or thousands": (
        "1;2;1,250\n",
        "",
        ("--decimal point", "1 2 1250"),
        ("--decimal comma", "1 2 1.25"),
    ),
    "a field is missing": ("1 2\n2 3\n4\n", "", ("--format adjacency", PATH)),
    "if the rows list neighbours": (
        "1,2\n2,3,1\n3,1,2\n",
        "",
        ("--format adjacency", "1 2|2 3|2 1|3 1|3 2"),
    ),
    "too many fields": (
        "1 2\n2 3 4\n3 1\n",
        "",
        ("--no-weights", "1 2|2 3|3 1"),
        ("--format adjacency", "1 2|2 3|2 4|3 1"),
    ),
    "is not an integer": ("1 2\n2 x\n", "", ("--string-ids", "1 2|2 x")),
    "too large for 64 bits": (f"1 {2**64}\n", "", ("--string-ids", f"1 {2**64}")),
    "is not UTF-8": (b"caf\xe9 b\n", "", ("--encoding windows-1252", "café b")),
    "not valid UTF-32": ("1 2\n2 3\n", "--encoding UTF-32", ("--encoding utf-8", PATH)),
    "does not say which columns": ("id,a,b\n7,1,2\n8,2,3\n", "", COLUMNS),
    "taken as source and target": ("x,y,z\n7,1,2\n9,2,3\n", "", COLUMNS),
    "names that mean the same": ("src,src,dst\n7,1,2\n8,2,3\n", "", COLUMNS),
    "this is a table of vertices": ("id,a,b,label\n7,1,2,x\n8,2,3,y\n", "", COLUMNS),
    "look like times": (
        "2020-01-05,1,x,2\n2020-01-06,2,y,3\n",
        "",
        ("--source-column 2 --target-column 4", PATH),
    ),
    "only some edges have": (
        "1 2 {'weight': 2}\n2 3 {}\n3 1 {}\n",
        "",
        ("--no-weights", "1 2|2 3|3 1"),
    ),
    "unnamed ones": (
        "1 2 5 7\n2 3 6 9\n",
        "--format edges",
        ("--format edges --no-weights", PATH),
        ("--weight-column 4", "1 2 7|2 3 9"),
        ("--format adjacency", "1 2|1 5|1 7|2 3|2 6|2 9"),
    ),
    "only the first two words": (
        "a b c\nb c a\n",
        "",
        ("--no-weights", "a b|b c"),
        ("--format adjacency", "a b|a c|b c|b a"),
    ),
    "is read as an edge": ("who,whom\na,b\n", "", ("--header", "a b")),
    "is read as a header": ("a b\n1 2\n", "", ("--no-header --string-ids", "a b|1 2")),
    "is read as data": ("a,b\n#x,y\nb,a\n", "", ("--comment #%", "a b|b a")),
    "is read as a comment": ("a b\n#x y\nb a\n", "", ("--comment none", "a b|#x y|b a")),
    "some edges are directed": (
        "source,target,type\n1,2,Directed\n3,2,Undirected\n",
        "",
        ("--directed", "1 2|3 2"),
        ("--undirected", PATH),
    ),
    "their columns' names": (
        "src=1 dst=2\nsrc=1 dst=3\n",
        "",
        ("--string-ids", "src=1 dst=2|src=1 dst=3"),
    ),
    "are fractions": (
        "0.5 x 1 2\n0.25 y 2 3\n",
        "--no-weights",
        ("--source-column 3 --target-column 4", PATH),
    ),
    "no weights for --duplicates": (
        "src,dst,type\n1,2,5\n1,2,4\n",
        "--duplicates sum",
        ("--duplicates count", "1 2 2"),
        ("--duplicates sum --weight-column type", "1 2 9"),
    ),
    "add up to more": ("1 2 1e308\n" * 2, "--duplicates sum", ("--duplicates max", "1 2 1e+308")),
    "has weights, but": (["1 2 5\n", "2 3\n"], "", NO_WEIGHTS),
    "is undirected, but": (
        ["# Undirected\n1 2\n", "# Directed\n3 2\n"],
        "",
        ("--directed", "1 2|3 2"),
        ("--undirected", PATH),
    ),
    "in another order": (
        ["dst,src\n2,1\n", "3,2\n"],
        "",
        ("--source-column 2 --target-column 1", PATH),
    ),
    "columns differ": (
        ["src,dst\n1,2\n", "a,b\n2,3\n"],
        "",
        ("--source-column 1 --target-column 2", PATH),
    ),
}

OTHER_FORMATS = {
    "a neighbour and its weight": (
        "1 2:5\n",
        "--format adjacency",
        ("--format adjacency --string-ids", "1 2:5"),
    ),
    "expected a row of sources": (
        "1 2\n2 3\n3\n4\n",
        "--format transposed",
        ("--format adjacency", PATH),
    ),
    "the weight 'x'": (
        "1 2\n2 3\n5 x\n",
        "--format transposed",
        ("--format transposed --no-weights", PATH),
    ),
    "an LGL file": ("# 1\n2 7\n# 2\n1 8\n", "", ("--format edges", "1 8|2 7")),
    "binary data": (PAIRS, "", ("--format bin32", PATH)),
    "pairs of little-endian": (struct.pack("<4Q", 1, 2, 2, 3), "", ("--format bin64", PATH)),
    "bytes into a pair": (PAIRS[:8], "--format bin64", ("--format bin32", "1 2")),
    "expected the problem line": ("1 2\n2 3\n", "--format dimacs", AS_EDGES),
    "expected the sizes": ("1 2\n2 3\n", "--format mtx", AS_EDGES),
    "outside the range": (
        "2 2 1\n2 3 1\n",
        "--format mtx",
        ("--format edges --no-header", "2 2 1|2 3 1"),
    ),
    "complex values": (MATRIX + "complex general\n3 3 2\n1 2 1 0\n2 3 0 1\n", "", NO_WEIGHTS),
    "a symmetric matrix": (
        MATRIX + "pattern symmetric\n3 3 2\n2 1\n3 2\n",
        "--bipartite",
        ("", PATH),
    ),
    "the METIS header": ("a b\n", "--format metis", ("--format edges", "a b")),
    "there are more lines": (
        "2 1\n2\n1\n1 2\n",
        "--format metis",
        ("--format adjacency", "1 2|2 1"),
    ),
    "no 'graph ['": ("a b\n", "--format gml", ("--format edges", "a b")),
    "expected a key": ("1 2\n2 3\n", "--format gml", AS_EDGES),
    "'*Vertices COUNT'": ("1 2\n2 3\n", "--format pajek", AS_EDGES),
    "the NumPy header": ("1 2\n2 3\n", "--format npy", AS_EDGES),
    "row 2: the weight is not finite": (npy(INFINITE * 2, "<f8"), "", NO_WEIGHTS),
    "column 'weight': the weight": (table(weight=("double", [1, float("inf")])), "", NO_WEIGHTS),
    "null": (table(weight=("double", [1, None])), "", NO_WEIGHTS),
    "lists or structures": (
        table(weight=("nested", [0, 0]), km=("int64", [7, 8])),
        "",
        NO_WEIGHTS,
        ("--weight-column km", "1 2 7|2 3 8"),
    ),
    "the document is <graphml>": (
        graphml(edge(1, 2)),
        "--format gexf",
        ("--format graphml", "1 2"),
    ),
    "lists one set of vertices": (graphml(edge(1, 2)), "--bipartite", ("", "1 2")),
    "the XML cannot be read": (
        graphml(edge("é", "b")).encode("latin-1"),
        "",
        ("--encoding latin-1", "é b"),
    ),
    "not a finite number": (
        'graph [ directed 1 edge [ source 1 target 2 weight "x" ] ]',
        "",
        ("--no-weights", "1 2"),
    ),
    "has no weight": (
        "graph [ edge [ source 1 target 2 weight 5 ] edge [ source 2 target 3 ] ]",
        "",
        NO_WEIGHTS,
    ),
    "no edge has an attribute": (
        "graph [ edge [ source 1 target 2 km 5 ] ]",
        "--weight-column miles",
        ("--weight-column km", "1 2 5"),
    ),
    "too many attributes": (
        graphml(
            edge(1, 2), "".join(f'<key id="k{i}" for="edge" attr.name="cost"/>' for i in range(9))
        ),
        "",
        ("--no-weights", "1 2"),
    ),
}

# These go wrong only in a pipe, which cannot be read twice.
PIPED = {
    "was read as an integer": ("1.0 2\n" * 100_000 + "x 2\n", "", ("--string-ids", "1.0 2|x 2")),
    "a direction only this far": (
        graphml(edge(1, 2) + 2 * PADDING + edge(3, 2, "", 'directed="true"'), "", "undirected"),
        "",
        ("--undirected", PATH),
    ),
    "a 'weight' only this far": (
        "graph [ edge [ source 1 target 2 ]"
        + ("#" * 999 + "\n") * 18_000
        + "edge [ source 2 target 3 weight 5 ] ]",
        "",
        NO_WEIGHTS,
    ),
}

# A phrase of the message: (the file, the same after the change that is asked for, its edges).
EDITS = {
    "add a name": ("a,b\n1,7,8\n2,8,9\n", "src,dst,weight\n1,7,8\n2,8,9\n", "1 7 8|2 8 9"),
    "quote the ids": ("f(a b) c\n", '"f(a b)" c\n', "f(a b) c"),
    "quote ids that hold spaces": ("a b c\n", '"a b" c\n', "a b c"),
    "remove the names": ("src=1 dst=2\nsrc=2 dst=3\n", "1 2\n2 3\n", PATH),
    "make them double": ("'a' 'b'\n", '"a" "b"\n', "a b"),
    "without brackets": ("((1,2),5)\n", "1,2,5\n", "1 2 5"),
    "remove such rows": ("a,b\nb,NA\nb,a\n", "a,b\nb,a\n", "a b|b a"),
    "export ids as text": ("1,1.23457E+11\n", "1,123456789012\n", "1 123456789012"),
    "give every edge one": (
        "graph [ edge [ source 1 target 2 weight 5 ] edge [ source 2 target 3 ] ]",
        "graph [ edge [ source 1 target 2 weight 5 ] edge [ source 2 target 3 weight 6 ] ]",
        "1 2 5|2 3 6",
    ),
    "write them out": (
        '<!DOCTYPE graphml [<!ENTITY x "1">]>' + graphml(edge("&x;", 2)),
        graphml(edge(1, 2)),
        "1 2",
    ),
    "export it as Pajek": ("dl n=2\ndata:\n0 1\n0 0\n", "*Vertices 2\n*Arcs\n1 2\n", "1 2"),
    "export it as GEXF": (
        "nodedef>name\n1\n2\nedgedef>node1,node2\n1,2\n",
        f"<gexf><graph>{edge(1, 2)}</graph></gexf>",
        "1 2",
    ),
    "write it as Parquet or CSV": (b"ARROW1\0\0", table(), PATH),
    "write it with Snappy": (
        parquet({"src": ("int64", [1]), "dst": ("int64", [2])}, codec="brotli"),
        parquet({"src": ("int64", [1]), "dst": ("int64", [2])}, codec="snappy"),
        "1 2",
    ),
    "write ids as integers": (
        parquet({"src": ("double", [2.0**60]), "dst": ("int64", [2])}),
        parquet({"src": ("int64", [2**60]), "dst": ("int64", [2])}),
        f"{2**60} 2",
    ),
    "unpack it first": (
        reduce(lambda data, name: zip_of({name: data}), "abcde", "1 2"), "1 2", "1 2"
    ),
}

BV_GRAPH, BV_PROPERTIES = webgraph([[], [2], [3], []])
TWO_ARRAYS = zip_of({"edges.npy": npy([(1, 2), (2, 3)]), "x.npy": npy([(0, 0), (7, 7)])})

# A phrase of the message: (the files, the arguments that bring it about, those that it asks for).
NAMES = {
    "several graphs": (
        {"z": zip_of({"a.edges": "1 2\n2 3\n", "b.edges": "7 8"})}, "z", "z/a.edges"
    ),
    "several arrays": ({"g.npz": TWO_ARRAYS}, "g.npz", "g.npz/edges.npy"),
    "name the .e files": ({"d/a.e": "1 2\n2 3\n", "d/b.e": "7 8\n"}, "d", "d/a.e"),
    "in its place": ({"a.e": "1 2\n2 3\n", "a.v": "1\n2\n3\n"}, "a.v", "a.e"),
    "name the .graph file": (
        {"w.graph": BV_GRAPH, "w.properties": BV_PROPERTIES}, "w.properties", "w.graph"
    ),
    "name its current files": (
        {"t/_delta_log/0.json": "{}", "t/new": table(), "t/old": table()}, "t", "t/new"
    ),
    "name only the files of edges": (
        {"y/a": "src,dst\n1,2\n2,3\n", "y/b": "person,age\n1,30\n"}, "y", "y/a"
    ),
    "from line 3 on": (
        {"both": "1 2\n2 3\n1 Ann\n2 Bob\n3 Cy\n", "e": "1 2\n2 3\n", "v": "1 Ann\n2 Bob\n3 Cy\n"},
        "both",
        "e --vertices v",
    ),
    "quote labels": (
        {"e": "1 2\n2 3\n", "v": "1 Ann Lee\n", "quoted": '1 "Ann Lee"\n'},
        "e --vertices v",
        "e --vertices quoted",
    ),
    "give both a header": (
        {"a": "dst,src\n2,1\n", "b.csv": "3,2\n", "c": "dst,src\n3,2\n"}, "a b.csv", "a c"
    ),
    "'weight' is in the folder's name": ({"p/weight=2/0": table()}, "p", "p --no-weights"),
    "'src' is in the folder's name": (
        {"q/src=1/0": "dst,weight\n2,5\n", "r/0": "src,dst\n1,2\n2,3\n"}, "q", "r"
    ),
    "compress it with gzip": (
        {"g.snappy": b"\0\0\0\4\0\0\0\6\4\x0c1,2\n", "g.gz": gzip.compress(b"1,2\n2,3\n")},
        "g.snappy",
        "g.gz",
    ),
}

# A phrase of the message: (the file, the edges that the command in the message writes).
COMMANDS = {
    "a flow problem": ("p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 6\n", "1 2 5|2 3 6"),
    "both vertices and edges": ("t # 0\nv 1 7\nv 2 7\nv 3 8\ne 1 2 0\ne 2 3 0\n", PATH),
    "the number of the others": ("1 3 2 3 4\n2 1 3\n3 0\n4 2 1 2\n", "1 2|1 3|1 4|2 3|4 1|4 2"),
    "multiline adjacency": (
        "# GMT\n0 0\n1 2\n2 {'weight': 5}\n3 {'weight': 6}\n2 1\n3 {'weight': 7}\n3 0\n",
        "1 2 5|1 3 6|2 3 7",
    ),
}


def needs(program):
    return unittest.skipUnless(shutil.which(program), f"{program} is not installed")


class Remedies(InputCase):
    def assert_remedies_work(self, cases, piped=False):
        for phrase, (contents, cause, *remedies) in cases.items():
            with self.subTest(phrase):
                files = contents if isinstance(contents, list) else [contents]
                names = (
                    ["-"]
                    if piped
                    else [self.write(f"g{i}", text).name for i, text in enumerate(files)]
                )
                how = {"stdin": contents} if piped else {}
                done = self.read(*names, "--strict", *cause.split(), status=None, **how)
                self.assert_refused(done, phrase)
                for flags, edges in remedies:
                    self.assert_reads(edges, *names, *flags.split(), **how)
                    changed = [word for word in (flags or cause).split() if word[:2] == "--"]
                    offered = [flag for flag in changed if flag in done.stderr]
                    self.assertTrue(offered, f"{flags} is not offered by {done.stderr}")

    def test_tables(self):
        self.assert_remedies_work(TABLES)

    def test_other_formats(self):
        self.assert_remedies_work(OTHER_FORMATS)

    def test_pipes(self):
        self.assert_remedies_work(PIPED, piped=True)

    def test_changes_to_the_file(self):
        for phrase, (before, after, edges) in EDITS.items():
            with self.subTest(phrase):
                done = self.read(self.write("g", before).name, "--strict", status=None)
                self.assert_refused(done, phrase)
                self.assert_reads(edges, self.write("g", after))

    def test_other_files_to_name(self):
        for phrase, (files, wrong, right) in NAMES.items():
            with self.subTest(phrase):
                for name, contents in files.items():
                    self.write(name, contents)
                self.assert_refused(self.read(*wrong.split(), "--strict", status=None), phrase)
                self.assert_reads(PATH, *right.split())

    def test_a_file_in_place_of_a_pipe(self):
        labels = 'node [ id 1 label "a" ]' + ("#" * 999 + "\n") * 18_000 + 'node [ id 2 label "b" ]'
        for phrase, contents, member, edges in [
            ("name a file", "% bip unweighted\n1 1\n2 1\n", "", "1 3|2 3"),
            ("name a file", f"graph [ {labels} edge [ source 1 target 2 ] ]", "", "a b"),
            ("ARCHIVE/MEMBER", zip_of({"a": "1 2\n", "b": "3 4\n"}), "/b", "3 4"),
        ]:
            self.assert_refused(self.read("-", "--strict", stdin=contents, status=1), phrase)
            self.assert_reads(edges, self.write("g", contents).name + member)

    def run_offered(self, phrase, start):
        """Runs the command that the refusal of "g" offers, less any gpart at its end."""
        done = self.read("g", "--strict", status=1)
        self.assert_refused(done, phrase)
        command = done.stderr[done.stderr.rindex(start):]
        command = command.split(" | gpart")[0].split(" (an error")[0]
        command = command.replace("FILE", "g").replace("MEMBER", "edges")
        return self.call("sh", "-c", command).stdout

    def test_pipelines(self):
        for phrase, (contents, edges) in COMMANDS.items():
            with self.subTest(phrase):
                self.write("g", contents)
                self.assert_reads(edges, "-", stdin=self.run_offered(phrase, "awk"))

    @needs("7z")
    def test_the_pipeline_for_7z(self):
        self.call("7z", "a", "g.7z", self.write("edges", "1 2\n2 3\n"), self.write("other", "7 8"))
        (self.folder / "g.7z").rename(self.folder / "g")
        self.assert_reads(PATH, "-", stdin=self.run_offered("7z archive", "7z e"))

    @needs("gv2gml")
    def test_the_conversion_by_graphviz(self):
        for contents, edges, directed in [
            ('digraph { b -> a -> "c d"; e }', "b a|a c d", True),
            ("graph { a -- b [weight=2]; b -- c [weight=3]; e }", "a b 2|b c 3", False),
            ('digraph { a [label="x"]; b [label="x"]; a -> b -> c; e }', "0 1|1 2", True),
        ]:
            self.write("g", contents)
            self.run_offered("Graphviz", "gv2gml")
            summary = self.assert_reads(edges, "graph.gml")
            self.assertEqual((summary["vertices"], summary["directed"]), (4, directed))

    @needs("git-lfs")
    def test_fetching_from_git_lfs(self):
        self.write("origin/g", "1 2\n2 3\n")
        script = """git lfs install --skip-repo && cd origin && git init && git lfs track g
            git add . && git -c user.name=a -c user.email=a@example.org commit -m g && cd ..
            GIT_LFS_SKIP_SMUDGE=1 git clone "file://$PWD/origin" clone"""
        home = {"HOME": str(self.folder), "GIT_CONFIG_GLOBAL": str(self.folder / "config")}
        self.call("sh", "-ec", script, env=home)
        said = self.read("clone/g", status=1).stderr
        self.call("sh", "-c", "cd clone && " + said[said.index("git lfs"):], env=home)
        self.assert_reads(PATH, "clone/g")

    def test_the_conversion_by_scipy(self):
        script = """from scipy import io, sparse; import numpy
dense = numpy.diag([0, 5, 6], 1)[1:, 1:]
io.mmwrite("dense", dense); io.mmwrite("sparse", sparse.coo_matrix(dense))"""
        self.call(numpy_python(), "-c", script)
        self.assert_refused(self.read("dense.mtx", status=1), "scipy.io.mmwrite")
        self.assert_reads("1 2 5|2 3 6", "sparse.mtx")

    def test_the_conversions_by_networkx(self):
        for contents in [
            "LEDA.GRAPH\nstring\nvoid\n-2\n3\n|{0}|\n|{1}|\n|{2}|\n2\n1 2 0 |{}|\n2 3 0 |{}|\n",
            ">>graph6<<Bg\n",
            ">>sparse6<<:Bd\n",
        ]:
            said = self.read(self.write("g", contents), status=1).stderr
            self.call(numpy_python(), "-c", said.split('"')[1].replace("FILE", "g"))
            self.assert_reads("0 1|1 2", "graph.graphml")

    def test_the_conversions_of_arrays(self):
        for array, remedy in [
            ("np.array([['1', '2'], ['2', '3']])", "array.astype('int64')"),
            ("np.diag([0, 1, 1], 1)", "numpy.argwhere(array)"),
            ("np.rec.fromrecords([(1, 2), (2, 3)])", "numpy.array(array.tolist())"),
            (
                "sources = np.array([1, 2]); targets = array + 1",
                "numpy.column_stack([sources, targets])",
            ),
        ]:
            script = f"import numpy, numpy as np; array = {array}; "
            script += f"np.save('a', array); np.save('b', {remedy})"
            self.call(numpy_python(), "-c", script)
            self.assert_refused(
                self.read("a.npy", status=1), remedy.removeprefix("array.").replace("(array)", "")
            )
            self.assert_reads(PATH, "b.npy")
