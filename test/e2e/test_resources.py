"""How many threads a run takes, and what it says when the graph cannot fit."""

import json
import os
import re
import unittest

from harness import GENGINE, MPIRUN, SANITIZED, Case, may_unshare

CORES = sorted(os.sched_getaffinity(0))
needs_mounts = unittest.skipUnless(may_unshare("--mount"), "no privilege to mount")


class ResourceCase(Case):
    def with_limits(self, files, *command, **how):
        """Runs a command that sees these files in its control groups, of either version."""
        for name, text in {**files, "meminfo": "MemAvailable: 99000000 kB\n"}.items():
            self.write(f"limits/{name}", text)
        script = "mount --bind limits /sys/fs/cgroup; mount --bind limits/meminfo /proc/meminfo"
        shell = "sh", "-ec", script + '; exec "$@"', "sh"
        return self.call("unshare", "--mount", *shell, *command, **how)

    def stats(self):
        return json.loads((self.folder / "stats").read_text())


@unittest.skipIf(len(CORES) < 2 or "OMP_NUM_THREADS" in os.environ, "the thread count is given")
class Threads(ResourceCase):
    RUN = GENGINE, "run", "wcc", "graph.bundle", "--stats", "stats"

    def setUp(self):
        super().setUp()
        self.partition([(1, 2)])

    @needs_mounts
    def test_a_cpu_quota_limits_the_threads(self):
        for quota, threads in [(50_000, 1), (100_000, 1), (110_000, 2), (10**9, len(CORES))]:
            files = {"cpu.max": f"{quota} 100000", "cpu/cpu.cfs_quota_us": str(quota)}
            self.with_limits({**files, "cpu/cpu.cfs_period_us": "100000"}, *self.RUN)
            self.assertEqual(self.stats()["threads"], threads)

    def test_ranks_share_the_cores_that_they_have_in_common(self):
        two = "taskset", "-c", f"{CORES[0]},{CORES[1]}", *self.RUN
        self.call(*MPIRUN, "-n", 2, *two)
        self.assertEqual(self.stats()["threads"], 1)
        if len(CORES) >= 4:
            others = "taskset", "-c", f"{CORES[2]},{CORES[3]}", *self.RUN
            self.call(*MPIRUN, "-n", 1, *two, ":", "-n", 1, *others)
            self.assertEqual(self.stats()["threads"], 2)


@unittest.skipIf(SANITIZED, "the sanitizers take memory of their own")
class Memory(ResourceCase):
    RUN = GENGINE, "run", "pagerank", "graph.bundle", "--iterations", 1, "--threads", 1

    def setUp(self):
        super().setUp()
        self.gpart("generate", "road", "--scale", 20, "-o", "graph.txt")
        self.partition("graph.txt", "--undirected", "-m", "random", "-p", 16)

    def limited(self, mebibytes, *options, **how):
        size = str(mebibytes << 20)
        files = {"memory.max": size, "memory/memory.limit_in_bytes": size}
        return self.with_limits(files, *self.RUN, "-o", "/dev/null", "-q", *options, **how)

    @needs_mounts
    def test_a_graph_that_cannot_fit_says_what_would_do(self):
        for options in ((), ("-n", 2)):
            self.assert_refused(self.limited(20, *options, status=1), "needs about", "20M")
        self.assertEqual(self.limited(900, "--stats", "stats").stderr, "")
        peak = self.stats()["peak_memory_bytes"] >> 20

        said = self.limited(110).stderr
        needed, ranks = re.search(r"warning: .* about (\d+)M .*; (\d+) ranks", said).groups()
        self.assertTrue(peak <= int(needed) < 2 * peak, said)
        self.call(*self.RUN, "-o", "/dev/null", "--stats", "stats", "-n", ranks)
        self.assertLess(max(self.stats()["rank_peak_memory_bytes"]), 110 << 20)

        cdlp = "run", "cdlp", *self.RUN[3:], "-o", "/dev/null", "--stats", "stats", "-q"
        files = dict.fromkeys(("memory.max", "memory/memory.limit_in_bytes"), str(150 << 20))
        needed = re.search(r"about (\d+)M", self.with_limits(files, GENGINE, *cdlp).stderr)[1]
        peak = self.stats()["peak_memory_bytes"] >> 20
        self.assertTrue(peak <= int(needed) < 2 * peak, (peak, needed))

        done = self.call("sh", "-c", 'ulimit -d 60000; exec "$@"', "sh", *self.RUN, status=1)
        self.assert_refused(done, "needs about", "ulimit")
