"""Parquet, NumPy, WebGraph, markup and archives give the graph that was written, or a clear error."""

import bz2
import csv
import gzip
import io
import itertools
import lzma
import random
import struct
import subprocess
import tarfile
import zipfile

from harness import DATA, FULL, lines, needs_data
from reading import InputCase
from writers import CODECS, CODES, lz4_literals, npy, parquet, webgraph

PATH = "1 2|2 3"


def random_edges(count, ids=10**6):
    draw = random.Random(count)
    pairs = {(draw.randrange(ids // 50), draw.randrange(ids)) for _ in range(count)}
    return [(u, v, 1 + (u + v) % 99) for u, v in sorted(pairs)]


def edge_columns(edges, kinds=("int64", "int64", "double")):
    return {name: (kind, list(values)) for name, kind, values in zip(("src", "dst", "weight"), kinds, zip(*edges))}


class FormatCase(InputCase):
    def assert_cuts_refused(self, name, data, first=1):
        """Every prefix from `first` bytes on is refused; without FULL, some."""
        for size in range(first, len(data), 1 if FULL else len(data) // 6 + 1):
            with self.subTest(name=name, size=size):
                self.assert_refused(self.read(self.write(name, data[:size]).name, status=1), name)


class Parquet(FormatCase):
    def test_every_encoding_codec_and_page_version(self):
        edges = random_edges(700)
        named = [(f"vertex{u}", f"é{v}", w) for u, v, w in edges]
        codecs = itertools.cycle(sorted(set(CODECS) - {"brotli"}))
        for encoding, version in itertools.product(["plain", "dictionary", "delta", "split"], [1, 2]):
            for rows, kinds in [(edges, ("int32", "int64", "float")), (named, ("string", "string", "int64"))]:
                with self.subTest(encoding=encoding, version=version, kinds=kinds):
                    data = parquet(edge_columns(rows, kinds), encoding, next(codecs), 300, 140, version, True)
                    self.assert_reads(rows, self.write("g", data))

    def test_ids_and_weights_of_every_type(self):
        uuid = "00010203-0405-0607-0809-0a0b0c0d0e0f"
        for kinds, row, edge in [
            (("uint32", "uint64", "cents"), (2**32 - 1, 2**64 - 1, -105), f"{2**32 - 1} {2**64 - 1} -1.05"),
            (("int32", "int64", "string"), (-41, -(2**63), "2.5"), f"-41 {-(2**63)} 2.5"),
            (("double", "float", "int32"), (12.0, 3.0, -7), "12 3 -7"),
            (("uuid", "decimal", "cents"), (bytes(range(16)), (2**63).to_bytes(9, "big"), 5), f"{uuid} {2**63} 0.05"),
        ]:
            self.assert_reads(edge, self.write("g", parquet(edge_columns([row], kinds))))

    def test_columns_are_chosen_as_in_a_table(self):
        one, two, three = ("int64", [1]), ("int64", [2]), ("int64", [3])
        for columns, edge, *options in [
            ({"tags": ("nested", [0]), "To": two, "when": ("timestamp", [9]), "From": one}, "1 2"),
            ({"a": one, "b": two}, "1 2"),
            ({"u": one, "v": two, "__index_level_0__": three}, "1 2"),
            ({"src": one, "dst": two, "seen": ("timestamp", [9])}, "1 2"),
            ({"src": one, "dst": two, "rating": three}, "1 2 3"),
            ({"x": three, "y": two, "z": one}, "1 2 3", "--source-column=z", "--target-column=2", "--weight-column=x"),
        ]:
            self.assert_reads(edge, self.write("g", parquet(columns)), *options)
        self.assertIn("--bipartite", self.read(self.write("g", parquet({"user_id": one, "item_id": one}))).stderr)

    def test_folders_pipes_threads_and_ranks_agree(self):
        edges = random_edges(40_000)
        data = parquet(edge_columns(edges), "plain", "snappy", 9000, 2500)
        self.write("out/day=1/part-0.snappy.parquet", data)
        self.write("out/day=2/part-0.snappy.parquet", parquet({"src": ("int64", []), "dst": ("int64", [])}))
        self.write("out/_SUCCESS", "")
        self.assert_reads(edges, "out", "--threads", 3)
        self.assertEqual(self.assert_reads(edges, "out", "-n", 3, "-p", 3)["duplicates_merged"], 0)
        self.assert_reads(edges, "-", "--threads", 1, stdin=data)

    def test_faults_are_named(self):
        rows = [(i, i, 1) for i in range(500)]
        checked = parquet(edge_columns(rows), checked=True)
        for data, *phrases in [
            (parquet(edge_columns(rows + [(1, None, 1), (2, 2, 2)]), group_rows=200), "row 501", "'dst'", "null"),
            (parquet(edge_columns(rows + [(1, 1, None), (2, 2, 2)]), version=2), "row 501", "--no-weights"),
            (parquet(edge_columns(rows + [(1, 1, float("inf"))])), "row 501", "not finite"),
            (parquet(edge_columns([(1, 2.0**60)], ("int64", "double"))), "row 1", "too large"),
            (parquet(edge_columns(rows), codec="brotli"), "Brotli"),
            (parquet({"src": ("nested", [0]), "dst": ("int64", [1])}), "'src'", "lists", "--source-column"),
            (checked[:99] + b"\xff" + checked[100:], "checksum"),
            (b"PAR1\0" + struct.pack("<I", 2**31) + b"PAR1", "footer"),
            (b"PAR1\0" + b"\x1c" * 9999 + struct.pack("<I", 9999) + b"PAR1", "footer"),
        ]:
            self.assert_refused(self.read(self.write("g", data), status=1), *phrases)
        self.assert_cuts_refused("g.parquet", parquet(edge_columns(rows[:3])), 0)


class Arrays(FormatCase):
    def test_either_shape_in_either_order(self):
        edges = random_edges(50, 30_000)
        types = itertools.cycle(["<i8", ">i4", "<u2", "<f8", ">f4"])
        for width, transposed, fortran in itertools.product([2, 3], [False, True], [False, True]):
            rows = [edge[:width] for edge in edges]
            data = npy(list(zip(*rows)) if transposed else rows, next(types), fortran, 1 + fortran)
            self.assert_reads(rows, self.write("g", data))
            self.assert_reads(rows, "-", stdin=data)
        self.assert_reads("1 2|3 4", self.write("g", npy([(1, 2), (3, 4)], "|i1")))

    def test_large_arrays_on_ranks_and_in_archives(self):
        rows = [edge[:2] for edge in random_edges(40_000)]
        self.assert_reads(rows, self.write("g.npy", npy(list(zip(*rows)))), "-n", 3, "-p", 3)
        self.assert_reads(rows, self.write("g.npz", zip_of({"edges.npy": npy(rows)})))

    def test_faults_are_named(self):
        for data, *phrases in [
            (npy([(1, 2), (3, -1), (5, 6)]), "row 2", "negative"),
            (npy([(1, 2.5)], "<f8"), "row 1", "not an integer"),
            (npy([(0,) * 4] * 4), "(4, 4)", "adjacency matrix"),
            (npy([(1, 2)], shape=(2,)), "(2,)"),
            (npy([(1, 2)], "|O"), "'|O'"),
            (npy([(1, 2)], shape=(2**60, 2)), "truncated"),
        ]:
            self.assert_refused(self.read(self.write("g", data), status=1), *phrases)
        self.assert_refused(self.read("-", stdin=npy([(1, 2)]) + b"x", status=1), "another size")
        self.assert_cuts_refused("g.npy", npy([(1, 2), (3, 4), (5, 6)]), 6)


class WebGraph(FormatCase):
    def save(self, data, properties):
        self.write("g.properties", properties)
        return self.write("g.graph", data).name

    def test_every_code(self):
        draw = random.Random(1)
        lists = [sorted(draw.sample(range(30), draw.randrange(20))) for _ in range(60)] + [[]]
        edges = [(u, v) for u, row in enumerate(lists) for v in row]
        kinds = "OUTDEGREES REFERENCES BLOCK_COUNT BLOCKS RESIDUALS".split()
        for settings in [{}, {"window": 0, "interval": 0}, *(dict.fromkeys(kinds, code) for code in CODES)]:
            with self.subTest(settings):
                self.assertEqual(self.assert_reads(edges, self.save(*webgraph(lists, **settings)))["vertices"], 61)

    def test_faults_are_named(self):
        data, properties = webgraph([[1, 2, 3], [0, 2], [3], [0, 1, 2]])
        self.assert_refused(self.read(self.write("g.graph", bytes(range(128, 256))), status=1), ".properties")
        for old, new, phrase in [
            ("arcs=9", "arcs=10", "declares 10"),
            ("arcs=9", "arcs=8", "more arcs"),
            ("nodes=4", "nodes=3", "not valid"),
            ("nodes=4", f"nodes={2**60}", "truncated"),
            ("nodes=4", "", "missing"),
            ("flags=", "flags=RESIDUALS_GOLOMB", "GOLOMB"),
        ]:
            self.assert_refused(self.read(self.save(data, properties.replace(old, new)), status=1), phrase)
        self.save(data, properties)
        self.assert_cuts_refused("g.graph", data, 0)


GRAPHML = """<?xml version="1.0"?><!-- <gexf> --><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="n" for="node" attr.name="weight"/><key id="w" for="edge" attr.name="Weight"><default> 4 </default></key>
<graph edgedefault="undirected"><node id="z"><data key="n">9<edge source="x" target="y"/></data></node>
<edge source="a&amp;" target="é"><data key="w">0.5</data></edge><edge source="b" target="c"/></graph></graphml>"""
GEXF = """<gexf><graph><nodes><node id="z" label="Z"/></nodes><edges><edge source="b" target="c"/>
<edge source="a&amp;" target="é" weight="0.5"/></edges></graph></gexf>"""
GML = """Creator "x [" # a comment
graph [ node [ id 1 label "a&amp;" graphics [ id 9 ] ] node [id 2 label "&#233;"] edge [ source 1 target 2 value 0.5 ]
node [ id 3 label "b" ] node [ id 4 label "c" ] node [ id 5 label "z" ] edge [ source 3 target 4 value 4 ] ]"""
PAJEK = '% note\r\n*Vertices 5\r\n1 "a&" 0.1\r\n2 é\r\n3 b\r\n4 c\r\n5 z\r\n*Arcs\r\n*Edges\r\n1 2 0.5 c Red\r\n3 4 c Red'


class Markup(FormatCase):
    def test_direction_weights_and_isolated_vertices(self):
        for text, weight in [(GRAPHML, 4), (GEXF, 1), (GML, 4), (PAJEK, 1)]:
            for data in [text.encode(), text.encode("utf-8-sig"), gzip.compress(text.encode("utf-16"))]:
                summary = self.assert_reads(f"a& é 0.5|b c {weight}", self.write("g", data))
                self.assertEqual((summary["vertices"], summary["directed"]), (5, False))

    def test_other_forms(self):
        for text, edges, *options in [
            ('<graphml><graph edgedefault="directed"><edge source="1" target="2" directed="false"/>'
             '<node id="2"><graph><edge source="2" target="3"/></graph></node></graph></graphml>', "1 2|2 1|2 3"),
            ('<gexf><graph defaultedgetype="directed"><attributes class="edge"><attribute id="0" title="km"/>'
             '</attributes><edge source="2" target="1"><attvalue for="0" value="7"/></edge></graph></gexf>',
             "2 1 7", "--weight-column", "km"),
            ('graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] edge [ source 2 target 1 ] directed 1 ]', "2 1"),
            ("*vertices 3\n*arcslist\n3 1 2\n*edgeslist\n1 2\n", "3 1|3 2|1 2|2 1"),
            ("*Network x\n*Vertices 3 1\n*Matrix\n0 5\n*Partition p\n*Vertices 3\n1\n1\n2\n", "1 3 5"),
            (GML, "a& é|b c", "--no-weights"),
            ("junk\n" + GEXF, "a& é 0.5|b c 1", "--skip-rows", 1),
        ]:  # fmt: skip
            with self.subTest(text):
                self.assert_reads(edges, self.write("g", text), *options)

    def test_a_late_weight_is_found_in_a_file_and_refused_in_a_long_pipe(self):
        edges = [(i, i + 1, 1) for i in range(9000)] + [(0, 0, 5)]
        body = "".join(f'<edge source="{u}" target="{v}"/>\n' for u, v, _ in edges[:-1])
        end = '<edge source="0" target="0" weight="5"/></graph></gexf>'
        self.assert_reads(edges, self.write("g", "<gexf><graph>" + body + end))
        piped = "<gexf><graph>" + body + " " * (17 << 20) + end
        self.assert_refused(self.read("-", stdin=piped, status=1), ":9001:", "--weight-column weight")
        self.assert_reads(edges, "-", "--weight-column", "weight", stdin=piped)

    def test_faults_are_named(self):
        for text, *phrases in [
            ('<!DOCTYPE graphml [<!ENTITY a "&b;&b;">]>\n<graphml>&a;</graphml>', "g:1:", "entities"),
            ('<!DOCTYPE gexf [<!ENTITY a SYSTEM "secret">]>\n<gexf>&a;</gexf>', "g:1:", "entities"),
            ("<graphml>" + "<a>" * 300, "limit of 256"),
            ("graph [" + " a [" * 300, "limit of 256"),
            ("<graphml><graph/>\n<graph/></graphml>", "g:2:", "more than one"),
            ("<graphml><graph>\n<hyperedge/></graph></graphml>", "g:2:", "hyperedge"),
            ('<gexf><graph>\n<edge source="1"/></graph></gexf>', "g:2:", "no target"),
            (GEXF.replace("0.5", "heavy"), "g:2:", "'heavy'"),
            (GML.replace("target 4", "target 7"), "g:3:", "'7'"),
            ("*Vertices 2\n*Arcs\n1 3\n", "g:3:", "1 to 2"),
            ("*Vertices 4000000000\n", "limit"),
        ]:
            self.assert_refused(self.read(self.write("g", text).name, status=1), *phrases)
        self.assertIn("has no weight", self.read(self.write("g", GML.replace("value 4", ""))).stderr)
        for name, text, first in [("g.graphml", GRAPHML, 0), ("g.gexf", GEXF, 6), ("g.gml", GML, 7)]:
            self.assert_cuts_refused(name, text.encode(), first)


def zip_of(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def tar_of(members):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=tarfile.GNU_FORMAT) as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            data = data if isinstance(data, bytes) else data.encode()
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return out.getvalue()


def lz4_of(data):
    block = lz4_literals(data)
    return b"\x04\x22\x4d\x18\x60\x40\x82" + struct.pack("<I", len(block)) + block + bytes(4)


def zstd_of(data):
    return subprocess.run(["zstd"], input=data, capture_output=True, check=True).stdout


KONECT = {"g/README.g": "Hello", "g/meta.g": "a: b", "g/out.g": "% sym unweighted\n1 2\n2 3\n", "g/ent.g.name": "x"}


class Archives(FormatCase):
    def test_files_and_pipes_are_unpacked(self):
        text = b"1 2\n2 3\n"
        for data in [
            lzma.compress(text[:5]) + lzma.compress(text[5:]),
            bz2.compress(text[:5]) + bz2.compress(text[5:]),
            lz4_of(text),
            bz2.compress(tar_of(KONECT)),
            zip_of({"readme.html": "<html>", "__MACOSX/._é.csv": "\0", "é.csv": text}),
            lzma.compress(tar_of({"./g.txt.gz": gzip.compress(text)})),
        ]:
            self.assert_reads(PATH, self.write("g", data))
            self.assert_reads(PATH, "-", stdin=data)
        self.assertEqual(sorted(path.name for path in self.folder.iterdir()), ["b", "g"])

    def test_the_graph_is_found_among_the_members(self):
        matrix = "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2 3\n"
        graph, properties = webgraph([[], [2], [3], []])
        for members, vertices in [
            ({"g.node_labels": "1,7\n", "g.edges": "1,2\n2,3\n"}, 3),
            ({"g/g_coord.mtx": "junk", "g/g.mtx": matrix}, 3),
            ({"g.v": "1\n2\n3\n4\n", "g.e": "1 2\n2 3\n", "g-BFS": "1 0\n", "g.properties": "graph.g.directed = false"}, 4),
            ({"part-1": "2 3\n", "part-0": "1 2\n", "_SUCCESS": ""}, 3),
            ({"g.graph": graph, "g.properties": properties}, 4),
            ({"g.parquet": parquet(edge_columns([(1, 2), (2, 3)]))}, 3),
        ]:
            for data in [zip_of(members), zstd_of(tar_of(members))]:
                self.assertEqual(self.assert_reads(PATH, self.write("g", data))["vertices"], vertices)

    def test_members_can_be_named(self):
        data = zip_of({"a.edges": "7 8\n", "x/b.edges": "1 2\n2 3\n", "v.txt": "9\n"})
        self.assert_refused(self.read(self.write("g.zip", data).name, status=1), "g.zip/x/b.edges")
        self.assert_refused(self.read("-", stdin=data, status=1), "ARCHIVE/MEMBER")
        self.assertEqual(self.assert_reads(PATH, "g.zip/x/b.edges", "--vertices", "g.zip/v.txt")["vertices"], 4)
        self.assert_reads(PATH, "g.zip/x")
        self.assert_refused(self.read("g.zip/c", status=1), "no such file")
        two = bz2.compress(tar_of({**KONECT, "h/out.h": "5 6\n"}))
        self.assert_refused(self.read(self.write("g", two), status=1), "h/out.h")

    def test_ranks_share_the_members(self):
        edges = random_edges(3000)
        self.write("g", gzip.compress(tar_of({f"part-{i}": lines(edges[i::7]) for i in range(7)})))
        self.assertEqual(self.assert_reads(edges, "g", "-n", 3, "-p", 3)["duplicates_merged"], 0)

    def test_damage_and_limits(self):
        text = lines(random_edges(9)).encode()
        for data in [lzma.compress(text), bz2.compress(text), lz4_of(text), zip_of({"g": text}), gzip.compress(tar_of(KONECT))]:
            self.assert_cuts_refused("g", data, 10)
        nested = text
        for _ in range(5):
            nested = lzma.compress(nested, preset=0)
        stored = zip_of({"g": text})
        for data, phrase in [
            (tar_of({"a": text, "b": text})[:1024], "truncated"),
            (stored[:14] + b"\0" + stored[15:].replace(stored[14:18], b"\0" + stored[15:18]), "CRC"),
            (nested, "4 layers"),
            (gzip.compress(zstd_of(b"#" * 4095 + b"\n") * 30_000), "limit of 64 MiB"),
            (zip_of({"[Content_Types].xml": "<a/>"}), "workbook"),
            (zip_of({"README": "x"}), "no such file"),
        ]:
            self.assert_refused(self.read(self.write("g", data), status=1), phrase)


@needs_data
class Published(InputCase):
    def test_each_sample_has_its_counts(self):
        for pattern, expected in [
            ("parquet/[dp]*", (1005, 25_571, True, 820_440.25)),
            ("markup/networkx.*", (78, 254, False, 820)),
            ("markup/igraph.*", (34, 78, True, 0)),
        ]:
            paths = sorted((DATA / "formats").glob(pattern))
            self.assertGreater(len(paths), 2)
            for path in paths:
                summary = self.summary(path, "--strict")
                weight = sum(float(edge.split()[2]) for edge in self.edges()) if summary["weighted"] else 0
                self.assertEqual((summary["vertices"], summary["edges"], summary["directed"], weight), expected)

    def test_the_apache_samples_have_their_values(self):
        for name in ["delta_binary_packed", "delta_byte_array", "delta_encoding_required_column"]:
            with open(DATA / f"formats/parquet/apache/{name}_expect.csv") as file:
                columns = list(zip(*list(csv.reader(file))[1:]))
            whole = [i for i, column in enumerate(columns) if all(column)]
            pairs = list(zip(whole, whole[1:] + whole[:1]))
            for a, b in [pair for pair in (pairs if FULL else pairs[-4:]) if pair[0] != pair[1]]:
                flags = ["--source-column", a + 1, "--target-column", b + 1, "--no-weights"]
                self.read(DATA / f"formats/parquet/apache/{name}.parquet", *flags)
                self.assertEqual(self.edges(), sorted({f"{u} {v}" for u, v in zip(columns[a], columns[b])}))

    def test_the_web_graph_has_the_arcs_of_its_text(self):
        summary = self.summary(DATA / "formats/webgraph/cnr-2000.graph", "--strict")
        self.assertEqual((summary["vertices"], summary["edges"]), (325_557, 3_216_152))
        if FULL:
            decoded = self.gpart("export", "edges", "b").stdout
            self.read(DATA / "graphs/cnr-2000.txt.gz")
            self.assertTrue(decoded == self.gpart("export", "edges", "b").stdout)
