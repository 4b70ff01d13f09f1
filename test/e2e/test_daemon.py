"""The daemon: its answers, its queue, its socket, and how it ends."""

import contextlib
import json
import os
import random
import shutil
import signal
import socket
import stat
import sys
import unittest
from concurrent.futures import ThreadPoolExecutor

from harness import FULL, MPIRUN, ROOT, SANITIZED, THREAD_SANITIZED, lines, table
from serving import PATIENCE, Daemon, EngineCase, is_alive, job, wait_until

EDGES = [(i, (i * 7 + j) % 500, 1 + j / 4) for i in range(500) for j in (1, 2, 3)]
RANK_COUNTS = (1, 2)
NOBODY = 65534

BAD_REQUESTS = [
    (b"{", "not valid JSON"),
    (b"\xff\x00", "not valid JSON"),
    (b"[" * 5000, "not valid JSON"),
    (b"[]", "JSON object"),
    (b'{"command": "run", "top": 18446744073709551615}', "as a string"),
    ({"command": "stauts"}, "did you mean 'status'"),
    ({"command": "status", "version": 2}, "version 1"),
    ({"command": "run"}, "'algorithm'"),
    ({"command": "status", "id": [1]}, "'id' takes"),
    ({"command": "status", "id": "x" * 255}, "'id' takes"),
    (job("é" * 200), "unknown algorithm"),
    (job("bfs"), "needs --source"),
    (job("bfs", [1]), "takes an object"),
    (job("bfs", {"source": 1, "parent": True}), "did you mean 'parents'"),
    (job("bfs", {"source": 1, "parents": 1}), "true or false"),
    (job("bfs", {"source": {}}), "number or a string"),
    (job("bfs", {"source": 1e18}), "not exact"),
    (job("bfs", {"source": 500}), "no vertex '500'"),
    (job("wcc", vertices=[1, -1]), "no vertex '-1'"),
    (job("wcc", top=-1), "1 or more"),
    (job("wcc", format="xml"), "unknown format"),
    (job("wcc", output="result"), "unknown member 'output'"),
    (job("wcc", plugin="probe.so"), "unknown member 'plugin'"),
    (job("idle", {"pattern": "pattern.txt"}), "array of pairs"),
]


