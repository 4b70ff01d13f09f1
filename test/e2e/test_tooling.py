"""The project's own checks can fail, and its set-up installs only when it should."""

import os
import shutil
import sys
import unittest

from harness import ROOT, SANITIZED
from installed import InstalledCase


@unittest.skipIf(SANITIZED, "runs none of the project's C")
class Tooling(InstalledCase):
    def machine_without_zstd(self, user):
        """Stand-ins for the system's tools, which only record what they are asked to do."""
        pkg_config = shutil.which("pkg-config")
        for name, script in {
            "pkg-config": f'case "$*" in *libzstd*) exit 1;; esac; exec {pkg_config} "$@"',
            "apt-get": f'echo "apt-get $*" >> {self.folder}/asked',
            "sudo": f'echo "sudo $*" >> {self.folder}/asked',
            "id": f"echo {user}",
        }.items():
            self.write(f"bin/{name}", f"#!/bin/sh\n{script}\n").chmod(0o755)
        self.write("asked", "")
        return {"PATH": f"{self.folder}/bin:{os.environ['PATH']}"}

    def asked(self):
        return (self.folder / "asked").read_text()

    def test_plain_make_names_what_is_missing(self):
        done = self.make(f"BUILD={self.folder}/build", env=self.machine_without_zstd(0), status=2)
        self.assertIn("apt-get install libzstd-dev\n", done.stderr)
        self.assertEqual(self.asked(), "")

    def test_an_old_compiler_is_refused(self):
        old = "cc -U__GNUC__ -D__GNUC__=12 -U__clang_major__"
        done = self.make(f"BUILD={self.folder}/build", f"CC={old}", status=2)
        self.assertIn("needs GCC 16 or Clang 22", done.stderr)

    def test_set_up_installs_through_sudo_unless_root(self):
        for user, first_word in ((0, "apt-get"), (1000, "sudo")):
            machine = self.machine_without_zstd(user)
            done = self.call(ROOT / "tools/dependencies.sh", "install", "build", env=machine)
            self.assertRegex(done.stderr, "Installing .*: libzstd-dev\n")
            self.assertRegex(self.asked(), rf"\n{first_word} .*install .* libzstd-dev\n$")

    def test_layer_check_finds_each_kind_of_trespass(self):
        for header in ("common/a.h", "partition/p.h", "engine/core/c.h", "engine/include/api.h"):
            self.write(header, "")
        self.write("partition/fine.c", '#include "common/a.h"\n#include <omp.h>\n')
        self.write("engine/algorithms/fine.c", "#include <api.h>\n#include <math.h>\n")
        trespasses = {
            "partition/x.c": '"../engine/core/c.h"',
            "partition/y.c": "<api.h>",
            "engine/core/x.c": '"partition/p.h"',
            "engine/algorithms/x.c": '"common/a.h"',
            "engine/algorithms/y.c": "<mpi.h>",
        }
        for name, header in trespasses.items():
            self.write(name, f"#include {header}\n")
        done = self.call(sys.executable, ROOT / "tools/check_layers.py", ".", status=1)
        self.assertEqual({line.split(":")[0] for line in done.stderr.splitlines()}, {*trespasses})

    def test_runner_counts_every_outcome(self):
        self.write(
            "sample.py",
            "import unittest\n"
            "class Sample(unittest.TestCase):\n"
            "    def test_passes(self): pass\n"
            "    def test_fails(self): self.fail()\n"
            "    def test_skips(self): self.skipTest('no luck')\n",
        )
        runner = [sys.executable, ROOT / "test/run.py", "sample", "no_such_module"]
        done = self.call(*runner, env={"PYTHONPATH": str(self.folder)}, status=1)
        ending = "skipped sample.Sample.test_skips: no luck\n1 passed, 2 failed, 1 skipped\n"
        self.assertTrue(done.stdout.endswith(ending), done.stdout)
