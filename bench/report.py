"""Markdown tables of figures, and the targets they meet or miss."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Estimate(NamedTuple):
    mean: float
    sd: float

    def __str__(self) -> str:
        return f"{self.mean:.4f} ({self.sd:.4f})"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


@dataclass
class Targets:
    rows: list[tuple[str, str, str, str]] = field(default_factory=list)

    def check(self, name: str, target: str, measured: str, holds: bool) -> None:
        self.rows.append((name, target, measured, "holds" if holds else "MISSED"))

    def near(self, name: str, value: float, target: float, tolerance: float) -> None:
        holds = abs(value - target) <= tolerance
        self.check(name, f"{target:.4f} ± {tolerance:.3g}", f"{value:.4f}", holds)

    def skip(self, name: str, reason: str) -> None:
        self.rows.append((name, "", "", f"not run: {reason}"))

    def show(self) -> None:
        table("Targets", ("", "Target", "Measured", "Verdict"), self.rows)

    @property
    def missed(self) -> bool:
        return any(row[-1] == "MISSED" for row in self.rows)
