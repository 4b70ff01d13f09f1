"""Communities, cliques and betweenness against their best peers, and a small search's cost."""

import math
import random
import re
import statistics
from functools import partial
from pathlib import Path

import peers
from graphs import DATA, GPART, Graph, cached
from measure import HUGE_PAGES, WARM_BYTES, Contender, Figures, Timing
from measure import execute, least, ratio, require
from section_daemon import serving
from section_shapes import igraph_on, summary_figure
from setting import Bench

SEARCHES = 20
LIMITS = 2, 24
ALLOWANCE = 6  # Seconds after which a contender is not repeated; on a real graph:
REAL_ALLOWANCE = 1.5
REAL_WARM_BYTES = 512 << 20

# From a METIS file, read twice: the counts, each row's offset, then the targets from 0.
TO_ADJACENCY_GRAPH = r"""
FNR == 1 { if (NR == 1) print "AdjacencyGraph\n" $1 "\n" 2 * $2; next }
NR == FNR { print offset + 0; offset += NF; next }
{ for (i = 1; i <= NF; i++) print $i - 1 }
"""


def column_sum(result: Path) -> float:
    with result.open() as rows:
        return math.fsum(value for row in rows if (value := float(row.split()[1])) < math.inf)


def our_leiden(bench: Bench, graph: Graph) -> Figures:
    figures = bench.ours.compute("leiden", bench.ours.bundle(graph))
    return {**figures, "figure": summary_figure(bench, "modularity")}


def gve_leiden(graph: Graph) -> Contender | None:
    program = peers.locate("GVE-Leiden")

    def run() -> Figures:
        count, edges = graph.facts["vertices"], graph.facts["edges"]
        head = rf"%%MatrixMarket matrix coordinate pattern symmetric\n{count} {count} {edges}"
        convert = ["awk", f'BEGIN {{ print "{head}" }} {{ print $2 + 1, $1 + 1 }}', graph.text()]
        matrix = cached(graph.folder / "edges.mtx", lambda draft: execute(*convert, into=draft))
        done = execute(*HUGE_PAGES, program, matrix, 1, 0)
        return {
            "seconds": done.number(r"^\{(\S+)ms,.*leidenStaticOmp") / 1000,
            "figure": done.number(r"(\S+) modularity.*leidenStaticOmp"),
        }

    return run if program else None


def communities(bench: Bench) -> None:
    tables = bench.tables
    columns = ["Graph", "Peer", "Seconds", "Peer's", "Modularity", "Peer's"]
    tables.start("Leiden", "Seconds of compute; igraph has one thread.", columns)
    shares = []
    real = sorted(file.name.removesuffix(".txt.gz") for file in DATA.glob("*.txt.gz"))
    for graph in bench.graphs("social", "dense", *real):
        ours = {"gengine": partial(our_leiden, bench, graph)}
        if graph.scale:
            cell = bench.race(f"{graph.name} leiden", ours, {"gve": gve_leiden(graph)})
        else:
            economy = bench.economy(REAL_ALLOWANCE, REAL_WARM_BYTES)
            with igraph_on(graph.text(), False) as igraph, economy:
                rival = partial(igraph, "leiden") if igraph else None
                cell = bench.race(f"{graph.name} leiden", ours, {"igraph": rival})
        (_, own), (name, peer) = cell.items()
        tables.row(graph.name, name, own.seconds, peer.seconds, own["figure"], peer["figure"])
        share = ratio(own["figure"], peer["figure"])
        if graph.scale:
            gain = ratio(peer.seconds, own.seconds)
            tables.target(f"Speed-up, {graph.name}", gain, "at least", 2)
            tables.target(f"Modularity over the peer's, {graph.name}", share, "at least", 0.995)
        else:
            shares.append(share)
    tables.target("Least modularity over igraph's", min(shares, default=math.nan), "at least", 0.99)
    tables.finish()


def our_cliques(bench: Bench, graph: Graph) -> Figures:
    figures = bench.ours.compute("cliques", bench.ours.bundle(graph), "--size", 4)
    return {**figures, "cliques": column_sum(bench.ours.result) / 4}


def gbbs_cliques(bench: Bench, graph: Graph, order: str) -> Contender | None:
    """It counts only the total."""
    program = peers.locate("GBBS")

    def convert(draft: Path) -> None:
        rows = bench.ours.scratch / "rows.graph"
        execute(GPART, "export", "metis", bench.ours.bundle(graph), into=rows)
        execute("awk", TO_ADJACENCY_GRAPH, rows, rows, into=draft)

    def run() -> Figures:
        adjacency = cached(graph.folder / "gbbs.adj", convert)
        options = "-s", "-rounds", 1, "-k", 4, "--directType", order, "--parallelType", "VERT"
        done = execute(*HUGE_PAGES, program, *options, adjacency)
        seconds = done.number(r"### Running Time: (\S+)")
        return {"seconds": seconds, "cliques": done.number(r"^count: (\d+)")}

    return run if program else None


