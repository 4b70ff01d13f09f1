"""For tests that use the programs as installed, outside the checkout."""

import os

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
    }
