"""Real machines: many cores, many parts, hosts that are shared, and a slow network."""

import contextlib
import math
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import peers
from graphs import GPART, SCALES, Graph
from link import two_hosts
from measure import CORES, Contender, Failed, Figures, best_of_three, execute, geometric_mean, ratio
from ours import GENGINE, options_for
from section_engine import BEST, COMPUTE, CORE_ALGORITHMS
from setting import Bench
from tables import MEBIBYTE

POWER_LAW = "kronecker", "social", "dense"
THREADED = *CORE_ALGORITHMS, "cdlp", "triangles"
RUNS_AT_ONCE = 4
BUSY_SCALE_DOWN = 3  # The shorter a run's loops, the more it suffers from waiting.


def threads(bench: Bench) -> None:
    """two threads against one, on a bundle of one part"""
    tables = bench.tables
    tables.start(
        "Threads inside one part",
        f"{COMPUTE} {BEST} The row `load` is PageRank's loading.",
        ["Graph", "Step", "1 thread", "2 threads", "Speed-up"],
    )

    def add(graph: Graph, step: str, one: float, two: float) -> None:
        tables.row(graph.name, step, one, two, ratio(one, two))
        bound = 1.3 if step == "sssp" else 1.6
        tables.target(f"2 threads, {step}, {graph.name}", ratio(one, two), "at least", bound)

    for graph in bench.graphs(*POWER_LAW):
        for algorithm in bench.algorithms(*THREADED):
            run = partial(bench.ours.engine, graph, algorithm, "--threads", layout=["-p1"])
            ours = {str(count): best_of_three(run(count)) for count in (1, 2)}
            one, two = bench.race(f"{graph.name} {algorithm}", ours).values()
            if algorithm == "pagerank":
                add(graph, "load", one["load_seconds"], two["load_seconds"])
            add(graph, algorithm, one.seconds, two.seconds)
    tables.finish()


def modelled(bench: Bench, graph: Graph, algorithm: str) -> Figures:
    bundle = bench.ours.bundle(graph, weighted=algorithm == "sssp")
    command = [GENGINE, "run", algorithm, bundle, *options_for(graph, algorithm), "--threads", 64]
    done = execute("env", "GENGINE_PROFILE=1", *command, into=bench.ours.result)
    graph.verify(algorithm, bench.ours.result)
    names = {"seconds": "on 1 core", "16": "on 16 cores", "64": "on 64 cores"}
    return {name: done.number(rf"([\d.]+) s {words}") for name, words in names.items()}


def model(bench: Bench) -> None:
    """gengine's modelled speed-up on 16 and 64 cores"""
    tables = bench.tables
    tables.start(
        "Running on many cores: a model",
        "The default bundle. A run is cut for 64 threads, every range of every loop is timed on "
        "one core, and the ranges are dealt to modelled cores; memory bandwidth is not modelled. "
        f"Speed-ups are over a real run on one thread. {BEST}",
        ["Graph", "Algorithm", "1 thread, s", "Cut for 64, on 1 core, s", "16 cores", "64 cores"],
    )
    for graph in bench.generated():
        for algorithm in bench.algorithms(*CORE_ALGORITHMS):
            ours = {
                "serial": best_of_three(bench.ours.engine(graph, algorithm, "--threads", 1)),
                "model": best_of_three(partial(modelled, bench, graph, algorithm)),
            }
            serial, cut = bench.race(f"{graph.name} {algorithm}", ours).values()
            gains = [ratio(serial.seconds, cut[cores]) for cores in ("16", "64")]
            tables.row(graph.name, algorithm, serial.seconds, cut.seconds, *gains)
            if algorithm == "pagerank":
                tables.target(f"PageRank, 64 cores, {graph.name}", gains[1], "at least", 40)
    tables.finish()


def many_parts(bench: Bench) -> None:
    """PageRank, WCC and BFS on social in 512 parts"""
    tables = bench.tables
    columns = ["Graph", "Algorithm", "Default", "512 parts", "Ratio", "Ratio of values sent"]
    tables.start("Many parts", f"{COMPUTE} {BEST}", columns)
    for graph in bench.graphs("social"):
        for algorithm in bench.algorithms("pagerank", "wcc", "bfs"):
            ours = {
                "default": best_of_three(bench.ours.engine(graph, algorithm)),
                "512": best_of_three(bench.ours.engine(graph, algorithm, layout=["-p512"])),
            }
            few, many = bench.race(f"{graph.name} {algorithm}", ours).values()
            cost, sent = (ratio(many[name], few[name]) for name in ("seconds", "messages"))
            tables.row(graph.name, algorithm, few.seconds, many.seconds, cost, sent)
            tables.target(f"512 parts over the default, {algorithm}", cost, "at most", 2)
    tables.finish()


@contextlib.contextmanager
def busy_loops(count: int) -> Iterator[None]:
    """One on each of so many cores."""
    loops = []
    try:
        for core in sorted(os.sched_getaffinity(0))[:count]:
            loops.append(subprocess.Popen(["sh", "-c", "while :; do :; done"]))
            os.sched_setaffinity(loops[-1].pid, {core})
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def under_load(command: Callable[[int], list[object]], copies: int, loops: int) -> Figures:
    """The time until the last of so many copies has ended, beside so many busy loops."""
    with busy_loops(loops), ThreadPoolExecutor(copies) as pool:
        start = time.perf_counter()
        list(pool.map(lambda copy: execute(*command(copy)), range(copies)))
        return {"seconds": time.perf_counter() - start}


