"""Times gpart and gengine beside their peers, and prints Markdown tables of the targets."""

import argparse
import math
import os
import re
import shlex
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import peers
from graphs import DATA, GPART, SCALES
from measure import BUILD, CORES, WARM_BYTES, Failed, Race, execute, say
from ours import Ours
from section_bne import cores, large, parts, quality, sharing
from section_daemon import daemon
from section_engine import CORE_ALGORITHMS, answer, direction, engine, library, load, real
from section_input import formats
from section_machines import busy, many_parts, model, network, threads
from section_meshes import loads, meshes
from section_partition import methods, metis, partition, repay
from section_python import python
from section_questions import questions
from section_scale import beyond, ranks, scale, scale_texts
from section_shapes import shapes
from section_update import update
from setting import Bench
from shapes import SHAPES
from tables import Tables

ALGORITHMS = (*CORE_ALGORITHMS, "cdlp", "lcc", "triangles")
OTHER_ALGORITHMS = "scc kcore betweenness leiden cliques degree diameter".split()
DEFAULT = [engine, real, load, library, direction, partition, repay, methods, metis, ranks, daemon]
DEFAULT += [answer, threads, model, many_parts, busy, network]
DEFAULT += [quality, parts, sharing, cores, meshes, loads]
DEFAULT += [formats, python, update, beyond, questions, shapes]
EVERY_TIMED = [*DEFAULT, scale, large]


def prepare(bench: Bench) -> None:
    """time nothing; fill the cache with texts, right answers and the peers' inputs"""
    for graph in bench.generated() + bench.real():
        graph.zstd_bytes()
        for algorithm in bench.algorithms(*(ALGORITHMS if graph.scale else CORE_ALGORITHMS)):
            graph.totals(algorithm)
            peers.gap(graph, algorithm)
            first_run = peers.grape(graph, algorithm, bench.peer_timeout)
            if first_run:
                first_run()
    if not bench.chosen_graphs:
        scale_texts(bench)


SECTIONS = {section.__name__: section for section in [*EVERY_TIMED, prepare]}


def parse_arguments() -> argparse.Namespace:
    def names(text: str) -> list[str]:
        return text.split(",")

    epilog = ["sections (by default all but prepare):"]
    epilog += [f"  {name:10} {section.__doc__}" for name, section in SECTIONS.items()]
    epilog += ["\nenvironment:", f"  {'BENCH_DIR':10} the cache and results.md [build/bench]"]
    epilog += [f"  {name:10} {peer}: {what}" for peer, (name, what) in peers.VARIABLES.items()]
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(epilog),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION")
    add("--graphs", type=names, default=[], help="only these, such as social,cnr-2000")
    add("--algorithms", type=names, default=[], help="only these, such as bfs,sssp")
    add("--without", type=names, default=[], help="skip contenders, such as grape,ranks,fsm-hep")
    add("--repeats", type=int, default=5, help="runs behind each median [5]")
    add("--patience", type=float, default=math.inf, help="timed seconds per contender and cell")
    add("--peer-timeout", type=float, default=600, help="seconds for a libgrape-lite run [600]")
    add("--scale-down", type=int, default=0, help="halve the generated graphs this often [0]")
    add("--keep-bundles", action="store_true", help="reuse bundles though gpart has changed")
    arguments = parser.parse_args()
    graphs = [*SCALES, *(file.name.removesuffix(".txt.gz") for file in DATA.glob("*.txt.gz"))]
    graphs += SHAPES
    algorithms = [*ALGORITHMS, *OTHER_ALGORITHMS]
    for kind, known in (("sections", [*SECTIONS]), ("graphs", graphs), ("algorithms", algorithms)):
        for name in set(getattr(arguments, kind)).difference(known):
            parser.error(f"'{name}' is not among the {kind}: {', '.join(known)}")
    if arguments.repeats < 1 or not 0 <= arguments.scale_down < min(SCALES.values()):
        parser.error("--repeats must be 1 or more, and --scale-down from 0 to 20")
    return arguments


def describe(tables: Tables, repeats: int) -> None:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    absent = [f"{p} (set {v})" for p, (v, _) in peers.VARIABLES.items() if not peers.locate(p)]
    settings = [f"{k}={v}" for k, v in os.environ.items() if re.match("G?OMP_|GPART_", k)]
    tables.line(f"\n# {execute(GPART, '--version').output.strip()}, {time.strftime('%F %R')}\n")
    tables.line(f"- Command: `{shlex.join([*settings, 'bench/main.py', *sys.argv[1:]])}`")
    tables.line(
        f"- Hardware: {model[1] if model else os.uname().machine}, {CORES} cores, "
        f"{memory / 2**30:.0f} GiB; load average {os.getloadavg()[0]:.2f} at the start"
    )
    tables.line(f"- Contenders run in turns. A figure is the median of {repeats}, unless remarked.")
    tables.line(f"- Absent peers: {', '.join(absent) or 'none'}")
    if not DATA.is_dir():
        tables.line(f"- No real graphs in {DATA}; set GRAPH_DATA")


def main() -> int:
    arguments = parse_arguments()
    cache = Path(os.environ.get("BENCH_DIR", BUILD / "bench")).resolve()
    cache.mkdir(parents=True, exist_ok=True)
    warm_bytes = max(WARM_BYTES >> arguments.scale_down, 1 << 20)
    race = Race(arguments.repeats, arguments.patience, arguments.without, warm_bytes)
    with (cache / "results.md").open("a") as file, TemporaryDirectory(dir=cache) as scratch:
        bench = Bench(
            cache,
            arguments.scale_down,
            arguments.peer_timeout,
            arguments.graphs,
            arguments.algorithms,
            race,
            Ours(Path(scratch), arguments.keep_bundles),
            Tables(file, race.remarks),
        )
        describe(bench.tables, arguments.repeats)
        for section in [SECTIONS[name] for name in arguments.sections] or EVERY_TIMED:
            try:
                section(bench)
            except Failed as failure:
                race.failures += 1
                race.remarks.append(f"{section.__name__} FAILED: {failure}")
                bench.tables.finish()
    say(f"the tables were added to {cache / 'results.md'}")
    return 1 if race.failures else 0


if __name__ == "__main__":
    sys.exit(main())
