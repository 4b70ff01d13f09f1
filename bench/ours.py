"""gpart and gengine as contenders. A run counts only once its result has been checked."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from graphs import GPART, Graph, digest
from measure import BUILD, MPIRUN, Contender, Figures, execute, require, say

GENGINE = BUILD / "gengine"


def numbers_in(text: str) -> Figures:
    return {k: v for k, v in json.loads(text).items() if isinstance(v, (int, float))}


def bundle_digest(bundle: Path) -> str:
    return digest(*sorted(bundle.iterdir()))


def options_for(graph: Graph, algorithm: str) -> list[object]:
    if algorithm in ("bfs", "sssp"):
        return ["--source", graph.facts["source"]]
    return ["--iterations", 10] if algorithm in ("pagerank", "cdlp") else []


@dataclass
class Ours:
    scratch: Path
    keep_bundles: bool
    verified: set[str] = field(default_factory=set)
    program: Path = GENGINE
    launcher: Sequence[str] = tuple(MPIRUN)

    @cached_property
    def version(self) -> str:
        return digest(GPART)

    def write_bundle(self, text: Path, bundle: Path, *options: object, ranks: int = 0) -> Figures:
        """The whole process is timed, from start to exit."""
        shutil.rmtree(bundle, ignore_errors=True)
        done = execute(GPART, "partition", text, "-o", bundle, "--json", *options, ranks=ranks)
        figures = numbers_in(done.output)
        figures["partition_seconds"] = json.loads(done.output)["seconds"]["partition"]
        return {**figures, "seconds": done.seconds, "peak_bytes": done.peak_bytes}

    def verify(self, graph: Graph, bundle: Path, summary: Figures) -> None:
        for count in ("vertices", "edges"):
            require(summary[count] == graph.facts[count], f"the bundle has the wrong {count}")
        identity = bundle_digest(bundle)
        if identity not in self.verified:
            execute(GPART, "verify", bundle)
            self.verified.add(identity)

    def partition(
        self, graph: Graph, *options: object, ranks: int = 0, text: Path | None = None
    ) -> Contender:
        def run() -> Figures:
            bundle = self.scratch / "timed.bundle"
            source = text or graph.text()
            summary = self.write_bundle(source, bundle, "--undirected", *options, ranks=ranks)
            self.verify(graph, bundle, summary)
            return summary

        return run

    def bundle(self, graph: Graph, *options: str, weighted: bool = False) -> Path:
        """A bundle to run on, kept until gpart changes."""
        bundle = graph.folder / f"{'weighted' if weighted else 'plain'}{''.join(options)}.bundle"
        stamp = bundle.with_suffix(".version")
        if not (stamp.exists() and (self.keep_bundles or stamp.read_text() == self.version)):
            say(f"making {bundle}")
            stamp.unlink(missing_ok=True)
            direction = [] if "--directed" in options else ["--undirected"]
            self.write_bundle(graph.text(weighted), bundle, *direction, *options)
            stamp.write_text(self.version)
        return bundle

    @property
    def result(self) -> Path:
        return self.scratch / "result.tsv"

    def compute(self, algorithm: str, bundle: Path, *options: object, ranks: int = 0) -> Figures:
        """Leaves the values in `result`."""
        stats = self.scratch / "stats.json"
        # mpirun is slow to relay standard output; -o is slower than it, for syncing the file.
        output, into = (["-o", self.result], None) if ranks else ([], self.result)
        command = [self.program, "run", algorithm, bundle, "--stats", stats, *options, *output]
        done = execute(*command, ranks=ranks, into=into, mpirun=self.launcher)
        figures = numbers_in(stats.read_text())
        return {**figures, "seconds": figures["compute_seconds"], "peak_bytes": done.peak_bytes}

    def engine(
        self,
        graph: Graph,
        algorithm: str,
        *options: object,
        ranks: int = 0,
        method: str = "",
        layout: Sequence[str] = (),
    ) -> Contender:
        def run() -> Figures:
            choice = ["-m", method] if method else []
            bundle = self.bundle(graph, *choice, *layout, weighted=algorithm == "sssp")
            words = [*options_for(graph, algorithm), *options]
            figures = self.compute(algorithm, bundle, *words, ranks=ranks)
            graph.verify(algorithm, self.result)
            return figures

        return run
