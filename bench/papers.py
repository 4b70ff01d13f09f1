"""Reruns the papers' experiments on the public graphs, and prints the tables of docs/papers.md.

Every graph is taken as undirected. Counts are the same on any machine; timings come last.
"""

import argparse
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / os.environ.get("BUILD", "build")
GRAPHS = ROOT / os.environ.get("GRAPH_DATA", "../shared/data") / "graphs"

Json = dict[str, Any]

EBG_METHODS = ["ebg", "dbh", "cvc", "ne", "metis", "bne"]
EBG_PARTS = {"road-FLA": 12, "loc-gowalla": 12, "ego-Twitter": 32, "web-NotreDame": 32}
DRONE_METHODS = ["cdbh", "random", "metis", "hash"]
DRONE_PARTS = {"loc-gowalla": 4, "cnr-2000": 32, "road-NY": 24}
META_GRAPHS = ["road-NY", "loc-gowalla", "cit-HepPh"]
MACHINES = [5, 10]
CORES_PER_MACHINE = 8
TIMED_GRAPH = "ego-Twitter"
TIMED_RUNS = 7


def call(program: str, *arguments: object) -> str:
    command = [str(BUILD / program), *map(str, arguments), "--quiet"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return done.stdout


@dataclass
class Partition:
    """One bundle, with its report. Each algorithm's counts are measured once, when asked for."""

    path: Path
    report: Json
    source: str
    counted: dict[str, Json] = field(default_factory=dict)

    def run(self, algorithm: str, *options: object) -> Json:
        stats = self.path.with_suffix(".json")
        source = ["--source", self.source] if algorithm in ("bfs", "sssp") else []
        call(
            "gengine", "run", algorithm, self.path, "--top", 1, "--stats", stats, *source, *options
        )
        result: Json = json.loads(stats.read_text())
        return result

    def counts(self, algorithm: str) -> Json:
        if algorithm not in self.counted:
            self.counted[algorithm] = self.run(algorithm)
        return self.counted[algorithm]


@dataclass
class Laboratory:
    folder: Path
    made: dict[str, Partition] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)

    def partition(self, graph: str, method: str, parts: int, machines: int = 1) -> Partition:
        name = f"{graph}-{method}-{parts}-{machines}.bundle"
        if name not in self.made:
            path = self.folder / name
            options = ["--undirected", "-m", method, "-p", parts, "--machines", machines]
            call("gpart", "partition", GRAPHS / f"{graph}.txt.gz", *options, "-o", path)
            if graph not in self.sources:
                top = call("gengine", "run", "pagerank", path, "--top", 1)
                self.sources[graph] = top.split()[0]
            report = json.loads(call("gpart", "report", path, "--json"))
            self.made[name] = Partition(path, report, self.sources[graph])
        return self.made[name]


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"### {title}\n")
    for row in [headings, ["---"] * len(headings), *rows]:
        cells = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |")
    print(flush=True)


def ebg_tables(lab: Laboratory) -> None:
    tables = {
        "Table III: replication factor": "{replication_factor:.2f}",
        "Table III: edge imbalance / vertex imbalance": (
            "{edge_imbalance:.2f} / {vertex_imbalance:.2f}"
        ),
        "Table IV: values sent by WCC": "{wcc[messages]:,}",
        "Table V: WCC's message imbalance (and PageRank's)": (
            "{wcc[message_imbalance]:.2f} ({predictions[message_imbalance]:.2f})"
        ),
    }
    for title, cell in tables.items():
        rows = []
        for graph, parts in EBG_PARTS.items():
            made = [lab.partition(graph, method, parts) for method in EBG_METHODS]
            rows.append(
                [graph, parts, *(cell.format(**p.report, wcc=p.counts("wcc")) for p in made)]
            )
        print_table(title, ["Graph", "Parts", *EBG_METHODS], rows)


def drone_table(lab: Laboratory) -> None:
    rows = []
    for graph, parts in DRONE_PARTS.items():
        for method in DRONE_METHODS:
            made = lab.partition(graph, method, parts)
            factors = [
                f"{made.report[name]:.3f}" for name in ("replication_factor", "edge_imbalance")
            ]
            counts = [
                made.counts(run)[name]
                for run in ("wcc", "sssp")
                for name in ("messages", "supersteps")
            ]
            rows.append([graph, parts, method, *factors, *counts])
    headings = ["Graph", "Parts", "Method", "Replication", "Edge imbalance"]
    headings += ["WCC values", "WCC supersteps", "SSSP values", "SSSP supersteps"]
    print_table("Vertex-cuts (cdbh, random) and edge-cuts (metis, hash)", headings, rows)


