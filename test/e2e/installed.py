"""For tests that use the programs as installed, outside the checkout."""

import functools
import os
import subprocess
import sys

from harness import BUILD, ROOT, Case


class InstalledCase(Case):
    def make(self, *arguments, folder=ROOT, **how):
        """A make of its own, which takes nothing from the one that may be running the tests."""
        fresh = "env -u MAKEFLAGS -u MAKELEVEL -u BUILD -u CFLAGS -u CC".split()
        return self.call(*fresh, "make", "-s", "-C", folder, *arguments, **how)

    def make_built(self, *arguments):
        """The same with the programs under test, as they are."""
        return self.make("--old-file=all", f"BUILD={BUILD}", *arguments)

    def install(self):
        prefix = self.folder / "prefix"
        self.make_built("install", f"PREFIX={prefix}")
        return prefix


def environment(prefix):
    return {
        "PATH": f"{prefix}/bin:{os.environ['PATH']}",
        "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig",
        "LD_LIBRARY_PATH": f"{prefix}/lib:{os.environ.get('LD_LIBRARY_PATH', '')}".rstrip(":"),
    }


@functools.cache
def numpy_python():
    """The system's packages serve the system's interpreter, which may not be the first on PATH."""
    for python in sys.executable, "/usr/bin/python3":
        script = "from importlib.util import find_spec; exit(not all(map(find_spec, %r)))"
        if subprocess.call([python, "-c", script % ["numpy", "scipy", "pandas", "networkx"]]) == 0:
            return python
    raise AssertionError(
        "no Python has NumPy, SciPy, pandas and NetworkX; `make test` installs them"
    )
