"""The algorithms on public graphs, against reference.c and reference.py."""

import gzip
from collections import Counter

import reference
from checks import AlgorithmCase
from harness import DATA, FULL, METHODS, ROOT, lines, needs_data, table
from reference import Graph

GRAPHS = DATA / "graphs"

# File, whether directed, and whether small enough to search from every vertex.
QUICK = [("email-Eu-core.txt", True, True), ("email-Eu-core.txt", False, True)]
LARGE = [
    ("wiki-Vote.txt.gz", True, True),
    ("email-Enron.txt.gz", False, True),
    ("cit-HepPh.txt.gz", True, True),
    ("4elt.graph", False, True),
    ("musae-facebook-edges.csv", False, True),
    ("ego-Twitter.txt.gz", True, False),
    ("loc-gowalla.txt.gz", False, False),
    ("web-NotreDame.txt.gz", True, False),
    ("cnr-2000.txt.gz", True, False),
    ("road-NY.txt.gz", False, False),
    ("road-FLA.txt.gz", False, False),
]


def read_rows(name):
    """A file's lines as lists of words; for a METIS file, its edges."""
    contents = (GRAPHS / name).read_bytes()
    text = (gzip.decompress(contents) if name.endswith(".gz") else contents).decode()
    rows = [line.replace(",", " ").split() for line in text.splitlines() if line[:1] not in "#%"]
    if name.endswith(".graph"):
        return [[str(u), v] for u, row in enumerate(rows[1:], 1) for v in row]
    return rows[1:] if name.endswith(".csv") else rows


@needs_data
class RealGraphs(AlgorithmCase):
    def expected(self, name):
        return {int(v): value for v, value in table((self.folder / name).read_text())}

    def check_graph(self, rows, directed, small):
        source = Counter(row[0] for row in rows).most_common(1)[0][0]
        runs = [
            ("bfs", None, "bfs", "--source", source),
            ("sssp", 0, "sssp", "--source", source),
            ("ten-rounds", 1e-6, "pagerank", "--iterations", 10),
            ("ten-weighted-rounds", 1e-6, "pagerank", "--iterations", 10, "--weighted"),
            ("ranks", 1e-5, "pagerank-delta"),
            ("betweenness", 1e-9, "betweenness", "--source", source),
            ("lcc", 1e-14, "lcc"),
            *((name, None, name) for name in ("wcc", "scc", "cdlp", "triangles", "kcore")),
        ]
        names = [run[0] for run in runs] + ["distances"] * small
        direction = "directed" if directed else "undirected"
        self.call("./reference", direction, source, *names, stdin=lines(rows))
        for name, tolerance, *run in runs:
            self.check(self.expected(name), *run, tolerance=tolerance)
        ranks = self.expected("ranks")
        found = table(self.output("pagerank"))
        self.assertLess(sum(abs(float(rank) - float(ranks[int(v)])) for v, rank in found), 1e-6)

        status = dict(table(self.output("mis")))
        arcs = (arc for row in rows if row[0] != row[1] for arc in (row[:2], row[1::-1]))
        covered = {v for u, v in arcs if status[u] == "1"}
        self.assertEqual(covered, {v for v in status if status[v] == "0"})
        if small:
            self.check_diameter({hop: int(n) for hop, n in self.expected("distances").items()})

    def test_against_the_serial_program(self):
        self.call("cc", "-O2", ROOT / "test/e2e/reference.c", "-o", "reference", "-lm")
        for turn, (name, directed, small) in enumerate(QUICK + LARGE * FULL):
            method = METHODS[turn % len(METHODS)]
            with self.subTest(name, directed=directed, method=method):
                direction = "--directed" if directed else "--undirected"
                options = direction, "-m", method, "-p", [16, 5, 32][turn % 3]
                self.bundle = self.partition(GRAPHS / name, *options)
                self.check_graph(read_rows(name), directed, small)

    def test_communities_cliques_and_centrality(self):
        cases = [("email-Eu-core.txt", True)] + [("wiki-Vote.txt.gz", True)] * FULL
        for name, directed in cases + [("reactome.txt.gz", False)] * FULL:
            edges = [(int(u), int(v)) for u, v in read_rows(name)]
            for method in ["bne", "random", "hash"] if FULL else ["ebg"]:
                with self.subTest(name, method=method):
                    self.load(Graph(edges, directed), "-m", method, "-p", 6)
                    self.check_leiden(share=0.99)
            if directed and FULL:
                self.check(reference.cliques(self.graph, 4), "cliques")
                self.check_harmonic(reference.harmonic(self.graph), 256)

    def check_simulation(self, edge_file, label_file, directed, cycles):
        labels = {int(v): label for v, label in read_rows(label_file)}
        self.graph = Graph([(int(u), int(v)) for u, v in read_rows(edge_file)], directed, labels)
        options = "--directed" if directed else "--undirected", "--vertices", GRAPHS / label_file
        self.bundle = self.partition(GRAPHS / edge_file, *options, "-p", 9)
        for cycle in cycles:
            edges = [(u, (u + 1) % len(cycle)) for u in range(len(cycle))] + [(0, 2)]
            matched = self.check_gsim(Graph(edges, True, dict(enumerate(cycle))))
            candidates = sum(label in cycle for label in labels.values())
            self.assertTrue(0 < len(matched) < candidates)

    def test_gsim_on_departments(self):
        files = "email-Eu-core.txt", "email-Eu-core-department-labels.txt"
        self.check_simulation(*files, True, [["4", "14", "1"], ["4", "4", "21", "36", "15"]])

    def test_gsim_on_pages(self):
        files = "musae-facebook-edges.csv", "musae-facebook-labels.csv"
        self.check_simulation(*files, False, [["tvshow", "company", "government", "politician"]])
