"""Installed, packaged or cloned, the programs work outside the checkout for an ordinary user."""

import os
import re
import shutil
import unittest

from harness import BUILD, FULL, ROOT, SANITIZED, table
from installed import InstalledCase, environment, numpy_python

slow = unittest.skipUnless(FULL, "builds everything again; set FULL=1")

MAIN_JOB = """
test "$(id -u)" != 0
printf '1 2\\n2 3\\n3 1\\n7 8\\n' > edges.txt
gpart partition edges.txt --undirected -p 3 -o graph.bundle
gengine run wcc graph.bundle -n 2 > wcc.tsv
cc -O2 -shared -fPIC $(pkg-config --cflags gengine) -o plugin.so \\
    "$(pkg-config --variable=examplesdir gengine)/reach.c"
gengine run reach graph.bundle --source 7 --plugin ./plugin.so -n 2 > plugin.tsv
"""


def needs(program):
    return unittest.skipUnless(shutil.which(program), f"{program} is not installed")


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


@unittest.skipIf(SANITIZED, "a sanitizer build is not for installing")
class Install(InstalledCase):
    def assert_main_job_works(self, prefix, **variables):
        self.folder.chmod(0o755)
        home = self.folder / "home"
        home.mkdir()
        home.chmod(0o777)
        nobody = "setpriv --reuid=65534 --regid=65534 --clear-groups".split()
        variables = {**environment(prefix), "HOME": str(home), "TMPDIR": str(home), **variables}
        shell = ["bash", "-ec", "cd" + MAIN_JOB]
        self.call(*(nobody if os.getuid() == 0 else []), *shell, env=variables)
        components = [["1", "1"], ["2", "1"], ["3", "1"], ["7", "7"], ["8", "7"]]
        self.assertEqual(table((home / "wcc.tsv").read_text()), components)
        reached = [["1", "0"], ["2", "0"], ["3", "0"], ["7", "1"], ["8", "1"]]
        self.assertEqual(table((home / "plugin.tsv").read_text()), reached)

    def test_install_works_for_another_user(self):
        self.assert_main_job_works(self.install())

    def test_destdir_and_uninstall(self):
        stage = self.folder / "a stage"
        where = ["PREFIX=/opt/graphs", f"DESTDIR={stage}"]
        neighbour = self.write("a stage/opt/graphs/bin/other", "")
        self.make_built("install", *where)
        prefix = stage / "opt/graphs"
        wanted = "bin/gpart bin/gengine include/gengine.h share/man/man1/gpart.1".split()
        self.assertLessEqual(set(wanted), set(files_in(prefix)))
        self.assertIn("prefix=/opt/graphs\n", (prefix / "lib/pkgconfig/gengine.pc").read_text())
        (unit,) = (prefix / "lib/systemd/system").iterdir()
        self.assertIn("ExecStart=/opt/graphs/bin/gengine", unit.read_text())
        self.make_built("uninstall", *where)
        self.assertEqual(files_in(stage), [str(neighbour.relative_to(stage))])

    @needs("groff")
    def test_man_pages_have_every_option(self):
        prefix = self.install()
        for program in ("gpart", "gengine"):
            page = prefix / f"share/man/man1/{program}.1"
            done = self.call("groff", "-man", "-ww", "-Tascii", "-P-cbou", "-rLL=120n", page)
            self.assertEqual(done.stderr, "")
            for command in re.findall(r"^  (\w+)", self.call(BUILD / program, "-h").stdout, re.M):
                words = self.call(BUILD / program, command, "--help").stdout.split()
                self.assertEqual(set(words) - set(done.stdout.split()), {"Usage:", "Options:"})

    def test_completion(self):
        script = 'source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
        script += '_gpart_complete "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[*]}"'
        prefix = self.install()
        for line, expected in [
            ("gpart ge", "generate"),
            ("gpart generate ", "kronecker social dense road"),
            ("gpart partition --imb", "--imbalance"),
            ("gpart partition -m hd", "hdrf"),
            ("gpart verify ", ""),
            ("gengine run pager", "pagerank pagerank-delta"),
            ("gengine run pagerank g --damp", "--damping"),
            ("gengine run bfs g --output-format j", "jsonl"),
        ]:
            words = line.split(" ")
            file = prefix / "share/bash-completion/completions" / words[0]
            done = self.call("bash", "-c", script, "-", file, *words, env=environment(prefix))
            self.assertEqual(done.stdout.strip(), expected, line)

    @needs("dpkg-shlibdeps")
    def test_debian_package(self):
        build = self.folder / "build"
        build.mkdir()
        for built in (BUILD / "gpart", BUILD / "gengine", *BUILD.glob("lib*")):
            (build / built.name).symlink_to(built)
        self.make("--old-file=all", "deb", f"BUILD={build}")
        (package,) = build.glob("gpart-gengine_*.deb")
        depends = self.call("dpkg-deb", "--field", package, "Depends").stdout
        for name in ("libzstd1", "zlib1g", "libjansson4", "libc6"):
            self.assertIn(name, depends)
        self.assertNotIn("mpi", depends)
        root = self.folder / "root"
        self.call("dpkg-deb", "--extract", package, root)
        self.assert_main_job_works(root / "usr", PKG_CONFIG_SYSROOT_DIR=str(root))
        libraries = "include/gpart.h include/gengine_run.h lib/libgpart.a lib/libgengine.so"
        self.assertLessEqual({*libraries.split()}, {*files_in(root / "usr")})
        packages = {"PYTHONPATH": f"{root}/usr/lib/python3/dist-packages"}
        script = "import gengine, gpart; print(len(gpart.edge_parts([[1, 2]])))"
        done = self.call(
            numpy_python(), "-c", script, env={**environment(root / "usr"), **packages}
        )
        self.assertEqual(done.stdout, "1\n")

    def assert_builds_and_works(self, source):
        prefix = self.folder / "prefix"
        self.make(f"-j{os.cpu_count()}", "install", f"PREFIX={prefix}", folder=source)
        shutil.rmtree(source)
        self.assert_main_job_works(prefix)

    @slow
    @unittest.skipUnless((ROOT / ".git").exists(), "this is not a git checkout")
    def test_clone(self):
        self.call("git", "clone", "-q", ROOT.as_uri(), "clone")
        self.assert_builds_and_works(self.folder / "clone")

    @slow
    def test_source_archive(self):
        self.make("dist", f"BUILD={self.folder}")
        (archive,) = self.folder.glob("*.tar.gz")
        self.call("tar", "-xf", archive)
        self.assert_builds_and_works(self.folder / archive.name.removesuffix(".tar.gz"))
