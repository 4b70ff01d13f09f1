"""Markdown tables, printed and saved as they come, with each target shown as met or lost."""

import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TextIO

RELATIONS = {
    "at least": operator.ge,
    "at most": operator.le,
    "over": operator.gt,
    "under": operator.lt,
}
MEBIBYTE = 1 << 20


def show(cell: object) -> str:
    if not isinstance(cell, float):
        return f"{cell:,}" if isinstance(cell, int) else str(cell)
    if math.isnan(cell):
        return "–"
    return f"{cell:,.0f}" if cell >= 999.5 else f"{cell:#.4g}" if cell >= 1 else f"{cell:#.3g}"


def verdict(value: float, relation: str, bound: float) -> str:
    if math.isnan(value):
        return "not measured"
    return "met" if RELATIONS[relation](value, bound) else "**lost**"


@dataclass
class Tables:
    file: TextIO
    remarks: list[str]
    targets: list[tuple[str, float, str, str]] = field(default_factory=list)

    def line(self, text: str = "") -> None:
        print(text, flush=True)
        print(text, file=self.file, flush=True)

    def row(self, *cells: object) -> None:
        self.line(f"| {' | '.join(map(show, cells))} |")

    def start(self, title: str, method: str, columns: Sequence[str]) -> None:
        self.line(f"\n## {title}\n\n{method}\n")
        self.header(columns)

    def header(self, columns: Iterable[str]) -> None:
        self.row(*columns)
        self.row(*("---" for _ in columns))

    def target(self, measure: str, value: float, relation: str, bound: float) -> None:
        wanted = f"{relation} {bound:g}"
        self.targets.append((measure, value, wanted, verdict(value, relation, bound)))

    def finish(self) -> None:
        """Ends a table with its remarks and the targets that it settles."""
        if self.remarks:
            self.line("\n" + "\n".join(f"- {remark}" for remark in self.remarks))
        if self.targets:
            self.line()
            self.header(["Measure", "Result", "Target", "Verdict"])
        for target in self.targets:
            self.row(*target)
        self.remarks.clear()
        self.targets.clear()
