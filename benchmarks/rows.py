"""One line of the performance table."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    ratio: float | None
    """None where it could not be measured."""
    target: float | None
    detail: str = ""
    at_most: bool = False
    """The target is a ceiling, not a floor."""


def print_rows(rows: Iterable[Row]) -> None:
    print("| work | against | ratio | target | detail |\n|---|---|---|---|---|")
    for row in rows:
        ratio = "not measured" if row.ratio is None else f"{row.ratio:,.{0 if row.ratio >= 20 else 2}f}×"
        target = "" if row.target is None else f"{'≤' if row.at_most else '≥'} {row.target:,g}×"
        print(f"| {row.work} | {row.peer} | {ratio} | {target} | {row.detail} |", flush=True)
