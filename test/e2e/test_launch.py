"""Runs on several ranks as shells, scripts and schedulers start them."""

import json
import os
import pty
import shutil
import signal
import subprocess
import unittest
from pathlib import Path

from harness import FULL, GENGINE, GPART, MPIRUN, lines
from serving import PATIENCE, EngineCase, descendants, is_alive, wait_until

EDGES = [(i, (i * 7 + j) % 200) for i in range(200) for j in (1, 2, 3)]
CORES = sorted(os.sched_getaffinity(0))
# What makes -n allow for ranks on other hosts. They all stay on this one.
CLUSTER = {"LSB_JOBID": "", "OMPI_MCA_plm": "^rsh", "OMPI_MCA_pml": "ob1"}
CLUSTER["OMPI_MCA_btl"] = "self,vader"


class LaunchCase(EngineCase):
    def setUp(self):
        super().setUp()
        self.bundle = self.partition(EDGES, "-p", 4, "-m", "cdbh", name="g")
        self.wcc = self.gengine("run", "wcc", "g").stdout

    def shell(self, script, env=None, **how):
        path = {"PATH": f"{self.folder}/bin:{GENGINE.parent}:{os.environ['PATH']}"}
        return self.call("bash", "-o", "pipefail", "-c", script, env={**path, **(env or {})}, **how)

    def wrap_mpirun(self, script):
        """Has `shell` find this script for mpirun. In it, $real is the program."""
        wrapper = f"#!/bin/sh\nreal={shutil.which('mpirun')}\n{script}\n"
        self.write("bin/mpirun", wrapper).chmod(0o755)

    def terminal(self):
        """The two ends of a new pseudo-terminal: its owner's, and a program's."""
        ends = pty.openpty()
        for end in ends:
            self.addCleanup(os.close, end)
        return ends

    def large_result(self):
        """Makes the bundle `large`, and returns a result that is larger than any pipe."""
        self.gpart("generate", "road", "--scale", 15, "-o", "large.txt")
        self.partition("large.txt", "-p", 4, "-m", "cdbh", name="large")
        return self.gengine("run", "pagerank", "large", "--iterations", 3).stdout

    def stats(self):
        return json.loads((self.folder / "stats").read_text())


