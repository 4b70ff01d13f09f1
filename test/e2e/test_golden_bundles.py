"""Bundles that version 1 wrote, which every later release must read. Never regenerate them.

Each was made from the edge list beside it, from which the expected results are worked out here.
"""

import math
import unittest

import bundle_format
from harness import ROOT, Case, table

GOLDEN = ROOT / "test/golden/bundles"
DIRECTED = {"plain": True, "whole": False, "halves": False, "named": True}


def rows(name):
    text = (GOLDEN / name).read_text(encoding="utf-8")
    return [line.split() for line in text.splitlines() if not line.startswith("#")]


class Golden(Case):
    def graphs(self):
        """Yields each bundle with its ids, ascending, and its arcs' weights."""
        for name, directed in DIRECTED.items():
            arcs = {(u, v): float(*weight or [1]) for u, v, *weight in rows(f"{name}.txt")}
            if not directed:
                arcs.update({(v, u): weight for (u, v), weight in arcs.items()})
            ids = {v for ends in arcs for v in ends}
            ids = sorted(ids | {"yew"}) if name == "named" else sorted(ids, key=int)
            yield GOLDEN / name, ids, arcs

    def result(self, algorithm, bundle, *options):
        return table(self.gengine("run", algorithm, bundle, *options).stdout)

    def test_they_verify_and_export(self):
        for bundle, ids, arcs in self.graphs():
            self.gpart("verify", bundle)
            self.gpart("report", bundle)
            edges = table(self.gpart("export", "edges", bundle).stdout)
            once = {
                (u, v): w for (u, v), w in arcs.items() if DIRECTED[bundle.name] or int(u) <= int(v)
            }
            self.assertCountEqual(
                [((u, v), float(*w or [1])) for u, v, _, *w in edges], once.items()
            )
            stored = bundle_format.Bundle(bundle).edges()
            self.assertEqual(
                [edge[:3] for edge in edges], [[u, v, str(p)] for u, v, p, *_ in stored]
            )
            vertices = table(self.gpart("export", "vertices", bundle).stdout)
            self.assertEqual([row[0] for row in vertices], ids)

    def test_they_cover_every_section_and_encoding(self):
        bundles = {name: bundle_format.Bundle(GOLDEN / name) for name in DIRECTED}
        sections = [
            item for b in bundles.values() for part in b.parts for item in part.sections.items()
        ]
        self.assertEqual({kind for kind, _ in sections}, set(range(1, 14)))
        self.assertEqual({section.encoding for _, section in sections}, set(range(1, 5)))
        self.assertEqual(bundles["named"].labels(), dict(rows("named-labels.txt")))

    def test_shortest_paths(self):
        for bundle, ids, arcs in self.graphs():
            distance = {**dict.fromkeys(ids, math.inf), ids[0]: 0}
            for (u, v), weight in len(ids) * [*arcs.items()]:
                distance[v] = min(distance[v], distance[u] + weight)
            found = self.result("sssp", bundle, "--source", ids[0])
            self.assertEqual([(v, float(value)) for v, value in found], [*distance.items()])

    def test_pagerank(self):
        for bundle, ids, arcs in self.graphs():
            targets = {u: [v for source, v in arcs if source == u] or ids for u in ids}
            rank = dict.fromkeys(ids, 1 / len(ids))
            for _ in range(5):
                shares = {u: 0.85 * rank[u] / len(targets[u]) for u in ids}
                rank = {
                    v: 0.15 / len(ids) + sum(shares[u] for u in ids if v in targets[u]) for v in ids
                }
            found = dict(self.result("pagerank", bundle, "--iterations=5"))
            for v in ids:
                self.assertAlmostEqual(float(found[v]) / rank[v], 1, delta=1e-6)

    def test_labels_reach_the_engine(self):
        self.write("pattern.txt", "1 2\n")
        self.write("labels.txt", "1 broad\n2 needle\n")
        found = self.result(
            "gsim", GOLDEN / "named", "--pattern=pattern.txt", "--pattern-labels=labels.txt"
        )
        expected = {"ash": "1", "birch": "1", "cedar": "2", "fir": "2", "yew": "2", "érable": "1"}
        self.assertEqual(dict(found), expected)


if __name__ == "__main__":
    unittest.main()
