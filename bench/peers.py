"""The systems to compare with, at their best settings. Each returns None if the peer is absent."""

import math
import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from graphs import Graph, cached, read_figures
from measure import CORES, HUGE_PAGES, MPIRUN, Contender, Figures, Finished
from measure import best_of_three, execute, require

# The variable that locates each peer, and what it names.
VARIABLES = {
    "GAP": ("GAP_DIR", "the folder of bc, bfs, cc, pr_spmv, sssp, tc and converter"),
    "libgrape-lite": ("GRAPE", "its run_app"),
    "gengine 1": ("GENGINE_V1", "the first release's program"),
    "FSM": ("FSM", "its main"),
    "2PS-L": ("TWOPS", "its twophasepartitioner"),
    "Distributed NE": ("DNE", "its DistributedNE"),
    "gpmetis": ("GPMETIS", "the program, if it is not on PATH"),
    "GVE-Leiden": ("GVE_LEIDEN", "its main, built with MAX_THREADS the cores and REPEAT_METHOD 1"),
    "GBBS": ("GBBS_CLIQUE", "its CliqueCounting program"),
    "igraph": ("IGRAPH_PYTHON", "a Python that has it, such as /usr/bin/python3"),
    "KaMinPar": ("KAMINPAR", "the program, if it is not on PATH"),
}

# GAP's program, the line of its analysis to check, and the total of the right answer that it gives.
GAP_KERNELS = {
    "pagerank": (["pr_spmv", "-i", "10", "-t", "0"], r"\A(?s:.*?)^\d+:(\S+)", "largest"),
    "wcc": (["cc"], r"There are (\d+) components", "roots"),
    "bfs": (["bfs"], r"Tree has (\d+) nodes", "reached"),
    "sssp": (["sssp"], r"Tree reaches (\d+) nodes", "reached"),
    "triangles": (["tc"], r"(\d+) triangles", "sum"),
}
GRAPE_ALGORITHMS = ("pagerank", "wcc", "bfs", "sssp", "cdlp", "lcc")


def locate(peer: str) -> Path | None:
    place = os.environ.get(VARIABLES[peer][0]) or shutil.which(peer)
    return Path(place) if place and Path(place).exists() else None


def gap_input(folder: Path, graph: Graph, weighted: bool) -> Path:
    convert = [folder / "converter", "-sf", graph.text(weighted), "-wb" if weighted else "-b"]
    name = "gap.wsg" if weighted else "gap.sg"
    return cached(graph.folder / name, lambda draft: execute(*convert, draft))


def gap_delta(command: list[object], graph: Graph) -> int:
    """Delta-stepping's bucket width: known for the generated families, else found by trial."""
    if graph.scale:
        return 2 if graph.power_law else 256
    return min(
        (2, 8, 32, 128, 256, 1024),
        key=lambda delta: execute(*command, "-n", 3, "-d", delta).number(r"Average Time: +(\S+)"),
    )


def gap(graph: Graph, algorithm: str) -> Contender | None:
    folder = locate("GAP")
    if not folder or algorithm not in GAP_KERNELS:
        return None
    (program, *options), pattern, total = GAP_KERNELS[algorithm]
    command: list[object] = [*HUGE_PAGES, folder / program, *options, "-r", graph.facts["source"]]
    command += ["-f", gap_input(folder, graph, algorithm == "sssp")]
    if algorithm == "sssp":
        command += ["-d", gap_delta(command, graph)]

    def run() -> Figures:
        # Its three trials are in one process, so the later ones find their memory warm.
        done = execute(*command, "-n", 1 if algorithm == "triangles" else 3, "-a")
        found = done.number(pattern) * (3 if algorithm == "triangles" else 1)
        right = graph.totals(algorithm)[total]
        tolerance = 1e-3 if algorithm == "pagerank" else 0  # It sums in single precision.
        require(math.isclose(found, right, rel_tol=tolerance), f"{total} is {found}, not {right}")
        trials = re.findall(r"Trial Time: +(\S+)", done.output)
        return {"seconds": min(map(float, trials)), "peak_bytes": done.peak_bytes}

    return run


def gap_from_text(graph: Graph) -> Contender | None:
    folder = locate("GAP")

    def run() -> Figures:
        done = execute(*HUGE_PAGES, f"{folder}/bfs", "-sf", graph.text(), "-n", 1)
        require(done.number(r"(\d+) undirected edges") == graph.facts["edges"], "edges were lost")
        return {"seconds": done.number(r"Read Time: +(\S+)") + done.number(r"Build Time: +(\S+)")}

    return run if folder else None


def gap_first_answer(graph: Graph) -> Contender | None:
    """The whole process, from text to the largest ranks."""
    folder = locate("GAP")
    (program, *options), pattern, total = GAP_KERNELS["pagerank"]

    def run() -> Figures:
        done = execute(
            *HUGE_PAGES, f"{folder}/{program}", *options, "-sf", graph.text(), "-n", 1, "-a"
        )
        right = graph.totals("pagerank")[total]
        require(math.isclose(done.number(pattern), right, rel_tol=1e-3), "its top rank is wrong")
        return {"seconds": done.seconds}

    return run if folder else None


