"""A bundle is whole or absent, whenever its writer dies and whoever else is writing."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import GPART, Case, lines, may_unshare

OLD, NEW, RIVAL = ([(v, v + step) for v in range(12)] for step in (1, 2, 3))
IMMOVABLE = 2  # For TRIP_PLAIN_RENAME.


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()} if folder.exists() else None


class PublishCase(Case):
    def setUp(self):
        super().setUp()
        self.out = self.folder / "out"
        self.out.mkdir()
        self.bundle = self.out / "b"
        self.whole = {}
        for name, edges in {"old": OLD, "new": NEW, "rival": RIVAL}.items():
            self.write(f"{name}.txt", lines(edges))
            self.call(*self.command(name, output=name))
            self.whole[name] = contents(self.folder / name)

    def command(self, graph, *options, output="out/b"):
        usual = ["-p2", "-mrandom", "--threads=1", "-q"]
        return [GPART, "partition", f"{graph}.txt", "-o", output, *usual, *options]

    def reset(self, graph):
        shutil.rmtree(self.bundle, ignore_errors=True)
        if graph:
            shutil.copytree(self.folder / graph, self.bundle)

    def found(self):
        """Which whole bundle is at the destination, if anything is."""
        files = contents(self.bundle)
        whole = (name for name in self.whole if self.whole[name] == files)
        return None if files is None else next(whole, "a mixture")

    def assert_tidy(self):
        self.assertLessEqual(set(os.listdir(self.out)), {"b"})


class Interrupted(PublishCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory(prefix="gpart-")
        cls.addClassCleanup(scratch.cleanup)
        cls.tripwire = f"{scratch.name}/tripwire.so"
        source = Path(__file__).with_name("tripwire.c")
        subprocess.run(
            ["cc", "-D_GNU_SOURCE", "-shared", "-fPIC", source, "-o", cls.tripwire], check=True
        )

    def environment(self, plain, step=0, number=0):
        return {
            "LD_PRELOAD": self.tripwire,
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
            "TRIP_AT": str(step),
            "TRIP_SIGNAL": str(int(number)),
            "TRIP_PLAIN_RENAME": str(int(plain)),
        }

    def end_at_every_step(self, number, before, plain):
        """Returns what the runs left at the destination, at once and after the next run."""
        outcomes = set()
        for step in itertools.count(1):
            self.reset(before)
            env = self.environment(plain, step, number)
            done = self.call(*self.command("new", "--force"), env=env, status=None)
            if done.returncode == 0:
                self.assertEqual(self.found(), "new")
                self.assertGreater(step, 10)
                return outcomes
            self.assertEqual(done.returncode, -number, done.stderr)
            at_once = self.found()
            self.call(*self.command("absent", "--force"), status=1)
            self.assert_tidy()
            outcomes.add((at_once, self.found()))

    def test_kill_leaves_nothing_or_the_bundle(self):
        for plain in (False, True):
            outcomes = self.end_at_every_step(signal.SIGKILL, None, plain)
            self.assertEqual(outcomes, {(None, None), ("new", "new")})

    def test_kill_or_ctrl_c_under_force_leaves_the_old_bundle_or_the_new(self):
        for number in (signal.SIGKILL, signal.SIGTERM):
            outcomes = self.end_at_every_step(number, "old", plain=False)
            self.assertEqual(outcomes, {("old", "old"), ("new", "new")})

    def test_without_exchange_the_next_run_puts_the_old_bundle_back(self):
        outcomes = self.end_at_every_step(signal.SIGKILL, "old", plain=True)
        self.assertEqual(outcomes, {("old", "old"), (None, "old"), ("new", "new")})

    def test_where_the_old_bundle_cannot_move_the_next_run_puts_the_new_in_place(self):
        outcomes = self.end_at_every_step(signal.SIGKILL, "old", plain=IMMOVABLE)
        self.assertEqual({after for _, after in outcomes}, {"old", "new"})
        self.assertIn((None, "new"), outcomes)

    def test_ctrl_c_waits_for_the_second_of_two_steps(self):
        for plain in (True, IMMOVABLE):
            outcomes = self.end_at_every_step(signal.SIGTERM, "old", plain)
            self.assertEqual(outcomes, {("old", "old"), ("new", "new")})

    def pause_at_every_step(self, before, options, plain, meanwhile):
        """Yields the paused run's status and messages, and what `meanwhile` returned."""
        for step in itertools.count(1):
            self.reset(before)
            env = {**os.environ, **self.environment(plain, step, signal.SIGSTOP)}
            with subprocess.Popen(
                self.command("new", *options),
                cwd=self.folder,
                env=env,
                stderr=subprocess.PIPE,
                text=True,
            ) as paused:
                event = os.waitid(os.P_PID, paused.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
                if event.si_code != os.CLD_STOPPED:
                    self.assertGreater(step, 10)
                    return
                try:
                    result = meanwhile()
                finally:
                    paused.send_signal(signal.SIGCONT)
                messages = paused.communicate()[1]
            yield paused.returncode, messages, result

    def rival(self, plain, *options):
        return lambda: self.call(
            *self.command("rival", *options), env=self.environment(plain), status=None
        ).returncode

    def test_of_two_racing_runs_exactly_one_wins(self):
        for plain in (False, True):
            outcomes = set()
            for status, messages, rival in self.pause_at_every_step(
                None, [], plain, self.rival(plain)
            ):
                self.assertEqual("already exists" in messages, status == 1, messages)
                self.assert_tidy()
                outcomes.add((status, rival, self.found()))
            self.assertEqual(outcomes, {(0, 1, "new"), (1, 0, "rival")})

    def test_two_racing_runs_with_force_do_not_mix(self):
        for plain in (False, True):
            outcomes = set()
            for status, _, rival in self.pause_at_every_step(
                "old", ["-f"], plain, self.rival(plain, "-f")
            ):
                self.assert_tidy()
                outcomes.add((status, rival, self.found()))
            self.assertEqual(outcomes, {(0, 0, "new"), (0, 0, "rival")})

    def test_a_file_added_during_the_run_is_not_lost(self):
        for _ in self.pause_at_every_step(
            "old", ["-f"], False, lambda: self.write("out/b/notes", "mine")
        ):
            (notes,) = self.out.glob("b/notes")
            self.assertEqual(notes.read_text(), "mine")
            self.assert_tidy()


class Destination(PublishCase):
    def refused(self, *phrases, options=("--force",), output="out/b"):
        before = sorted(self.out.rglob("*"))
        self.assert_refused(
            self.call(*self.command("new", *options, output=output), status=1), *phrases
        )
        self.assertEqual(sorted(self.out.rglob("*")), before)

    def test_a_bundle_is_replaced_only_with_force(self):
        self.reset("old")
        self.refused("out/b already exists", "--force", options=())
        self.assertEqual(self.found(), "old")
        self.call(*self.command("new", "--force", output="out/b//"))
        self.assertEqual(self.found(), "new")
        self.assert_tidy()

    def test_force_replaces_nothing_but_a_bundle(self):
        self.write("out/file", "mine")
        self.write("out/site/manifest.json", '{"name": "a web application"}')
        self.write("out/shards/part-00000.bin", "1 2\n")
        (self.out / "empty").mkdir()
        (self.out / "dangling").symlink_to("nowhere")
        for name in ("file", "site", "shards", "empty", "."):
            self.refused("not a bundle", output=f"out/{name}")
        self.refused("out/dangling", output="out/dangling")
        self.refused("No such file", output="out/nowhere/b")

    def test_force_refuses_a_bundle_with_a_users_file_in_it(self):
        self.reset("old")
        self.write("out/b/ranks.tsv", "mine")
        self.refused("ranks.tsv", "would be lost")

    def test_force_replaces_a_damaged_bundle(self):
        for lost in ("manifest.json", "part-00001.bin"):
            self.reset("old")
            (self.bundle / lost).unlink()
            self.call(*self.command("new", "--force"))
            self.assertEqual(self.found(), "new")

    def test_an_empty_graph_replaces_only_an_empty_one(self):
        empty = GPART, "partition", "-", "-o", "out/b", "--force"
        self.reset("old")
        for ranks in (1, 2):
            self.assert_refused(self.call(*empty, "-n", ranks, status=1), "is empty", "out/b")
            self.assertEqual(self.found(), "old")
            self.assert_tidy()
        self.reset(None)
        for _ in range(2):
            self.assertIn("warning: the graph is empty", self.call(*empty, "-q").stderr)
        self.assertEqual(self.gengine("run", "wcc", self.bundle).stdout, "")

    def test_force_follows_a_link(self):
        self.reset("old")
        (self.folder / "link").symlink_to("out/b")
        self.call(*self.command("new", "--force", output="link"))
        self.assertTrue((self.folder / "link").is_symlink())
        self.assertEqual(self.found(), "new")

    def test_the_longest_name_works(self):
        self.call(*self.command("new", output="n" * 255))
        self.assertEqual(contents(self.folder / ("n" * 255)), self.whole["new"])

    def test_a_crowd_of_runs_leaves_one_bundle(self):
        for _ in range(5):
            runs = [
                subprocess.Popen(self.command(name, "-f"), cwd=self.folder)
                for name in 3 * [*self.whole]
            ]
            self.assertEqual([run.wait() for run in runs], [0] * len(runs))
            self.assertIn(self.found(), self.whole)
            self.assert_tidy()


@unittest.skipUnless(may_unshare("--mount"), "no privilege to mount")
class Containers(PublishCase):
    def mounted(self, script, *command, **how):
        return self.call("unshare", "--mount", "sh", "-ec", script, "sh", *command, **how)

    def test_force_replaces_a_bundle_that_is_part_of_the_image(self):
        shutil.copytree(self.folder / "old", self.folder / "image" / "b")
        (self.folder / "layer").mkdir()
        script = """mount -t tmpfs none layer; mkdir layer/up layer/work
            layers=lowerdir=image,upperdir=layer/up,workdir=layer/work
            mount -t overlay none -o $layers,redirect_dir=off out || exit 77
            "$@"; cp -r out/b result; ls -A out"""
        done = self.mounted(script, *self.command("new", "--force"), status=None)
        if done.returncode == 77:
            self.skipTest("no overlayfs")
        self.assertEqual((done.returncode, done.stdout, done.stderr), (0, "b\n", ""))
        self.assertEqual(contents(self.folder / "result"), self.whole["new"])

    def test_a_mounted_bundle_is_refused_before_the_input_is_read(self):
        self.reset("old")
        command = self.command("absent", "--force")
        done = self.mounted('mount --bind out/b out/b; "$@"', *command, status=1)
        self.assert_refused(done, "mount point")

    def test_a_result_reaches_a_mounted_file(self):
        volume = self.write("volume", "an earlier result, longer than the new one\n" * 99)
        self.write("out/edges", "")
        export = GPART, "export", "edges", "old"
        self.mounted('mount --bind volume out/edges; "$@"', *export, "-o", "out/edges")
        self.assertEqual(volume.read_text(), self.call(*export).stdout)
        self.assertEqual(os.listdir(self.out), ["edges"])


if __name__ == "__main__":
    unittest.main()
