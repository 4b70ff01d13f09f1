"""gpart report and compare: recounts from export, predictions against the engine, and the pages."""

import json
import os
import random
import re
import shutil
import unittest
from collections import Counter, defaultdict
from html.parser import HTMLParser
from itertools import combinations

from harness import DATA, FULL, METHODS, Case, lines, needs_data, table

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
AWKWARD_NAME = "<img src=x onerror=alert(1)>&amp;\"'%s é"


def distances_from(source, neighbours):
    distances, queue = {source: 0}, [source]
    for vertex in queue:
        for other in neighbours[vertex]:
            if other not in distances:
                distances[other] = distances[vertex] + 1
                queue.append(other)
    return distances


def symmetric(pairs):
    neighbours = defaultdict(set)
    for a, b in pairs:
        neighbours[a].add(b)
        neighbours[b].add(a)
    return neighbours


def components(vertices, neighbours):
    """Maps each vertex to the first of its component."""
    first = {}
    for vertex in vertices:
        if vertex not in first:
            first.update(dict.fromkeys(distances_from(vertex, neighbours), vertex))
    return first


class Recount:
    """A report's figures, worked out the slow way from the exported edges and masters."""

    def __init__(self, edges, masters, parts, directed, edge_cut):
        self.edges, self.masters, self.parts, self.edge_cut = edges, masters, parts, edge_cut
        self.arcs = set(edges) | (set() if directed else {(v, u, p) for u, v, p in edges})
        self.replicas = {(v, p) for *ends, p in edges for v in ends} | set(masters.items())
        self.copies = Counter(v for v, _ in self.replicas)
        self.degrees = Counter(
            v for *ends, _ in self.arcs for v in (ends if directed else ends[:1])
        )
        self.traffic = [[0] * parts for _ in range(parts)]
        for v, p in {(v, p) for _, v, p in self.arcs if masters[v] != p}:
            self.traffic[p][masters[v]] += 1
        for u, p in {(u, p) for u, _, p in self.arcs if masters[u] != p}:
            self.traffic[masters[u]][p] += 1
        self.find_pieces()

    def find_pieces(self):
        members = set(self.masters.items()) if self.edge_cut else self.replicas
        inside = [((u, p), (v, p)) for u, v, p in self.edges if {(u, p), (v, p)} <= members]
        self.piece = components(members, symmetric(inside))
        self.cut = [(u, v) for u, v, _ in self.edges if self.masters[u] != self.masters[v]]
        if self.edge_cut:
            joins = [[self.piece[v, self.masters[v]] for v in ends] for ends in self.cut]
        else:
            pieces_of = defaultdict(list)
            for replica, piece in self.piece.items():
                pieces_of[replica[0]].append(piece)
            joins = [pair for pieces in pieces_of.values() for pair in combinations(pieces, 2)]
        self.joins = Counter(map(frozenset, joins))
        self.sizes = Counter(self.piece.values())

    def meta_graph(self):
        neighbours = symmetric(self.joins)
        diameter = max(max(distances_from(piece, neighbours).values()) for piece in self.sizes)
        return {
            "vertices": len(self.sizes),
            "edges": len(self.joins),
            "edges_exact": True,
            "diameter": diameter,
            "diameter_exact": True,
            "diameter_at_most": diameter,
            "largest_share": sum(
                size for _, size in self.sizes.most_common(self.parts)
            ) / len(self.piece),
            "components": len(set(components(self.sizes, neighbours).values())),
        }

    def heaviest_piece(self):
        edges = Counter(self.piece.get((u, p)) or self.piece[v, p] for u, v, p in self.edges)
        return max((self.sizes + edges).values())

    def part(self, p):
        here = [v for v, part in self.replicas if part == p]
        masters = sum(self.masters[v] == p for v in here)
        sent, received = sum(self.traffic[p]), sum(row[p] for row in self.traffic)
        return {
            "part": p,
            "edges": sum(part == p for *_, part in self.edges),
            "vertices": len(here),
            "masters": masters,
            "mirrors": len(here) - masters,
            "frontier": sum(self.copies[v] > 1 for v in here),
            "pieces": sum(part == p for _, part in self.sizes),
            "sent": sent,
            "received": received,
            "work": sum(part == p for *_, part in self.arcs) + len(here) + sent + received,
        }


def counts(values, first):
    tally = Counter(values)
    return [tally[value] for value in range(first, max(tally) + 1)]


def imbalance(parts, name):
    total = sum(part[name] for part in parts)
    return max(part[name] for part in parts) * len(parts) / total if total else 1