def grape(
    graph: Graph, algorithm: str, timeout: float, two_hosts: Sequence[str] = ()
) -> Contender | None:
    """It is slow to read and write text, so only its first run does; that one is verified.

    It runs as one rank, or as two if given an mpirun for two hosts.
    """
    program = locate("libgrape-lite")
    if not program or algorithm not in GRAPE_ALGORITHMS:
        return None
    ranks, name = (2, "grape2") if two_hosts else (1, "grape")
    # Algorithms in one group load the graph alike, and so can share its serialized form.
    group = {"sssp": "weighted", "bfs": "plain", "wcc": "plain"}.get(algorithm, "rebalanced")
    loaded = graph.folder / f"{name}-{group}.txt"
    verified = graph.folder / f"{name}-{algorithm}.verified"

    def launch(*options: str) -> Finished:
        facts = graph.facts
        vertices = cached(
            graph.folder / "vertices.v",
            lambda draft: execute("seq", 0, facts["vertices"] - 1, into=draft),
        )
        settings = {
            "application": algorithm,
            "efile": graph.text(algorithm == "sssp"),
            "vfile": vertices,
            "vertex_num": facts["vertices"],
            "edge_num": facts["edges"],
            "bfs_source": facts["source"],
            "sssp_source": facts["source"],
            "pr_mr": 10,
            "cdlp_mr": 10,
            "app_concurrency": max(CORES // ranks, 1),
            "serialization_prefix": graph.folder / name,
        }
        flags = [f"--{setting}={value}" for setting, value in settings.items()]
        command = [*HUGE_PAGES, program, "--opt", *flags, *options]
        return execute(*command, ranks=ranks, timeout=timeout, mpirun=two_hosts or MPIRUN)

    def run() -> Figures:
        with tempfile.TemporaryDirectory(dir=graph.cache) as output:
            options = ["--deserialize" if loaded.exists() else "--serialize"]
            done = launch(*options, *([] if verified.exists() else [f"--out_prefix={output}"]))
            cached(loaded, lambda draft: draft.write_text(f"peak_bytes {done.peak_bytes}\n"))
            if not verified.exists():
                pieces = sorted(Path(output).iterdir())
                execute("cat", *pieces, into=Path(output, "whole"))
                graph.verify(algorithm, Path(output, "whole"))
                verified.touch()
        return {
            "seconds": done.number(r"run algorithm: (\S+) sec"),
            "peak_bytes": done.peak_bytes,
            "text_peak_bytes": read_figures(loaded.read_text())["peak_bytes"],
        }

    return best_of_three(run)


def fsm(graph: Graph, parts: int, *method: str) -> Contender | None:
    program = locate("FSM")

    def run() -> Figures:
        # It keeps a binary copy beside its input, and would not read the text a second time.
        with tempfile.TemporaryDirectory(dir=graph.cache) as folder:
            text = Path(folder, "edges.txt")
            text.symlink_to(graph.text())
            done = execute(program, "-p", parts, "-filename", text, "-method", *method)
        require(done.number(r"num_edges: (\d+)") == graph.facts["edges"], "edges were lost")
        return {
            "seconds": done.seconds,
            "peak_bytes": done.peak_bytes,
            "replication_factor": done.number(r"replication factor \(final\): (\S+)"),
        }

    return run if program else None


def two_phase(graph: Graph, parts: int) -> Contender | None:
    program = locate("2PS-L")

    def run() -> Figures:
        # Like FSM, it keeps a binary copy beside its input.
        with tempfile.TemporaryDirectory(dir=graph.cache) as folder:
            text = Path(folder, "edges.txt")
            text.symlink_to(graph.text())
            options = ["-prepartitioner_type", "streamcom", "-balance_ratio", 1.03]
            done = execute(program, "-filename", text, "-p", parts, *options)
        require(done.number(r"total edge load: (\d+)") == graph.facts["edges"], "edges were lost")
        return {
            "seconds": done.seconds,
            "peak_bytes": done.peak_bytes,
            "replication_factor": done.number(r"replicas: (\d+)") / graph.facts["vertices"],
            "edge_imbalance": done.number(r"average_edge_load\): (\S+)"),
        }

    return run if program else None


def distributed_ne(graph: Graph, parts: int, timeout: float) -> Contender | None:
    """It needs a rank for each part. It is spared writing its result."""
    program = locate("Distributed NE")

    def run() -> Figures:
        threads = f"OMP_NUM_THREADS={max(CORES // parts, 1)}"
        command = ["env", threads, program, "-v", "-d", "-b", 1.03, graph.text(), parts]
        done = execute(*command, ranks=parts, timeout=timeout)
        require(done.number(r"# of Edges: +(\d+)") == graph.facts["edges"], "edges were lost")
        return {
            "seconds": done.seconds,
            "peak_bytes": done.peak_bytes,
            "replication_factor": done.number(r"Replication +: (\d+)") / graph.facts["vertices"],
            "edge_imbalance": done.number(r"Edge Balance +: (\S+)"),
        }

    return run if program else None


def multilevel(peer: str, metis_file: Path, parts: int, *more: str) -> Contender | None:
    """gpmetis or KaMinPar, from a METIS file to an assignment file."""
    program = locate(peer)
    if peer == "gpmetis":
        options, cut = [metis_file, parts], r"Edgecut: (\d+)"
        timer = r"Partitioning:\s+([\d.]+) sec"
    else:
        options = ["-G", metis_file, "-k", parts, "-t", CORES, "-o", f"{metis_file}.part.{parts}"]
        cut, timer = r"Edge cut: +(\d+)", r"- Partitioning:[ .]+([\d.]+) s"

    def run() -> Figures:
        done = execute(program, *more, *options)
        partitioning = done.number(timer)
        return {"seconds": done.seconds, "partitioning": partitioning, "edge_cut": done.number(cut)}

    return run if program else None