def values_between_machines(report: Json, machines: int) -> int:
    """Per PageRank superstep. As in the paper, a flat partition's parts are dealt out at random."""
    if "machines" in report:
        return int(report["machines"]["values_between"])
    homes = [part % machines for part in range(report["parts"])]
    random.Random(1).shuffle(homes)
    return sum(
        values
        for sender, row in zip(homes, report["traffic"]["values"])
        for receiver, values in zip(homes, row)
        if sender != receiver
    )


def meta_graph_row(made: Partition, machines: int) -> list[object]:
    report, meta = made.report, made.report["meta_graph"]
    bounds = f"{meta['diameter']} to {meta['diameter_at_most']}"
    return [
        meta["vertices"],
        f"{meta['largest_share']:.1%}",
        meta["diameter"] if meta["diameter_exact"] else bounds,
        meta["edges"],
        f"{report['edge_cut'] / report['edges']:.1%}",
        values_between_machines(report, machines),
        made.counts("bfs")["supersteps"],
    ]


def meta_graph_tables(lab: Laboratory) -> None:
    headings = ["Graph", "Strategy", "Meta-vertices", "In the largest", "Diameter", "Meta-edges"]
    headings += ["Cut", "Values between machines", "BFS supersteps"]
    for machines in MACHINES:
        cores = machines * CORES_PER_MACHINE
        strategies = {
            "DP": ("metis", machines, 1),
            "FP": ("metis", cores, 1),
            "HP": ("metis", cores, machines),
            "HA": ("hash", cores, 1),
        }
        rows = [
            [graph, name, *meta_graph_row(lab.partition(graph, *how), machines)]
            for graph in META_GRAPHS
            for name, how in strategies.items()
        ]
        print_table(f"Table I: {machines} machines of {CORES_PER_MACHINE} cores", headings, rows)


def breakdown(stats: Json) -> list[float]:
    """The mean worker's compute and communication time, then ΔC, then the total."""
    workers = stats["ranks"] * stats["threads"]
    shares = [
        sum(span[name] for span in stats["timeline"]) / workers
        for name in ("compute_seconds", "communication_seconds")
    ]
    return [*shares, stats["delta_c_seconds"], stats["compute_seconds"]]


def milliseconds(seconds: Iterable[float]) -> str:
    return f"{1000 * statistics.median(seconds):.2f}"


def timing_tables(lab: Laboratory) -> None:
    workers = min(4, len(os.sched_getaffinity(0)))
    rows = []
    for method in EBG_METHODS:
        made = lab.partition(TIMED_GRAPH, method, workers)
        runs = [
            breakdown(made.run("wcc", "-n", workers, "--threads", 1)) for _ in range(TIMED_RUNS)
        ]
        rows.append([method, *map(milliseconds, zip(*runs))])
    title = f"EBG's table II: WCC on {TIMED_GRAPH}, {workers} ranks of one part each"
    title += f" (ms, medians of {TIMED_RUNS})"
    print_table(title, ["Method", "Compute", "Communication", "ΔC", "Total"], rows)

    rows = []
    for graph, parts in DRONE_PARTS.items():
        for algorithm in ("wcc", "sssp"):
            bundles = [lab.partition(graph, method, parts) for method in DRONE_METHODS]
            rounds = [
                [b.run(algorithm)["compute_seconds"] for b in bundles] for _ in range(TIMED_RUNS)
            ]
            rows.append([graph, algorithm, *map(milliseconds, zip(*rounds))])
    title = f"DRONE's vertex-cuts and edge-cuts: compute time (ms, medians of {TIMED_RUNS})"
    print_table(title, ["Graph", "Algorithm", *DRONE_METHODS], rows)


EXPERIMENTS = {
    "ebg": ebg_tables,
    "drone": drone_table,
    "meta-graph": meta_graph_tables,
    "timings": timing_tables,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=EXPERIMENTS, help="repeatable [all]")
    chosen = parser.parse_args().only or EXPERIMENTS
    if not GRAPHS.is_dir():
        sys.exit(f"no graphs in {GRAPHS}; set GRAPH_DATA to the folder that holds graphs/")
    with tempfile.TemporaryDirectory(prefix="gpart-papers-") as folder:
        lab = Laboratory(Path(folder))
        for name in chosen:
            print(f"## {name}\n", flush=True)
            EXPERIMENTS[name](lab)


if __name__ == "__main__":
    main()
