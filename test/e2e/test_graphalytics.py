"""LDBC Graphalytics' validation cases, against their published outputs."""

import csv
import itertools
from concurrent.futures import ThreadPoolExecutor

from checks import AlgorithmCase
from harness import DATA, FULL, METHODS, needs_data

FOLDER = DATA / "graphalytics"
PARTS = [1, 2, 7, 64]
RANKS = [1, 2, 3]


def read_cases():
    with open(FOLDER / "cases.tsv", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def graph_of(case):
    return case["edge_file"], case["vertex_file"], case["directed"]


@needs_data
class Graphalytics(AlgorithmCase):
    def split(self, case, method, parts):
        direction = "--directed" if case["directed"] == "1" else "--undirected"
        options = "--vertices", FOLDER / case["vertex_file"], "-m", method, "-p", parts
        self.bundle = self.partition(FOLDER / case["edge_file"], direction, *options)

    def run_case(self, case, ranks):
        options = ["--output-format", "graphalytics", *(["-n", ranks] if ranks > 1 else [])]
        for name in "source", "iterations", "damping":
            options += [f"--{name}", case[name]] if case[name] != "-" else []
        return self.output("pagerank" if case["algorithm"] == "pr" else case["algorithm"], *options)

    def validate(self, case, output):
        rows = [line.split(" ") for line in output.splitlines()]
        words = (FOLDER / case["expected"]).read_text().split()
        expected = dict(zip(map(int, words[::2]), words[1::2]))
        if case["match"] == "equivalence":
            least = {label: v for v, label in sorted(expected.items(), reverse=True)}
            expected = {v: least[label] for v, label in expected.items()}
        self.assertEqual(len(expected), int(case["V"]))
        self.assert_rows(rows, expected, 1e-4 if case["match"] == "epsilon" else None)

    def test_all_cases(self):
        """Every case runs. Unless FULL, each graph takes the next method and count in turn."""
        cases = sorted(read_cases(), key=graph_of)
        self.assertEqual(len(cases), 33)
        for turn, (_, group) in enumerate(itertools.groupby(cases, key=graph_of)):
            group = list(group)
            valid = set()
            sample = [(METHODS[turn % len(METHODS)], PARTS[(turn + turn // 4) % len(PARTS)])]
            for method, parts in itertools.product(METHODS, PARTS) if FULL else sample:
                self.split(group[0], method, parts)
                runs = []
                for case in group:
                    sampled = [RANKS[1 + turn % 2]] if cases.index(case) % 8 == 0 else []
                    runs += [(case, ranks) for ranks in (RANKS if FULL else [1, *sampled])]
                # Starting ranks is mostly waiting, so several runs go at once.
                with ThreadPoolExecutor(6) as pool:
                    outputs = list(pool.map(self.run_case, *zip(*runs)))
                for (case, ranks), output in zip(runs, outputs):
                    with self.subTest(case["expected"], method=method, parts=parts, ranks=ranks):
                        if ranks == 1:
                            alone = output
                        self.assertEqual(output, alone)
                        if (case["expected"], output) not in valid:
                            self.validate(case, output)
                            valid.add((case["expected"], output))
