"""What every end-to-end test uses: the real programs, a scratch folder, and the public data."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("BUILD", "build")
GPART = BUILD / "gpart"
GENGINE = BUILD / "gengine"
DATA = ROOT / os.environ.get("GRAPH_DATA", "../shared/data")

# FULL=1 widens each test from a sample of its cases to all of them.
FULL = os.environ.get("FULL") == "1"
# SANITIZED=1 marks a sanitizer build, which is slower, larger, and has its own allocator.
SANITIZED = os.environ.get("SANITIZED") == "1"
THREAD_SANITIZED = SANITIZED and "TSAN_OPTIONS" in os.environ
# EMULATED=1 marks programs that run under qemu-user, whose own memory counts as theirs.
EMULATED = os.environ.get("EMULATED") == "1"

METHODS = "bne ebg ne hdrf dbh cdbh cvc hybrid group random hash metis".split()
MPIRUN = "mpirun --allow-run-as-root --oversubscribe --bind-to none --mca plm ^rsh".split()
MPIRUN += "--mca pml ob1 --mca btl self,vader".split()
TIMEOUT = 600

needs_data = unittest.skipUnless(DATA.is_dir(), f"no graph data in {DATA}; set GRAPH_DATA")


class Case(unittest.TestCase):
    """A test whose commands run in `self.folder`, which is new and empty."""

    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="gpart-")
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def write(self, name, contents):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return path

    def call(self, *command, status=0, stdin=b"", env=None):
        """Runs a command and checks its exit status, unless that is None. Output is text."""
        words = [str(word) for word in command]
        done = subprocess.run(
            words,
            input=stdin if isinstance(stdin, bytes) else stdin.encode(),
            capture_output=True,
            cwd=self.folder,
            env={**os.environ, **(env or {})},
            timeout=TIMEOUT,
        )
        done.stdout = done.stdout.decode(errors="surrogateescape")
        done.stderr = done.stderr.decode(errors="replace")
        if status is not None:
            self.assertEqual(done.returncode, status, f"{' '.join(words)}\n{done.stderr}")
        return done

    def gpart(self, *arguments, **how):
        return self.call(GPART, *arguments, **how)

    def gengine(self, *arguments, **how):
        return self.call(GENGINE, *arguments, **how)

    def partition(self, edges, *options, name="graph.bundle"):
        """Partitions a file, or a list of edge tuples, and returns the bundle's path."""
        if not isinstance(edges, (str, Path)):
            edges = self.write("edges.txt", lines(edges))
        self.gpart("partition", edges, "-o", name, "--force", *options)
        return self.folder / name

    def assert_refused(self, done, *phrases):
        """Asserts a failure with exactly one error message, which has each phrase."""
        errors = [line for line in done.stderr.splitlines() if ": error: " in line]
        self.assertIn(done.returncode, (1, 2), done.stderr)
        self.assertEqual(len(errors), 1, done.stderr)
        for phrase in phrases:
            self.assertIn(phrase, errors[0])


def may_unshare(kind):
    return subprocess.run(["unshare", kind, "true"], capture_output=True).returncode == 0


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def table(text):
    return [line.split("\t") for line in text.splitlines()]
