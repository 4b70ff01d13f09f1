"""Parquet, NumPy and WebGraph files give the graph that was written, or a clear error."""

import csv
import itertools
import random
import struct

from harness import DATA, EMULATED, FULL, SANITIZED, needs_data
from misread_cases import PAIRS, RATINGS, SHUFFLED
from reading import InputCase, random_edges
from writers import CODECS, CODES, edge_columns, npy, parquet, webgraph, zip_of


class Parquet(InputCase):
    def test_every_encoding_codec_and_page_version(self):
        edges = random_edges(700)
        named = [(f"vertex{u}", f"é{v}", w) for u, v, w in edges]
        codecs = itertools.cycle(sorted(set(CODECS) - {"brotli"}))
        for encoding, version in itertools.product(
            ["plain", "dictionary", "delta", "split"], [1, 2]
        ):
            for rows, kinds in [
                (edges, ("int32", "int64", "float")),
                (named, ("string", "string", "int64")),
            ]:
                with self.subTest(encoding=encoding, version=version, kinds=kinds):
                    data = parquet(
                        edge_columns(rows, kinds), encoding, next(codecs), 300, 140, version, True
                    )
                    self.assert_reads(rows, self.write("g", data))

    def test_ids_and_weights_of_every_type(self):
        uuid = "00010203-0405-0607-0809-0a0b0c0d0e0f"
        for kinds, row, edge in [
            (
                ("uint32", "uint64", "cents"),
                (2**32 - 1, 2**64 - 1, -105),
                f"{2**32 - 1} {2**64 - 1} -1.05",
            ),
            (("int32", "int64", "string"), (-41, -(2**63), "2.5"), f"-41 {-(2**63)} 2.5"),
            (("half", "half", "half"), (2047.0, 0.0, -0.375), "2047 0 -0.375"),
            (("double", "float", "int32"), (12.0, 3.0, -7), "12 3 -7"),
            (
                ("uuid", "decimal", "cents"),
                (bytes(range(16)), (2**63).to_bytes(9, "big"), 5),
                f"{uuid} {2**63} 0.05",
            ),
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
            (
                {"x": three, "y": two, "z": one},
                "1 2 3",
                "--source-column=z",
                "--target-column=2",
                "--weight-column=x",
            ),
        ]:
            self.assert_reads(edge, self.write("g", parquet(columns)), *options)
        self.assertIn(
            "--bipartite",
            self.read(self.write("g", parquet({"user_id": one, "item_id": one}))).stderr,
        )

    def test_the_index_of_pandas_is_where_pandas_shows_it(self):
        one, two, three = ("int64", [1]), ("int64", [2]), ("int64", [3])
        unnamed, counted = "__index_level_0__", {"kind": "range", "start": 0}
        by_number = ["--source-column=3", "--target-column=1"]
        for columns, index, edge, *options in [
            ({"b": two, "a": one}, ["a"], "1 2"),
            ({"count": three, "src": one, "dst": two}, ["src", "dst"], "1 2 3"),
            ({"src": one, "dst": two, "row": three}, ["row"], "1 2"),
            ({"a": one, "b": two, unnamed: three}, [unnamed], "1 2"),
            ({"a": one, "b": two, unnamed: three}, [unnamed], "3 1", *by_number),
            ({"a": one, "kind": two}, [counted], "1 2"),
        ]:
            self.assert_reads(edge, self.write("g", parquet(columns, index=index)), *options)

    def test_values_are_judged_as_in_a_table(self):
        def unnamed(rows, kinds=("int64",) * 3):
            columns = {
                str(i): column for i, column in enumerate(edge_columns(rows, kinds).values())
            }
            return self.write("g", parquet(columns, "dictionary", "zstd", page_rows=600))

        triples = [(f"v{u}", f"r{v % 3}", f"v{v}") for u, v in SHUFFLED]
        self.assert_reads([row[::2] for row in triples], unnamed(triples, ("string",) * 3))
        for rows, cause in [
            ([(i, *pair) for i, pair in enumerate(PAIRS)], "a row number"),
            ([(*pair, 1_600_000_000 + i) for i, pair in enumerate(PAIRS)], "a time"),
            (RATINGS, "two kinds"),
        ]:
            self.assert_refused(self.read(unnamed(rows), "--strict", status=1), cause)
        sparse = {
            "src": ("int64", [1, 2]), "dst": ("int64", [2, 3]), "note": ("string", ["", None])
        }
        self.assert_reads("1 2|2 3", self.write("g", parquet(sparse)))

    def test_folders_pipes_threads_and_ranks_agree(self):
        edges = random_edges(40_000)
        data = parquet(edge_columns(edges), "plain", "snappy", 9000, 2500)
        self.write("out/day=1/part-0.snappy.parquet", data)
        self.write(
            "out/day=2/part-0.snappy.parquet", parquet({"src": ("int64", []), "dst": ("int64", [])})
        )
        self.write("out/_SUCCESS", "")
        self.assert_reads(edges, "out", "--threads", 3)
        self.assertEqual(self.assert_reads(edges, "out", "-n", 3, "-p", 3)["duplicates_merged"], 0)
        self.assert_reads(edges, "-", "--threads", 1, stdin=data)
        self.write("out/_delta_log/0.json", "{}")
        self.assert_refused(self.read("out", "--strict", status=1), "Delta Lake")

    def test_faults_are_named(self):
        rows = [(i, i, 1) for i in range(500)]
        checked = parquet(edge_columns(rows), checked=True)
        for data, *phrases in [
            (
                parquet(edge_columns(rows + [(1, None, 1), (2, 2, 2)]), group_rows=200),
                "row 501",
                "'dst'",
                "null",
            ),
            (
                parquet(edge_columns(rows + [(1, 1, None), (2, 2, 2)]), version=2),
                "row 501",
                "--no-weights",
            ),
            (parquet(edge_columns(rows + [(1, 1, float("inf"))])), "row 501", "not finite"),
            (parquet(edge_columns([(1, 2.0**60)], ("int64", "double"))), "row 1", "too large"),
            (parquet(edge_columns(rows), codec="brotli"), "Brotli"),
            (
                parquet({"src": ("nested", [0]), "dst": ("int64", [1])}),
                "'src'",
                "lists",
                "--source-column",
            ),
            (checked[:99] + b"\xff" + checked[100:], "checksum"),
            (b"PAR1\0" + struct.pack("<I", 2**31) + b"PAR1", "footer"),
            (b"PAR1\0" + b"\x1c" * 9999 + struct.pack("<I", 9999) + b"PAR1", "footer"),
        ]:
            self.assert_refused(self.read(self.write("g", data), status=1), *phrases)
        self.assert_cuts_refused("g.parquet", parquet(edge_columns(rows[:3])), 0)


