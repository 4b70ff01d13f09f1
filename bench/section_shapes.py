"""One thread against igraph on plain shapes, and how the time grows with the graph."""

import json
import math
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import peers
from graphs import cached
from measure import Figures, Race, Timing, ratio, require
from setting import Bench
from shapes import SHAPES, shape_text

EDGES = 1_000_000
ALGORITHMS = "bfs sssp wcc scc pagerank lcc triangles cliques kcore betweenness".split()
ALGORITHMS += ["leiden", "degree", "diameter"]
MOST_SLOWDOWN = 1.5
MOST_GROWTH = 15
WARM_BYTES = 256 << 20

# igraph's betweenness takes every source, and its search for cliques has a matrix of all pairs. So
# the graphs for those are smaller.
QUADRATIC = "betweenness", "cliques"
QUADRATIC_SHARE = 100


@contextmanager
def igraph_on(text: Path, directed: bool) -> Iterator[Callable[[str], Figures] | None]:
    """Keeps the graph loaded in igraph, and gives a function that times an algorithm on it."""
    python = peers.locate("igraph")
    if not python:
        yield None
        return
    script = Path(__file__).with_name("igraph_peer.py")
    command = [str(python), str(script), str(text), "directed" if directed else "undirected"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, bufsize=1) as process:

        def run(algorithm: str) -> Figures:
            assert process.stdin and process.stdout
            require(process.poll() is None, "igraph has ended")
            process.stdin.write(algorithm + "\n")
            words = process.stdout.readline().split()
            require(len(words) == 2, "igraph gave no answer")
            return {"seconds": float(words[0]), "figure": float(words[1])}

        yield run


def summary_figure(bench: Bench, name: str) -> float:
    """From the last run's summary."""
    return float(json.loads((bench.ours.scratch / "stats.json").read_text())["summary"][name])


def run_ours(bench: Bench, bundle: Path, algorithm: str) -> Figures:
    """With the figure of the result that igraph_peer.py gives too."""
    source = ["--source", 0] if algorithm in ("bfs", "sssp") else []
    figures = bench.ours.compute(algorithm, bundle, "--threads", 1, *source)
    with bench.ours.result.open() as rows:
        values = [float(row.split()[1]) for row in rows]
    if algorithm == "leiden":
        figure = summary_figure(bench, "modularity")
    elif algorithm in ("wcc", "scc"):
        figure = len(set(values))
    else:
        figure = max(values) if algorithm == "pagerank" else sum(v for v in values if v < math.inf)
    return {**figures, "figure": figure}


def check(cell: dict[str, Timing], algorithm: str, name: str) -> None:
    ours, theirs = cell["gengine"]["figure"], cell["igraph"]["figure"]
    if algorithm == "leiden":
        agree = ours >= theirs - 0.01 * abs(theirs) - 1e-6
    else:
        agree = math.isclose(ours, theirs, abs_tol=1e-6 if algorithm == "pagerank" else 0)
    require(agree or math.isnan(ours + theirs), f"{name} {algorithm}: {ours}, igraph {theirs}")


def race_shape(
    bench: Bench, race: Race, name: str, edges: int, algorithms: list[str]
) -> dict[str, dict[str, Timing]]:
    if not algorithms:
        return {}
    shape = SHAPES[name]
    text = cached(
        bench.cache / "shapes" / f"{name}-{edges}.txt",
        lambda draft: draft.write_text(shape_text(name, edges)),
    )
    bundle = bench.ours.scratch / "shape.bundle"
    bench.ours.write_bundle(text, bundle, "--directed" if shape.directed else "--undirected")
    cells = {}
    with igraph_on(text, shape.directed) as igraph:
        for algorithm in algorithms:
            # It has no estimate of the diameter, and counts cliques only by listing them.
            able = algorithm != "diameter" and not (algorithm == "cliques" and shape.dense)
            cells[algorithm] = race(
                f"{name} {edges} {algorithm}",
                {"gengine": partial(run_ours, bench, bundle, algorithm)},
                {"igraph": partial(igraph, algorithm) if igraph and able else None},
            )
            check(cells[algorithm], algorithm, name)
    return cells


def is_linear(name: str, algorithm: str) -> bool:
    wedges = algorithm in ("lcc", "triangles", "cliques") and SHAPES[name].dense
    return algorithm != "betweenness" and not wedges


def shapes(bench: Bench) -> None:
    """one thread against igraph on a dozen plain shapes, at two sizes"""
    large = max(EDGES >> bench.scale_down, 1000)
    tables = bench.tables
    tables.start(
        "Plain shapes, one thread",
        f"Seconds of compute at about {large // 10:,} and {large:,} edges; for cliques, and for "
        f"betweenness from every source, at a {QUADRATIC_SHARE}th of that. Where direction is "
        "ignored, igraph is given the undirected graph. Slowdown is the worse of the two sizes.",
        ["Shape", "Algorithm", "Small", "igraph", "Large", "igraph", "Slowdown", "Growth"],
    )
    race = replace(bench.race, warm_bytes=min(bench.race.warm_bytes, WARM_BYTES), failures=0)
    slowdowns: list[float] = []
    growths: list[float] = []
    for name in [n for n in SHAPES if not bench.chosen_graphs or n in bench.chosen_graphs]:
        chosen = bench.algorithms(*ALGORITHMS)
        quadratic = [algorithm for algorithm in chosen if algorithm in QUADRATIC]
        others = [algorithm for algorithm in chosen if algorithm not in quadratic]
        small, big = (
            race_shape(bench, race, name, edges, others)
            | race_shape(bench, race, name, max(edges // QUADRATIC_SHARE, 50), quadratic)
            for edges in (large // 10, large)
        )
        for algorithm in chosen:
            times = [t.seconds for cells in (small, big) for t in cells[algorithm].values()]
            slowdown = max(ratio(times[0], times[1]), ratio(times[2], times[3]))
            growth = ratio(times[2], times[0]) if is_linear(name, algorithm) else math.nan
            tables.row(name, algorithm, *times, slowdown, growth)
            slowdowns += [] if math.isnan(slowdown) else [slowdown]
            growths += [] if math.isnan(growth) else [growth]
    bench.race.failures += race.failures
    for what, values, bound in (
        ("slowdown", slowdowns, MOST_SLOWDOWN),
        ("growth", growths, MOST_GROWTH),
    ):
        over = sum(value > bound for value in values)
        measure = f"Worst {what}; {over} of {len(values)} cells are over"
        tables.target(measure, max(values, default=math.nan), "at most", bound)
    tables.finish()
