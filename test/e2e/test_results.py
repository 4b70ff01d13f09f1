"""What `gengine run` prints: order, formats, string ids, --top and --vertex, on any ranks."""

import csv
import io
import json
import math
import random
import shutil

from harness import FULL, GENGINE, MPIRUN, table
from serving import EngineCase

NAMES = ["u32", "u64", "i64", "f64", "hops", "next", 'a "text",']
REALS = [0.1, -2.5, math.inf, 0.0, -0.0, 1e300, -math.inf, math.nan]
TEXTS = ["plain", "a,b", 'say "hi"', "two\nlines", "=1+1", "\t"]
AWKWARD_IDS = ["=SUM(A1)", "+1", "-x", "@home", "a,b", 'q"q', '"q', "a b", "é", "😀", "C:\\t", "007"]


def probe_rows(ids):
    """What the plug-in's `columns` gives, for ids that are 0, 1, 2... or any strings."""
    ids = sorted(ids, key=lambda id: id.encode() if isinstance(id, str) else id)
    rows = []
    for key, id in enumerate(ids):
        values = [
            (2**32 - 1) * (key % 3 == 0),
            key * 0x9E3779B97F4A7C15 % 2**64,
            key % 9 - 4 if key % 9 else -(2**63),
            REALS[key % 8],
            key % 4 - 1 if key % 4 else math.inf,
            ids[-1 - key],
            TEXTS[key % 6],
        ]
        if key % 13 != 12:
            rows.append([id] + [None if key % 11 == c else v for c, v in enumerate(values)])
    return rows


def spell(value, missing=""):
    return missing if value is None else str(value).removesuffix(".0")


def parse(text, separator):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True))


