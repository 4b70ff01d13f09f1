"""Updating a bundle, beside partitioning the changed graph from text."""

import json
import random
import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from graphs import GPART, Graph, cached
from measure import Figures, execute, ratio, require
from ours import numbers_in
from setting import Bench

PARTS = 32
ROUNDS = 20
BOUND = 1.03
BLOCK_BYTES = 1 << 24


def write_churn(text: TextIO, first: TextIO, last: TextIO, changes: list[list[TextIO]]) -> None:
    """Each round swaps a random 1% of the edges for some held back, in every block of the text."""
    rng = random.Random(1)
    while block := text.readlines(BLOCK_BYTES):
        each = len(block) // (100 + ROUNDS)
        held_places = rng.sample(range(len(block)), ROUNDS * each)
        held_back = [block[place] for place in held_places]
        for place in held_places:
            block[place] = ""
        present = list(filter(None, block))
        first.write("".join(present))
        for gone, new in changes:
            for place in rng.sample(range(len(present)), each):
                gone.write(present[place])
                present[place] = held_back.pop()
                new.write(present[place])
        last.write("".join(present))


def churn(graph: Graph) -> tuple[Path, list[list[object]], Path]:
    """The first edges, each round's options for `update`, and the edges after the last round."""
    folder = graph.folder / "churn"
    first = folder / "first.txt"
    changes = [[folder / f"{kind}-{n}.txt" for kind in ("gone", "new")] for n in range(ROUNDS)]

    def write(last: Path) -> None:
        with ExitStack() as files:

            def create(path: Path) -> TextIO:
                return files.enter_context(path.open("w"))

            text = files.enter_context(graph.text().open())
            write_churn(text, create(first), create(last), [[*map(create, c)] for c in changes])

    last = cached(folder / "last.txt", write)
    return first, [["--remove", gone, "--add", new] for gone, new in changes], last


def run_update(*arguments: object) -> Figures:
    done = execute(GPART, "update", *arguments, "--force", "--json")
    figures = numbers_in(done.output)
    require(figures["edges_added"] == figures["edges_removed"] > 0, "changes were lost")
    return {**figures, "seconds": done.seconds}


def canonical(bundle: Path, scratch: Path) -> object:
    """Equal for equal graphs: the id of the bundle that one hashing rule makes of it."""
    execute(GPART, "verify", bundle)
    execute(GPART, "partition", bundle, "-m", "random", "-p", PARTS, "-f", "-o", scratch)
    return json.loads((scratch / "manifest.json").read_text())["id"]


def update_graph(bench: Bench, graph: Graph) -> None:
    scratch, tables = bench.ours.scratch, bench.tables
    live, fresh, spare = (scratch / f"{name}.bundle" for name in ("live", "fresh", "spare"))
    first, changes, last = churn(graph)

    def partition(text: Path, bundle: Path) -> Figures:
        return bench.ours.write_bundle(text, bundle, "--undirected", "-p", PARTS)

    contenders = {
        "partition": lambda: partition(first, live),
        "update": lambda: run_update(live, *changes[0], "-o", spare),
    }
    cell = bench.race(f"{graph.name} update", contenders, repeats=0 if graph.scale else 1)
    rounds = [run_update(live, *options) for options in changes]
    anew = partition(last, fresh)
    require(canonical(live, spare) == canonical(fresh, spare), "the updated graph is wrong")

    seconds = [cell[name].seconds for name in ("update", "partition")]
    moved = max(figures["edges_moved"] / figures["edges"] for figures in rounds)
    uneven = max(figures[f"{of}_imbalance"] for figures in rounds for of in ("edge", "vertex"))
    replication = rounds[-1]["replication_factor"], anew["replication_factor"]
    tables.row(graph.name, *seconds, 100 * moved, *replication, uneven)
    if graph.scale:
        tables.target(f"Update over partition, {graph.name}", ratio(*seconds), "at most", 0.4)
    tables.target(f"Old edges moved, {graph.name}", moved, "at most", 0.03)
    tables.target(f"Replication over fresh, {graph.name}", ratio(*replication), "at most", 1.05)
    tables.target(f"Imbalance after updates, {graph.name}", uneven, "at most", BOUND)
    for bundle in live, fresh, spare:
        shutil.rmtree(bundle)


def update(bench: Bench) -> None:
    """gpart update beside partitioning again, over 20 rounds that each replace 1% of the edges"""
    bench.tables.start(
        "Updates",
        f"{PARTS} parts. A sixth of the edges is held back. Each of {ROUNDS} rounds removes 1% "
        "of the rest at random, and adds as many of those. Times are of the whole process, "
        "and of one run on the real graphs.",
        ["Graph", "Update s", "From text s", "Most moved %", "Replication", "Fresh", "Imbalance"],
    )
    for graph in bench.graphs("social") + bench.real():
        if graph.power_law:
            update_graph(bench, graph)
    bench.tables.finish()
