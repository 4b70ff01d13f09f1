"""Compressed files and archives are read as they come, and damaged ones refused."""

import bz2
import gzip
import io
import lzma
import struct
import subprocess
import tarfile

from harness import lines
from reading import InputCase, random_edges
from writers import edge_columns, lz4_literals, parquet, webgraph, zip_of

PATH = "1 2|2 3"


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


KONECT = {
    "g/README.g": "Hello",
    "g/meta.g": "a: b",
    "g/out.g": "% sym unweighted\n1 2\n2 3\n",
    "g/ent.g.name": "x",
}


class Archives(InputCase):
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
            (
                {
                    "g.v": "1\n2\n3\n4\n",
                    "g.e": "1 2\n2 3\n",
                    "g-BFS": "1 0\n",
                    "g.properties": "graph.g.directed = false",
                },
                4,
            ),
            ({"part-1": "2 3\n", "part-0": "1 2\n", "_SUCCESS": ""}, 3),
            ({"g.graph": graph, "g.properties": properties}, 4),
            ({"g.parquet": parquet(edge_columns([(1, 2), (2, 3)]))}, 3),
        ]:
            for data in [zip_of(members), zstd_of(tar_of(members))]:
                self.assertEqual(
                    self.assert_reads(PATH, self.write("g", data))["vertices"], vertices
                )

    def test_members_can_be_named(self):
        data = zip_of({"a.edges": "7 8\n", "x/b.edges": "1 2\n2 3\n", "v.txt": "9\n"})
        self.assert_refused(self.read(self.write("g.zip", data).name, status=1), "g.zip/x/b.edges")
        self.assert_refused(self.read("-", stdin=data, status=1), "ARCHIVE/MEMBER")
        self.assertEqual(
            self.assert_reads(PATH, "g.zip/x/b.edges", "--vertices", "g.zip/v.txt")["vertices"], 4
        )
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
        for data in [
            lzma.compress(text),
            bz2.compress(text),
            lz4_of(text),
            zip_of({"g": text}),
            gzip.compress(tar_of(KONECT)),
        ]:
            self.assert_cuts_refused("g", data, 10)
        nested = text
        for _ in range(5):
            nested = lzma.compress(nested, preset=0)
        stored = zip_of({"g": text})
        for data, phrase in [
            (tar_of({"a": text, "b": text})[:1024], "truncated"),
            (
                stored[:14] + b"\0" + stored[15:].replace(stored[14:18], b"\0" + stored[15:18]),
                "CRC",
            ),
            (nested, "4 layers"),
            (gzip.compress(zstd_of(b"#" * 4095 + b"\n") * 30_000), "limit of 64 MiB"),
            (zip_of({"[Content_Types].xml": "<a/>"}), "workbook"),
            (zip_of({"README": "x"}), "no such file"),
        ]:
            self.assert_refused(self.read(self.write("g", data), status=1), phrase)
