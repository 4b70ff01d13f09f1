"""pip installs the Python packages, and the modules in python/ pass against what it installed."""

import shutil
import tempfile
import unittest
from pathlib import Path

from harness import BUILD, FULL, ROOT, SANITIZED, Case
from installed import numpy_python

PIP = "-m pip -q --disable-pip-version-check --no-cache-dir".split()
SMALL_JOB = """
import gengine, gpart, sys
assert gpart.__file__.startswith(sys.prefix), gpart.__file__
gpart.partition([[1, 2], [3, 2], [7, 8]], "small.bundle", force=True)
print(*gengine.open("small.bundle").run("wcc")["component"])
"""


@unittest.skipIf(SANITIZED, "the interpreter is not built with the sanitizers")
class PythonCase(Case):
    def install(self, folder, *what):
        """Returns the interpreter of a new environment. NumPy and pip are the system's."""
        self.call(numpy_python(), "-m", "venv", "--system-site-packages", "--without-pip", folder)
        python = self.folder / folder / "bin/python"
        self.call(python, *PIP, "install", "--no-index", *what)
        return python

    def assert_works(self, python):
        self.assertEqual(self.call(python, "-c", SMALL_JOB).stdout, "1 1 1 7 7\n")


class Installing(PythonCase):
    def test_wheel(self):
        built = f"--config-settings=build-dir={BUILD}"
        self.call(numpy_python(), *PIP, "wheel", "--no-index", "--no-deps", built, ROOT)
        (wheel,) = self.folder.glob("gpart_gengine-*-py3-none-linux_*.whl")
        self.assert_works(self.install("venv", wheel))

    @unittest.skipUnless(FULL, "builds everything again; set FULL=1")
    @unittest.skipUnless((ROOT / ".git").exists(), "this is not a git checkout")
    def test_git_url(self):
        self.assert_works(self.install("venv", f"git+{ROOT.as_uri()}"))

    @unittest.skipUnless(FULL, "builds everything again; set FULL=1")
    def test_source_distribution(self):
        script = "import os, sys; here = os.getcwd(); os.chdir(sys.argv[1]); "
        script += "sys.path.append('tools/package'); import build_backend as backend; "
        script += "print(backend.build_sdist(here), end='')"
        name = self.call(numpy_python(), "-c", script, ROOT).stdout
        self.assert_works(self.install("venv", self.folder / name))


class FromTheCheckout(PythonCase):
    python = None

    def run_module(self, name):
        if not self.python:
            folder = tempfile.mkdtemp(prefix="gpart-")
            self.addClassCleanup(shutil.rmtree, folder)
            built = f"--config-settings=build-dir={BUILD}"
            type(self).python = self.install(folder, built, ROOT)
        here = Path(__file__).parent
        path = {"PYTHONPATH": f"{here}:{here / 'python'}"}
        done = self.call(self.python, "-m", "unittest", name, env=path)
        self.assertRegex(done.stderr, r"Ran [1-9]\d* tests.*\s+OK\n$")

    def test_partitions(self):
        self.run_module("partitions")

    def test_results(self):
        self.run_module("results")

    def test_process(self):
        self.run_module("process")