class Descriptors(LaunchCase):
    def test_rows_reach_standard_output_whole(self):
        expected = self.large_result()
        run = GENGINE, "run", "pagerank", "large", "--iterations", 3
        self.assertTrue(self.call(*run, "-n", 2).stdout == expected)
        for _ in range(10 if FULL else 3):
            done = self.call(*MPIRUN, "-n", 2, *run)
            self.assertTrue(done.stdout == expected, done.stderr)

    def test_with_n_no_row_passes_through_mpirun(self):
        self.wrap_mpirun('"$real" "$@" | tr 0-9 x')
        self.assertEqual(self.shell("gengine run wcc g -n 2").stdout, self.wcc)

    def test_under_open_mpi_5_no_note_follows_rows_that_may_be_unread(self):
        """Its launcher, which gives a rank a terminal, could move half a row into the note."""
        run = GENGINE, "run", "wcc", "g", "--top", "3"
        launched = {"PRTE_LAUNCHED": "1"}
        self.assertIn("supersteps", self.call(*run, env=launched).stderr)  # A pipe, which is read.
        launcher, rank = self.terminal()
        how = {"cwd": self.folder, "env": {**os.environ, **launched}, "timeout": PATIENCE}
        done = subprocess.run(run, stdout=rank, stderr=subprocess.PIPE, **how)
        self.assertEqual((done.returncode, done.stderr), (0, b""))
        self.assertEqual(os.read(launcher, 4096).count(b"\n"), 3)

    def test_a_failed_write_fails_the_run(self):
        self.large_result()
        run = "gengine run pagerank large --iterations 3 -n 2"
        for ending, phrase in [
            ("> /dev/full", "No space left"),
            ("| head -1", "Broken pipe"),
            (">&-", "Bad file descriptor"),
        ]:
            with self.subTest(ending):
                done = self.shell(f"{run} {ending}", status=1)
                self.assert_refused(done, "standard output", phrase)
                self.assertEqual(len(done.stderr.splitlines()), 1, done.stderr)

    def test_process_substitution(self):
        self.shell("gpart partition <(cat edges.txt) -o piped -p 4 -n 2")
        script = "gengine run wcc piped -n 2 -o >(cat) --stats /dev/fd/3 3> stats"
        self.assertEqual(self.shell(script).stdout, self.wcc)
        self.assertEqual(self.stats()["ranks"], 2)

    def test_a_file_behind_a_descriptor_keeps_what_it_has(self):
        for ranks in (1, 2):
            run = f"gengine run wcc g -q -n {ranks} -o /dev/fd/3 --stats /dev/stderr"
            self.write("log", "before\n")
            self.shell(f"{{ echo first >&3; {run}; echo last >&3; }} 3> rows 2>> log")
            self.assertEqual((self.folder / "rows").read_text(), f"first\n{self.wcc}last\n")
            before, stats = (self.folder / "log").read_text().split("\n", 1)
            self.assertEqual((before, json.loads(stats)["ranks"]), ("before", ranks))

    def test_a_descriptor_that_the_ranks_lack_is_not_taken_for_one_of_mpi_s(self):
        for fd in range(3, 20) if FULL else (4, 5):
            path = f"/dev/fd/{fd}"
            done = self.gengine("run", "wcc", "g", "-n", 2, f"--output={path}", status=1)
            self.assert_refused(done, path)
            run = f"{' '.join(MPIRUN)} -n 2 gengine run wcc g -o {path} {fd}> rows"
            self.assert_refused(self.shell(run, status=1), path)

    def test_standard_input_is_read_only_if_asked_for(self):
        script = "while read s; do gengine run bfs g --source $s --vertex $s -n 2; done"
        for env in ({}, CLUSTER):
            self.assertEqual(self.shell(script, env, stdin="1\n2\n").stdout, "1\t0\n2\t0\n")
            done = self.shell("gpart partition - -fo in -n 2 --json", env, stdin=lines(EDGES))
            self.assertEqual(json.loads(done.stdout)["edges"], len(EDGES))

    def test_a_first_rank_on_another_host(self):
        """Ranks that are not told the supervisor's socket are as those that cannot reach it."""
        self.wrap_mpirun('unset GPART_SUPERVISOR; exec "$real" "$@"')
        run = "gengine run wcc g -n 2"
        self.assertEqual(self.shell(run, CLUSTER).stdout, self.wcc)
        self.assert_refused(self.shell(f"{run} > /dev/full", CLUSTER, status=1), "No space left")

    def test_without_mpirun(self):
        done = self.gengine("run", "wcc", "g", "-n", 2, env={"PATH": "/absent"}, status=1)
        self.assert_refused(done, "openmpi-bin")


class Signals(LaunchCase):
    def start_idle(self, *options, before=(), env=None):
        """A run that goes on until it is ended, once both ranks have begun their files."""
        out = self.folder / "out"
        out.mkdir(exist_ok=True)
        words = "run", "idle", "g", *self.probe(), "-n", 2, "--per-rank", "-o", "out/rows"
        process = self.start(*words, *options, before=before, env=env)
        self.addCleanup(process.communicate, timeout=PATIENCE)
        self.addCleanup(process.terminate)
        wait_until(lambda: len(list(out.iterdir())) == 2, "the drafts")
        return process, descendants(process.pid, "gengine")

    def test_an_interrupted_run_leaves_nothing(self):
        for number in (signal.SIGINT, signal.SIGTERM)[: 1 + FULL]:
            process, ranks = self.start_idle()
            process.send_signal(number)
            self.assertEqual(process.wait(PATIENCE), -number)
            self.assertEqual(process.stderr.read(), "gengine: interrupted\n")
            wait_until(lambda: not any(map(is_alive, ranks)), "the ranks to end")
            self.assertEqual(list((self.folder / "out").iterdir()), [])

    def test_ranks_stop_and_die_with_the_command(self):
        def states():
            return {Path(f"/proc/{pid}/stat").read_text().split()[2] for pid in ranks}

        process, ranks = self.start_idle()
        process.send_signal(signal.SIGTSTP)
        wait_until(lambda: states() == {"T"}, "the ranks to stop")
        process.send_signal(signal.SIGCONT)
        wait_until(lambda: "T" not in states(), "the ranks to go on")
        process.kill()
        wait_until(lambda: not any(map(is_alive, ranks)), "the ranks to end")

    @unittest.skipIf(len(CORES) < 2, "there is only one core")
    def test_ranks_may_use_the_cores_of_the_command(self):
        for cores in (CORES, CORES[-1:]):
            taskset = "taskset", "-c", ",".join(map(str, cores))
            process, ranks = self.start_idle(before=taskset, env={"OMP_PROC_BIND": "true"})
            self.assertEqual([sorted(os.sched_getaffinity(pid)) for pid in ranks], [cores] * 2)
            process.terminate()
            process.wait(PATIENCE)


