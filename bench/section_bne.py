"""The default method: its quality beside ne's, and its time on threads, a budget and ranks."""

import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from graphs import GPART, POWER_LAW, SCALES, Graph, generated_text
from measure import Contender, Figures, Timing, execute, geometric_mean, ratio, require
from section_scale import LARGE_SCALE, LEAST_BUDGET, TIGHT_BUDGET
from setting import Bench
from tables import MEBIBYTE

PARTS = 32
PART_COUNTS = (8, 32, 64, 65, 128, 512)
BOUND = 1.03
LARGE_BUDGET = 3 << 30
FAMILIES = ("social", "dense", "kronecker")
REAL_TARGETS = {8: 0.95, 32: 0.91, 128: 0.91, 512: 0.94}
FAMILY_TARGETS = {"social": 0.93, "dense": 1.0, "kronecker": 1.25}


def bne(bench: Bench, graph: Graph, parts: int, *options: object, ranks: int = 0) -> Contender:
    """A run counts only if it keeps both bounds: within 3% of the mean, or the mean rounded up."""
    partition = bench.ours.partition(graph, "-m", "bne", "-p", parts, *options, ranks=ranks)

    def run() -> Figures:
        figures = partition()
        replicas = round(figures["replication_factor"] * figures["vertices"])
        for kind, total in ("edge", figures["edges"]), ("vertex", replicas):
            allowed = max(BOUND, math.ceil(total / parts) * parts / total)
            require(figures[f"{kind}_imbalance"] <= allowed + 1e-9, f"{kind} bound missed")
        return figures

    return run


def replication_of(bench: Bench, graph: Graph, method: str, parts: int) -> float:
    return bench.ours.partition(graph, "-m", method, "-p", parts)()["replication_factor"]


def quality(bench: Bench) -> None:
    """bne's replication over ne's on the real power-law graphs"""
    tables = bench.tables
    columns = [(parts, "normal") for parts in REAL_TARGETS] + [(PARTS, "fast"), (PARTS, "high")]
    tables.start(
        "Replication over `ne`'s",
        "Every `bne` figure keeps both imbalance factors within the bound.",
        ["Graph", *(f"{p} parts" if e == "normal" else f"{p}, {e}" for p, e in columns)],
    )
    rows = []
    for graph in bench.graphs(*POWER_LAW):
        plain = {parts: replication_of(bench, graph, "ne", parts) for parts in REAL_TARGETS}
        ours = {f"{p} {e}": bne(bench, graph, p, "--effort", e) for p, e in columns}
        cell = bench.race(graph.name, ours, repeats=1)
        rows.append([ratio(cell[f"{p} {e}"]["replication_factor"], plain[p]) for p, e in columns])
        tables.row(graph.name, *rows[-1])
    means = [geometric_mean(row[i] for row in rows) for i in range(len(columns))]
    tables.row("**Geometric mean**", *means)
    for mean, (parts, bound) in zip(means, REAL_TARGETS.items()):
        tables.target(f"Geometric mean at {parts} parts", mean, "at most", bound)
    worst = max((row[1] for row in rows), default=math.nan)
    tables.target(f"Worst graph at {PARTS} parts", worst, "at most", 1.02)
    tables.target("Geometric mean at high effort", means[-1], "at most", 0.89)
    tables.finish()


def tabulate(bench: Bench, graph: Graph, name: str, timing: Timing, plain: float) -> float:
    over_ne = ratio(timing["replication_factor"], plain)
    seconds = timing.seconds, timing["partition_seconds"]
    peak = timing["peak_bytes"] / MEBIBYTE
    bench.tables.row(graph.name, name, *seconds, peak, timing["replication_factor"], over_ne)
    return over_ne


COLUMNS = ["Graph", "Run", "Seconds", "Partitioning", "Peak MiB", "Replication", "Over ne"]


