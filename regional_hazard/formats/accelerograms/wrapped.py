"""Bare numbers as analysis programs take them: several samples to a line, or below a line of count and step."""

import re
from pathlib import Path

import numpy as np

from regional_hazard.formats.accelerograms.columns import first_numeric_row
from regional_hazard.formats.accelerograms.fields import NUMBER, free_fields, split_free
from regional_hazard.formats.accelerograms.times import rises

_FEWEST_COUNTED = 8
_FEWEST_ROWS, _TRIED_ROWS = 4, 200
_MANY_PER_LINE = 5


def _cells(line: str) -> list[str]:
    return split_free(line.replace(",", " ") if "." in line else line)


def with_sizes_named(lines: list[str]) -> list[str]:
    """A first row that is the count of what follows, alone or with the step, becomes a line of the header."""
    first = first_numeric_row(lines)
    cells = [] if first is None else re.split(r"[\s,;]+", lines[first].strip(" \t,;"))
    counts = [cell for cell in cells if re.fullmatch(r"[0-9]{1,9}", cell) and int(cell) >= _FEWEST_COUNTED]
    steps = [
        cell for cell in cells if re.fullmatch(r"0?\.\d+|\d\.?\d*[eE]-\d\d?", cell) and 0 < float(cell) < 1
    ]
    if first is None or len(counts) != 1 or len(cells) != 1 + len(steps) or len(steps) > 1:
        return lines
    rows = [line for line in lines[first + 1 :] if line.strip()]
    # Beside a step it is a count even if the file is cut short; alone it may be a sample.
    is_sizes = (
        steps
        and rows
        and (len(_cells(rows[0])) != 2 or float(counts[0]) > 10 * abs(_first_value(rows[0])) + 10)
    )
    if not (
        is_sizes or int(counts[0]) == len(rows) or int(counts[0]) == sum(len(_cells(row)) for row in rows)
    ):
        return lines
    stated = f"# npts={counts[0]}" + "".join(f"; dt={step}" for step in steps)
    return [*lines[:first], stated, *lines[first + 1 :]]


def _first_value(row: str) -> float:
    cell = _cells(row)[0]
    return float(cell) if re.fullmatch(r"[+-]?\d*\.?\d+", cell) else 0.0


def read_wrapped(path: Path, lines: list[str], first: int) -> np.ndarray | None:
    """The samples, if they run along the lines from index `first`; None if these are columns."""
    tried = [_cells(line) for line in lines[first : first + _TRIED_ROWS] if line.strip()][:-1]
    width = len(tried[0]) if len(tried) >= _FEWEST_ROWS else 0
    if width < 3 or not all(
        len(row) == width and all(re.fullmatch(NUMBER, cell) for cell in row) for row in tried
    ):
        return None
    if rises(free_fields(path, [row[0] for row in tried], 0)):
        return None
    # A header that ends as a row does has swallowed some of the samples.
    if first and re.search(rf"(?<![=:\s])\s+{NUMBER}(?<=[eE][+-]\d\d)\s*$", lines[first - 1][-200:]):
        return None
    rows = [_cells(line) for line in lines]
    body = [row for row in rows[first:] if row]
    # SHAKE's cards end with their own number.
    if all(row[-1] == str(number) for number, row in enumerate(body, 1)):
        width -= 1
        for row in body:
            row.pop()
    if any(len(row) != width for row in body[:-1]) or len(body[-1]) > width:
        return None
    samples = free_fields(path, [" ".join(row) for row in rows], first)
    # A motion changes less from one sample to the next than from one line to the next; components do the opposite.
    along, down = np.abs(np.diff(samples)).mean(), np.abs(samples[width:] - samples[:-width]).mean()
    is_one_series = along < (1.3 if width >= _MANY_PER_LINE else 0.8) * down
    if is_one_series and width < _MANY_PER_LINE:
        # Components that are alike are close along a line too, but then not from its end to the next one's start.
        is_one_series = np.abs(np.diff(samples))[width - 1 :: width].mean() < 1.5 * along
    return samples if is_one_series else None
