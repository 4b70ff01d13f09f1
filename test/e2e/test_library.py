"""C and C++ programs, built outside the checkout through pkg-config, use the two libraries."""

import os
import re
import shlex
import shutil
import unittest

from harness import BUILD, MPIRUN, ROOT, SANITIZED, lines, table
from installed import InstalledCase, environment

CLIENTS = ROOT / "test/e2e/clients"
FROZEN = CLIENTS / "v1"
STRICT = "-Wall -Wextra -Wpedantic -Werror".split()
CFLAGS = shlex.split(os.environ.get("CFLAGS", "")) if SANITIZED else []
CC = os.environ.get("CC", "cc")
CXX = CC.replace("clang", "clang++") if "clang" in CC else "c++"

TOUR_EDGES = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 7), (7, 3)]
# After one round from 1/6, a vertex has 0.15/6 + 0.85/6 * the sum of 1/degree over its neighbours.
TOUR_OUTPUT = """\
id: 0 1 2 3 4 7
rank: 0.143 0.143 0.214 0.214 0.143 0.143
0\t1
id: a b c
distance: inf 1 0
parent: - c c
id: a b c
reached: 0 1 1
"""


def contents(bundle):
    return {path.name: path.read_bytes() for path in bundle.iterdir()}


def numbers(text):
    return [(int(vertex), float(value)) for vertex, value in table(text)]


class Libraries(InstalledCase):
    def setUp(self):
        super().setUp()
        self.prefix = self.install()
        self.environment = environment(self.prefix)

    def flags(self, *words):
        return shlex.split(self.call("pkg-config", *words, env=self.environment).stdout)

    def assert_tour_works(self, *flags):
        shutil.copy(FROZEN / "tour.c", self.folder)
        self.call(CC, "-std=c99", *STRICT, *CFLAGS, "tour.c", *flags, "-o", "tour")
        reach = ROOT / "engine/examples/reach.c"
        self.call("cc", "-shared", "-fPIC", *self.flags("--cflags", "gengine"), reach, "-o", "p.so")
        self.write("edges.txt", lines(TOUR_EDGES))
        done = self.call("./tour", "edges.txt", "p.so", env=self.environment)
        self.assertEqual((done.stdout, done.stderr), (TOUR_OUTPUT, ""))
        self.assertEqual([*self.folder.glob("*other*")], [])
        wanted = contents(self.partition("edges.txt", "-p", 2, "--undirected"))
        self.assertEqual(contents(self.folder / "array.bundle"), wanted)
        self.assertEqual(contents(self.folder / "file.bundle"), wanted)

    def test_a_program_built_with_the_first_headers_still_runs(self):
        self.assert_tour_works("-I", FROZEN, *self.flags("--libs", "libgpart", "libgengine"))
        needed = self.call("readelf", "--dynamic", "tour").stdout
        self.assertIn("[libgpart.so.1]", needed)
        self.assertIn("[libgengine.so.1]", needed)

    def test_its_source_still_builds_and_links_statically(self):
        for shared in self.prefix.glob("lib/*.so*"):
            shared.unlink()
        flags = self.flags("--cflags", "--libs", "libgpart", "libgengine")
        private = (self.prefix / "lib/pkgconfig/libgengine.pc").read_text().split("private:")[1]
        self.assertLessEqual({*private.split()}, {*self.flags("--static", "--libs", "libgengine")})
        self.assert_tour_works(*flags, *private.split(), "-rdynamic")

    def test_a_graph_opened_for_one_run_refuses_a_second(self):
        flags = self.flags("--cflags", "--libs", "libgengine")
        self.call(CC, *STRICT, *CFLAGS, CLIENTS / "one_run.c", *flags, "-o", "one_run")
        done = self.call("./one_run", self.partition(TOUR_EDGES), env=self.environment)
        self.assertRegex(done.stdout, r"\Aran\n.* opened for one run")

    def test_teams_of_ranks_work_apart(self):
        flags = self.flags("--cflags", "--libs", "libgpart", "libgengine", "ompi-c")
        source = shutil.copy(CLIENTS / "teams.cpp", self.folder)
        self.call(CXX, *STRICT, *CFLAGS, "-DOMPI_SKIP_MPICXX", source, *flags, "-o", "teams")
        leaks = {"LSAN_OPTIONS": "detect_leaks=0"}  # Open MPI's own.
        self.call(*MPIRUN, "-n", 4, "./teams", env={**self.environment, **leaks})
        for team, count in enumerate((100, 150)):
            edges = [(v, end % count) for v in range(count) for end in (v + 1, v * v)]
            bundle = self.partition(edges, "-p", 5, "-m", "cdbh")
            self.assertEqual(contents(self.folder / f"team{team}.bundle"), contents(bundle))
            wanted = numbers(self.gengine("run", "pagerank", bundle, "--iterations", 10).stdout)
            gathered, own = (
                [numbers((self.folder / f"{name}{rank}").read_text()) for rank in (team, team + 2)]
                for name in ("gathered", "own")
            )
            self.assertEqual(gathered, [wanted, []])
            self.assertTrue(all(own))
            self.assertEqual(sorted(own[0] + own[1]), wanted)

    @unittest.skipIf(SANITIZED, "the sanitizers add symbols of their own")
    def test_symbols(self):
        def symbols(*words):
            return {*re.findall(r" [A-Za-z] ([\w.]+)", self.call("nm", *words).stdout)}

        forbidden = "exit _exit abort printf fprintf puts fputs stderr stdout sigaction atexit"
        forbidden += " umask setenv chdir setlocale json_set_alloc_funcs MPI_Init GOMP_parallel"
        for name, headers in ("gpart", ["gpart.h"]), ("gengine", ["gengine_run.h", "gengine.h"]):
            text = "".join((self.prefix / "include" / header).read_text() for header in headers)
            declared = re.findall(r"^(?!static|typedef)\w[^(\n]*?\b(g\w+)\(", text, re.M)
            library = self.prefix / f"lib/lib{name}.so"
            self.assertEqual(symbols("-D", "--defined-only", library), {*declared})
            self.assertEqual(
                symbols("-g", "--defined-only", library.with_suffix(".a")), {*declared}
            )
            self.assertEqual(symbols("-D", "-u", library) & {*forbidden.split()}, set())
            for binary in library, BUILD / name:
                self.assertNotRegex(self.call("ldd", binary).stdout, "libmpi|libgomp")
