"""What the tests of input share: reading files into a bundle, and listing what it then holds."""

import json
import random

from harness import FULL, Case, table


def random_edges(count, ids=10**6):
    draw = random.Random(count)
    pairs = {(draw.randrange(ids // 50), draw.randrange(ids)) for _ in range(count)}
    return [(u, v, 1 + (u + v) % 99) for u, v in sorted(pairs)]


class InputCase(Case):
    def read(self, *arguments, status=0, **how):
        options = ["-o", "b", "-f", "-p", 1, "-m", "random", "--json"]
        return self.gpart("partition", *options, *arguments, status=status, **how)

    def summary(self, *arguments, **how):
        return json.loads(self.read(*arguments, **how).stdout)

    def edges(self):
        rows = table(self.gpart("export", "edges", "b").stdout)
        return sorted(" ".join(row[:2] + row[3:]) for row in rows)

    def vertices(self):
        return [row[0] for row in table(self.gpart("export", "vertices", "b").stdout)]

    def assert_reads(self, edges, *arguments, **how):
        """Asserts no doubt, and the edges: "source target [weight]|...", or rows."""
        summary = self.summary("--strict", *arguments, **how)
        rows = (
            edges.split("|")
            if isinstance(edges, str)
            else [" ".join(map(str, row)) for row in edges]
        )
        self.assertEqual(self.edges(), sorted(rows))
        return summary

    def assert_cuts_refused(self, name, data, first=1):
        """Every prefix from `first` bytes on is refused; without FULL, some."""
        for size in range(first, len(data), 1 if FULL else len(data) // 6 + 1):
            with self.subTest(name=name, size=size):
                self.assert_refused(self.read(self.write(name, data[:size]).name, status=1), name)