def parts(bench: Bench) -> None:
    """bne from text to between 8 and 512 parts, and at --effort fast"""
    tables = bench.tables
    tables.start("`bne` by the number of parts", "Wall seconds, from text to bundle.", COLUMNS)
    for graph in bench.graphs(*FAMILIES):
        ours = {f"{count} parts": bne(bench, graph, count) for count in PART_COUNTS}
        ours["32 parts, fast"] = bne(bench, graph, PARTS, "--effort", "fast")
        cell = bench.race(graph.name, ours)
        plain = {count: replication_of(bench, graph, "ne", count) for count in (8, 32, 128)}
        for name, timing in cell.items():
            count = int(name.split()[0])
            over_ne = tabulate(bench, graph, name, timing, plain.get(count, math.nan))
            what = f"{graph.name}, {name}"
            if name.endswith("parts") and count in plain:
                tables.target(f"Over ne, {what}", over_ne, "at most", FAMILY_TARGETS[graph.name])
            if count >= 128:
                cost = ratio(timing.seconds, cell["32 parts"].seconds)
                tables.target(f"Time over 32 parts, {what}", cost, "at most", 2.5)
        step = ratio(cell["65 parts"].seconds, cell["64 parts"].seconds)
        tables.target(f"Time at 65 parts over 64, {graph.name}", step, "at most", 1.25)
        fast, normal = cell["32 parts, fast"], cell["32 parts"]
        for figure, bound in ("partition_seconds", 0.5), ("replication_factor", 1.1):
            share = ratio(fast[figure], normal[figure])
            tables.target(f"Fast over normal, {figure}, {graph.name}", share, "at most", bound)
        if graph.name == "social":
            per_edge = normal["peak_bytes"] / graph.facts["edges"]
            tables.target("Peak bytes per edge, social", per_edge, "at most", 32)
    tables.finish()


def two_at_once(bench: Bench, graph: Graph) -> Figures:
    """Two runs that share nothing but the machine, which shows what it lets two threads gain."""

    def run(name: str) -> Figures:
        options = "--undirected", "-p", PARTS, "--threads", 1
        return bench.ours.write_bundle(graph.text(), bench.ours.scratch / name, *options)

    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(run, ("one.bundle", "other.bundle"))
    return {name: (figure + other[name]) / 2 for name, figure in one.items()}


def sharing(bench: Bench) -> None:
    """bne on one thread and two, under --memory 400M, and on 2, 4 and 8 ranks"""
    tables = bench.tables
    budget = max(TIGHT_BUDGET >> bench.scale_down, LEAST_BUDGET)
    tables.start(
        "`bne` on threads, under a budget and on ranks",
        f"Wall seconds, from text to {PARTS} parts. The budget is {budget // MEBIBYTE} MiB. Ranks "
        "have one thread each, and their peak is the largest rank's.",
        COLUMNS[:-1],
    )
    for graph in bench.graphs(*FAMILIES):
        spill = ["--memory", budget, "--tmp-dir", bench.ours.scratch]
        ours: dict[str, Contender] = {
            "1 thread": bne(bench, graph, PARTS, "--threads", 1),
            "2 threads": bne(bench, graph, PARTS, "--threads", 2),
            "1 thread, two at once": partial(two_at_once, bench, graph),
            "budget": bne(bench, graph, PARTS, "--threads", 2, *spill),
            "2 ranks": bne(bench, graph, PARTS, "--threads", 1, ranks=2),
            "4 ranks": bne(bench, graph, PARTS, "--threads", 1, ranks=4),
            "8 ranks": bne(bench, graph, PARTS, "--threads", 1, ranks=8),
        }
        cell = bench.race(graph.name, ours)
        for name, t in cell.items():
            figures = t["partition_seconds"], t["peak_bytes"] / MEBIBYTE, t["replication_factor"]
            tables.row(graph.name, name, t.seconds, *figures)
        for what, over, under, figure, relation, bound in (
            (
                "Speed-up of two threads",
                "1 thread",
                "2 threads",
                "partition_seconds",
                "least",
                1.75,
            ),
            ("Time under the budget", "budget", "2 threads", "seconds", "most", 2.5),
            ("Speed-up of two ranks", "1 thread", "2 ranks", "seconds", "least", 1.4),
            ("Peak on four ranks", "4 ranks", "2 threads", "peak_bytes", "most", 0.4),
        ):
            value = ratio(cell[over][figure], cell[under][figure])
            tables.target(f"{what}, {graph.name}", value, f"at {relation}", bound)
        used = cell["budget"]["peak_bytes"] / budget
        tables.target(f"Peak over budget, {graph.name}", used, "under", 1)
    tables.finish()


