"""Graphs larger than the budget, and several ranks: the same bytes, or one message and nothing."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import time
import unittest
from functools import partial
from pathlib import Path

from harness import FULL, GENGINE, GPART, SANITIZED, lines, may_unshare
from serving import descendants
from test_partition import ID_KINDS, PartitionCase, contents, random_edges

RULES = ["cdbh", "hybrid", "hash", "dbh", "cvc", "random"]
PATIENCE = 60


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return found


def holds_a_draft(pid):
    with contextlib.suppress(OSError):
        return any(".draft-" in os.readlink(fd) for fd in Path(f"/proc/{pid}/fd").iterdir())
    return False


def rank_of(pid):
    found = re.search(rb"OMPI_COMM_WORLD_RANK=(\d+)", Path(f"/proc/{pid}/environ").read_bytes())
    return found and int(found[1])


class ScaleCase(PartitionCase):
    def generate(self, scale, *options, name="graph.txt"):
        self.gpart("generate", "kronecker", "--scale", scale, "-o", name, *options)
        return name

    def assert_same_bundle(self, name):
        self.assertTrue(contents(self.folder / name) == contents(self.folder / "graph.bundle"))

    def assert_files(self, *names):
        self.assertEqual(sorted(path.name for path in self.folder.iterdir()), sorted(names))

    def start(self, *command):
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = subprocess.Popen([str(word) for word in command], cwd=self.folder, **pipes)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process


class Budget(ScaleCase):
    def test_a_small_budget_changes_nothing_but_the_memory(self):
        graph = self.generate(16, "--weights")
        runs = [("ebg",), ("cdbh",), ("ebg", "--order", "input")]
        if FULL:
            runs += [(method,) for method in ("hdrf", *RULES[1:])]
        for method in runs:
            with self.subTest(method=method):
                arguments = (graph, "--undirected", "-p", 16, "-m", *method)
                self.assertEqual(self.summary(*arguments, "--threads", 3)["spilled_bytes"], 0)
                tight = self.summary(*arguments, "--memory", "24M", name="tight")
                self.assertGreater(tight["spilled_bytes"], 0)
                if not SANITIZED:
                    self.assertLess(tight["peak_memory_bytes"], 24 << 20)
                self.assert_same_bundle("tight")
                self.assert_files(graph, "graph.bundle", "tight")

    def test_a_whole_graph_method_says_what_it_needs(self):
        graph = self.generate(16)
        done = self.gpart("partition", graph, "-o", "out", "-m", "ne", "--memory", "24M", status=1)
        self.assert_refused(done, "ne needs --memory", "would fit: ", "ebg, hdrf")
        self.assert_files(graph)
        needed = re.search(r"--memory (\d+)M", done.stderr)[1]
        summary = self.summary(graph, "-m", "ne", "-p", 16, "--memory", f"{needed}M")
        if not SANITIZED:
            self.assertLess(summary["peak_memory_bytes"], int(needed) << 20)

        costly = ("-p", 16, "--effort", "high")
        done = self.gpart("partition", graph, "-o", "out", *costly, "--memory", "24M")
        self.assertIn("using ebg, since bne needs", done.stderr)

    def test_memory_follows_the_graph_and_not_the_parts(self):
        graph = self.generate(11, "--weights")
        parts = 32768 if FULL else 4096
        for method in ("ebg", "hybrid", "cdbh", "ne") if FULL else ("ebg",):
            with self.subTest(method=method):
                arguments = (graph, "-m", method, "-p", parts, "--threads", 1)
                summary = self.summary(*arguments)
                self.gpart("verify", "graph.bundle")
                if not SANITIZED:
                    self.assertLess(summary["peak_memory_bytes"], (32 << 20) + parts * 2048)

    def test_a_full_spill_disk(self):
        graph = self.generate(16, "--weights")
        command = (GPART, "partition", graph, "-o", "out", "-m", "dbh", "-p", 16)
        command += ("--memory", "24M")
        done = self.call("prlimit", "--fsize=1000000", *command, status=1)
        self.assert_refused(done, "spill file", "--tmp-dir")
        self.assert_files(graph)
        needed = int(re.search(r"needs about (\d+)M", done.stderr)[1])
        self.assertLess(needed, 64)
        self.call("prlimit", f"--fsize={needed << 20}", *command)

    @unittest.skipIf(SANITIZED, "the budget is not measured")
    def test_a_budget_too_small_for_the_vertices_names_one_that_works(self):
        self.write("pairs.txt", lines((n, n + 1) for n in range(0, 1500000, 2)))
        command = ("partition", "pairs.txt", "-o", "out", "-m", "dbh", "--memory")
        done = self.gpart(*command, "26M", status=1)
        self.assert_refused(done, "1500000 vertices")
        self.assert_files("pairs.txt")
        self.gpart(*command, re.search(r"--memory (\d+M)", done.stderr)[1])

    def test_a_missed_bound_always_gets_a_warning(self):
        self.write("ring.txt", lines((n, (n + 1) % 2100) for n in range(2100)))
        for parts in 30, 200:
            done = self.gpart(
                "partition", "ring.txt", "-o", f"out{parts}", "-m", "hdrf", "-p", parts, "--json"
            )
            missed = json.loads(done.stdout)["edge_imbalance"] > 1.03
            self.assertEqual(missed, parts == 200)
            self.assertEqual("could not keep to --imbalance" in done.stderr, missed)

    def test_the_spill_file_has_no_name_to_leave_behind(self):
        spill = self.folder / "spill"
        spill.mkdir()
        process = self.start(GPART, "partition", "-", "-o", "out", "--tmp-dir", spill)

        def spill_files():
            links = Path(f"/proc/{process.pid}/fd").iterdir()
            return [link for link in links if os.path.realpath(link).startswith(str(spill))]

        wait_for(spill_files)
        process.kill()
        process.wait()
        self.assertEqual(list(spill.iterdir()), [])


class Ranks(ScaleCase):
    def test_any_ranks_write_the_bytes_of_one_process(self):
        kinds = ["strings", "sparse", "dense"]
        for m, method in enumerate(RULES if FULL else RULES[:3]):
            for kind in ID_KINDS if FULL else [kinds[m]]:
                ids = ID_KINDS[kind]
                edges = random_edges(m, ids[:-10], 3000)
                for shard in range(4):
                    self.write(f"shards/{shard}.txt", lines(edges[shard::4]))
                rows = ((id, f"l{len(str(id))}") for id in ids[20:])
                labels = self.write("labels.txt", lines(rows))
                arguments = ("shards", "--no-header", "--vertices", labels, "-m", method)
                arguments += ("-p", [7, 2, 64][m % 3], "--directed" if m % 2 else "--undirected")
                with self.subTest(method=method, ids=kind):
                    alone = self.summary(*arguments)
                    chunks = {"GPART_CHUNK_BYTES": "1000"}
                    together = self.summary(*arguments, "-n", 3, name="shared", env=chunks)
                    self.assert_same_bundle("shared")
                    self.assertEqual(together["ranks"], 3)
                    for field in ("duplicates_merged", "edge_cut", "vertices"):
                        self.assertEqual(together.get(field), alone.get(field))

    def test_ranks_share_one_file_and_spill(self):
        self.gpart("generate", "social", "--scale", 18, "-o", "graph.txt")
        arguments = ("graph.txt", "-m", "cdbh", "-p", 32)
        self.summary(*arguments)
        budget = 28 if SANITIZED else 48
        summary = self.summary(*arguments, "-n", 2, "--memory", f"{budget}M", name="two")
        self.assertGreater(summary["spilled_bytes"], 0)
        if not SANITIZED:
            self.assertLess(summary["peak_memory_bytes"], budget << 20)
        self.assert_same_bundle("two")

    def test_ranks_fall_back_on_cdbh_where_bne_does_not_fit(self):
        arguments = (self.generate(16), "-o", "out", "-p", 512, "--effort", "high", "-n", 2)
        done = self.gpart("partition", *arguments, "--memory", "64M")
        self.assertIn("using cdbh, since bne needs", done.stderr)

    def test_a_rank_holds_its_share_of_the_strings(self):
        count, length = 40000, 1000
        names = [f"{v * 7919 % count:x}/".ljust(length, "x") for v in range(count)]
        # Numbers come first, so one rank reads integers before it meets a string.
        edges = [(v, v + 1) for v in range(50000)]
        edges += [(names[v], names[v * 31 % count]) for v in range(count)]
        arguments = (self.write("edges.txt", lines(edges)), "-m", "cdbh", "-p", 16, "--threads", 1)
        self.summary(*arguments)
        # One process needs more than this for the strings alone: their table, and a sorted copy.
        budget = 2 * count * length
        together = self.summary(*arguments, "-n", 4, "--memory", budget, name="shared")
        self.assert_same_bundle("shared")
        if not SANITIZED:
            self.assertLess(together["peak_memory_bytes"], budget)

    def test_two_labels_name_their_vertex_whichever_rank_has_it(self):
        self.write("edges.txt", lines((f"v{n}", f"v{n + 1}") for n in range(300)))
        self.write("labels.txt", "v7 red\nv250 red\nv250 blue\n")
        arguments = ("edges.txt", "--vertices", "labels.txt", "-o", "out", "-n", 3)
        done = self.gpart("partition", *arguments, status=1)
        self.assert_refused(done, "vertex v250 has two labels, 'blue' and 'red'")

    def test_a_sequential_method_is_refused(self):
        self.write("edges.txt", "1 2\n")
        done = self.gpart("partition", "edges.txt", "-o", "out", "-m", "ebg", "-n", 2, status=2)
        self.assert_refused(done, "ebg runs in one process", "cdbh")

    def test_a_bad_line_on_one_rank(self):
        good = lines((n, n + 1) for n in range(200000))
        self.write("edges.txt", good + "5\n6 7\n")
        done = self.gpart("partition", "edges.txt", "-o", "out", "-n", 3, status=1)
        self.assert_refused(done, "edges.txt", "200001")
        self.assert_files("edges.txt")

    @unittest.skipUnless(may_unshare("--mount"), "no privilege to mount a small file system")
    def test_a_full_disk(self):
        graph = self.generate(14)
        script = 'mount -t tmpfs -o size=64k none disk && "$@"; status=$?; ls -A disk; exit $status'
        (self.folder / "disk").mkdir()
        command = (GPART, "partition", graph, "-o", "disk/out", "-p", 4, "-n", 2)
        done = self.call("unshare", "--mount", "sh", "-c", script, "sh", *command, status=1)
        self.assert_refused(done, "No space left", "the bundle needs about 1M")
        self.assertEqual(done.stdout, "")

    def test_a_killed_rank(self):
        for rank in 0, 1:
            with self.subTest(rank=rank):
                launcher = self.start(GPART, "partition", "-", "-o", "out", "-n", 2)
                ranks = partial(descendants, launcher.pid, GPART.name)
                wait_for(lambda: sum(map(holds_a_draft, ranks())) == 2)
                os.kill(next(pid for pid in ranks() if rank_of(pid) == rank), signal.SIGKILL)
                self.assertNotEqual(launcher.wait(PATIENCE), 0)
                self.assertTrue(launcher.stderr.read())
                self.assert_files()


@unittest.skipUnless(
    may_unshare("--net") and shutil.which("ip"), "no privilege, or no `ip`, to make two networks"
)
class TwoHosts(ScaleCase):
    """Each host is a network namespace, and one virtual cable between them is all they have."""

    ADDRESSES = ("192.0.2.1", "192.0.2.2")

    def setUp(self):
        super().setUp()
        self.hosts = []
        for number in range(2):
            script = f"hostname host{number} && touch ready{number} && exec cat"
            holder = self.start("unshare", "--net", "--uts", "sh", "-c", script)
            wait_for((self.folder / f"ready{number}").exists)
            self.hosts.append(("nsenter", "--target", str(holder.pid), "--net", "--uts"))
        peer = ("peer", "name", "cable", "netns", holder.pid)
        self.call(*self.hosts[0], "ip", "link", "add", "cable", "type", "veth", *peer)
        for host, address in zip(self.hosts, self.ADDRESSES):
            self.call(*host, "ip", "address", "add", f"{address}/24", "dev", "cable")
            for device in ("lo", "cable"):
                self.call(*host, "ip", "link", "set", device, "up")
        login = f'#!/bin/sh\nshift\nexec {" ".join(self.hosts[1])} sh -c "$*"\n'
        self.write("login", login).chmod(0o755)
        self.write("hostfile", "".join(f"{address} slots=1\n" for address in self.ADDRESSES))

    def received(self):
        done = self.call(*self.hosts[1], "ip", "-json", "-stats", "link", "show", "cable")
        return json.loads(done.stdout)[0]["stats64"]["rx"]["bytes"]

    def mpirun(self, *command, least=100000):
        words = "mpirun --allow-run-as-root --bind-to none --hostfile hostfile -n 2"
        words += " --mca pml ob1 --mca btl self,tcp -x GPART_CHUNK_BYTES"
        agent = ("--mca", "plm_rsh_agent", self.folder / "login")
        before = self.received()
        done = self.call(
            *self.hosts[0], *words.split(), *agent, *command, env={"GPART_CHUNK_BYTES": "4099"}
        )
        self.assertGreater(self.received() - before, least)
        return done

    def test_both_programs_over_tcp(self):
        graph = self.generate(13)
        self.summary(graph, "-m", "bne", "-p", 5, "--effort", "fast")
        self.mpirun(GPART, "partition", graph, "-p", 5, "--effort", "fast", "-o", "shared")
        self.assert_same_bundle("shared")

        expected = self.gengine("run", "pagerank", "shared").stdout
        for rank in range(2):
            folder = self.folder / f"host{rank}" / "own"
            folder.mkdir(parents=True)
            for name in self.gengine("files", "shared", "-n", 2, "--rank", rank).stdout.split():
                shutil.copy(self.folder / "shared" / name, folder)
        at_home = ("sh", "-c", 'cd "$(hostname)" && exec "$@"', "sh")
        self.assertEqual(self.mpirun(*at_home, GENGINE, "run", "pagerank", "own").stdout, expected)

        self.mpirun(GENGINE, "run", "pagerank", "shared", "--top", 1, "--stats", "stats")
        stats = json.loads((self.folder / "stats").read_text())
        self.assertLess(stats["bytes_transmitted"], stats["bytes_between_ranks"])
