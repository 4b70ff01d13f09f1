"""The partitioners as users run them: determinism, other tools' partitions, and quality."""

import csv
import gzip
import json
import shutil
import statistics
import unittest
from collections import Counter

from harness import DATA, FULL, METHODS, Case, lines, needs_data, table

SQUARE = [(10, 20), (20, 30), (30, 40), (40, 10)]


class MethodCase(Case):
    def export(self, what, bundle):
        return table(self.gpart("export", what, bundle).stdout)

    def summary(self, graph, *options):
        done = self.gpart("partition", graph, "-o", "graph.bundle", "-f", "--json", *options)
        return json.loads(done.stdout)

    def social(self, scale):
        self.gpart("generate", "social", "--scale", scale, "-o", "social.txt")
        return self.folder / "social.txt"


class Determinism(MethodCase):
    def contents(self, graph, *options):
        return {f.name: f.read_bytes() for f in self.partition(graph, *options).iterdir()}

    def test_threads_change_nothing(self):
        graph = self.social(14)
        cases = [["-m", method] for method in (METHODS if FULL else ["ebg", "group", "metis"])]
        cases += [["-m", "metis", "--balance", "both", "--machines", 2]]
        cases += [["-m", "ebg", "--machines", 3]]
        for case in cases:
            with self.subTest(case=case):
                one, five = (self.contents(graph, "-p", 12, "--threads", n, *case) for n in (1, 5))
                self.assertTrue(one == five)

    def test_the_seed_matters(self):
        graph = self.social(9)
        for method in "random", "dbh", "cvc", "hash", "metis":
            one, two = (
                self.export("edges", self.partition(graph, "-p", 6, "-m", method, "--seed", seed))
                for seed in (1, 2)
            )
            self.assertNotEqual(sorted(one), sorted(two), method)


class Groups(MethodCase):
    def parts_of_sources(self, edges, *options):
        rows = self.export("edges", self.partition(edges, "-m", "group", "-p", 2, *options))
        return {(source, int(part)) for source, _, part in rows}

    def test_labels_go_largest_first_to_the_lightest_part(self):
        degrees = {1: 3, 2: 2, 3: 4, 4: 3, 5: 1}
        edges = [(v, 100 + i) for v, degree in degrees.items() for i in range(degree)]
        labels = self.write("labels.txt", "1 a\n2 a\n3 b\n4 c\n")
        self.assertEqual(
            self.parts_of_sources(edges, "--vertices", labels),
            {("1", 0), ("2", 0), ("3", 1), ("4", 1), ("5", 0)},
        )

    def test_urls_group_by_host(self):
        ours = ["http://a.example/x", "https://A.example:8443", "ftp://me@a.example?q=b.example"]
        theirs = ["http://b.example/a.example", "http://b.example/y"]
        self.assertEqual(
            self.parts_of_sources([(url, "http://c.example/") for url in ours + theirs]),
            {(url, 0) for url in ours} | {(url, 1) for url in theirs},
        )


