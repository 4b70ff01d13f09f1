"""The packages are good guests in a process: Ctrl-C, threads, fork and the umask all still work."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import PackageCase, random_edges
from serving import PATIENCE, wait_until

import gengine
import gpart

EDGES = random_edges(4, 5000, 60000)
INHERITED = []


def use_everything(seed):
    ranks = [graph.run("pagerank", iterations=3)["rank"].tolist() for graph in INHERITED]
    return ranks, gpart.edge_parts(EDGES, parts=4, method="dbh", seed=seed, threads=2).tolist()


class Process(PackageCase):
    def press_ctrl_c_when(self, condition):
        """This thread runs Python during the call, so the call must have released the lock."""

        def press():
            wait_until(condition, "the call to start")
            os.kill(os.getpid(), signal.SIGINT)

        thread = threading.Thread(target=press)
        thread.start()
        self.addCleanup(thread.join)

    def test_ctrl_c_stops_an_endless_run(self):
        plugin = self.probe()
        self.bundle_of(EDGES[:100])
        daemon = self.serve("python.bundle", *plugin)
        started = time.monotonic()
        for graph, is_running in [
            (
                gengine.open("python.bundle", plugin=plugin[1]),
                lambda: time.monotonic() > started + 0.2,
            ),
            (gengine.connect(daemon.path), lambda: daemon.status()["running"]),
        ]:
            with self.assertRaises(KeyboardInterrupt):
                self.press_ctrl_c_when(is_running)
                graph.run("idle")
            self.assertEqual(graph.run("idle", supersteps=2)["value"].tolist(), [2])

    def test_ctrl_c_stops_a_partition_and_leaves_nothing(self):
        edges = random_edges(5, 200000, 1000000)
        with self.assertRaises(KeyboardInterrupt):
            self.press_ctrl_c_when(lambda: any(self.folder.iterdir()))
            gpart.partition(edges, "never.bundle", parts=64, effort="high")
        self.assertEqual([*self.folder.iterdir()], [])

    def test_forked_children_and_threads_get_the_parents_results(self):
        self.bundle_of(EDGES, parts=4, method="dbh")
        daemon = self.serve("python.bundle")
        INHERITED[:] = gengine.open("python.bundle", threads=2), gengine.connect(daemon.path)
        self.addCleanup(INHERITED.clear)
        wanted = [use_everything(seed) for seed in range(4)]
        with multiprocessing.get_context("fork").Pool(2) as pool:
            self.assertTrue(pool.map_async(use_everything, range(4)).get(PATIENCE) == wanted)
        with ThreadPoolExecutor(3) as threads:
            self.assertTrue([*threads.map(use_everything, range(4))] == wanted)

    def test_the_process_is_left_as_it_was(self):
        def state():
            status = Path("/proc/self/status").read_text().splitlines()
            kept = [line for line in status if line.startswith(("Umask", "SigIgn", "THP"))]
            handlers = [line[-8:] for line in status if line.startswith("SigCgt")]
            return kept, handlers, len(os.listdir("/proc/self/fd"))

        before = state()
        with self.open(EDGES, method="dbh", memory="64M", threads=2) as graph:
            graph.run("wcc")
        self.assertEqual(state(), before)
        wait_until(lambda: len(os.listdir("/proc/self/task")) <= self.threads, "threads to end")
        self.assertNotIn("libmpi", Path("/proc/self/maps").read_text())

    def setUp(self):
        super().setUp()
        self.threads = len(os.listdir("/proc/self/task"))
