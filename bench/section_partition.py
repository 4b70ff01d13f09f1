"""gpart against FSM, METIS and KaMinPar, and its methods against each other."""

import math

import peers
from graphs import GPART
from measure import execute, geometric_mean, ratio
from setting import Bench
from tables import MEBIBYTE

PARTS = 32
METHODS = "bne ne ebg hdrf dbh cdbh cvc hybrid group random hash metis".split()


def partition(bench: Bench) -> None:
    """text to bundle, ebg and the default method against FSM's EBV and HEP"""
    tables = bench.tables
    tables.start(
        f"Text to {PARTS} parts",
        "Wall seconds. gpart writes a whole bundle; FSM stops at an assignment in memory.",
        ["Graph", "Method", "Seconds", "Replication", "Peak bytes per edge"],
    )
    for graph in bench.generated():
        ours = {
            "ebg": bench.ours.partition(graph, "-p", PARTS, "-m", "ebg"),
            "default": bench.ours.partition(graph, "-p", PARTS),
        }
        rivals = {
            "fsm-ebv": peers.fsm(graph, PARTS, "ebv"),
            "fsm-hep": peers.fsm(graph, PARTS, "fsm_hep", "-k", "2", "-hdf", "100"),
        }
        cell = bench.race(graph.name, ours, rivals)
        memory = {name: t["peak_bytes"] / graph.facts["edges"] for name, t in cell.items()}
        replication = {name: timing["replication_factor"] for name, timing in cell.items()}
        for name in ("ebg", "fsm-ebv", "default", "fsm-hep"):
            tables.row(graph.name, name, cell[name].seconds, replication[name], memory[name])
        for own, rival, bound in (("ebg", "fsm-ebv", 6), ("default", "fsm-hep", 2)):
            gain = ratio(cell[rival].seconds, cell[own].seconds)
            tables.target(f"Speed-up, {own} over {rival}, {graph.name}", gain, "at least", bound)
        if graph.power_law:
            tables.target(f"Bytes per edge, ebg, {graph.name}", memory["ebg"], "at most", 32)
        if graph.name == "social":
            share = ratio(replication["default"], replication["fsm-hep"])
            tables.target("Replication, default over fsm-hep, social", share, "at most", 1)
    tables.finish()


def repay(bench: Bench) -> None:
    """how many runs repay the default method's cost over dbh"""
    ours, tables = bench.ours, bench.tables
    tables.start(
        "When the default partition pays",
        "Seconds from text to bundle, and to compute 10 rounds of PageRank, at the default number "
        "of parts.",
        ["Graph", "Default", "dbh", "PageRank on default", "PageRank on dbh", "Runs to repay"],
    )
    for graph in bench.generated():
        contenders = {
            "default": ours.partition(graph),
            "dbh": ours.partition(graph, "-m", "dbh"),
            "on-default": ours.engine(graph, "pagerank"),
            "on-dbh": ours.engine(graph, "pagerank", method="dbh"),
        }
        seconds = [timing.seconds for timing in bench.race(graph.name, contenders).values()]
        cost, saving = max(seconds[0] - seconds[1], 0), seconds[3] - seconds[2]
        runs: object = math.nan
        if not math.isnan(cost + saving):
            runs = math.ceil(cost / saving) if saving > 0 else "never"
        tables.row(graph.name, *seconds, runs)
    tables.finish()


def methods(bench: Bench) -> None:
    """the EBG paper's table III for every method, with time and memory"""
    figures = ("edge_imbalance", "vertex_imbalance", "replication_factor", "seconds")
    bench.tables.start(
        f"Every method at {PARTS} parts",
        "Seconds are wall time from text to bundle.",
        ["Graph", "Method", "Edge imbalance", "Vertex imbalance", "Replication", "Seconds", "MiB"],
    )
    for graph in bench.real() + (bench.generated() if bench.chosen_graphs else []):
        contenders = {m: bench.ours.partition(graph, "-p", PARTS, "-m", m) for m in METHODS}
        for method, timing in bench.race(graph.name, contenders).items():
            peak = timing["peak_bytes"] / MEBIBYTE
            bench.tables.row(graph.name, method, *(timing[figure] for figure in figures), peak)
    bench.tables.finish()


def metis(bench: Bench) -> None:
    """the metis method beside gpmetis and KaMinPar"""
    tables = bench.tables
    names = ("metis", "gpmetis", "KaMinPar")
    tables.start(
        "Edge-cuts",
        "Wall seconds from one METIS file; gpart writes a whole bundle, the peers an assignment.",
        ["Graph", "Parts", *(f"{name}, {unit}" for unit in ("s", "cut") for name in names)],
    )
    cuts = []
    for graph in bench.real():
        file = bench.ours.scratch / "input.graph"
        execute(GPART, "export", "metis", bench.ours.bundle(graph, "-mhash"), into=file)
        gains = []
        for parts in (8, PARTS):
            ours = {"metis": bench.ours.partition(graph, "-p", parts, "-m", "metis", text=file)}
            rivals = {name: peers.multilevel(name, file, parts) for name in names[1:]}
            cell = bench.race(f"{graph.name} at {parts}", ours, rivals)
            figures = [cell[name][figure] for figure in ("seconds", "edge_cut") for name in names]
            tables.row(graph.name, parts, *figures)
            gains.append(ratio(cell["gpmetis"].seconds, cell["metis"].seconds))
            cuts.append(ratio(cell["metis"]["edge_cut"], cell["gpmetis"]["edge_cut"]))
        if graph.power_law:
            gain = geometric_mean(gains)
            tables.target(f"Speed-up over gpmetis, {graph.name}", gain, "at least", 2)
    tables.target("Cut over gpmetis's, geometric mean", geometric_mean(cuts), "at most", 1)
    tables.target("Cut over gpmetis's, worst", max(cuts, default=math.nan), "at most", 1.15)
    tables.finish()