class Results(EngineCase):
    def ring(self, ids, parts=5):
        text = io.StringIO()
        csv.writer(text).writerows([("source", "target"), *zip(ids, ids[1:] + ids[:1])])
        return self.partition(self.write("ring.csv", text.getvalue()), "-p", parts, "-m", "random")

    def output(self, *arguments, **how):
        return self.gengine("run", *arguments, "-q", **how).stdout

    def test_every_format_reads_back(self):
        probe = self.probe()
        for ids in (list(range(150)), AWKWARD_IDS + [f"v{i}" for i in range(100)]):
            command = ("columns", self.ring(ids), *probe, "--output-format")
            rows = probe_rows(ids)
            words = [[spell(value) for value in row] for row in rows]
            fields = [[f'"{w}"' if "\t" in w or "\n" in w else w for w in row] for row in words]
            expected = "".join("\t".join(row) + "\n" for row in fields)
            self.assertEqual(self.output(*command, "tsv"), expected)

            def inert(value):
                is_formula = isinstance(value, str) and value[0] in "=+-@\t"
                return "'" * is_formula + spell(value)

            expected = [["id", *NAMES]] + [[inert(value) for value in row] for row in rows]
            self.assertEqual(parse(self.output(*command, "csv"), ","), expected)

            def finite(value):
                return None if isinstance(value, float) and not math.isfinite(value) else value

            lines = self.output(*command, "jsonl").splitlines()
            objects = [json.loads(line, parse_constant=self.fail) for line in lines]
            self.assertEqual(objects, [dict(zip(["id", *NAMES], map(finite, r))) for r in rows])

            expected = [[spell(value, "-") for value in row] for row in rows]
            for row in expected:
                row[4] = "Infinity" if row[4] == "inf" else row[4]
                row[5] = str(2**63 - 1) if row[5] == "inf" else row[5]
            self.assertEqual(parse(self.output(*command, "graphalytics"), " "), expected)

    def test_large_ids_stay_exact(self):
        ids = [0, 2**53 + 1, 2**63, 2**64 - 1]
        bundle = self.partition(list(zip(ids, ids[1:])), "-p", 2)
        command = ("bfs", bundle, "--source", ids[2], "--parents")
        rows = table(self.output(*command))
        self.assertEqual([int(row[0]) for row in rows], ids)
        self.assertEqual(rows[0][1:], ["inf", ""])
        self.assertEqual(rows[3][1:], ["1", str(2**63)])
        last = self.output(*command, "--output-format", "jsonl", "--vertex", ids[3])
        self.assertEqual(list(json.loads(last).values()), [str(ids[3]), 1, str(2**63)])

    def test_top_orders_every_type(self):
        command = ("columns", self.ring(list(range(400))), *self.probe())
        rows = probe_rows(range(400))
        for first in range(6):
            # Unreachable, undefined and omitted values do not compete.
            valued = [
                row for row in rows if row[1 + first] is not None and row[1 + first] < math.inf
            ]
            order = [str(row[0]) for row in sorted(valued, key=lambda r: (-r[1 + first], r[0]))]
            for top in (1, 70, 2**64 - 1):
                ranks = 2 if top == 70 and (FULL or first == 3) else 1
                text = self.output(*command, "--first", first, "--top", top, "-n", ranks)
                self.assertEqual([row[0] for row in parse(text, "\t")], order[:top])
        done = self.gengine("run", *command, "--first", 6, "--top", 1, status=2)
        self.assert_refused(done, "--top needs a number")

    def test_named_vertices(self):
        ids = AWKWARD_IDS + [f"v{i}" for i in range(30)]
        command = ("bfs", self.ring(ids), "--source", "v0")
        named = [f"--vertex={id}" for id in ("v3", "é", "-x", "v3", "v10")]
        for ranks in (1, 3):
            rows = table(self.output(*command, *named, "-n", ranks))
            self.assertEqual(rows, [["-x", "32"], ["v10", "10"], ["v3", "3"], ["é", "38"]])
        self.assertEqual(self.output(*command, *named, "--top", 2), "é\t38\n-x\t32\n")
        self.assert_refused(self.gengine("run", *command, "--vertex", "v", status=1), "vertex 'v'")

    def test_summary_lines_and_patterns(self):
        pattern = self.write("pattern.csv", 'source,target\n"a,b",xyz\n')
        command = ("idle", self.ring([1, 2, 3]), *self.probe(), "--supersteps", 2)
        command += ("--pattern", pattern)
        self.assertEqual(self.output(*command, "-n", 2), "supersteps\t2\na,b\t3\n")
        text = self.output(*command, "--output-format", "csv")
        self.assertEqual(text, 'name,value\nsupersteps,2\n"a,b",3\n')
        text = self.output(*command, "--output-format", "jsonl")
        self.assertEqual(json.loads(text.splitlines()[1]), {"name": "a,b", "value": 3})

    def test_many_windows_give_the_same_bytes_on_any_ranks(self):
        """Enough rows for several windows, with names that must come from other ranks."""
        shuffle = random.Random(1)
        count = 300_000
        sparse = sorted(shuffle.sample(range(2**40), count - 1)) + [2**64 - 1]
        for ids in [[f"v{i:06}" for i in range(count)]] + [sparse] * FULL:
            pairs = list(zip(ids[: count // 2], ids[count // 2 :]))
            command = ("wcc", self.partition(pairs, "-p", 7, "-m", "hash"))
            expected = "".join(f"{pair[end]}\t{pair[0]}\n" for end in (0, 1) for pair in pairs)
            for ranks, threads in [(1, 3), (3, 1)] + [(1, 1), (2, 2), (8, 1)] * FULL:
                self.output(*command, "-n", ranks, "--threads", threads, "-o", "out")
                self.assertTrue((self.folder / "out").read_text() == expected, (ranks, threads))
            top = self.output(*command, "--top", 3, "--threads", 3)
            winners = [(end, pair[0]) for pair in pairs[:-3:-1] for end in pair]
            self.assertEqual(top, "".join(f"{id}\t{least}\n" for id, least in winners[:3]))

    def test_each_rank_needs_only_its_files_and_can_write_its_own(self):
        bundle = self.ring([f"v{i}" for i in range(500)], parts=7)
        arguments = ("bfs", "graph.bundle", "--source", "v9", "--parents")
        expected = self.output(*arguments)

        listed = table(self.gengine("files", bundle, "-n", 3).stdout)
        self.assertEqual({name for _, name in listed}, {path.name for path in bundle.iterdir()})
        self.assertEqual(len(listed), 7 + 3)
        for rank in range(3):
            folder = self.folder / f"host{rank}" / "graph.bundle"
            folder.mkdir(parents=True)
            for name in self.gengine("files", bundle, "-n", 3, "--rank", rank).stdout.split():
                shutil.copy(bundle / name, folder)
        shutil.rmtree(bundle)

        script = 'cd "host$OMPI_COMM_WORLD_RANK" && exec "$@"'
        hosts = (*MPIRUN, "-n", 3, "sh", "-c", script, "sh", GENGINE, "run", *arguments)
        self.assertEqual(self.call(*hosts, env={"GPART_CHUNK_BYTES": "13"}).stdout, expected)

        self.call(*hosts, "--per-rank", "-o", "hops")
        shares = [
            (self.folder / f"host{r}/hops.{r}-of-3").read_text().splitlines() for r in range(3)
        ]
        for share in shares:
            self.assertTrue(share and share == sorted(share))
        self.assertEqual(sorted(sum(shares, [])), expected.splitlines())