def our_betweenness(bench: Bench, graph: Graph) -> Figures:
    """A path of h hops passes h - 1 vertices, so the dependencies' sum follows from a search."""
    bench.ours.engine(graph, "bfs")()
    right = column_sum(bench.ours.result) - (graph.totals("bfs")["reached"] - 1)
    source = "--source", graph.facts["source"]
    figures = bench.ours.compute("betweenness", bench.ours.bundle(graph), *source)
    found = column_sum(bench.ours.result)
    require(math.isclose(found, right, rel_tol=1e-9), f"the sum is {found}, not {right}")
    return figures


def gap_betweenness(graph: Graph) -> Contender | None:
    folder = peers.locate("GAP")
    if not folder:
        return None
    command = [folder / "bc", "-f", peers.gap_input(folder, graph, False), "-i", 1, "-n", 2]

    def run() -> Figures:
        done = execute(*HUGE_PAGES, *command, "-r", graph.facts["source"])
        return {"seconds": min(map(float, re.findall(r"Trial Time: +(\S+)", done.output)))}

    return run


def kernels(bench: Bench) -> None:
    tables = bench.tables
    method = "Seconds of compute. GBBS has the better of two vertex orders; GAP, of two trials."
    columns = ["Graph", "Algorithm", "gengine", "Peer"]
    tables.start("4-cliques, and betweenness from one source", method, columns)

    def report(graph: Graph, algorithm: str, ours: float, theirs: float) -> None:
        tables.row(graph.name, algorithm, ours, theirs)
        tables.target(f"Speed-up, {algorithm}, {graph.name}", ratio(theirs, ours), "over", 1)

    for graph in bench.graphs("social", "dense", "ego-Twitter") * len(bench.algorithms("cliques")):
        rivals = {f"gbbs-{o.lower()}": gbbs_cliques(bench, graph, o) for o in ("DEGREE", "KCORE")}
        ours = {"gengine": partial(our_cliques, bench, graph)}
        cell = bench.race(f"{graph.name} cliques", ours, rivals)
        counts = {timing["cliques"] for timing in cell.values() if timing.runs}
        require(len(counts) <= 1, f"the counts of cliques differ: {counts}")
        report(graph, "cliques", cell["gengine"].seconds, least(cell[r].seconds for r in rivals))
    for graph in bench.graphs("road", "social") * len(bench.algorithms("betweenness")):
        ours = {"gengine": partial(our_betweenness, bench, graph)}
        cell = bench.race(f"{graph.name} betweenness", ours, {"gap": gap_betweenness(graph)})
        report(graph, "betweenness", cell["gengine"].seconds, cell["gap"].seconds)
    tables.finish()


def small_searches(bench: Bench, graph: Graph) -> None:
    tables = bench.tables
    method = f"Milliseconds, the median over {SEARCHES} sources, each checked by a direct run."
    columns = ["Hops", "Reached", "Compute", "Round trip"]
    tables.start("Small searches on the daemon", method, columns)
    bundle = bench.ours.bundle(graph)
    sources = random.Random(1).choices(range(graph.facts["vertices"]), k=SEARCHES)
    furthest = []
    for source in sources:
        bench.ours.compute("bfs", bundle, "--source", source, "--limit", max(LIMITS), "--reached")
        furthest.append(bench.ours.result.read_text().splitlines(keepends=True))
    for limit in LIMITS:
        rights = ["".join(row for row in rows if int(row.split()[1]) <= limit) for rows in furthest]
        with serving(bundle, 1) as server:
            runs = []
            for source, right in zip(sources, rights):
                options = {"source": source, "limit": limit, "reached": True}
                runs.append(server.ask({"algorithm": "bfs", "options": options}, right))
        compute, trip = 1000 * Timing(runs)["compute"], 1000 * Timing(runs).seconds
        tables.row(limit, statistics.median_low(r.count("\n") for r in rights), compute, trip)
        tables.target(f"Compute, ms, {limit} hops", compute, "under", 1)
    tables.finish()


def questions(bench: Bench) -> None:
    """Leiden, cliques and betweenness against their peers; a small search on a large graph"""
    with bench.economy(ALLOWANCE, WARM_BYTES):
        if bench.algorithms("leiden"):
            communities(bench)
        if bench.algorithms("cliques", "betweenness"):
            kernels(bench)
    for graph in bench.graphs("road") * len(bench.algorithms("bfs")):
        small_searches(bench, graph)
