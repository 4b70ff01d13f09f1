"""gengine against GAP and libgrape-lite: compute time, scaling, loading and memory."""

import math
from functools import partial

import peers
from graphs import GPART, REFERENCE, Graph, read_figures
from measure import CORES, Figures, Timing, best_of_three, execute
from measure import geometric_mean, least, ratio, require
from ours import GENGINE, options_for
from setting import Bench
from tables import MEBIBYTE, verdict

CORE_ALGORITHMS = ("pagerank", "wcc", "bfs", "sssp")
COMPUTE = "Seconds of compute, with loading left out. PageRank and CDLP run 10 rounds."
BEST = "Each side has its best of three trials."
RIVALS = ["Graph", "Algorithm", "gengine", "GAP", "libgrape-lite", "Speed-up", "Cell"]

Cells = dict[tuple[str, str], dict[str, Timing]]


def speed_up(cell: dict[str, Timing]) -> float:
    return ratio(least([cell["gap"].seconds, cell["grape"].seconds]), cell["gengine"].seconds)


def race_cell(bench: Bench, graph: Graph, algorithm: str, scaling: bool) -> dict[str, Timing]:
    ours = {"gengine": bench.ours.engine(graph, algorithm)}
    if scaling:
        ours["ranks"] = bench.ours.engine(graph, algorithm, "--threads", 1, ranks=CORES)
    if scaling and algorithm == "pagerank":
        ours["serial"] = bench.ours.engine(graph, algorithm, "--threads", 1)
    rivals = {
        "gap": peers.gap(graph, algorithm),
        "grape": peers.grape(graph, algorithm, bench.peer_timeout),
    }
    ours = {name: best_of_three(run) for name, run in ours.items()}
    cell = bench.race(f"{graph.name} {algorithm}", ours, rivals)
    seconds = [cell[name].seconds for name in ("gengine", "gap", "grape")]
    gain = speed_up(cell)
    bench.tables.row(graph.name, algorithm, *seconds, gain, verdict(gain, "at least", 1))
    return cell


def race_core(bench: Bench, title: str, graphs: list[Graph], scaling: bool) -> Cells:
    bench.tables.start(title, f"{COMPUTE} {BEST} The speed-up is over the faster peer.", RIVALS)
    return {
        (graph.name, algorithm): race_cell(bench, graph, algorithm, scaling)
        for graph in graphs
        for algorithm in bench.algorithms(*CORE_ALGORITHMS)
    }


def smallest(values: list[float]) -> float:
    """Unknown if any is."""
    return math.nan if any(map(math.isnan, values)) else least(values)


def engine(bench: Bench) -> None:
    """PageRank, WCC, BFS and SSSP on the generated graphs; scaling, memory and bandwidth"""
    tables = bench.tables
    cells = race_core(bench, "Compute time, generated graphs", bench.generated(), scaling=True)
    gains = [speed_up(cell) for cell in cells.values()]
    tables.target(f"Least speed-up of {len(gains)} cells", smallest(gains), "at least", 1.8)
    tables.target("Geometric mean speed-up", geometric_mean(gains), "at least", 3)
    for algorithm in bench.algorithms(*CORE_ALGORITHMS):
        own = [cell for (_, name), cell in cells.items() if name == algorithm]
        gain = smallest([ratio(cell["grape"].seconds, cell["gengine"].seconds) for cell in own])
        measure = f"Least speed-up over libgrape-lite, {algorithm}"
        tables.target(measure, gain, "over", 0.5 if algorithm == "bfs" else 1)
    tables.finish()
    tabulate_scaling(bench, cells)
    if bench.algorithms("pagerank"):
        tabulate_pagerank(bench, cells)


def tabulate_scaling(bench: Bench, cells: Cells) -> None:
    tables = bench.tables
    threads, ranks = f"{CORES} threads", f"{CORES} ranks of 1 thread"
    tables.start("Threads and ranks", COMPUTE, ["Graph", "Algorithm", threads, ranks, "1 thread"])
    for (graph, algorithm), cell in cells.items():
        seconds = [cell.get(name, Timing()).seconds for name in ("gengine", "ranks", "serial")]
        tables.row(graph, algorithm, *seconds)
        if "serial" in cell:
            gain = ratio(cell["serial"].seconds, cell["gengine"].seconds)
            tables.target(f"PageRank, {threads} against 1, {graph}", gain, "at least", 1.7)
    cost = geometric_mean(ratio(c["ranks"].seconds, c["gengine"].seconds) for c in cells.values())
    tables.target(f"Time on {ranks} over {threads}, geometric mean", cost, "at most", 1.15)
    tables.finish()


def tabulate_pagerank(bench: Bench, cells: Cells) -> None:
    tables = bench.tables
    bandwidth = read_figures(execute(REFERENCE, "bandwidth").output)["bytes_per_second"]
    tables.start(
        "PageRank's memory and bandwidth",
        "Peak resident MiB. Bandwidth is effective: a round counts as the 4 bytes per arc and 24 "
        "per vertex that a plain CSR kernel with perfect caching would move. All cores together "
        f"read memory at {bandwidth / 1e9:.1f} GB/s.",
        ["Graph", "gengine", "GAP", "libgrape-lite", "libgrape-lite from text", "GB/s", "Share"],
    )
    for graph in bench.generated():
        cell = cells[graph.name, "pagerank"]
        peaks = [cell[name]["peak_bytes"] for name in ("gengine", "gap", "grape")]
        peaks.append(cell["grape"]["text_peak_bytes"])
        moved = 10 * (8 * graph.facts["edges"] + 24 * graph.facts["vertices"])
        rate = ratio(moved, cell["gengine"].seconds)
        tables.row(graph.name, *(p / MEBIBYTE for p in peaks), rate / 1e9, rate / bandwidth)
        if graph.name == "social":
            tables.target("Peak memory over GAP's, social", ratio(*peaks[:2]), "at most", 1.25)
            measure = "Peak memory over libgrape-lite's, social"
            tables.target(f"{measure}, from its binary", ratio(peaks[0], peaks[2]), "under", 0.5)
            tables.target(f"{measure}, from text", ratio(peaks[0], peaks[3]), "under", 0.5)
    tables.finish()


