"""The benchmarks run, on tiny graphs, and their referee rejects wrong answers."""

import sys
import unittest

from harness import BUILD, FULL, ROOT, SANITIZED, Case

REFERENCE = BUILD / "reference"


@unittest.skipIf(SANITIZED, "benchmarks are for optimised builds")
class Bench(Case):
    def test_sections_run_and_verify(self):
        some = "engine library partition formats --graphs social --without ranks".split()
        command = [sys.executable, ROOT / "bench/main.py", "--scale-down", 11, "--repeats", 1]
        absent = dict.fromkeys(("GAP_DIR", "GRAPE", "FSM"), "")
        done = self.call(*command, *([] if FULL else some), env={"BENCH_DIR": "cache", **absent})
        self.assertIn("Absent peers: GAP (set GAP_DIR)", done.stdout)
        self.assertRegex(done.stdout, r"\| social \| sssp \| [\d.e-]+ (\| – ){3}\| not measured")
        self.assertEqual((self.folder / "cache/results.md").read_text(), done.stdout)

    def test_the_shapes_and_questions_run(self):
        command = [sys.executable, ROOT / "bench/main.py", "--scale-down", 12, "--repeats", 1]
        some = "--graphs road,deep-dag --algorithms bfs,scc,betweenness".split()
        done = self.call(*command, "questions", "shapes", *some, env={"BENCH_DIR": "cache"})
        self.assertRegex(done.stdout, r"\| Compute, ms, 2 hops \| [\d.e-]+ ")
        self.assertRegex(done.stdout, r"\| deep-dag \| scc \| [\d.e-]+ ")

    def test_referee_rejects_wrong_answers(self):
        self.write("g.txt", "# A triangle and an edge\n5 6\n6 7\n7 5\n6 5\n7 7\n20 30\n")
        self.call(REFERENCE, "simplify", "g.txt", "g.bin", "g.el", "g.wel")
        self.assertEqual((self.folder / "g.el").read_text(), "0 1\n0 2\n1 2\n3 4\n")
        self.call(REFERENCE, "solve", "g.bin", "bfs", 0, "answer")
        right = "0 0\n1 1\n2 1\n3 inf\n4 inf\n"
        for old, new, status in [
            ("", "", 0),
            ("2 1", "2 2", 1),
            ("2 1", "2 inf", 1),
            ("2 1", "2 nan", 1),
            ("3 inf", "3 9", 1),
            ("2 1", "1 1", 1),
            ("4 inf\n", "", 1),
        ]:
            self.write("result", right.replace(old, new))
            self.call(REFERENCE, "compare", "answer", "result", 1e-6, status=status)
