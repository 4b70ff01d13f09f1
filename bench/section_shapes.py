"""One thread against igraph on plain shapes, and how the time grows with the graph."""

import json
import math
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import peers
from graphs import cached, digest
from measure import Figures, Timing, ratio, require
from setting import Bench
from shapes import SHAPES, shape_text

EDGES = 1_000_000
ALGORITHMS = "bfs sssp wcc scc pagerank lcc triangles cliques kcore betweenness".split()
ALGORITHMS += ["leiden", "degree", "diameter"]
MOST_SLOWDOWN = 1.5
MOST_GROWTH = 15
WARM_BYTES_PER_EDGE = 256
LEAST_WARM_BYTES = 16 << 20
ALLOWANCE = 0.5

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

        assert process.stdout
        process.stdout.readline()  # Its loading must not run beside a timed program.
        yield run


def summary_figure(bench: Bench, name: str) -> float:
    """From the last run's summary."""
    return float(json.loads((bench.ours.scratch / "stats.json").read_text())["summary"][name])


def result_figure(bench: Bench, algorithm: str) -> float:
    """The figure of the last result that igraph_peer.py gives too."""
    if algorithm == "leiden":
        return summary_figure(bench, "modularity")
    width = 3 if algorithm == "degree" else 2
    values = list(map(float, bench.ours.result.read_bytes().split()[1::width]))
    if algorithm in ("wcc", "scc"):
        return len(set(values))
    return max(values) if algorithm == "pagerank" else sum(filter(math.isfinite, values))


def run_ours(bench: Bench, bundle: Path, algorithm: str, known: dict[str, float]) -> Figures:
    """`known` keeps the figures by the result's digest."""
    source = ["--source", 0] if algorithm in ("bfs", "sssp") else []
    figures = bench.ours.compute(algorithm, bundle, "--threads", 1, *source)
    identity = digest(bench.ours.result)
    if identity not in known:
        known[identity] = result_figure(bench, algorithm)
    return {**figures, "figure": known[identity]}


def check(cell: dict[str, Timing], algorithm: str, name: str) -> None:
    ours, theirs = cell["gengine"]["figure"], cell["igraph"]["figure"]
    if algorithm == "leiden":
        agree = ours >= theirs - 0.01 * abs(theirs) - 1e-6
    else:
        agree = math.isclose(ours, theirs, abs_tol=1e-6 if algorithm == "pagerank" else 0)
    require(agree or math.isnan(ours + theirs), f"{name} {algorithm}: {ours}, igraph {theirs}")


def race_shape(
    bench: Bench, name: str, edges: int, algorithms: list[str]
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
    warm_bytes = LEAST_WARM_BYTES + WARM_BYTES_PER_EDGE * edges
    with igraph_on(text, shape.directed) as igraph, bench.economy(ALLOWANCE, warm_bytes):
        for algorithm in algorithms:
            # It has no estimate of the diameter, and counts cliques only by listing them.
            able = algorithm != "diameter" and not (algorithm == "cliques" and shape.dense)
            cells[algorithm] = bench.race(
                f"{name} {edges} {algorithm}",
                {"gengine": partial(run_ours, bench, bundle, algorithm, {})},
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
        "ignored, igraph is given the undirected graph. Slowdown is the worse of the two sizes. "
        f"A contender is not repeated once it has taken {ALLOWANCE} s on a cell.",
        ["Shape", "Algorithm", "Small", "igraph", "Large", "igraph", "Slowdown", "Growth"],
    )
    slowdowns: list[float] = []
    growths: list[float] = []
    for name in [n for n in SHAPES if not bench.chosen_graphs or n in bench.chosen_graphs]:
        chosen = bench.algorithms(*ALGORITHMS)
        quadratic = [algorithm for algorithm in chosen if algorithm in QUADRATIC]
        others = [algorithm for algorithm in chosen if algorithm not in quadratic]
        small, big = (
            race_shape(bench, name, edges, others)
            | race_shape(bench, name, max(edges // QUADRATIC_SHARE, 50), quadratic)
            for edges in (large // 10, large)
        )
        for algorithm in chosen:
            times = [t.seconds for cells in (small, big) for t in cells[algorithm].values()]
            slowdown = max(ratio(times[0], times[1]), ratio(times[2], times[3]))
            growth = ratio(times[2], times[0]) if is_linear(name, algorithm) else math.nan
            tables.row(name, algorithm, *times, slowdown, growth)
            slowdowns += [] if math.isnan(slowdown) else [slowdown]
            growths += [] if math.isnan(growth) else [growth]
    bench.race.remarks[:] = [remark for remark in bench.race.remarks if "FAILED" in remark]
    for what, values, bound in (
        ("slowdown", slowdowns, MOST_SLOWDOWN),
        ("growth", growths, MOST_GROWTH),
    ):
        over = sum(value > bound for value in values)
        measure = f"Worst {what}; {over} of {len(values)} cells are over"
        tables.target(measure, max(values, default=math.nan), "at most", bound)
    tables.finish()