def profile(bench: Bench, graph: Graph, method: str) -> Figures:
    bundle = bench.ours.scratch / "timed.bundle"
    command = [GPART, "partition", graph.text(), "--undirected", "-m", method, "-p", PARTS]
    done = execute("env", "GPART_PROFILE=1", *command, "--threads", 64, "-o", bundle, "--force")
    names = {"seconds": "on 1 core", "serial": "serial", "critical": "critical path"}
    names |= {"16": "on 16 cores", "64": "on 64 cores"}
    return {name: done.number(rf"([\d.]+) s {words}") for name, words in names.items()}


def cores(bench: Bench) -> None:
    """the serial share of bne and metis, and their modelled speed-up on 16 and 64 cores"""
    tables = bench.tables
    tables.start(
        "Partitioning on many cores: a model",
        f"The partitioning step alone, into {PARTS} parts. Every range of every parallel loop is "
        "timed on one core, and dealt to modelled cores; memory bandwidth is not modelled.",
        ["Graph", "Method", "Seconds", "Serial", "Critical path", "16 cores", "64 cores"],
    )
    for graph in bench.graphs(*FAMILIES):
        ours: dict[str, Contender] = {
            m: partial(profile, bench, graph, m) for m in ("bne", "metis")
        }
        for (method, t), bound in zip(bench.race(graph.name, ours).items(), (0.05, 0.15)):
            shares = [ratio(t[name], t.seconds) for name in ("serial", "critical")]
            gains = [ratio(t.seconds, t[name]) for name in ("16", "64")]
            tables.row(graph.name, method, t.seconds, *shares, *gains)
            tables.target(f"Serial share, {method}, {graph.name}", shares[0], "at most", bound)
    tables.finish()


def large(bench: Bench) -> None:
    """bne and ebg on social scales 22 and 25, into 128 parts under --memory 3G"""
    tables = bench.tables
    budget = max(LARGE_BUDGET >> bench.scale_down, LEAST_BUDGET)
    tables.start(
        "A large social graph",
        f"As generated, from text to 128 parts, under a budget of {budget // MEBIBYTE} MiB.",
        ["Scale", "Edges", "Method", "Seconds", "ns per edge", "Peak MiB", "Replication"],
    )
    bundle = bench.ours.scratch / "large.bundle"
    options = ["--undirected", "-p", 128, "--memory", budget, "--tmp-dir", bench.ours.scratch]
    costs: dict[str, list[float]] = {"bne": [], "ebg": []}
    for scale in (size - bench.scale_down for size in (SCALES["social"], LARGE_SCALE)):
        write = partial(
            bench.ours.write_bundle, generated_text(bench.cache, "social", scale), bundle
        )
        ours: dict[str, Contender] = {m: partial(write, "-m", m, *options) for m in ("bne", "ebg")}
        cell = bench.race(f"scale {scale}", ours)
        for method, t in cell.items():
            figures = 1e9 * t.seconds / t["edges"], t["peak_bytes"] / MEBIBYTE
            tables.row(scale, t["edges"], method, t.seconds, *figures, t["replication_factor"])
            costs[method].append(t.seconds / t["edges"])
    shutil.rmtree(bundle, ignore_errors=True)
    over_ebg = ratio(cell["bne"]["replication_factor"], cell["ebg"]["replication_factor"])
    tables.target("Replication over ebg's", over_ebg, "at most", 0.5)
    for method, (smaller, larger) in costs.items():
        what = f"Cost per edge over the smaller graph's, {method}"
        tables.target(what, ratio(larger, smaller), "at most", 2)
    tables.target("Peak over budget", cell["bne"]["peak_bytes"] / budget, "under", 1)
    tables.finish()