def real(bench: Bench) -> None:
    """the same four on the five largest real graphs"""
    cells = race_core(bench, "Compute time, real graphs", bench.real(), scaling=False)
    gains = [speed_up(cell) for cell in cells.values()]
    gain = geometric_mean(gains)
    bench.tables.target(f"Least speed-up of {len(cells)} cells", smallest(gains), "at least", 1)
    bench.tables.target(f"Geometric mean speed-up of {len(cells)} cells", gain, "at least", 1.3)
    bench.tables.finish()


def library(bench: Bench) -> None:
    """CDLP, LCC and triangles"""
    bench.tables.start("Compute time, heavier algorithms", f"{COMPUTE} {BEST}", RIVALS)
    for algorithm in bench.algorithms("cdlp", "lcc", "triangles"):
        for graph in bench.generated():
            gain = speed_up(race_cell(bench, graph, algorithm, scaling=False))
            if graph.power_law or algorithm != "triangles":
                bench.tables.target(f"Speed-up, {algorithm}, {graph.name}", gain, "over", 1)
    bench.tables.finish()


def load(bench: Bench) -> None:
    """a bundle's size, and loading it against GAP's reading text and against a report"""
    tables = bench.tables
    tables.start(
        "Loading",
        "The default bundle, unweighted, against GAP reading the text and building its graph.",
        ["Graph", "Load, s", "GAP, s", "Report, s", "Bundle, MiB", "Text under zstd -3, MiB"],
    )
    for graph in bench.generated():
        run = bench.ours.engine(graph, "pagerank")
        bundle = bench.ours.bundle(graph)
        ours = {
            "gengine": best_of_three(lambda: {"seconds": run()["load_seconds"]}),
            "report": best_of_three(lambda: {"seconds": execute(GPART, "report", bundle).seconds}),
        }
        cell = bench.race(f"{graph.name} load", ours, {"gap": peers.gap_from_text(graph)})
        size = sum(file.stat().st_size for file in bundle.iterdir())
        seconds, gap, report = (cell[name].seconds for name in ("gengine", "gap", "report"))
        tables.row(graph.name, seconds, gap, report, size / MEBIBYTE, graph.zstd_bytes() / MEBIBYTE)
        tables.target(f"Report over load, {graph.name}", ratio(report, seconds), "under", 3)
        tables.target(f"Load speed-up, {graph.name}", ratio(gap, seconds), "at least", 8)
        tables.target(f"Bundle over zstd, {graph.name}", size / graph.zstd_bytes(), "under", 1)
    tables.finish()


def first_answer(bench: Bench, graph: Graph, *layout: str) -> Figures:
    bundle = bench.ours.scratch / "timed.bundle"
    making = bench.ours.write_bundle(graph.text(), bundle, "--undirected", *layout)["seconds"]
    done = execute(GENGINE, "run", "pagerank", bundle, *options_for(graph, "pagerank"), "--top", 5)
    right = graph.totals("pagerank")["largest"]
    require(math.isclose(float(done.output.split()[1]), right, rel_tol=1e-5), "a wrong top rank")
    return {"seconds": making + done.seconds, "again": done.seconds}


def answer(bench: Bench) -> None:
    """the whole time from text to a first answer, against GAP's"""
    bench.tables.start(
        "From text to a first answer",
        "Wall seconds from the text to the five largest ranks after 10 rounds of PageRank: `gpart "
        "partition` and then `gengine run`, or GAP's one program.",
        ["Graph", "Default bundle", "One part", "GAP", "A later run on the default bundle"],
    )
    for graph in bench.generated():
        graph.totals("pagerank")
        run = partial(first_answer, bench, graph)
        rivals = {"gap": peers.gap_first_answer(graph)}
        cell = bench.race(graph.name, {"default": run, "one": partial(run, "-p1")}, rivals)
        bench.tables.row(graph.name, *(t.seconds for t in cell.values()), cell["default"]["again"])
    bench.tables.finish()


def direction(bench: Bench) -> None:
    """what one-way PageRank sends on a directed hybrid bundle"""
    tables = bench.tables
    tables.start(
        "One-way traffic",
        "PageRank on a `hybrid` bundle of 32 parts, with each edge directed to its larger id.",
        ["Graph", "Bytes sent", "With direction off", "Seconds", "With direction off"],
    )
    for graph in bench.graphs("kronecker", "social", "dense"):
        bundle = bench.ours.bundle(graph, "--directed", "-mhybrid", "-p32")
        results: set[bytes] = set()

        def run(*options: str) -> Figures:
            words = [*options_for(graph, "pagerank"), *options]
            figures = bench.ours.compute("pagerank", bundle, *words)
            results.add(bench.ours.result.read_bytes())
            require(len(results) == 1, "direction changed the ranks")
            return figures

        cell = bench.race(graph.name, {"on": run, "off": lambda: run("--ignore-direction")})
        on, off = cell["on"], cell["off"]
        tables.row(graph.name, on["bytes"], off["bytes"], on.seconds, off.seconds)
        share = ratio(on["bytes"], off["bytes"])
        tables.target(f"Bytes with direction over without, {graph.name}", share, "under", 1)
    tables.finish()