class ReportCase(Case):
    def report(self, bundle, *options):
        return json.loads(self.gpart("report", bundle, "--json", *options).stdout)

    def generate(self, family, scale):
        self.gpart("generate", family, "--scale", scale, "-o", f"{family}.txt")
        return f"{family}.txt"


class Figures(ReportCase):
    def ragged_graph(self, seed):
        """Hubs, paths, small components, self-loops, both directions of an edge, lone vertices."""
        dice = random.Random(seed)
        edges = [(int(120 * dice.random() ** 3), dice.randrange(120)) for _ in range(170)]
        edges += [
            (v, v + 1) for v in range(119, 150) if v % 11
        ] + [(5, 5), (200, 200), (1, 2), (2, 1)]
        self.write("lone.txt", "300\n301\n")
        return self.write("ragged.txt", lines(edges))

    def check(self, bundle, method, directed):
        report = self.report(bundle, "--dot", "meta.dot")
        edges = [(u, v, int(p)) for u, v, p in table(self.gpart("export", "edges", bundle).stdout)]
        masters = {v: int(p) for v, p, _ in table(self.gpart("export", "vertices", bundle).stdout)}
        truth = Recount(edges, masters, report["parts"], directed, method in ("hash", "metis"))
        parts = [
            {**truth.part(p), "bytes": (bundle / f"part-{p:05}.bin").stat().st_size}
            for p in range(report["parts"])
        ]
        expected = {
            "vertices": len(masters),
            "edges": len(edges),
            "directed": directed,
            "weighted": False,
            "method": method,
            "replication_factor": len(truth.replicas) / len(masters),
            "edge_imbalance": imbalance(parts, "edges"),
            "vertex_imbalance": imbalance(parts, "vertices"),
            "edge_cut": len(truth.cut) if truth.edge_cut else None,
            "frontier_share": sum(n > 1 for n in truth.copies.values()) / len(masters),
            "bundle_bytes": sum(file.stat().st_size for file in bundle.iterdir()),
            "replica_counts": counts(truth.copies.values(), 1),
            "degree_counts": counts((truth.degrees[v].bit_length() for v in masters), 0),
            "per_part": parts,
            "traffic": {"parts_per_row": 1, "values": truth.traffic},
            "meta_graph": truth.meta_graph(),
        }
        self.assertEqual({name: report.get(name) for name in expected}, expected)
        predicted = {
            "pagerank_values": sum(map(sum, truth.traffic)),
            "message_imbalance": imbalance(parts, "sent"),
            "heaviest_part_work": max(part["work"] for part in parts),
            "heaviest_piece_work": truth.heaviest_piece(),
        }
        self.assertEqual({name: report["predictions"][name] for name in predicted}, predicted)
        dot = (self.folder / "meta.dot").read_text()
        self.assertCountEqual(map(int, re.findall(r"vertices=(\d+)", dot)), truth.sizes.values())
        self.assertCountEqual(
            map(int, re.findall(r"-- \d+ \[weight=(\d+)", dot)), truth.joins.values()
        )
        return report, truth

    def test_every_figure_matches_a_recount(self):
        for seed, method in enumerate(METHODS):
            cases = [(directed, parts) for directed in (True, False) for parts in (1, 2, 7, 70)]
            for directed, parts in cases if FULL else (cases[seed % 4], cases[4 + (seed + 2) % 4]):
                with self.subTest(method=method, directed=directed, parts=parts):
                    options = [
                        "-m",
                        method,
                        "-p",
                        parts,
                        "--directed" if directed else "--undirected",
                    ]
                    bundle = self.partition(
                        self.ragged_graph(seed), *options, "--vertices", "lone.txt"
                    )
                    self.check(bundle, method, directed)

    def test_traffic_between_machines(self):
        bundle = self.partition(self.ragged_graph(0), "-mebg", "-p6", "--machines=3")
        report, truth = self.check(bundle, "ebg", True)
        within = sum(truth.traffic[p][q] for p in range(6) for q in range(6) if p // 2 == q // 2)
        between = sum(map(sum, truth.traffic)) - within
        self.assertEqual(
            report["machines"], {"count": 3, "values_within": within, "values_between": between}
        )
        text = self.gpart("report", bundle).stdout
        self.assertRegex(text, rf"between machines +{between} ")
        self.assertRegex(text, rf"replication factor +{report['replication_factor']:.3f}\n")

    def test_thousands_of_parts_are_shown_in_blocks(self):
        bundle = self.partition(self.generate("social", 9), "-mrandom", "-p2049")
        report = self.report(bundle, "--threads=3")
        self.assertEqual(report, self.report(bundle, "--threads=1"))
        self.assertEqual(report["traffic"]["parts_per_row"], 3)
        sent = [part["sent"] for part in report["per_part"]]
        self.assertEqual(
            [sum(row) for row in report["traffic"]["values"]],
            [sum(sent[p : p + 3]) for p in range(0, 2049, 3)],
        )
        self.assertLess(len(self.gpart("report", bundle).stdout.splitlines()), 100)

    def test_an_empty_graph(self):
        bundle = self.partition([], "-p2")
        report = self.report(bundle, "--html", "page.html", "--dot", "meta.dot")
        self.assertEqual((report["replication_factor"], report["meta_graph"]["vertices"]), (1, 0))
        for text in (self.gpart("report", bundle).stdout, (self.folder / "page.html").read_text()):
            self.assertNotRegex(text, r"\b(nan|inf)\b")


class Predictions(ReportCase):
    def measure(self, bundle, algorithm, *options):
        self.gengine("run", algorithm, bundle, "--top=1", "--stats=stats.json", *options)
        return json.loads((self.folder / "stats.json").read_text())

    def check(self, graph, method, direction, parts):
        bundle = self.partition(graph, "-m", method, direction, "-p", parts)
        report = self.report(bundle)
        predicted = report["predictions"]
        pagerank = self.measure(bundle, "pagerank", "--iterations=3")
        self.assertEqual(
            [part["messages"] for part in pagerank["subgraphs"]],
            [3 * part["sent"] for part in report["per_part"]],
        )
        self.assertEqual(pagerank["messages"], 3 * predicted["pagerank_values"])

        members = defaultdict(list)
        for vertex, component in table(self.gengine("run", "wcc", bundle).stdout):
            members[component].append(vertex)
        largest = max(members.values(), key=len)
        runs = [
            ["wcc"],
            *(["bfs", "--source", v] for v in (largest[0], largest[len(largest) // 2])),
        ]
        for run in runs:
            bounds = predicted[f"{run[0]}_supersteps"]
            self.assertIn(
                self.measure(bundle, *run)["supersteps"],
                range(bounds["min"], bounds["max"] + 1),
                run,
            )

    def test_on_generated_graphs(self):
        graphs = [self.generate("kronecker", 9), self.generate("road", 11)]
        for turn, method in enumerate(METHODS):
            for graph in graphs:
                turn += 1
                cases = [
                    (way, parts) for parts in (2, 13, 50) for way in ("--directed", "--undirected")
                ]
                for direction, parts in cases if FULL else [cases[turn % len(cases)]]:
                    with self.subTest(graph=graph, method=method, direction=direction, parts=parts):
                        self.check(graph, method, direction, parts)

    @needs_data
    @unittest.skipUnless(FULL, "set FULL=1")
    def test_on_real_graphs(self):
        for name, direction in (
            ("cit-HepPh", "--directed"),
            ("email-Enron", "--undirected"),
            ("road-NY", "--undirected"),
        ):
            for method in METHODS:
                with self.subTest(graph=name, method=method):
                    self.check(DATA / "graphs" / f"{name}.txt.gz", method, direction, 16)


class Compare(ReportCase):
    def test_figures_are_those_of_partition_and_report(self):
        graph = self.generate("social", 9)
        (self.folder / "tmp").mkdir()
        options = ["-p4", "--undirected", "--seed=5", "--tmp-dir=tmp"]
        text = (self.folder / graph).read_text()
        rows = json.loads(
            self.gpart("compare", "-", "-mall", "--json", *options, stdin=text).stdout
        )
        self.assertEqual([row["method"] for row in rows], METHODS)
        self.assertEqual(os.listdir(self.folder / "tmp"), [])
        for row in rows:
            report = self.report(self.partition(graph, "-m", row["method"], *options))
            shared = report.keys() - {"per_part", "traffic", "replica_counts", "degree_counts"}
            self.assertEqual(
                {name: row[name] for name in shared}, {name: report[name] for name in shared}
            )
            self.assertEqual(
                row["predicted_cost"], max(part["work"] for part in report["per_part"])
            )
            self.assertEqual(row["seconds"].keys(), {"read", "partition", "write"})
        best = min(rows, key=lambda row: row["predicted_cost"])
        self.assertEqual([row for row in rows if row["recommended"]], [best])
        self.assertIn("least work", best["reason"])

    def test_the_table_names_a_winner(self):
        text = self.gpart("compare", self.generate("road", 10), "-p4", "-m", "random,ne,dbh").stdout
        self.assertEqual(re.findall(r"^(\w+) +\d\.\d{3} ", text, re.M), ["random", "ne", "dbh"])
        self.assertIn("Recommended: -m ne\n", text)

    def test_mistakes_are_refused_before_the_input_is_read(self):
        self.assert_refused(self.gpart("compare", "absent", "-m", "ebg,hdfr", status=2), "hdrf")
        self.assert_refused(
            self.gpart("compare", "absent", "--html", "no/page", status=1), "no/page"
        )


class Page(HTMLParser):
    TAGS = set("html head meta title style body header h1 h2 h3 p div section dl dt dd".split())
    TAGS |= set("table tr th td figure figcaption svg g path rect circle text".split())

    def __init__(self, markup):
        super().__init__()
        self.tags, self.attributes, self.texts = Counter(), set(), []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags[tag] += 1
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.texts.append(data)


# Runs in a copy of the page, and leaves what it finds wrong in the title.
PROBE = """<script>
const faults = [];
for (const svg of document.querySelectorAll("svg")) {
  const frame = svg.getBoundingClientRect(), name = svg.ariaLabel;
  const boxes = query => [...svg.querySelectorAll(query)].map(e => e.getBoundingClientRect());
  const labels = boxes("text"), marks = boxes("circle, rect, path.main");
  if (!marks.some(box => box.width > 1 && box.height > 1)) faults.push(name + " is blank");
  if ([...labels, ...marks].some(box => box.left < frame.left - 1 || box.right > frame.right + 1 ||
      box.top < frame.top - 1 || box.bottom > frame.bottom + 1)) faults.push(name + " is clipped");
  if (labels.some((a, i) => labels.slice(0, i).some(b => a.left < b.right && b.left < a.right &&
      a.top + 3 < b.bottom && b.top + 3 < a.bottom))) faults.push(name + " has clashing labels");
}
const light = colour => colour.match(/\\d+/g).every(channel => channel > 128);
const style = getComputedStyle(document.body);
const dark = matchMedia("(prefers-color-scheme: dark)").matches;
if (light(style.color) !== dark || light(style.backgroundColor) === dark)
  faults.push("wrong colours");
document.title = JSON.stringify({dark, faults});
</script>"""


class Pages(ReportCase):
    def make_pages(self):
        graph = self.generate("social", 11)
        for parts in (2, 1024):
            bundle = self.partition(graph, "-mdbh", "-p", parts, name=AWKWARD_NAME)
            self.gpart("report", AWKWARD_NAME, "--html", f"report-{parts}.html")
            shutil.rmtree(bundle)
        (self.folder / graph).rename(self.folder / AWKWARD_NAME)
        self.gpart("compare", AWKWARD_NAME, "-p8", "-mall", "--html", "compare.html")
        figures = {"report-2": 8, "report-1024": 8, "compare": 10}
        return [
            ((self.folder / f"{name}.html").read_text(), count) for name, count in figures.items()
        ]

    def test_pages_are_self_contained_and_names_stay_text(self):
        for markup, figures in self.make_pages():
            page = Page(markup)
            self.assertLessEqual(page.tags.keys(), Page.TAGS)
            self.assertFalse(page.attributes & {"src", "href", "onerror"})
            self.assertNotRegex(markup, r"url\(|@import|https?:|\b(nan|inf)\b")
            self.assertEqual((page.tags["svg"], page.tags["figcaption"]), (figures, figures))
            self.assertEqual(page.texts.count(AWKWARD_NAME), 2)

    @unittest.skipUnless(BROWSER, "no Chromium to render the pages")
    def test_pages_render_in_light_and_dark(self):
        # One page holds all three bodies, since starting the browser is what takes the time.
        pages = [markup for markup, _ in self.make_pages()]
        head = re.sub("<meta http-equiv.*?>", "", pages[0].split("<body>")[0])
        bodies = "".join(page.split("<body>")[1].split("</body>")[0] for page in pages)
        probe = self.write("probe.html", head + "<body>" + bodies + PROBE)
        for dark in (False, True):
            flags = [
                "--headless",
                "--no-sandbox",
                "--disable-gpu",
                "--disable-background-networking",
            ]
            flags += [
                "--host-resolver-rules=MAP * ~NOTFOUND",
                f"--user-data-dir={self.folder}/profile",
            ]
            flags += [
                "--window-size=1200,900",
                f"--blink-settings=preferredColorScheme={int(not dark)}",
            ]
            shown = self.call(BROWSER, *flags, "--dump-dom", probe.as_uri()).stdout
            found = json.loads(re.search("<title>(.*?)</title>", shown)[1])
            self.assertEqual(found, {"dark": dark, "faults": []})


if __name__ == "__main__":
    unittest.main()