class Assignments(MethodCase):
    def test_each_form_of_owners(self):
        for text in (
            "0\n2\n2\n0\n",
            "\ufeff0\r\n2\r\n2\r\n0",
            "# by hand\n40 0\n10 0\n\n30 2\n20  2\n10 0\n",
            'id,part\n"10",0\n20,2\n30,2.0\n40,0\n',
            "Part;Id;\n0;10;\n2;20;\n;;\n2;30;\n0;40;\n",
            gzip.compress(b"10\t0\n20\t2\n30\t2\n40\t0\n"),
        ):
            with self.subTest(text=text):
                graph = self.write("edges.txt", lines(SQUARE))
                facts = self.summary(graph, "--assignment", self.write("parts", text))
                self.assertEqual((facts["parts"], facts["edge_cut"]), (3, 2))
                owners = [row[1] for row in self.export("vertices", "graph.bundle")]
                self.assertEqual(owners, ["0", "2", "2", "0"])

    def test_exported_edges_come_back(self):
        named = self.write("named.csv", 'source,target,weight\nx y,#z,2\nb,"q,r",3\nx y,b,1\n')
        for graph in self.social(13), named:
            first = self.partition(graph, "--undirected", "-m", "random", "-p", 5, name="first")
            self.gpart("export", "edges", first, "-o", "parts")
            second = self.partition(graph, "--undirected", "--assignment", "parts", "-p", 5)
            before, after = (sorted(self.export("edges", bundle)) for bundle in (first, second))
            self.assertTrue(before == after)

    def test_refusals_name_the_line(self):
        for text, *phrases in (
            ("", "parts:", "0 rows"),
            ("0\n1\n1\n", "parts:3:", "vertex '40'"),
            ("0\n1\n1\n0\n1\n", "parts:5:", "4 vertices"),
            ("0\n2\n1\n0\n", "parts:2:", "out of range"),
            ("0\n-1\n1\n0\n", "parts:2:", "'-1' is not a part"),
            ("10 0\n25 1\n", "parts:2:", "no vertex '25'"),
            ("10 0\n20 1\n10 1\n", "parts:3:", "earlier row"),
            ("10 0\n20 30 1\n", "parts:2:", "3 columns"),
            ("10 20 0\n30 20 1\n", "parts:2:", "no edge from '30' to '20'"),
            ("10 20 0\n20 30 1\n40 10 1\n", "parts:3:", "from '30' to '40'"),
            ('10 0\n"20 1\n', "parts:2:"),
            ("1 2 3 4 5\n", "parts:1:", "5 columns"),
        ):
            with self.subTest(text=text):
                self.write("parts", text)
                graph = self.write("edges.txt", lines(SQUARE))
                options = "-p", 2, "--assignment", "parts", "-o", "refused"
                self.assert_refused(self.gpart("partition", graph, *options, status=1), *phrases)
                self.assertFalse((self.folder / "refused").exists())

    @unittest.skipUnless(shutil.which("gpmetis"), "gpmetis is not installed")
    def test_round_trip_through_gpmetis(self):
        rows = table(self.social(11).read_text().replace(" ", "\t"))
        edges = [(f"v{row[0]}", f"v{row[1]}") for row in rows if row[0].isdigit()]
        bundle = self.partition(edges, "--undirected", "-m", "hash")
        self.gpart("export", "metis", bundle, "-o", "graph.metis")
        report = self.call("gpmetis", "graph.metis", 6).stdout
        facts = self.summary("edges.txt", "--undirected", "--assignment", "graph.metis.part.6")
        self.assertIn(f"Edgecut: {facts['edge_cut']},", report)
        owners = [row[1] for row in self.export("vertices", "graph.bundle")]
        self.assertEqual(owners, (self.folder / "graph.metis.part.6").read_text().split())


@needs_data
class Quality(MethodCase):
    """Against the published figures of other partitioners, on simple undirected graphs."""

    def published(self, name):
        with open(DATA / name, newline="") as file:
            rows = list(csv.DictReader(file, delimiter="\t"))
        return [row for row in rows if FULL or row["graph"] in ("wiki-Vote", "email-Enron")]

    def measure(self, row, method):
        path = self.folder / row["graph"]
        if not path.exists():
            with gzip.open(DATA / "graphs" / f"{row['graph']}.txt.gz", "rt") as file:
                pairs = (line.split()[:2] for line in file if line[0].isdigit())
                path.write_text(lines(pair for pair in pairs if pair[0] != pair[1]))
        return self.summary(path, "--undirected", "-p", row["parts"], "-m", method)

    def test_replication(self):
        ours = {"ebv": "ebg", "dbh": "dbh"}
        for row in self.published("peer-vertex-cut.tsv"):
            if row["method"] in ours:
                with self.subTest(row=row):
                    factor = self.measure(row, ours[row["method"]])["replication_factor"]
                    self.assertLessEqual(factor, 1.05 * float(row["replication_factor"]))

    def test_edge_cut(self):
        ratios = []
        for row in self.published("peer-edge-cut.tsv"):
            facts = self.measure(row, "metis")
            ratios.append(facts["edge_cut"] / int(row["gpmetis_cut"]))
            owned = Counter(vertex[1] for vertex in self.export("vertices", "graph.bundle"))
            self.assertLessEqual(max(owned.values()), 1.03 * facts["vertices"] / facts["parts"])
        self.assertLessEqual(max(ratios), 1.15)
        self.assertLessEqual(statistics.geometric_mean(ratios), 1)
