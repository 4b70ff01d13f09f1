"""What every section of the benchmark is given."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from graphs import DATA, REAL, SCALES, Graph
from measure import Race
from ours import Ours
from tables import Tables


@dataclass
class Bench:
    cache: Path
    scale_down: int
    peer_timeout: float
    chosen_graphs: Sequence[str]  # Each choice is empty for all.
    chosen_algorithms: Sequence[str]
    race: Race
    ours: Ours
    tables: Tables
    known: dict[str, Graph] = field(default_factory=dict)

    def graphs(self, *names: str) -> list[Graph]:
        """Those of the named graphs that are chosen and at hand."""
        found = []
        for name in names:
            scale = SCALES[name] - self.scale_down if name in SCALES else None
            chosen = not self.chosen_graphs or name in self.chosen_graphs
            if chosen and (scale or (DATA / f"{name}.txt.gz").exists()):
                found.append(self.known.setdefault(name, Graph(name, self.cache, scale)))
        return found

    def generated(self) -> list[Graph]:
        return self.graphs(*SCALES)

    def real(self) -> list[Graph]:
        """The five largest, unless others are chosen."""
        return self.graphs(*([name for name in self.chosen_graphs if name not in SCALES] or REAL))

    def algorithms(self, *names: str) -> list[str]:
        return [n for n in names if not self.chosen_algorithms or n in self.chosen_algorithms]

    @contextmanager
    def economy(self, allowance: float, warm_bytes: int) -> Iterator[None]:
        """Meanwhile, races repeat slow contenders less, and warm at most so much memory."""
        race = self.race
        before = race.allowance, race.warm_bytes
        race.allowance, race.warm_bytes = allowance, min(race.warm_bytes, warm_bytes)
        try:
            yield
        finally:
            race.allowance, race.warm_bytes = before
