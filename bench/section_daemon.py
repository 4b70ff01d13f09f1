"""The daemon: what it costs at rest, per small query, and on top of a large run."""

import json
import os
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from io import BufferedRWPair
from pathlib import Path

from graphs import Graph
from measure import Figures, await_exit, ratio, require
from ours import GENGINE, options_for
from setting import Bench

IDLE_SECONDS = 5
SMALL_QUERIES = 1000
START_SECONDS = 120
TOP = 10


def processor_seconds(pid: int) -> float:
    """Used so far by a process and its descendants."""
    process = Path(f"/proc/{pid}")
    user, system = (process / "stat").read_text().rpartition(")")[2].split()[11:13]
    children = [c for file in process.glob("task/*/children") for c in file.read_text().split()]
    own = (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
    return own + sum(processor_seconds(int(child)) for child in children)


@dataclass
class Daemon:
    pid: int
    connection: BufferedRWPair

    def idle_percent(self) -> float:
        before = processor_seconds(self.pid)
        time.sleep(IDLE_SECONDS)
        return 100 * (processor_seconds(self.pid) - before) / IDLE_SECONDS

    def ask(self, job: dict[str, object], right: str) -> Figures:
        request: dict[str, object] = {"command": "run", "format": "tsv", **job}
        start = time.perf_counter()
        self.connection.write(json.dumps(request).encode() + b"\n")
        self.connection.flush()
        rows = ""
        while "text" in (reply := json.loads(self.connection.readline() or "{}")):
            rows += reply["text"]
        seconds = time.perf_counter() - start
        require(reply.get("ok") and rows == right, f"the daemon answered {rows!r}, {reply}")
        compute = reply["compute_seconds"]
        return {"seconds": seconds, "compute": compute, "overhead": ratio(seconds, compute) - 1}

    def query(self, graph: Graph, algorithm: str, right: str) -> Figures:
        words = options_for(graph, algorithm)
        options = {str(words[0]).lstrip("-"): words[1]}
        return self.ask({"algorithm": algorithm, "options": options, "top": TOP}, right)


@contextmanager
def serving(bundle: Path, ranks: int) -> Iterator[Daemon]:
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as client:
        path = f"{folder}/socket"
        command = [str(GENGINE), "serve", str(bundle), "-q", "--socket", path, "-n", str(ranks)]
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, preexec_fn=os.setpgrp)
        try:
            deadline = time.monotonic() + START_SECONDS
            while client.connect_ex(path) != 0:
                require(process.poll() is None and time.monotonic() < deadline, "no daemon started")
                time.sleep(0.05)
            with client.makefile("rwb") as connection:
                yield Daemon(process.pid, connection)
        finally:
            await_exit(process, 0)


def right_rows(bench: Bench, graph: Graph, algorithm: str) -> str:
    """The top rows of a direct run, once the referee has passed all of its rows."""
    bench.ours.engine(graph, algorithm)()
    options = options_for(graph, algorithm)
    bench.ours.compute(algorithm, bench.ours.bundle(graph), *options, "--top", TOP)
    return bench.ours.result.read_text()


def small_queries(bench: Bench, graph: Graph, ranks: int) -> None:
    right = right_rows(bench, graph, "bfs")
    with serving(bench.ours.bundle(graph), ranks) as server:
        runs = [server.query(graph, "bfs", right)["seconds"] for _ in range(SMALL_QUERIES)]
        idle = server.idle_percent()
    median = 1000 * statistics.median(runs)
    bench.tables.row(graph.name, "bfs", ranks, median)
    bench.tables.target(f"Small query, ms, -n {ranks}", median, "under", 5)
    bench.tables.target(f"Idle, % of a core, -n {ranks}", idle, "under", 2)


def large_queries(bench: Bench, graph: Graph, ranks: int) -> None:
    rights = {name: right_rows(bench, graph, name) for name in bench.algorithms("pagerank", "bfs")}
    with serving(bench.ours.bundle(graph), ranks) as server:
        queries = {name: partial(server.query, graph, name, rights[name]) for name in rights}
        cell = bench.race(f"{graph.name} -n {ranks}", queries)
    for name, timing in cell.items():
        bench.tables.row(graph.name, name, ranks, 1000 * timing.seconds)
        measure = f"Round trip beyond compute, %, {name}, -n {ranks}"
        bench.tables.target(measure, 100 * timing["overhead"], "at most", 10)


def daemon(bench: Bench) -> None:
    """the daemon's idle cost, small-query latency and overhead on a large run"""
    bench.tables.start(
        "The daemon",
        f"Round trips for the top {TOP} over an open connection. The small query's is the median "
        f"of {SMALL_QUERIES}, back to back.",
        ["Graph", "Algorithm", "Ranks", "Milliseconds"],
    )
    for ranks in (1, 2):
        for graph in bench.graphs("wiki-Vote"):
            small_queries(bench, graph, ranks)
        for graph in bench.graphs("social"):
            large_queries(bench, graph, ranks)
    bench.tables.finish()
