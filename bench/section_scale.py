"""Graphs larger than memory, and partitioning across ranks."""

import math
import shutil
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import peers
from graphs import SCALES, digest, generated_text
from measure import Contender, Figures, Timing, ratio, require
from ours import Ours, bundle_digest
from setting import Bench
from tables import MEBIBYTE

LARGE_SCALE = 25
BUDGET = 2 << 30
TIGHT_BUDGET = 400 << 20
LEAST_BUDGET = 128 << 20  # Scaling down stops here, since a process has fixed costs.


def scale_texts(bench: Bench) -> dict[int, Path]:
    scales = [scale - bench.scale_down for scale in (SCALES["kronecker"], LARGE_SCALE)]
    return {scale: generated_text(bench.cache, "kronecker", scale) for scale in scales}


@dataclass
class Trial:
    """One graph, too large for the referee, so its runs are checked against each other."""

    ours: Ours
    text: Path
    digests: dict[str, str] = field(default_factory=dict)
    top_ranks: list[float] = field(default_factory=list)

    @property
    def bundle(self) -> Path:
        return self.ours.scratch / "large.bundle"

    def same(self, what: str, identity: str) -> None:
        require(self.digests.setdefault(what, identity) == identity, f"{what} differs between runs")

    def partition(self, method: str, *options: object) -> Figures:
        spill = ["--tmp-dir", self.ours.scratch]
        figures = self.ours.write_bundle(self.text, self.bundle, "-m", method, *spill, *options)
        self.same(f"the {method} bundle", bundle_digest(self.bundle))
        return figures

    def wcc(self) -> Figures:
        figures = self.ours.compute("wcc", self.bundle)
        self.same("WCC", digest(self.ours.result))
        return figures

    def pagerank(self) -> Figures:
        figures = self.ours.compute("pagerank", self.bundle, "--iterations", 10, "--top", 1000)
        top = [float(value) for value in self.ours.result.read_text().split()[1::2]]
        self.top_ranks = self.top_ranks or top
        close = [math.isclose(a, b, rel_tol=2e-6) for a, b in zip(top, self.top_ranks)]
        require(bool(close) and all(close), "PageRank differs between bundles")
        return figures


def scale(bench: Bench) -> None:
    """ebg and cdbh on Kronecker scales 21 and 25, in memory and under --memory 2G"""
    tables = bench.tables
    budget = max(BUDGET >> bench.scale_down, LEAST_BUDGET)
    tables.start(
        "Larger than memory",
        f"Kronecker graphs as generated; the budget is {budget // MEBIBYTE} MiB. Partitioning is "
        "wall time and algorithms are compute time. A budget must not change the bundle's bytes, "
        "nor the method a result.",
        ["Scale", "Edges", "Method", "Step", "Seconds", "ns per edge", "Peak MiB"],
    )
    for size, text in scale_texts(bench).items():
        trial = Trial(bench.ours, text)
        for method in ("ebg", "cdbh"):
            steps: dict[str, Contender] = {
                "in-memory": partial(trial.partition, method),
                "budget": partial(trial.partition, method, "--memory", budget),
                "wcc": trial.wcc,
                "pagerank": trial.pagerank,
            }
            cell = bench.race(f"scale {size} {method}", steps)
            edges = cell["budget"]["edges"]
            for step, timing in cell.items():
                per_edge, peak = 1e9 * timing.seconds / edges, timing["peak_bytes"] / MEBIBYTE
                tables.row(size, edges, method, step, timing.seconds, per_edge, peak)
            used = cell["budget"]["peak_bytes"] / budget
            cost = ratio(cell["budget"].seconds, cell["in-memory"].seconds)
            tables.target(f"Peak over budget, {method}, scale {size}", used, "under", 1)
            tables.target(f"Time over in-memory, {method}, scale {size}", cost, "at most", 2)
            shutil.rmtree(trial.bundle, ignore_errors=True)
    tables.finish()


def ranks(bench: Bench) -> None:
    """cdbh on 1, 2 and 4 ranks"""
    tables = bench.tables
    tables.start(
        "Partitioning across ranks",
        "`cdbh` from text to 32 parts, one thread per rank. Wall time includes starting MPI.",
        ["Graph", "Ranks", "Seconds", "Largest rank's peak MiB"],
    )
    options = ["-m", "cdbh", "-p", 32, "--threads", 1]
    for graph in bench.graphs("kronecker", "social", "dense"):
        launches = {"1": 0, "2": 2, "4": 4}
        ours = {n: bench.ours.partition(graph, *options, ranks=r) for n, r in launches.items()}
        cell = bench.race(f"{graph.name} ranks", ours)
        for count, timing in cell.items():
            tables.row(graph.name, count, timing.seconds, timing["peak_bytes"] / MEBIBYTE)
        gain = ratio(cell["1"].seconds, cell["2"].seconds)
        share = ratio(cell["4"]["peak_bytes"], cell["1"]["peak_bytes"])
        tables.target(f"Speed-up on 2 ranks, {graph.name}", gain, "at least", 1.4)
        tables.target(f"Peak on 4 ranks over 1, {graph.name}", share, "at most", 0.4)
    tables.finish()


def tabulate_peers(bench: Bench, graph: str, parts: int, cell: dict[str, Timing]) -> None:
    for name, timing in cell.items():
        quality = timing["replication_factor"], timing["edge_imbalance"]
        peak = timing["peak_bytes"] / MEBIBYTE
        bench.tables.row(graph, parts, name, timing.seconds, peak, *quality)


def beyond(bench: Bench) -> None:
    """the default method under a budget beside 2PS-L, and on ranks beside Distributed NE"""
    tables = bench.tables
    budget = max(TIGHT_BUDGET >> bench.scale_down, LEAST_BUDGET)
    tables.start(
        "Beyond one process's memory",
        f"From text, with no `-m`. The budget is {budget // MEBIBYTE} MiB. Ours writes a bundle; "
        "the peers write nothing. Distributed NE needs a rank for each part, so it runs with 4 "
        "parts, and the peak is that of the largest rank.",
        ["Graph", "Parts", "System", "Seconds", "Peak MiB", "Replication", "Edge imbalance"],
    )
    for graph in bench.graphs("social", "dense", "kronecker"):
        spill = ["--memory", budget, "--tmp-dir", bench.ours.scratch]
        ours = {"budget": bench.ours.partition(graph, "-p", 32, *spill)}
        cell = bench.race(f"{graph.name} budget", ours, {"2PS-L": peers.two_phase(graph, 32)})
        tabulate_peers(bench, graph.name, 32, cell)
        used = cell["budget"]["peak_bytes"] / budget
        tables.target(f"Peak over budget, {graph.name}", used, "under", 1)

        ours = {"4 ranks": bench.ours.partition(graph, "-p", 4, ranks=4)}
        rival = {"Distributed NE": peers.distributed_ne(graph, 4, bench.peer_timeout)}
        cell |= (across := bench.race(f"{graph.name} on ranks", ours, rival))
        tabulate_peers(bench, graph.name, 4, across)
        for own, peer in ("budget", "2PS-L"), ("4 ranks", "Distributed NE"):
            share = ratio(cell[own]["replication_factor"], cell[peer]["replication_factor"])
            tables.target(f"Replication over {peer}'s, {graph.name}", share, "at most", 1)
    tables.finish()
