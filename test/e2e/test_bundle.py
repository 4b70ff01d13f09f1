"""The bundle format against a second implementation: reading, exporting, and crafted files."""

import copy
import random
import shutil
import struct
import unittest
from collections import defaultdict

import bundle_format as fmt
from harness import FULL, Case, lines, table

WEIGHTS = {
    "none": None,
    "integers": lambda dice: dice.randrange(2**40),
    "floats": lambda dice: dice.randrange(-999, 999) / 8,
    "doubles": lambda dice: dice.random() * 10 ** dice.randrange(-300, 300),
}


def random_graph(seed, named=False, directed=True, weigh=None, vertices=40, edges=150):
    """Maps each edge, as a pair of ids, to a tuple of its weight if it has one."""
    dice = random.Random(seed)
    ids = {
        f"é{dice.random():.4f}" if named else dice.getrandbits(dice.choice([8, 64]))
        for _ in range(vertices)
    }
    ids = sorted(ids)
    pairs = (dice.choices(ids, k=2) for _ in range(edges))
    return {
        tuple(pair if directed else sorted(pair)): (weigh(dice),) if weigh else () for pair in pairs
    }


class Reading(Case):
    def check(self, graph, directed, *options):
        direction = "--directed" if directed else "--undirected"
        path = self.partition(
            [(*ends, *weight) for ends, weight in graph.items()], direction, "--no-header", *options
        )
        self.gpart("verify", path)
        edges = list(fmt.Bundle(path).edges())
        expected = sorted((str(u), str(v), *map(float, weight)) for (u, v), weight in graph.items())
        self.assertEqual(sorted((u, v, *weight) for u, v, _, *weight in edges), expected)
        exported = table(self.gpart("export", "edges", path).stdout)
        self.assertEqual(
            [(u, v, int(part), *map(float, weight)) for u, v, part, *weight in exported], edges
        )
        return path, edges

    def test_every_kind_of_graph_reads_back(self):
        for seed, (kind, weigh) in enumerate(WEIGHTS.items()):
            named, directed = seed % 2 == 1, seed < 2
            with self.subTest(weights=kind):
                self.check(random_graph(seed, named, directed, weigh), directed, "-p3", "-mebg")

    def test_sections_of_several_frames(self):
        self.check(
            random_graph(1, weigh=WEIGHTS["floats"], vertices=3000, edges=90000),
            True,
            "-p1",
            "-mrandom",
        )

    def test_vertices_and_metis(self):
        for named, directed in ((False, True), (True, False)):
            graph = random_graph(7, named, directed)
            alone = "zed" if named else 2**64 - 1
            self.write("vertices.txt", f"{alone}\n")
            path, edges = self.check(graph, directed, "-p4", "-mdbh", "--vertices", "vertices.txt")
            ids = [str(v) for v in sorted({alone, *(v for ends in graph for v in ends)})]
            homes, neighbours = defaultdict(set), defaultdict(set)
            for u, v, part in edges:
                for end, other in ((u, v), (v, u)):
                    homes[end].add(part)
                    neighbours[end] |= {ids.index(other) + 1} if u != v else set()

            rows = table(self.gpart("export", "vertices", path).stdout)
            self.assertEqual([row[0] for row in rows], ids)
            for name, master, replicas in rows:
                self.assertEqual(len(homes[name] | {int(master)}), int(replicas))
            header = (len(ids), sum(map(len, neighbours.values())) // 2)
            self.gpart("export", "metis", path, "-o", "out.graph")
            self.assertEqual(
                (self.folder / "out.graph").read_text(),
                lines([header, *(sorted(neighbours[v]) for v in ids)]),
            )

    def test_export_is_the_same_at_any_thread_count(self):
        self.gpart("generate", "social", "--scale", 14, "-o", "g.txt")
        path = self.partition("g.txt", "-p5", "-mdbh")
        for kind in ("edges", "vertices", "metis"):
            outputs = {self.gpart("export", kind, path, "--threads", n).stdout for n in (1, 3)}
            self.assertEqual(len(outputs), 1)

    def test_an_empty_graph(self):
        path = self.partition([], "-p3")
        self.gpart("verify", path)
        outputs = [
            self.gpart("export", kind, path).stdout for kind in ("edges", "vertices", "metis")
        ]
        self.assertEqual(outputs, ["", "", "0 0\n"])

    def test_what_is_not_a_bundle(self):
        self.write("graph.txt", "1 2\n")
        self.write("site/manifest.json", '{"name": "a web application"}')
        for name, phrase in {
            "graph.txt": "not a bundle",
            "site": "not the manifest",
            "gone": "No such",
        }.items():
            self.assert_refused(self.gpart("verify", name, status=1), name, phrase)
        self.assert_refused(self.gpart("export", "edge", "site", status=2), "edges")


def put(kind, at, value, part=0):
    """An edit that replaces an item with a number, or with a function of what it was."""

    def edit(bundle):
        items = bundle.parts[part][kind]
        items[at] = value(items[at]) if callable(value) else value

    return edit


def claim(name, value):
    return lambda bundle: bundle.manifest["parts"][0].update({name: value})


def claim_count(kind, count):
    return lambda bundle: setattr(bundle.parts[0].sections[kind], "count", count)


def claim_vertices(count):
    def edit(bundle):
        bundle.manifest["parts"][0]["vertices"] = bundle.parts[0].vertices = count
        bundle.parts[0].sections[fmt.KEYS].count = count

    return edit


def swap(kind, first, second):
    def edit(bundle):
        items = bundle.parts[0][kind]
        items[first], items[second] = items[second], items[first]

    return edit


def misstate_kinds(bundle):
    """Calls a mirror with both kinds of edge in-only, on both sides and in the summary."""
    for items in (bundle.parts[0][fmt.TO_MASTERS], bundle.parts[1][fmt.TO_MIRRORS]):
        items[2:4] = items[2] - 1, items[3] + 1
    bundle.manifest["parts"][0]["mirrors_with_out"] -= 1


def store_weight(weight):
    def edit(bundle):
        part = bundle.parts[0]
        bits = [struct.unpack("<Q", struct.pack("<d", w))[0] for w in [weight, *part.weights()[1:]]]
        part.sections[fmt.WEIGHTS] = fmt.Section(bits, fmt.DOUBLES)

    return edit


# Each must stop every reader, with this phrase.
IMPOSSIBLE = [
    (claim_vertices(10**18), '"vertices"'),
    (claim_vertices(2**31 - 1), '"vertices"'),
    (claim_count(fmt.LABEL_NAMES, 2**62), "could hold"),
    (claim_count(fmt.ROW_LENGTHS, 1000), "wrong count"),
    (claim("masters", 1000), '"masters"'),
    (claim("mirror_edges", 0), "edges disagree"),
    (claim("mirrors_with_in", 0), "routes disagree"),
    (lambda bundle: bundle.manifest.update(parts=[]), "no parts"),
    (lambda bundle: bundle.manifest.update(machines=2), '"machines"'),
    (lambda bundle: bundle.manifest.pop("directed"), '"directed"'),
    (lambda bundle: bundle.manifest.update(version=2), "newer"),
    (lambda bundle: setattr(bundle.parts[1], "version", 2), "newer"),
    (lambda bundle: setattr(bundle.parts[1], "number", 0), "holds part 0"),
    (lambda bundle: setattr(bundle.parts[0], "inner", 1000), "header disagrees"),
    (lambda bundle: bundle.parts[0].sections.pop(fmt.TARGET_GAPS), "no section of target gaps"),
    (lambda bundle: bundle.parts[0].sections.update({99: fmt.Section([1])}), "newer release"),
    (lambda bundle: setattr(bundle.parts[0].sections[fmt.KEYS], "encoding", 9), "newer release"),
    (put(fmt.ROW_LENGTHS, 0, lambda length: length + 1), "do not add up"),
    (put(fmt.ROW_LENGTHS, 0, lambda length: length + 2**32), "do not add up"),
    (put(fmt.FIRST_TARGETS, 0, 1000), "out of range"),
    (put(fmt.FIRST_TARGETS, -1, 2**32), "out of range"),
    (put(fmt.TARGET_GAPS, 0, 1000), "out of range"),
    (put(fmt.TARGET_GAPS, 0, 2**32 - 1), "out of range"),
    (put(fmt.TARGET_GAPS, -1, 2**64 - 1), "out of range"),
    (put(fmt.TO_MASTERS, 0, 0), "route is impossible"),
    (put(fmt.TO_MASTERS, 4, 5), "route is impossible"),
    (put(fmt.TO_MASTERS, 2, lambda count: count + 2**32), "route is impossible"),
    (put(fmt.TO_MASTERS, 2, lambda count: count + 1), "do not add up"),
    (put(fmt.TO_MIRRORS, 2, 2**31 - 1), "wrong count"),
    (put(fmt.SHARED_MASTERS, 0, 1000), "out of range"),
    (
        lambda bundle: put(fmt.SHARED_MASTERS, 0, bundle.parts[0][fmt.SHARED_MASTERS][1])(bundle),
        "repeat",
    ),
    (misstate_kinds, "misstate"),
]

# These lie in sections that not every command reads, or take the whole graph to see.
INCONSISTENT = [
    (store_weight(float("nan")), "weight"),
    (store_weight(-1.0), "weights disagree"),
    (put(fmt.WEIGHTS, 0, 2**53 + 1), "weight is out of range"),
    (claim("max_key", "0"), "keys disagree"),
    (put(fmt.LABELS, 0, 99), "out of range"),
    (put(fmt.LABELS, -1, 0), "another label"),
    (put(fmt.NAMES, -1, ord("x")), "malformed"),
    (put(fmt.NAMES, 1, 0), "no name"),
    (put(fmt.NAMES, 0, ord("!")), "out of order"),
    (swap(fmt.SHARED_MASTERS, 0, 1), "disagree on the route"),
    (put(fmt.IN_DEGREES, -1, 999), "another degree"),
    (put(fmt.OUT_DEGREES, 0, 0), "more edges than its degree"),
    (lambda bundle: bundle.manifest.update(edge_cut=True), "edge-cut"),
    (
        lambda bundle: [
            items.__setitem__(slice(None), [99] * len(items))
            for items in (p[fmt.IN_DEGREES] for p in bundle.parts)
        ],
        "wrong degree",
    ),
]


class Faults(Case):
    def setUp(self):
        super().setUp()
        graph = random_graph(3, named=True, weigh=lambda dice: dice.randrange(1, 9), vertices=30)
        ids = sorted({v for ends in graph for v in ends})
        self.write("labels.txt", lines((v, "abc"[i % 3]) for i, v in enumerate(ids)))
        self.options = ["-p3", "-mrandom", "--no-header", "--vertices", "labels.txt"]
        self.sound = self.partition(
            [(*ends, *weight) for ends, weight in graph.items()], *self.options
        )
        self.path = self.folder / "crafted"
        self.source = ids[0]

    def search(self, path, status=0):
        return self.gengine("run", "sssp", path, "--source", self.source, status=status)

    def craft(self, original, edit):
        bundle = copy.deepcopy(original)
        edit(bundle)
        bundle.save(self.path)

    def test_impossible_files_with_valid_checksums(self):
        original = fmt.Bundle(self.sound)
        for number, (edit, phrase) in enumerate(IMPOSSIBLE + INCONSISTENT):
            with self.subTest(number=number, phrase=phrase):
                self.craft(original, edit)
                self.assert_refused(self.gpart("verify", self.path, status=1), "crafted", phrase)
                if number < len(IMPOSSIBLE):
                    self.assert_refused(self.gpart("report", self.path, status=1), phrase)
                    self.assert_refused(self.search(self.path, status=1), phrase)

    def test_the_engine_refuses_routes_whose_sides_differ(self):
        self.craft(fmt.Bundle(self.sound), swap(fmt.SHARED_MASTERS, 0, 1))
        self.assert_refused(self.search(self.path, status=1), "route")

    def test_verify_finds_a_second_master(self):
        bundle = fmt.Bundle(self.partition([(1, 2), (3, 4)], "-p1"))
        keys = bundle.parts[0][fmt.KEYS]
        keys[keys.index(1)] = 3
        bundle.save(self.path)
        self.assert_refused(self.gpart("verify", self.path, status=1), "key 3 has two masters")

    def test_verify_finds_an_edge_in_two_parts(self):
        tries = (self.partition([(1, 2), (2, 1)], "-p2", "-mhash", "--seed", n) for n in range(99))
        bundle = next(b for b in map(fmt.Bundle, tries) if b.parts[0].edges == 1)
        bundle.manifest["directed"] = False
        for part, summary in zip(bundle.parts, bundle.manifest["parts"]):
            part[fmt.ROW_LENGTHS][:], part[
                fmt.FIRST_TARGETS
            ][:], part[fmt.OUT_DEGREES][:] = [1, 0], [1], [2, 2]
            for items in (part[fmt.TO_MASTERS], part[fmt.TO_MIRRORS]):
                items[1:] = [0, sum(items[1:]), 0] if items else []
            summary["mirrors_with_in"] = summary["mirrors_with_out"] = part.vertices - part.masters
        bundle.save(self.path)
        self.assert_refused(self.gpart("verify", self.path, status=1), "more than one part")

    def test_a_later_release_may_add_members_and_skippable_sections(self):
        def extend(bundle):
            bundle.manifest["added"] = bundle.manifest["parts"][0]["added"] = {"any": [1.5, None]}
            part = bundle.parts[0]
            part.sections = {
                99: fmt.Section([7], 42, required=False),
                **dict(reversed(part.sections.items())),
            }

        self.craft(fmt.Bundle(self.sound), extend)
        self.gpart("verify", self.path)
        self.assertEqual(self.search(self.path).stdout, self.search(self.sound).stdout)
        file = self.path / "part-00000.bin"
        data = bytearray(file.read_bytes())
        data[data.index(b"\x28\xb5\x2f\xfd")] ^= 1
        file.write_bytes(data)
        self.assert_refused(self.gpart("verify", self.path, status=1), "checksum")

    def test_missing_foreign_and_misplaced_parts(self):
        other = self.partition("edges.txt", *self.options, "--seed=2", name="other")
        cases = {
            None: "missing",
            other / "part-00001.bin": "another bundle",
            self.sound / "part-00002.bin": "holds part 2",
        }
        for replacement, phrase in cases.items():
            shutil.copytree(self.sound, self.path, dirs_exist_ok=True)
            (self.path / "part-00001.bin").unlink()
            if replacement:
                shutil.copy(replacement, self.path / "part-00001.bin")
            self.assert_refused(self.search(self.path, status=1), "part-00001.bin", phrase)
            self.assert_refused(
                self.gpart("export", "edges", self.path, "-o", "out", status=1), phrase
            )
            self.assertEqual(list(self.folder.glob("*out*")), [])

    def test_changed_bytes_never_change_an_answer(self):
        """The unit tests change every byte; this takes a sample through the whole engine."""
        answer = self.search(self.sound).stdout
        shutil.copytree(self.sound, self.path)
        dice = random.Random(1)
        refusals = 0
        trials = 3000 if FULL else 100
        for _ in range(trials):
            file = dice.choice(sorted(self.path.iterdir()))
            sound = file.read_bytes()
            at = dice.randrange(len(sound))
            file.write_bytes(
                sound[:at] + bytes([sound[at] ^ dice.randrange(1, 256)]) + sound[at + 1 :]
            )
            done = self.search(self.path, status=None)
            if done.returncode:
                self.assert_refused(done, file.name)
                refusals += 1
            self.assertEqual(done.stdout, "" if done.returncode else answer)
            file.write_bytes(sound)
        self.assertGreater(refusals, trials / 2)

    def test_random_crafting_never_crashes(self):
        original = fmt.Bundle(self.sound)
        dice = random.Random(2)
        for _ in range(1500 if FULL else 40):
            part = dice.randrange(3)
            kind, section = dice.choice([*original.parts[part].sections.items()])
            value = dice.choice(
                [
                    0,
                    1,
                    dice.randrange(40),
                    *([2**31, 2**64 - 1] if section.encoding != fmt.TEXT else []),
                ]
            )
            self.craft(original, put(kind, dice.randrange(len(section.items)), value, part))
            runs = [
                self.gpart(*words, self.path, status=None)
                for words in (["verify"], ["report"], ["export", "edges"])
            ]
            for done in (*runs, self.search(self.path, status=None)):
                if done.returncode:
                    self.assert_refused(done)


if __name__ == "__main__":
    unittest.main()
