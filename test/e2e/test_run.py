"""`gengine run` and `list` as commands: mistakes, odd graphs, plug-ins, and statistics."""

import json
import shutil
import signal

from harness import FULL, table
from serving import PATIENCE, EngineCase, wait_until

EDGES = [(i, (i * 7 + j) % 200) for i in range(200) for j in (1, 2, 3)]

PLUGIN = """
#include "gengine.h"
static void plan(GePlan *plan) {}
static void compute(GeSubgraph *subgraph) { ge_vote_to_halt(subgraph); }
static const GeAlgorithm mine = {GE_ABI_VERSION, "mine", .plan = plan, .compute = compute, %s};
GE_PLUGIN(&mine);
"""


class Mistakes(EngineCase):
    def test_usage_is_checked_before_the_bundle_is_read(self):
        for words, phrase in [
            ("", "argument is missing"),
            ("pagernak none", "did you mean 'pagerank'"),
            ("--source 1 bsf none", "did you mean 'bfs'"),
            ("wcc", "either a BUNDLE"),
            ("wcc none more", "unexpected argument 'more'"),
            ("bfs none", "bfs needs --source"),
            ("bfs none --source", "needs a value"),
            ("bfs none --source 1 --target 1 --target 2", "one vertex"),
            ("bfs none --sourec 1", "did you mean '--source'"),
            ("bfs none --source \udcff", "UTF-8"),
            ("wcc none --source 1", "unknown option '--source'"),
            ("pagerank none --damping 1.5 -n 2", "from 0 to 1"),
            ("pagerank none --damping nan", "not 'nan'"),
            ("pagerank none --iterations 2.5", "whole number"),
            ("wcc none --top 0", "1 or more"),
            ("wcc none --output-format xml", "tsv|csv"),
            ("wcc none --per-rank", "needs -o"),
            ("wcc none --per-rank -o x --top 1", "--per-rank"),
            ("wcc none -o x --stats x", "two outputs"),
            ("wcc --socket s --plugin p.so", "only when it starts"),
        ]:
            with self.subTest(words):
                self.assert_refused(self.gengine("run", *words.split(), status=2), phrase)
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_options_may_come_in_any_order(self):
        bundle = self.partition(EDGES, name="wcc")
        expected = self.gengine("run", "bfs", bundle, "--source", 3, "--parents").stdout
        for words in ("--source 3 --parents bfs wcc", "-o- --parents bfs --source=3 -- wcc"):
            self.assertEqual(self.gengine("run", *words.split()).stdout, expected)

    def test_a_failure_gives_one_message_and_leaves_nothing(self):
        bundle = self.partition(EDGES, "-p", 6)
        last = self.gengine("files", bundle, "--rank", 0).stdout.split()[-1]
        for name in ("missing", "damaged"):
            shutil.copytree(bundle, self.folder / name)
        (self.folder / "missing" / last).unlink()
        self.write(f"damaged/{last}", (bundle / last).read_bytes()[:-9] + b"not these")
        kept = self.write("out/hops", "the earlier result")
        cases = [
            ((bundle, "--source", 200), "no vertex '200'"),
            (("missing", "--source", 0), last),
            (("damaged", "--source", 0), last),
            ((bundle, "--source", 0, "--trace", "/dev/full"), "No space"),
            ((bundle, "--source", 0, "--trace", "no/trace"), "no/trace"),
            (("absent", "--source", 0), "absent"),
        ]
        for i, (words, phrase) in enumerate(cases):
            for ranks in (1, 2, 3) if FULL else (1, 2 + i % 2)[: 1 + (i < 4)]:
                with self.subTest(phrase, ranks=ranks):
                    outputs = ("-o", kept, "--stats", "out/stats")
                    done = self.gengine("run", "bfs", *words, *outputs, "-n", ranks, status=1)
                    self.assert_refused(done, phrase)
                    self.assertEqual(len(done.stderr.splitlines()), 1, done.stderr)
                    self.assertEqual(list(kept.parent.iterdir()), [kept])
                    self.assertEqual(kept.read_text(), "the earlier result")
        done = self.gengine("run", "wcc", bundle, "-o", "/dev/full", "-n", 2, status=1)
        self.assert_refused(done, "No space")

    def test_time_limit_and_interruption_leave_nothing(self):
        command = ("run", "idle", self.partition(EDGES), *self.probe(), "-o", "out/result")
        (self.folder / "out").mkdir()
        self.assert_refused(self.gengine(*command, "--time-limit", 0.05, status=1), "time limit")
        process = self.start(*command)
        wait_until(lambda: list((self.folder / "out").iterdir()), "the draft")
        process.send_signal(signal.SIGTERM)
        self.assertIn("interrupted", process.communicate(timeout=PATIENCE)[1])
        self.assertEqual(list((self.folder / "out").iterdir()), [])


