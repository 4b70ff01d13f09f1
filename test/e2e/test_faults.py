"""When the machine fails a command, it says so once, and leaves its files as they were."""

import gzip
import os
import random
import resource
import shutil
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import FULL, GENGINE, GPART, METHODS, ROOT, SANITIZED, THREAD_SANITIZED, TIMEOUT
from harness import Case, lines

RING = [(v, (v * step + 1) % 12, 1 + v % 3) for v in range(12) for step in (1, 5)]
ONE = ["--threads", "1"]
PARTITION = [GPART, "partition", "-o", "out", "-f", "-p", "3", *ONE]
RUN = [GENGINE, "run", "-o", "out", *ONE]

WRITERS = [
    [*PARTITION, "named.csv.gz", "--vertices", "labels.txt"],
    [GPART, "export", "edges", "bundle", "-o", "out", *ONE],
    [GPART, "report", "bundle", "--html", "out"],
    [GPART, "generate", "road", "--scale", "4", "-o", "out", *ONE],
    [*RUN, "sssp", "bundle", "--source", "1", "--parents"],
]
OTHERS = [
    *([*PARTITION, "edges.txt", "-m", method] for method in METHODS),
    *([*PARTITION, name] for name in ["g.mtx", "g.graph", "g.adj", "out.konect", "wide.csv"]),
    [*PARTITION, "edges.txt", *"--vertex-weights loads.txt --shares 1,2,3 --connected".split()],
    [*PARTITION, "edges.txt", "--connected"],
    [GPART, "verify", "bundle", *ONE],
    [GPART, "export", "vertices", "bundle", "-o", "out", *ONE],
    [GPART, "export", "metis", "bundle", "-o", "out", *ONE],
    [GPART, "report", "bundle", "--json"],
    [*RUN, "bfs", "bundle", "--source", "1", "--top", "3", "--output-format", "jsonl"],
    [*RUN, "gsim", "bundle", "--pattern", "pattern.txt", "--pattern-labels", "labels.txt"],
    *(
        [*RUN, algorithm, "bundle"]
        for algorithm in "wcc scc pagerank pagerank-delta cdlp lcc triangles kcore betweenness "
        "mis diameter leiden harmonic cliques".split()
    ),
    [*RUN, "sssp", "bundle", "--source", "1", "--target", "3", "--count"],
]


def contents(folder):
    """Every file under a folder, hidden ones too."""
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


class FaultCase(Case):
    def setUp(self):
        super().setUp()
        self.write("edges.txt", lines(RING))
        named = "src,dst,cost\n" + "".join(f"v{u},{v},{w}\n" for u, v, w in RING)
        self.write("named.csv.gz", gzip.compress(named.encode()))
        self.write("wide.csv", named.encode("utf-16"))
        self.write("labels.txt", "0 a\n1 b\n")
        self.write("loads.txt", lines((v, 1, v % 3) for v in range(12)))
        self.write("pattern.txt", "0 1\n")
        self.write("g.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 3\n")
        self.write("g.graph", "3 1\n2\n1\n\n")
        self.write("g.adj", "1.0 2 3\n4\n")
        self.write("out.konect", "% bip\n1 1\n2 1\n")
        self.partition("edges.txt", "-p", 3, "--vertices", "labels.txt", name="bundle")

    def start(self, command, **how):
        words = [str(word) for word in command]
        return subprocess.Popen(words, cwd=self.folder, stderr=subprocess.PIPE, **how)

    def finish(self, process):
        said = process.communicate(timeout=TIMEOUT)[1].decode()
        return subprocess.CompletedProcess(process.args, process.returncode, "", said)


