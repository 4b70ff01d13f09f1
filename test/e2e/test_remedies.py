"""Every flag or command that a message about input offers gives the graph that was meant.

The doubts of test_misreads.py have their remedies tried there.
"""

import struct

from installed import numpy_python
from reading import InputCase
from writers import npy, parquet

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

    def test_the_pipeline_for_a_flow_problem(self):
        self.write("g", "p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 6\n")
        said = self.read("g", status=1).stderr
        command = said[said.index("awk"):said.index(" | gpart")].replace("FILE", "g")
        self.assert_reads("1 2 5|2 3 6", "-", stdin=self.call("sh", "-c", command).stdout)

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
        ]:
            script = f"import numpy, numpy as np; array = {array}; "
            script += f"np.save('a', array); np.save('b', {remedy})"
            self.call(numpy_python(), "-c", script)
            self.assert_refused(
                self.read("a.npy", status=1), remedy.replace("array.", "").replace("(array)", "")
            )
            self.assert_reads(PATH, "b.npy")