class OddGraphs(EngineCase):
    def test_empty_tiny_and_isolated(self):
        lone = ("--vertices", self.write("lone.txt", "1\n5\n9\n"))
        for edges, options, expected in [
            ([], ("-p", 2), ""),
            ([(7, 3)], ("-p", 1), "3\t3\n7\t3\n"),
            ([(5, 2)], ("-p", 8, *lone), "1\t1\n2\t2\n5\t2\n9\t9\n"),
        ]:
            bundle = self.partition(edges, *options)
            for ranks in (1, 2, 3) if FULL else (1, 3):
                self.assertEqual(self.gengine("run", "wcc", bundle, "-n", ranks).stdout, expected)
            top = self.gengine("run", "pagerank", bundle, "--top", 9, "--stats", "stats").stdout
            self.assertEqual(len(table(top)), len(table(expected)))

    def test_star(self):
        leaves = 1_000_000 if FULL else 20_000
        bundle = self.partition([(0, leaf) for leaf in range(1, leaves + 1)], "-p", 4)
        expected = "0\t0\n" + "".join(f"{leaf}\t1\n" for leaf in range(1, leaves + 1))
        for ranks in (1, 2, 3) if FULL else (1,):
            done = self.gengine("run", "bfs", bundle, "--source", 0, "-n", ranks)
            self.assertTrue(done.stdout == expected, ranks)


class Plugins(EngineCase):
    def test_list_and_help_show_options(self):
        probe = self.probe()
        self.assertRegex(self.gengine("list", *probe).stdout, r"(?s)--damping X.*\[0.85\].*columns")
        listed = {a["name"]: a for a in json.loads(self.gengine("list", "--json", *probe).stdout)}
        self.assertEqual(listed["columns"]["options"][0]["max"], 6)
        self.assertIn("--first N", self.gengine("run", "columns", *probe, "--help").stdout)
        self.assertIn("--top K", self.gengine("run", "--help").stdout)

    def test_bad_plugins_are_explained(self):
        def refused(path, *phrases):
            done = self.gengine("run", "mine", "none", "--plugin", path, status=1)
            self.assert_refused(done, *phrases)

        refused("absent.so", "absent.so", "No such file")
        refused(self.write("text.so", "not a library"), "text.so", "cannot load")
        options = ".options = (const GeOption[]){%s, {0}}"
        for source, phrase in [
            ("int nothing;", "GE_PLUGIN"),
            (PLUGIN % ".abi_version = 99", "ABI version 99"),
            (PLUGIN % '.name = "bfs"', "already an algorithm named 'bfs'"),
            (PLUGIN % ".compute = 0", ".compute"),
            (PLUGIN % options % '{"x"}, {"x"}', "two options named 'x'"),
            (PLUGIN % options % '{"top"}', "--top"),
        ]:
            with self.subTest(phrase):
                refused(self.compile_plugin(self.write("plugin.c", source)).name, phrase)


class Statistics(EngineCase):
    def measure(self, *arguments):
        self.gengine("run", *arguments, "-o", "/dev/null", "--stats", "stats", "--trace", "trace")
        return [json.loads((self.folder / name).read_text()) for name in ("stats", "trace")]

    def assert_adds_up(self, stats):
        for key in ("messages", "bytes", "active_vertices", "edges_processed"):
            self.assertEqual(sum(part[key] for part in stats["subgraphs"]), stats[key])
            self.assertEqual(sum(entry[key] for entry in stats["timeline"]), stats[key])
        workers = stats["ranks"] * stats["threads"]
        steps = sum(entry["supersteps"] for entry in stats["timeline"])
        self.assertEqual(steps, stats["supersteps"] * workers)

    def test_totals_follow_from_the_details(self):
        command = ("pagerank", self.partition(EDGES, "-p", 6, "-m", "random"), "--iterations", 5)
        stats, trace = self.measure(*command, "-n", 2, "--threads", 2)
        self.assertEqual((stats["ranks"], stats["threads"], stats["edges"]), (2, 2, len(EDGES)))
        for key in "load compute write".split():
            self.assertGreater(stats[f"{key}_seconds"], 0)
        self.assertEqual(stats["peak_memory_bytes"], sum(stats["rank_peak_memory_bytes"]))
        self.assertGreaterEqual(stats["exchanges"], stats["supersteps"])
        self.assert_adds_up(stats)

        sent = [part["messages"] for part in stats["subgraphs"]]
        self.assertAlmostEqual(stats["message_imbalance"], max(sent) * len(sent) / sum(sent))
        busy = [[] for _ in range(stats["supersteps"])]
        for entry in stats["timeline"]:
            busy[entry["superstep"]] += [entry["compute_seconds"] + entry["communication_seconds"]]
        spread = sum(max(times) - min(times) for times in busy)
        self.assertAlmostEqual(stats["delta_c_seconds"], spread, places=6)
        computing = [event for event in trace["traceEvents"] if event["name"] == "compute"]
        self.assertEqual([event["args"] for event in computing], stats["timeline"])

        self.assertEqual(self.measure(*command)[0]["messages"], stats["messages"])
        self.assertGreater(self.measure(*command, "--ignore-direction")[0]["bytes"], stats["bytes"])

    def test_long_runs_keep_their_statistics_small(self):
        command = ("idle", self.partition(EDGES, "-p", 1), *self.probe(), "--pause", 0)
        stats, _ = self.measure(*command, "--supersteps", 50_000, "--threads", 1)
        self.assertEqual(stats["active_vertices"], 50_000)
        self.assertLess(len(stats["timeline"]), 10_000)
        self.assert_adds_up(stats)