@unittest.skipIf(SANITIZED, "the sanitizers must be preloaded first, and have their own allocator")
class EachInTurn(FaultCase):
    """The command must give its usual result, or fail cleanly and keep the old `out`."""

    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory(prefix="gpart-")
        cls.addClassCleanup(scratch.cleanup)
        cls.shim, cls.log = Path(scratch.name, "shim.so"), Path(scratch.name, "moments")
        source = ROOT / "test/faults/shim.c"
        command = ["cc", "-D_GNU_SOURCE", "-shared", "-fPIC", source, "-o", cls.shim]
        subprocess.run(command, check=True)

    def call_with(self, fault, moment, command):
        env = {"LD_PRELOAD": self.shim, "FAULT": fault, "FAULT_AT": moment, "FAULT_LOG": self.log}
        env = {name: str(value) for name, value in env.items()}
        return self.call(*command, status=None, env={**env, "OMP_NUM_THREADS": "1"})

    def put_old_output(self, command):
        out = self.folder / "out"
        shutil.rmtree(out) if out.is_dir() else out.unlink(missing_ok=True)
        if "partition" in command:
            shutil.copytree(self.folder / "bundle", out)
        else:
            out.write_text("old")

    def failures(self, fault, command, most):
        """Yields each run that failed, having checked what all of them left behind."""
        self.put_old_output(command)
        before = contents(self.folder)
        usual = self.call_with(fault, 0, command)
        self.assertEqual(usual.returncode, 0, usual.stderr)
        after = contents(self.folder)
        moments = range(1, int(self.log.read_text()) + 1)
        if not FULL and len(moments) > most:
            moments = random.Random(1).sample(moments, most)
        self.put_old_output(command)
        failed = 0
        for moment in moments:
            done = self.call_with(fault, moment, command)
            left = contents(self.folder)
            what = f"{fault} {moment}: {' '.join(done.args[1:])}\n{done.stderr}"
            if done.returncode == 0:
                self.assertTrue(left == after and done.stdout == usual.stdout, what)
            else:
                self.assertTrue(left in (before, after), what)
                failed += 1
                done.stderr += what.splitlines()[0]
                yield done
            if left != before:
                self.put_old_output(command)
        self.assertGreater(failed, 0)

    def test_allocations(self):
        for command in WRITERS + OTHERS:
            with self.subTest(" ".join(map(str, command[1:]))):
                for done in self.failures("memory", command, 60 if command in WRITERS else 10):
                    self.assert_refused(done, "memory")
                    self.assertEqual(done.returncode, 1, done.stderr)

    def test_a_full_disk(self):
        for command in WRITERS:
            with self.subTest(command[1]):
                for done in self.failures("disk", command, 20):
                    self.assert_refused(done, "No space left")

    def test_ctrl_c(self):
        for command in WRITERS:
            with self.subTest(command[1]):
                for done in self.failures("interrupt", command, 20):
                    self.assertEqual(done.returncode, -signal.SIGINT, done.stderr)
                    self.assertEqual(done.stderr.count("interrupted"), 1, done.stderr)


class RealFaults(FaultCase):
    PRINTERS = [
        [GPART, "export", "edges", "bundle"],
        [GPART, "report", "bundle"],
        [GPART, "report", "bundle", "--json"],
        [GPART, "generate", "road", "--scale", "4"],
        [GPART, "partition", "--help"],
        [GENGINE, "run", "wcc", "bundle"],
        [GENGINE, "list"],
    ]

    def test_a_full_device(self):
        for command in self.PRINTERS:
            with self.subTest(command[1:]), open("/dev/full", "w") as full:
                self.assert_refused(self.finish(self.start(command, stdout=full)), "No space left")

    def test_a_closed_pipe(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        for command in self.PRINTERS:
            with self.subTest(command[1:]):
                self.assert_refused(self.finish(self.start(command, stdout=writer)), "Broken pipe")

    @unittest.skipIf(THREAD_SANITIZED, "ThreadSanitizer writes a file of its own at start-up")
    def test_a_limit_on_file_size(self):
        before = contents(self.folder)
        for command in WRITERS:
            with self.subTest(command[1]):
                process = self.start(
                    command,
                    stdout=subprocess.DEVNULL,
                    preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20)),
                )
                self.assert_refused(self.finish(process), "too large")
                self.assertEqual(contents(self.folder), before)

    def test_ctrl_c_while_waiting_for_input(self):
        before = contents(self.folder)
        process = self.start(
            [*PARTITION, "-"],
            stdin=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        # More than a pipe holds, so the program has begun to read when this returns.
        process.stdin.write(b"1 2\n" * 100_000)
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        done = self.finish(process)
        self.assertEqual((done.returncode, done.stderr), (-signal.SIGINT, "gpart: interrupted\n"))
        self.assertEqual(contents(self.folder), before)


class Limits(FaultCase):
    """Input past a limit is refused within a few seconds of processor time and 256 MiB."""

    def refusal(self, *arguments):
        def limit():
            resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
            if not SANITIZED:
                resource.setrlimit(resource.RLIMIT_DATA, (256 << 20, 256 << 20))

        return self.finish(self.start([*PARTITION, *arguments], preexec_fn=limit))

    def test_declared_counts_allocate_nothing(self):
        for count in [4 * 10**9, 10**18, 10**30]:
            for name, text in [
                (
                    "g.mtx",
                    f"%%MatrixMarket matrix coordinate pattern general\n{count} {count} 1\n1 2\n",
                ),
                ("g.gr", f"p sp {count} 1\na 1 2 3\n"),
                ("g.graph", f"{count} 1\n2\n1\n"),
                ("out.g", f"% sym\n% 1 {count} {count}\n1 2\n"),
            ]:
                with self.subTest(text):
                    self.assert_refused(self.refusal(self.write(name, text)), name, "limit")
            self.assert_refused(self.refusal(self.write("g.gr", f"p sp 2 {count}\n")), "declares")

    def test_a_line_without_end(self):
        gigabyte = gzip.compress(b"7" * (1 << 20)) * 1024
        for start, line in [(b"", 1), (b"1 2\n" * 9, 10), (b'src,dst,note\n1,2,"', 2)]:
            path = self.write("g.gz", gzip.compress(start) + gigabyte)
            self.assert_refused(self.refusal(path), f"g.gz:{line}:", "limit of 16 MiB")

    def test_a_long_id(self):
        self.assert_refused(self.refusal(self.write("g", "a " + "b" * (2 << 20))), "g:1:", "1 MiB")

    def test_endless_zeros(self):
        self.assert_refused(self.refusal("/dev/zero"), "binary")
