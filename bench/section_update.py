"""Updating a bundle, beside partitioning the changed graph from text."""

import json
import random
import shutil
from array import array
from dataclasses import dataclass
from pathlib import Path

from graphs import GPART, Graph
from measure import Figures, execute, ratio, require
from ours import numbers_in
from setting import Bench

PARTS = 32
ROUNDS = 20
BOUND = 1.03


@dataclass
class Churn:
    """Replaces 1% of the edges at a time: a random sample goes, and edges held back come."""

    folder: Path
    present: "array[int]"
    held_back: "array[int]"
    rng: random.Random

    @classmethod
    def of(cls, graph: Graph, folder: Path) -> "Churn":
        rng = random.Random(1)
        present, held_back = array("Q"), array("Q")
        with graph.text().open() as text:
            for line in text:
                source, target = line.split()
                kept = rng.random() < 0.99 / (1 + ROUNDS / 100)
                (present if kept else held_back).append(int(source) << 32 | int(target))
        rng.shuffle(held_back)
        return cls(folder, present, held_back, rng)

    def write(self, name: str, edges: "array[int]") -> Path:
        with (self.folder / name).open("w") as text:
            text.writelines(f"{edge >> 32} {edge & 0xFFFFFFFF}\n" for edge in edges)
        return self.folder / name

    def advance(self) -> list[object]:
        """Makes one round's changes, and returns the options that name them."""
        gone, new = array("Q"), array("Q")
        for place in self.rng.sample(range(len(self.present)), len(self.present) // 100):
            gone.append(self.present[place])
            new.append(self.held_back.pop())
            self.present[place] = new[-1]
        return ["--remove", self.write("gone.txt", gone), "--add", self.write("new.txt", new)]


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
    churn = Churn.of(graph, scratch)

    def partition(text: Path, bundle: Path) -> Figures:
        return bench.ours.write_bundle(text, bundle, "--undirected", "-p", PARTS)

    text = churn.write("edges.txt", churn.present)
    partition(text, live)
    changes = churn.advance()
    contenders = {
        "update": lambda: run_update(live, *changes, "-o", spare),
        "partition": lambda: partition(text, fresh),
    }
    cell = bench.race(f"{graph.name} update", contenders)
    rounds = [run_update(live, *changes)]
    rounds += [run_update(live, *churn.advance()) for _ in range(ROUNDS - 1)]
    anew = partition(churn.write("edges.txt", churn.present), fresh)
    require(canonical(live, spare) == canonical(fresh, spare), "the updated graph is wrong")

    seconds = [cell[name].seconds for name in contenders]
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
        "of the rest at random, and adds as many of those. Times are of the whole process.",
        ["Graph", "Update s", "From text s", "Most moved %", "Replication", "Fresh", "Imbalance"],
    )
    for graph in bench.graphs("social") + bench.real():
        if graph.power_law:
            update_graph(bench, graph)
    bench.tables.finish()
