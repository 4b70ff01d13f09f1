"""What the tests of input share: reading files into a bundle, and listing what it then holds."""

import json

from harness import Case, table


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
        """Asserts that there is no doubt, and that the edges are "source target [weight]|..." or rows."""
        summary = self.summary("--strict", *arguments, **how)
        rows = edges.split("|") if isinstance(edges, str) else [" ".join(map(str, row)) for row in edges]
        self.assertEqual(self.edges(), sorted(rows))
        return summary
