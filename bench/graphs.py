"""The benchmark graphs and their right answers, each made once and kept in the cache folder.

Every system reads the same text: simple, undirected, sorted, with ids from 0 and no gaps, and for
SSSP with weights from 1 to 255. The peers differ in how they treat repeats, loops and unused ids,
so nothing else would have them solve the same problem.
"""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from measure import BUILD, ROOT, Figures, execute, say

GPART = BUILD / "gpart"
REFERENCE = BUILD / "reference"
DATA = ROOT / os.environ.get("GRAPH_DATA", "../shared/data") / "graphs"

SCALES = {"kronecker": 21, "social": 22, "dense": 20, "road": 23}
REAL = ["cnr-2000", "ego-Twitter", "web-NotreDame", "road-FLA", "loc-gowalla"]  # The largest.
POWER_LAW = """wiki-Vote email-Enron cit-HepPh ego-Twitter loc-gowalla web-NotreDame cnr-2000
reactome BioGrid-All ingredients deezer twitch-DE socfb-MIT8""".split()


def cached(path: Path, make: Callable[[Path], object]) -> Path:
    """Has `make` write the file unless it exists. An interrupted attempt leaves nothing in use."""
    if not path.exists():
        say(f"making {path}")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"draft-{os.getpid()}-{path.name}")
        try:
            make(draft)
            draft.rename(path)
        finally:
            draft.unlink(missing_ok=True)
    return path


def read_figures(text: str) -> Figures:
    return {name: float(value) for name, value in map(str.split, text.splitlines())}


def digest(*paths: Path) -> str:
    summary = hashlib.sha1()
    for path in paths:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                summary.update(block)
    return summary.hexdigest()


def generated_text(cache: Path, family: str, scale: int) -> Path:
    return cached(
        cache / f"{family}-{scale}" / "generated.txt",
        lambda draft: execute(GPART, "generate", family, "--scale", scale, into=draft),
    )


@dataclass
class Graph:
    name: str
    cache: Path
    scale: int | None = None  # None for a real graph.
    verified: set[tuple[str, str]] = field(default_factory=set)

    @property
    def label(self) -> str:
        return f"{self.name}-{self.scale}" if self.scale else self.name

    @property
    def folder(self) -> Path:
        return self.cache / self.label

    @property
    def power_law(self) -> bool:
        return not self.name.startswith("road")

    def original(self) -> Path:
        if self.scale:
            return generated_text(self.cache, self.name, self.scale)
        return cached(
            self.folder / "original.txt",
            lambda draft: execute("gzip", "-dc", DATA / f"{self.name}.txt.gz", into=draft),
        )

    @cached_property
    def facts(self) -> dict[str, int]:
        """The numbers of vertices and edges, and the source. Finding them writes the texts."""
        files = [self.folder / name for name in ("graph.bin", "edges.el", "edges.wel")]
        facts = cached(
            self.folder / "facts.txt",
            lambda draft: execute(REFERENCE, "simplify", self.original(), *files, into=draft),
        )
        return {name: int(value) for name, value in read_figures(facts.read_text()).items()}

    def text(self, weighted: bool = False) -> Path:
        assert self.facts
        return self.folder / ("edges.wel" if weighted else "edges.el")

    def zstd_bytes(self) -> int:
        packed = cached(
            self.folder / "edges.el.zst",
            lambda draft: execute("zstd", "-3", "-c", self.text(), into=draft),
        )
        return packed.stat().st_size

    def totals(self, algorithm: str) -> Figures:
        """Totals over the right answer. Finding them writes that answer."""
        problem = [self.folder / "graph.bin", algorithm, self.facts["source"]]
        answer = self.folder / f"{algorithm}.answer"
        totals = cached(
            self.folder / f"{algorithm}.totals",
            lambda draft: execute(REFERENCE, "solve", *problem, answer, into=draft),
        )
        return read_figures(totals.read_text())

    def verify(self, algorithm: str, result: Path) -> None:
        """Raises Failed unless every vertex has its right value."""
        identity = (algorithm, digest(result))
        if identity not in self.verified:
            self.totals(algorithm)
            tolerance = 1e-6 if algorithm in ("pagerank", "lcc") else 0
            execute(REFERENCE, "compare", self.folder / f"{algorithm}.answer", result, tolerance)
            self.verified.add(identity)