class Answers(EngineCase):
    def test_a_client_gets_the_bytes_of_a_direct_run(self):
        names = ["é", "a\\b", 'q"', "=x"] + [f"v{i}" for i in range(9000)]
        bundle = self.partition(list(zip(names[1:], names[:1] * 4500 + names)), "-p", 5)
        probe = self.probe()
        commands = [
            ("bfs", "--source", "v5", "--parents", "--output-format", "graphalytics"),
            ("pagerank", "--iterations", 3, "--threads", 1),
            ("wcc", "--vertex", "é", "--vertex", "v7", "--output-format", "jsonl"),
            ("columns", "--output-format", "csv"),
            ("columns", "--first", 3, "--top", 20),
            ("idle", "--supersteps", 2, "--pattern", self.write("pattern.txt", "a b\nb cc\n")),
        ]
        expected = [self.gengine("run", *words, bundle, *probe).stdout for words in commands]
        for ranks in RANK_COUNTS:
            copy = shutil.copytree(bundle, self.folder / "copy")
            daemon = self.serve(copy, *probe, "-n", ranks)
            shutil.rmtree(copy)
            remote = ("--socket", daemon.path)
            for words, text in zip(commands, expected):
                self.assertTrue(self.gengine("run", *words, *remote).stdout == text, words)
            self.gengine("run", "wcc", *remote, "-o", "out", "--stats", "stats", "--trace", "trace")
            self.assertEqual(json.loads((self.folder / "stats").read_text())["ranks"], ranks)
            self.assertTrue(json.loads((self.folder / "trace").read_text())["traceEvents"])
            self.assert_refused(self.gengine("run", "bfs", *remote, status=2), "--source")
            done = self.gengine("run", "bfs", "--source", "x", *remote, status=1)
            self.assert_refused(done, "no vertex 'x'")
            self.assert_refused(self.gengine("run", "wcc", *remote, "-n", 2, status=2), "-n")
            self.assertIn("columns", self.gengine("list", *remote).stdout)
            shown = self.gengine("status", *remote).stdout
            self.assertRegex(shown, rf"(?s)9004 vertices.*ranks +{ranks}.*running +nothing")
            self.stop(daemon)

    def test_bad_requests_get_errors_and_the_connection_lives_on(self):
        bundle = self.partition(EDGES + [(0, 9, -1)], "-p", 4)
        oversized = (b'{"command": "%s"}' % (b"x" * (3 << 20)), "longer than 1 MiB")
        negative = (job("sssp", {"source": 0}), "negative")
        probe = self.probe()
        for ranks in RANK_COUNTS:
            daemon = self.serve(bundle, *probe, "-n", ranks)
            with daemon.connect() as connection:
                for request, phrase in [*BAD_REQUESTS, oversized, negative]:
                    reply = connection.ask(request)
                    self.assertFalse(reply["ok"])
                    self.assertIn(phrase, reply["error"])
                    reply = connection.ask(job("bfs", {"source": 0}, vertices=[0]))
                    self.assertEqual(reply["rows"], [{"id": 0, "hops": 0}])
            self.stop(daemon)

    def test_an_unknown_vertex_is_the_client_s_mistake(self):
        bare = {"command": "run", "algorithm": "bfs", "options": {"source": 500}}
        with self.serve(self.partition(EDGES)).connect() as connection:
            for request, kind in [
                (bare, "usage"),
                (job("wcc", vertices=[1, 500], id=1), "usage"),
                ({**bare, "version": 1}, "failure"),
            ]:
                reply = connection.ask(request)
                self.assertEqual((reply["kind"], reply.get("cause")), (kind, "unknown_vertex"))
            self.assertNotIn("cause", connection.ask(job("bfs")))

    def test_every_line_of_an_answer_repeats_the_request_s_id(self):
        bundle = self.partition([(v, v + 1) for v in range(5000)])
        requests = [
            (job("wcc", id=7), 3),
            (job("wcc", format="csv", top=1, id='"é\n}'), 3),
            (job("wcc", top=1), 2),
            (job("bfs", {"source": -1}, id=-(2**63)), 1),
            ({"command": "stauts", "id": "x" * 254}, 1),
            ({"command": "status", "id": ""}, 1),
            ({"command": "list", "id": None}, 1),
            ({"command": "stop", "id": 0}, 1),
        ]
        with self.serve(bundle).connect() as connection:
            for request, count in requests:
                connection.send(request)
                for _ in range(count):
                    reply = json.loads(next(connection.lines))
                    self.assertEqual(reply.get("id"), request.get("id"))
                self.assertIn("ok", reply)

    def test_requests_may_be_sent_ahead_and_the_writing_end_closed(self):
        with self.serve(self.partition(EDGES)).connect() as connection:
            requests = [json.dumps(job("wcc", vertices=[v])) for v in range(20)]
            connection.socket.sendall("\r\n\n".join(requests).encode())
            connection.socket.shutdown(socket.SHUT_WR)
            replies = list(iter(connection.receive, None))
        self.assertEqual([reply["rows"][0]["id"] for reply in replies], list(range(20)))

    def test_the_manual_s_python_client(self):
        bundle = self.partition(EDGES + [(v, 77, 1) for v in range(50)])
        self.serve(bundle)
        manual = (ROOT / "docs" / "daemon.md").read_text()
        client = manual.partition("```python\n")[2].partition("```")[0]
        self.assertLessEqual(len(client.splitlines()), 10)
        best = table(self.gengine("run", "pagerank", bundle, "--top", 3).stdout)
        expected = lines([{"id": int(id), "rank": float(rank)}] for id, rank in best)
        self.assertEqual(self.call(sys.executable, "-c", client).stdout, expected)

    def test_the_version_1_transcript(self):
        """Every later release must give at least these members, with these values."""

        def assert_within(expected, actual):
            if isinstance(expected, dict):
                for key, value in expected.items():
                    assert_within(value, actual[key])
            elif expected != "*":
                self.assertEqual(actual, expected)

        edges = [(1, 2, 0.5), (2, 3, 2), (1, 3, 4), (4, 3, 1), (5, 6, 1)]
        daemon = self.serve(self.partition(edges, "-p", 2))
        transcript = ROOT / "test" / "golden" / "protocol-1.txt"
        with daemon.connect() as connection:
            for line in transcript.read_text().splitlines():
                if line.startswith(">"):
                    reply = connection.ask(line[1:].encode())
                elif line.startswith("<"):
                    with self.subTest(line):
                        assert_within(json.loads(line[1:]), reply)
        self.assertEqual(daemon.process.wait(PATIENCE), 0)

    def test_soak(self):
        """Mixed requests from 16 clients get right answers, and memory stays flat."""
        bundle = self.partition(EDGES, "-p", 4)
        probe = self.probe()

        def direct(*words):
            return self.gengine("run", *words, bundle).stdout

        good = [
            (job("wcc", format="csv"), direct("wcc", "--output-format", "csv")),
            (
                job("pagerank", {"iterations": 3}, top=5, format="tsv", stats=True),
                direct("pagerank", "--iterations", 3, "--top", 5),
            ),
        ]
        for v in range(4):
            request = job("bfs", {"source": v, "parents": True}, top=10, format="tsv")
            good += [(request, direct("bfs", "--source", v, "--parents", "--top", 10))]
            request = job("sssp", {"source": v}, vertices=[9, 400], format="tsv")
            good += [(request, direct("sssp", "--source", v, "--vertex", 9, "--vertex", 400))]

        def client(daemon, seed, requests):
            choose = random.Random(seed)
            connection = daemon.connect()
            for _ in range(requests):
                kind = choose.random()
                if kind < 0.7:
                    request, text = choose.choice(good)
                    self.assertEqual(connection.ask(request).get("text"), text)
                elif kind < 0.85:
                    request, phrase = choose.choice(BAD_REQUESTS)
                    self.assertIn(phrase, connection.ask(request)["error"])
                elif kind < 0.9:
                    self.assertTrue(connection.ask({"command": "status"})["ok"])
                else:
                    connection.send(choose.choice([job("idle"), job("wcc"), b'{"comm']))
                    connection.close()
                    connection = daemon.connect()
            connection.close()

        def memory_after(daemon, requests):
            with ThreadPoolExecutor(16) as pool:
                list(pool.map(lambda seed: client(daemon, seed, requests // 16), range(16)))
            daemon.await_jobs(None)
            return daemon.status()["memory_bytes"]

        for ranks in RANK_COUNTS:
            daemon = self.serve(bundle, *probe, "-n", ranks, "--threads", 3 - ranks)
            warm = memory_after(daemon, 1000 if FULL else 160)
            growth = memory_after(daemon, 10_000 if FULL else 320) - warm
            if not SANITIZED:
                self.assertLess(growth, 1 << 20)
            self.stop(daemon)


class Queue(EngineCase):
    def test_order_limit_and_cancellation(self):
        bundle = self.partition(EDGES, "-p", 4)
        probe = self.probe()
        for ranks in RANK_COUNTS:
            daemon = self.serve(bundle, *probe, "--queue", 3, "-n", ranks)
            interrupted = self.start("run", "idle", "--socket", daemon.path)
            daemon.await_jobs("idle")
            clients = [daemon.connect() for _ in range(4)]
            for i, algorithm in enumerate(["pagerank", "idle", "wcc"]):
                clients[i].send(job(algorithm))
                daemon.await_jobs("idle", i + 1)
            self.assertEqual(clients[3].ask(job("wcc"))["kind"], "busy")
            shown = self.gengine("status", "--socket", daemon.path).stdout
            self.assertRegex(shown, r"(?s)running +job 1, idle.*3 waiting.*pagerank.*idle.*wcc")

            clients[0].close()
            daemon.await_jobs("idle", 2)
            # ThreadSanitizer holds a handler back while its thread waits in read().
            interrupted.send_signal(signal.SIGKILL if THREAD_SANITIZED else signal.SIGTERM)
            interrupted.communicate(timeout=PATIENCE)
            daemon.await_jobs("idle", 1)
            self.assertEqual(daemon.status()["running"]["job"], 3)
            clients[1].close()
            self.assertTrue(clients[2].receive()["ok"])
            self.assertIn("time limit", clients[3].ask(job("idle", time_limit=0.02))["error"])

            for i in (2, 3):
                clients[i].send(job("idle"))
            daemon.await_jobs("idle", 1)
            self.stop(daemon)
            for client in clients[2:]:
                self.assertEqual(client.receive()["kind"], "stopping")
                self.assertIsNone(client.receive())
                client.close()

    def test_the_daemon_s_time_limit_caps_a_job_s(self):
        daemon = self.serve(self.partition(EDGES), *self.probe(), "--time-limit", 0.02)
        with daemon.connect() as connection:
            for limit in (None, 1000):
                self.assertIn("0.02 s", connection.ask(job("idle", time_limit=limit))["error"])

    def test_a_stalled_reader_loses_its_job_only_if_others_wait(self):
        bundle = self.partition([(i, i + 1) for i in range(40_000)], "-p", 2)
        probe = self.probe()
        for ranks in RANK_COUNTS if FULL else (1,):
            daemon = self.serve(bundle, *probe, "--stall-limit", 0.1, "-n", ranks)
            with daemon.connect() as stalled, daemon.connect() as other:

                def stall():
                    stalled.send(job("columns"))
                    daemon.await_jobs("columns")
                    wait_until(lambda: daemon.status()["running"]["seconds"] > 0.3, "the stall")

                stall()
                self.assertTrue(stalled.receive()["ok"])
                stall()
                self.assertTrue(other.ask(job("wcc", top=1))["ok"])
                self.assertIn("--stall-limit", stalled.receive()["error"])
                self.assertTrue(stalled.ask(job("wcc", top=1))["ok"])
            self.stop(daemon)


class Lifetime(EngineCase):
    def test_only_a_stale_socket_is_replaced(self):
        bundle = self.partition(EDGES)

        def refused(path, phrase):
            done = self.gengine("serve", bundle, "--socket", path, status=None)
            self.assert_refused(done, phrase)

        refused(self.write("file", "precious"), "not a socket")
        self.assertEqual((self.folder / "file").read_text(), "precious")
        refused("s" * 108, "at most 107 bytes")
        refused("no/socket", "no/socket")
        self.assert_refused(self.gengine("serve", "absent", "--socket", "s", status=1), "absent")
        self.assertFalse((self.folder / "s").exists())

        daemon = self.serve(bundle)
        self.assertEqual(stat.S_IMODE(daemon.path.stat().st_mode), 0o600)
        refused(daemon.path, "in use")
        self.assertTrue(daemon.status()["ok"])
        daemon.process.kill()
        daemon.process.wait()
        self.assert_refused(self.gengine("status", "--socket", daemon.path, status=1), "no daemon")
        self.stop(self.serve(bundle))

    @unittest.skipUnless(os.geteuid() == 0, "only root can connect as another user")
    def test_another_user_is_refused_even_if_the_mode_lets_them_in(self):
        daemon = self.serve(self.partition(EDGES))
        daemon.path.chmod(0o666)
        self.folder.chmod(0o755)
        script = (
            f"import os, socket; s = socket.socket(socket.AF_UNIX); os.setuid({NOBODY}); "
            "s.connect('graph.socket'); print(s.recv(1000).decode())"
        )
        reply = json.loads(self.call(sys.executable, "-c", script).stdout)
        self.assertIn("only the user who started it", reply["error"])

    def test_readiness_and_sigterm(self):
        bundle = self.partition(EDGES, "-p", 4)
        probe = self.probe()
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.bind(str(self.folder / "manager"))
            manager.settimeout(PATIENCE)
            notify = {"NOTIFY_SOCKET": manager.getsockname()}
            for ranks in RANK_COUNTS:
                daemon = self.serve(bundle, *probe, "-n", ranks, env=notify)
                self.assertEqual(manager.recv(100), b"READY=1")
                self.assertIn("ready on", daemon.process.stderr.readline())
                children = daemon.ranks()
                self.assertEqual(len(children), ranks if ranks > 1 else 0)
                with daemon.connect() as connection:
                    connection.send(job("idle"))
                    daemon.await_jobs("idle")
                    daemon.process.send_signal(signal.SIGTERM)
                    self.assertEqual(connection.receive()["kind"], "stopping")
                self.assertEqual(manager.recv(100), b"STOPPING=1")
                self.assertEqual(daemon.process.wait(PATIENCE), 0)
                self.assertFalse(daemon.path.exists())
                wait_until(lambda: not any(map(is_alive, children)), "the ranks to end")

    def test_stop_returns_when_the_daemon_has_gone(self):
        """A service manager signals what is left after its stop command, and judges the status."""
        bundle = self.partition(EDGES, "-p", 4)
        for ranks, by_command in [(2, True)] + [(ranks, False) for ranks in RANK_COUNTS]:
            daemon = self.serve(bundle, "-n", ranks)
            others = daemon.ranks() + daemon.launchers()
            if by_command:
                self.gengine("stop", "--socket", daemon.path)
            else:
                with daemon.connect() as connection:
                    self.assertTrue(connection.ask({"command": "stop"})["ok"])
                    self.assertIsNone(connection.receive())
            self.assertFalse(any(map(is_alive, others)))
            daemon.process.send_signal(signal.SIGKILL)
            self.assertEqual(daemon.process.wait(PATIENCE), 0)

    def test_sigterm_to_every_process_of_the_service(self):
        daemon = self.serve(self.partition(EDGES, "-p", 4), "-n", 2)
        for process in (daemon.process.pid, *daemon.ranks(), *daemon.launchers()):
            with contextlib.suppress(ProcessLookupError):
                os.kill(process, signal.SIGTERM)
        self.assertEqual(daemon.process.wait(PATIENCE), 0)

    def test_the_users_own_mpirun_can_end_with_status_0(self):
        bundle, path = self.partition(EDGES, "-p", 4), self.folder / "graph.socket"
        unit = (ROOT / "tools/gengine/gengine.service").read_text()
        wait = unit.split("#ExecStop=-")[1].splitlines()[0]
        for by_signal in (False, True):
            process = self.start("serve", bundle, "--socket", path, before=[*MPIRUN, "-n", 2])
            daemon = Daemon(process, path)
            self.addCleanup(daemon.end)
            wait_until(daemon.is_ready, "the daemon")
            with ThreadPoolExecutor() as manager:
                status = manager.submit(process.wait, PATIENCE)
                if by_signal:
                    os.kill(daemon.status()["pid"], signal.SIGTERM)
                else:
                    self.gengine("stop", "--socket", path)
                self.call("sh", "-c", wait, env={"MAINPID": str(process.pid)})
                self.assertFalse(is_alive(process.pid))
                self.assertEqual(status.result(), 0)

    def test_a_killed_rank_fails_the_waiting_clients(self):
        bundle = self.partition(EDGES, "-p", 4)
        probe = self.probe()
        for kill_first in (False, True) if FULL else (False,):
            daemon = self.serve(bundle, *probe, "-n", 2)
            clients = [self.start("run", "idle", "--socket", daemon.path) for _ in range(2)]
            daemon.await_jobs("idle", 1)
            first = daemon.status()["pid"]
            children = daemon.ranks()
            os.kill(next(pid for pid in children if (pid == first) == kill_first), signal.SIGKILL)
            for client in clients:
                self.assertIn("error: the daemon", client.communicate(timeout=PATIENCE)[1])
                self.assertEqual(client.returncode, 1)
            self.assertNotEqual(daemon.process.wait(PATIENCE), 0)
            wait_until(lambda: not any(map(is_alive, children)), "the ranks to end")
