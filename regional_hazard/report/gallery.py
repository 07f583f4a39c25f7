"""Figures of one kind, among which a reader switches."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from regional_hazard.report.drawing import Drawing


class Option(NamedTuple):
    label: str
    word: str
    """For file names."""


@dataclass(frozen=True)
class Choice:
    label: str
    options: list[Option]
    first: int = 0
    """The option that is shown at first."""
    ranking: Sequence[int] | None = None
    """The options in the order in which they are kept, where there is no room for all."""
    kept_words: str = "spread over the range"

    @classmethod
    def of_names(cls, label: str, names: Sequence[str], first: int = 0) -> "Choice":
        ranking = [first, *(n for n in range(len(names)) if n != first)]
        return cls(label, [Option(name, name) for name in names], first, ranking, "the first in order")

    def keep(self, count: int) -> list[int]:
        if self.ranking is not None:
            return sorted(self.ranking[:count])
        spread = np.linspace(0, len(self.options) - 1, count).round().astype(int)
        spread[np.abs(spread - self.first).argmin()] = self.first
        return spread.tolist()


@dataclass(frozen=True)
class Gallery:
    name: str
    """Starts the names of its files."""
    draw: Callable[..., Drawing]
    """Takes the number of an option of each choice."""
    choices: list[Choice] = field(default_factory=list)
    most_in_report: int | None = None

    def views(self) -> Iterator[tuple[int, ...]]:
        return itertools.product(*(range(len(choice.options)) for choice in self.choices))

    def kept_in_report(self) -> list[list[int]]:
        """The options of each choice. The longest lists are cut first."""
        counts = [len(choice.options) for choice in self.choices]
        while self.most_in_report and np.prod(counts) > self.most_in_report:
            counts[int(np.argmax(counts))] -= 1
        return [choice.keep(count) for choice, count in zip(self.choices, counts, strict=True)]