class Arrays(InputCase):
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


class Budget(InputCase):
    """Files that are read at offsets, from streams that have none."""

    def test_a_stream_larger_than_the_budget_is_spilled(self):
        edges = [edge[:2] for edge in random_edges(3000)]
        table = parquet(edge_columns(edges))
        footer = len(table) - 8 - struct.unpack("<I", table[-8:-4])[0]
        padding = bytes(48 << 20)
        padded = table[:footer] + padding + table[footer:]
        header = npy([[]], shape=(2, len(padding) // 16))
        array = header + padding[:-8] + struct.pack("<q", 7)
        self.write("g.zip", zip_of({"g.parquet": padded}))
        measured = not (SANITIZED or EMULATED)
        budget = ["--memory", "44M" if measured else "300M", "--threads", 1]
        for rows, name, data in [(edges, "g.zip", b""), ("0 0|0 7", "-", array)]:
            summary = self.assert_reads(rows, name, *budget, stdin=data)
            if measured:
                self.assertLessEqual(summary["peak_memory_bytes"], 44 << 20)
        self.assertEqual(sorted(path.name for path in self.folder.iterdir()), ["b", "g.zip"])


class WebGraph(InputCase):
    def save(self, data, properties):
        self.write("g.properties", properties)
        return self.write("g.graph", data).name

    def test_every_code(self):
        draw = random.Random(1)
        lists = [sorted(draw.sample(range(30), draw.randrange(20))) for _ in range(60)] + [[]]
        edges = [(u, v) for u, row in enumerate(lists) for v in row]
        kinds = "OUTDEGREES REFERENCES BLOCK_COUNT BLOCKS RESIDUALS".split()
        for settings in [
            {},
            {"window": 0, "interval": 0},
            *(dict.fromkeys(kinds, code) for code in CODES),
        ]:
            with self.subTest(settings):
                self.assertEqual(
                    self.assert_reads(edges, self.save(*webgraph(lists, **settings)))["vertices"],
                    61,
                )

    def test_faults_are_named(self):
        data, properties = webgraph([[1, 2, 3], [0, 2], [3], [0, 1, 2]])
        self.assert_refused(
            self.read(self.write("g.graph", bytes(range(128, 256))), status=1), ".properties"
        )
        for old, new, phrase in [
            ("arcs=9", "arcs=10", "declares 10"),
            ("arcs=9", "arcs=8", "more arcs"),
            ("nodes=4", "nodes=3", "not valid"),
            ("nodes=4", f"nodes={2**60}", "truncated"),
            ("nodes=4", "", "missing"),
            ("flags=", "flags=RESIDUALS_GOLOMB", "GOLOMB"),
        ]:
            self.assert_refused(
                self.read(self.save(data, properties.replace(old, new)), status=1), phrase
            )
        self.save(data, properties)
        self.assert_cuts_refused("g.graph", data, 0)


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
                weight = (
                    sum(float(edge.split()[2]) for edge in self.edges())
                    if summary["weighted"]
                    else 0
                )
                self.assertEqual(
                    (summary["vertices"], summary["edges"], summary["directed"], weight), expected
                )

    def test_the_apache_samples_have_their_values(self):
        for name in ["delta_binary_packed", "delta_byte_array", "delta_encoding_required_column"]:
            with open(DATA / f"formats/parquet/apache/{name}_expect.csv") as file:
                columns = list(zip(*list(csv.reader(file))[1:]))
            whole = [i for i, column in enumerate(columns) if all(column)]
            pairs = list(zip(whole, whole[1:] + whole[:1]))
            for a, b in [pair for pair in (pairs if FULL else pairs[-4:]) if pair[0] != pair[1]]:
                flags = ["--source-column", a + 1, "--target-column", b + 1, "--no-weights"]
                self.read(DATA / f"formats/parquet/apache/{name}.parquet", *flags)
                self.assertEqual(
                    self.edges(), sorted({f"{u} {v}" for u, v in zip(columns[a], columns[b])})
                )

    def test_the_web_graph_has_the_arcs_of_its_text(self):
        summary = self.summary(*DATA.glob("formats/webgraph/cnr-2000.*"), "--strict")
        self.assertEqual((summary["vertices"], summary["edges"]), (325_557, 3_216_152))
        if FULL:
            decoded = self.gpart("export", "edges", "b").stdout
            self.read(DATA / "graphs/cnr-2000.txt.gz")
            self.assertTrue(decoded == self.gpart("export", "edges", "b").stdout)
