"""The metis method on meshes, beside gpmetis and KaMinPar's strong preset."""

import json
import math
import mmap
import random
from collections.abc import Sequence
from pathlib import Path

import peers
from graphs import DATA, GPART, cached
from measure import Contender, Figures, execute, geometric_mean, ratio, require
from setting import Bench

PART_COUNTS = (8, 64)
BOUND = 1.03
REGIONS = 16
MOST_BYTES = 256 << 20  # Several times what any of these programs takes for a mesh.


def mesh_files(bench: Bench) -> dict[str, Path]:
    found = {}
    for packed in sorted((DATA.parent / "meshes").glob("*.graph.gz")):
        name = packed.name.removesuffix(".graph.gz")
        found[name] = cached(
            bench.cache / "meshes" / packed.stem,
            lambda draft: execute("gzip", "-dc", packed, into=draft),
        )
    return found


def own(bench: Bench, file: Path, parts: int, *options: object) -> Contender:
    """Fails unless every part owns at most what the bound allows."""

    def run() -> Figures:
        bundle = bench.ours.scratch / "mesh.bundle"
        common = ["-m", "metis", "-p", parts, "-o", bundle, "--force", "--json"]
        done = execute(GPART, "partition", file, *common, *options)
        summary = json.loads(done.output)
        listed = json.loads((bundle / "manifest.json").read_text())["parts"]
        if "vertex_weight_imbalance" in summary:
            balanced = max(summary["vertex_weight_imbalance"]) <= BOUND
        else:
            dues = [summary["vertices"] * part.get("share", 1 / parts) for part in listed]
            balanced = all(part["masters"] <= BOUND * due for part, due in zip(listed, dues))
        require(balanced, f"{file.name} in {parts} parts is over the bound")
        return {
            "seconds": done.seconds,
            "partitioning": summary["seconds"]["partition"],
            "edge_cut": summary["edge_cut"],
        }

    return run


def meshes(bench: Bench) -> None:
    """the metis method on meshes, at normal and high effort"""
    tables = bench.tables
    names = ("metis", "gpmetis", "high", "strong")
    tables.start(
        "Edge-cuts of meshes",
        "Seconds that each program says it spent partitioning. `high` is `--effort high`, and "
        "`strong` is KaMinPar's preset; those two run once, as it takes seconds.",
        ["Mesh", "Parts", *(f"{name}, {unit}" for unit in ("s", "cut") for name in names)],
    )
    cells = []
    for name, file in mesh_files(bench).items():
        for parts in PART_COUNTS:
            cell = bench.race(
                f"{name} at {parts}",
                {"metis": own(bench, file, parts)},
                {"gpmetis": peers.multilevel("gpmetis", file, parts)},
                most_bytes=MOST_BYTES,
            )
            cell |= bench.race(
                f"{name} at {parts}, high",
                {"high": own(bench, file, parts, "--effort", "high")},
                {"strong": peers.multilevel("KaMinPar", file, parts, "-P", "strong")},
                repeats=1,
                most_bytes=MOST_BYTES,
            )
            cells.append(cell)
            figures = [cell[who][what] for what in ("partitioning", "edge_cut") for who in names]
            tables.row(name, parts, *figures)
    for ours_name, rival, cut, time in (("metis", "gpmetis", 0.97, 0.5), ("high", "strong", 1, 1)):
        for label, figure, bound in (("Cut", "edge_cut", cut), ("Time", "partitioning", time)):
            mean = geometric_mean(ratio(c[ours_name][figure], c[rival][figure]) for c in cells)
            tables.target(f"{label}, {ours_name} over {rival}, meshes", mean, "at most", bound)
    cuts = [ratio(cell["metis"]["edge_cut"], cell["gpmetis"]["edge_cut"]) for cell in cells]
    tables.target("Cut, metis over gpmetis, worst", max(cuts, default=math.nan), "at most", 1.05)
    tables.finish()


def with_weights(file: Path, count: int) -> Path:
    """A copy whose vertices have weights that are the same across each of some runs of ids."""

    def write(draft: Path) -> None:
        header, *rows = [line for line in file.read_text().splitlines() if line[:1] != "%"]
        vertices, edges = map(int, header.split()[:2])
        draw = random.Random(count)
        weights = [" ".join(map(str, draw.choices(range(20), k=count))) for _ in range(REGIONS)]
        body = (f"{weights[v * REGIONS // vertices]} {rows[v]}\n" for v in range(vertices))
        draft.write_text(f"{vertices} {edges} 010 {count}\n{''.join(body)}")

    return cached(file.with_name(f"{count}-weights-{file.name}"), write)


def requests(file: Path, parts: int) -> dict[str, tuple[Path, Sequence[str], Sequence[str]]]:
    """Each as its input, our options, and gpmetis's."""
    shares = [1 + part % 4 for part in range(parts)]
    targets = file.with_name(f"shares-{parts}.txt")
    targets.write_text("".join(f"{p}={x / sum(shares)}\n" for p, x in enumerate(shares)))
    return {
        "one weight": (with_weights(file, 1), [], []),
        "three weights": (with_weights(file, 3), [], []),
        "shares": (file, ["--shares", ",".join(map(str, shares))], [f"-tpwgts={targets}"]),
        "connected": (file, ["--connected"], ["-contig"]),
    }


def loads(bench: Bench) -> None:
    """the metis method with vertex weights, shares and connected parts"""
    tables = bench.tables
    tables.start(
        "Edge-cuts of meshes under further demands",
        "gpmetis ignores `-contig` for a mesh that is not connected.",
        ["Mesh", "Parts", "Demand", "metis, cut", "gpmetis, cut"],
    )
    ratios: dict[str, list[float]] = {}
    for name, mesh in mesh_files(bench).items():
        for parts in PART_COUNTS:
            for demand, (file, options, theirs) in requests(mesh, parts).items():
                cell = bench.race(
                    f"{name} at {parts}, {demand}",
                    {"metis": own(bench, file, parts, *options)},
                    {"gpmetis": peers.multilevel("gpmetis", file, parts, *theirs)},
                    repeats=1,  # Only the cuts count, and both programs' are always the same.
                    most_bytes=mmap.PAGESIZE,
                )
                cuts = [cell[who]["edge_cut"] for who in ("metis", "gpmetis")]
                tables.row(name, parts, demand, *cuts)
                ratios.setdefault(demand, []).append(ratio(*cuts))
    for demand, found in ratios.items():
        mean = geometric_mean(value for value in found if not math.isnan(value))
        tables.target(f"Cut over gpmetis's, {demand}", mean, "at most", 1)
    tables.finish()
