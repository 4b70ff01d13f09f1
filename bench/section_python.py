"""The Python packages beside the programs: from an array to its parts, and fetching a column."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

from graphs import GPART, Graph
from measure import BUILD, ROOT, Contender, Figures, execute, ratio, require
from ours import numbers_in, options_for
from setting import Bench

PARTS = 32
CLIENT = Path(__file__).with_name("python_client.py")


def numpy_python() -> str:
    for python in sys.executable, "/usr/bin/python3":
        if subprocess.call([python, "-c", "import numpy"], stderr=subprocess.DEVNULL) == 0:
            return python
    return sys.executable


def client(*words: object) -> Figures:
    packages = f"PYTHONPATH={ROOT / 'partition/python'}:{ROOT / 'engine/python'}"
    done = execute("env", packages, f"LD_LIBRARY_PATH={BUILD}", numpy_python(), CLIENT, *words)
    return numbers_in(done.output)


def program_step(bench: Bench, graph: Graph) -> Figures:
    words = ["-o", bench.ours.scratch / "timed.bundle", "-f", "--undirected", "-p", PARTS, "--json"]
    summary = json.loads(execute(GPART, "partition", graph.text(), *words).output)
    return {
        "seconds": summary["seconds"]["partition"],
        "replication": summary["replication_factor"],
    }


def edge_parts(bench: Bench, graph: Graph) -> None:
    contenders = {
        "program": partial(program_step, bench, graph),
        "sorted": partial(client, "edge_parts", graph.text(), PARTS, "sorted"),
        "shuffled": partial(client, "edge_parts", graph.text(), PARTS, "shuffled"),
    }
    cell = bench.race(f"{graph.name} edge_parts", contenders)
    program = cell["program"]
    for order in "sorted", "shuffled":
        difference = abs(cell[order]["replication"] - program["replication"])
        require(not difference > 1e-9, "edge_parts does not give the program's partition")
        times = ratio(cell[order].seconds, program.seconds)
        what = f"edge_parts, {order} rows"
        bench.tables.row(graph.name, what, cell[order].seconds, program.seconds, times)
        bench.tables.target(f"{what}, over the partition step", times, "at most", 1.25)


def fetch(bench: Bench, graph: Graph, algorithm: str) -> None:
    bench.ours.engine(graph, algorithm)()  # Leaves checked values in `result`.
    option, value = options_for(graph, algorithm) or ("", "")
    bundle, right = bench.ours.bundle(graph), bench.ours.result
    contenders: dict[str, Contender] = {
        "text": bench.ours.engine(graph, algorithm),
        "arrays": partial(client, "fetch", bundle, right, algorithm, option, value),
    }
    cell = bench.race(f"{graph.name} {algorithm}", contenders)
    text = cell["text"]["write_seconds"]
    for run, figure in ("first run", "first_seconds"), ("later runs", "seconds"):
        seconds = cell["arrays"][figure]
        bench.tables.row(graph.name, f"{algorithm}, {run}", seconds, text, ratio(seconds, text))
        measure = f"Fetching {algorithm} over writing it, {run}"
        bench.tables.target(measure, ratio(seconds, text), "under", 0.1)


def python(bench: Bench) -> None:
    """edge_parts from NumPy, and results as arrays, beside the programs"""
    bench.tables.start(
        "Python",
        f"`edge_parts` on an E x 2 array of int64, in {PARTS} parts, is timed whole, beside the "
        "program's partition step alone. A fetch gives the ids and the column, beside the "
        "program's `write_seconds`. If the ids have gaps, a graph's first run also sorts them.",
        ["Graph", "What", "Python, s", "Program, s", "Ratio"],
    )
    for graph in bench.graphs("social"):
        edge_parts(bench, graph)
        for algorithm in bench.algorithms("pagerank", "wcc"):
            fetch(bench, graph, algorithm)
    bench.tables.finish()
