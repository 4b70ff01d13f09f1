"""gpart export parts and dgl: folders for other systems."""

import json

from harness import Case, table

RING = [(v, (v + 1) % 40) for v in range(40)]


class ExportFolders(Case):
    def files(self, name):
        return {path.name: path.read_text() for path in (self.folder / name).iterdir()}

    def masters(self, bundle):
        return {v: part for v, part, _ in table(self.gpart("export", "vertices", bundle).stdout)}

    def test_parts_hold_the_edges_and_read_back(self):
        for number, edges in enumerate([RING, [(f"v{u}", f"v{v}", u / 4) for u, v in RING[:3]]]):
            bundle = self.partition(edges, "-p", 5, "-m", "dbh")
            self.gpart("export", "parts", bundle, "-o", f"out{number}/")
            expected = {f"part-{part:05}.tsv": [] for part in range(5)}
            for u, v, part, *weight in table(self.gpart("export", "edges", bundle).stdout):
                expected[f"part-{int(part):05}.tsv"].append([u, v, *weight])
            found = {name: table(text) for name, text in self.files(f"out{number}").items()}
            self.assertEqual(found, expected)
            self.assertEqual(sum(map(len, found.values())), len(edges))
        again = self.gpart("partition", "out0", "-o", "again", "--json").stdout
        self.assertEqual(json.loads(again)["edges"], len(RING))

    def test_dgl_has_a_line_per_node(self):
        bundle = self.partition(RING, "-p", 4, "-m", "metis")
        (self.folder / "out").mkdir()
        self.assertEqual(self.gpart("export", "dgl", bundle, "-o", "out").stderr, "")
        files, masters = self.files("out"), self.masters(bundle)
        meta = json.loads(files.pop("partition_meta.json"))
        self.assertEqual(meta, {"algo_name": "metis", "num_parts": 4, "version": "1.0.0"})
        self.assertEqual(files, {"_N.txt": "".join(f"{masters[str(v)]}\n" for v in range(40))})

    def test_dgl_keeps_each_id_on_its_line_across_gaps(self):
        bundle = self.partition([(1000 * u + 7, 1000 * v + 7) for u, v in RING], "-p", 3)
        for name, options, nodes in (("a", [], 39008), ("b", ["--nodes", 70000], 70000)):
            done = self.gpart("export", "dgl", bundle, "-o", name, "--node-type", "paper", *options)
            self.assertEqual("not in the bundle" in done.stderr, not options)
            parts = self.files(name)["paper.txt"].split()
            self.assertEqual(len(parts), nodes)
            for vertex, part in self.masters(bundle).items():
                self.assertEqual(parts[int(vertex)], part)
            for part in "012":
                self.assertAlmostEqual(parts.count(part), nodes / 3, delta=40)

    def test_dgl_renumbers_strings_and_sparse_ids(self):
        for name, spell, options in (("a", "v{}", []), ("b", "{}7000000000", ["--renumber"])):
            edges = [(spell.format(u + 1), spell.format(v + 1)) for u, v in RING]
            bundle = self.partition(edges, "-p", 3, "-m", "metis")
            self.gpart("export", "dgl", bundle, "-o", name, *options)
            files = self.files(name)
            found = list(zip(files["ids.tsv"].split(), files["_N.txt"].split()))
            self.assertEqual(found, list(self.masters(bundle).items()))

    def test_refusals_leave_nothing(self):
        bundle = self.partition([(1, 2), (2, 10**12)], "-p", 2)
        self.write("used/mine.txt", "kept")
        before = sorted(self.folder.rglob("*"))
        for arguments, phrase in [
            (["parts", bundle], "-o FOLDER"),
            (["parts", bundle, "-o", "used"], "not empty"),
            (["parts", bundle, "-o", "edges.txt"], "Not a directory"),
            (["parts", bundle, "-o", "no/such"], "No such file"),
            (["parts", bundle, "-o", "out", "--renumber"], "export dgl"),
            (["dgl", bundle, "-o", "out"], "--renumber"),
            (["dgl", bundle, "-o", "out", "--nodes", 5], "too few"),
            (["dgl", bundle, "-o", "out", "--renumber", "--node-type", "a/b"], "--node-type"),
        ]:
            self.assert_refused(self.gpart("export", *arguments, status=None), phrase)
        self.assertEqual(sorted(self.folder.rglob("*")), before)
        (bundle / "part-00001.bin").write_bytes(b"damaged")
        self.assert_refused(self.gpart("export", "parts", bundle, "-o", "out", status=None))
        self.assertEqual(sorted(self.folder.rglob("*")), before)