class Launchers(LaunchCase):
    def test_more_ranks_than_cores(self):
        if len(CORES) > 8 and not FULL:
            self.skipTest("that would be many ranks")
        self.assertEqual(self.gengine("run", "wcc", "g", "-n", len(CORES) + 1).stdout, self.wcc)

    def test_a_script_with_several_commands(self):
        script = f"""{GPART} --version && {GPART} partition edges.txt -f -p 4 -o two &&
            {GENGINE} run wcc two -o first && {GENGINE} run wcc two --stats stats"""
        version = self.gpart("--version").stdout
        for ranks in (1, 2):
            done = self.call(*MPIRUN, "-n", ranks, "sh", "-c", script)
            self.assertEqual(done.stdout, version + self.wcc)
            self.assertEqual((self.folder / "first").read_text(), self.wcc)
            self.assertEqual(self.stats()["ranks"], ranks)

    def test_ranks_with_different_arguments_are_warned_of(self):
        script = f"exec {GENGINE} run bfs g --source $OMPI_COMM_WORLD_RANK"
        self.assertIn("different arguments", self.call(*MPIRUN, "-n", 2, "sh", "-c", script).stderr)

    def test_an_interactive_slurm_shell(self):
        step = {"SLURM_STEP_NUM_TASKS": "4"}
        first = {**step, "SLURM_PROCID": "0", "SLURM_TASK_PID": str(os.getpid())}
        pmix = {**step, "PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.7.0", "PMI_SIZE": "4"}
        for env in (step, first, {**pmix, "SLURM_STEP_ID": str(2**32 - 6)}):
            done = self.gengine("run", "wcc", "g", "-q", env=env)
            self.assertEqual((done.stdout, done.stderr), (self.wcc, ""))

        _, shell = self.terminal()
        script = f"export SLURM_TASK_PID=$$; {GENGINE} run wcc g; {GENGINE} run wcc g -n 2; exit $?"
        how = {"cwd": self.folder, "env": {**os.environ, **pmix}, "timeout": PATIENCE}
        done = subprocess.run(["sh", "-c", script], stdin=shell, capture_output=True, **how)
        self.assertEqual((done.returncode, done.stdout.decode()), (0, 2 * self.wcc), done.stderr)

    def test_a_launcher_that_cannot_be_joined(self):
        for start in (
            "PMI_SIZE=2 exec",
            "SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0 SLURM_TASK_PID=$$ exec",
            "SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=1 exec",
        ):
            with self.subTest(start):
                self.assert_refused(self.shell(f"{start} gengine run wcc g", status=1), "pmix")
                self.assertIn("gpart", self.shell(f"{start} gpart --version").stdout)
                self.assertIn("Usage", self.shell(f"{start} gpart partition --help").stdout)
        task = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "1", "SLURM_TASK_PID": "4194305"}
        done = self.gengine("run", "wcc", "g", env=task)
        self.assertEqual(done.stdout, self.wcc)
        self.assertIn("runs alone", done.stderr)