def busy(bench: Bench) -> None:
    """default threads against one, on a host that is idle, or shared with other work"""
    tables = bench.tables
    tables.start(
        "Busy hosts",
        f"Wall seconds of whole commands, on graphs of 1/{2 ** BUSY_SCALE_DOWN} the usual size: "
        "the default partition, 100 rounds of PageRank, and SSSP, which on road has many short "
        "supersteps. Busy loops are one to a core.",
        ["Graph", "Command", "Host", "Default threads", "--threads 1", "Ratio"],
    )
    hosts = {"idle": (1, 0), f"{RUNS_AT_ONCE} at once": (RUNS_AT_ONCE, 0), "busy loops": (1, CORES)}

    def command(graph: Graph, step: str, more: list[object], copy: int) -> list[object]:
        if step == "partition":
            output = bench.ours.scratch / f"copy-{copy}.bundle"
            return [GPART, step, graph.text(), "--undirected", "-o", output, "--force", *more]
        bundle = bench.ours.bundle(graph, weighted=step == "sssp")
        options = ["--iterations", 100] if step == "pagerank" else options_for(graph, step)
        return [GENGINE, "run", step, bundle, *options, "--top", 10, *more]

    for family, step in ("social", "partition"), ("social", "pagerank"), ("road", "sssp"):
        if not bench.graphs(family):
            continue
        scale = SCALES[family] - max(bench.scale_down, BUSY_SCALE_DOWN)
        graph = Graph(family, bench.cache, scale)
        command(graph, step, [], 0)  # Its input is made now, off the clock.
        for host, load in hosts.items():
            ours: dict[str, Contender] = {
                "default": partial(under_load, partial(command, graph, step, []), *load),
                "one": partial(under_load, partial(command, graph, step, ["--threads", 1]), *load),
            }
            default, one = bench.race(f"{family} {step}, {host}", ours).values()
            cost = ratio(default.seconds, one.seconds)
            tables.row(graph.label, step, host, default.seconds, one.seconds, cost)
            bound = 1 if host == "idle" else 1.3
            tables.target(f"Default threads over one, {step}, {host}", cost, "at most", bound)
    tables.finish()


def race_over_link(bench: Bench, graph: Graph, launcher: list[str]) -> None:
    tables = bench.tables
    each = max(CORES // 2, 1)
    programs = {"gengine": GENGINE, "v1": peers.locate("gengine 1")}

    def contender(program: Path | None, algorithm: str, layout: list[str]) -> Contender | None:
        linked = replace(bench.ours, program=program or GENGINE, launcher=launcher)
        run = linked.engine(graph, algorithm, "--threads", each, ranks=2, layout=layout)
        return best_of_three(run) if program else None

    gains = []
    cases = [(algorithm, "bne") for algorithm in bench.algorithms(*CORE_ALGORITHMS)]
    for algorithm, method in cases + [(name, "cdbh") for name in bench.algorithms("pagerank")]:
        layout = ["-p32"] if method == "bne" else [f"-m{method}", "-p32"]
        ours, first = (contender(program, algorithm, layout) for program in programs.values())
        assert ours
        rivals = {
            "v1": first if algorithm == "pagerank" else None,
            "grape": peers.grape(graph, algorithm, bench.peer_timeout, launcher)
            if method == "bne"
            else None,
        }
        now, then, grape = bench.race(f"{method} {algorithm}", {"gengine": ours}, rivals).values()
        sent = [now[f"bytes_{kind}"] / MEBIBYTE for kind in ("between_ranks", "transmitted")]
        tables.row(method, algorithm, now.seconds, then.seconds, grape.seconds, *sent)
        if algorithm == "pagerank":
            gain, bound = ratio(then.seconds, now.seconds), 2 if method == "cdbh" else 1.25
            tables.target(f"PageRank over version 1, {method}", gain, "at least", bound)
        if method == "bne":
            gains.append(ratio(grape.seconds, now.seconds))
    measure = "Speed-up over libgrape-lite, geometric mean"
    tables.target(measure, geometric_mean(gains) if gains else math.nan, "at least", 3)


def network(bench: Bench) -> None:
    """two ranks in network namespaces, over a link of 1 Gbit/s; it needs root"""
    columns = ["Method", "Algorithm", "gengine", "Version 1", "libgrape-lite"]
    bench.tables.start(
        "Over a link of 1 Gbit/s",
        f"Social in 32 parts, on 2 ranks that have half the cores each. {COMPUTE} {BEST}",
        [*columns, "MiB for the other rank", "MiB transmitted"],
    )
    for graph in bench.graphs("social"):
        with contextlib.ExitStack() as stack:
            try:
                launcher = stack.enter_context(two_hosts(bench.ours.scratch))
            except Failed as failure:
                bench.race.remarks.append(f"The link could not be made: {str(failure).strip()}")
            else:
                race_over_link(bench, graph, launcher)
    bench.tables.finish()
