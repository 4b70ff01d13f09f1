"""Reading one graph from each kind of file."""

import json
import os
import shutil
from functools import partial
from pathlib import Path

from graphs import GPART, REFERENCE, Graph, cached
from measure import Contender, Figures, execute, ratio, require
from ours import bundle_digest
from setting import Bench
from tables import MEBIBYTE

EARLIER = "EARLIER_GPART"


def parquet_of(graph: Graph) -> Path:
    assert graph.facts
    return cached(
        graph.folder / "edges.parquet",
        lambda draft: execute(REFERENCE, "parquet", graph.folder / "graph.bin", draft),
    )


def time_reading(program: Path, graph: Graph, file: Path, bundle: Path, seen: set[str]) -> Figures:
    shutil.rmtree(bundle, ignore_errors=True)
    options = ["-o", bundle, "--undirected", "-m", "random", "-p", 8, "--json"]
    summary = json.loads(execute(program, "partition", file, *options).output)
    require(summary["edges"] == graph.facts["edges"], "the bundle has the wrong edges")
    seen.add(bundle_digest(bundle))
    require(len(seen) == 1, "the bundle depends on the file's format")
    return {"seconds": summary["seconds"]["read"]}


def formats(bench: Bench) -> None:
    """reading text and Parquet; EARLIER_GPART names another gpart to read the text too"""
    tables = bench.tables
    tables.start(
        "Reading",
        "Seconds to read, number, sort and merge the edges. Both files must give the same bundle.",
        ["Graph", "File", "MiB", "Seconds"],
    )
    bundle = bench.ours.scratch / "read.bundle"
    for graph in bench.graphs("social"):
        seen: set[str] = set()
        files = {"text": graph.text(), "parquet": parquet_of(graph)}
        contenders: dict[str, Contender] = {
            name: partial(time_reading, GPART, graph, file, bundle, seen)
            for name, file in files.items()
        }
        if earlier := os.environ.get(EARLIER):
            text = files["earlier"] = graph.text()
            contenders["earlier"] = partial(time_reading, Path(earlier), graph, text, bundle, set())
        cell = bench.race(f"{graph.name} formats", contenders)
        for name, file in files.items():
            tables.row(graph.name, name, file.stat().st_size / MEBIBYTE, cell[name].seconds)
        share = ratio(cell["parquet"].seconds, cell["text"].seconds)
        tables.target(f"Time, Parquet over text, {graph.name}", share, "at most", 1)
        if earlier:
            share = ratio(cell["text"].seconds, cell["earlier"].seconds)
            tables.target(f"Time, text over the earlier gpart's, {graph.name}", share, "at most", 1)
    tables.finish()
