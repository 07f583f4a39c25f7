"""Numbers as Fortran programs write them: in free or fixed-width fields, so many to a line."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from regional_hazard.errors import InputError

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?"

_RUN_TOGETHER = re.compile(r"(?<=[\d.])-(?=\d*\.)")
_NOT_PLAIN = re.compile(r"[^0-9.eE+\- ]")


def number(text: str, place: str) -> float:
    text = text.strip()
    if (
        len(text) < 100
        and re.fullmatch(NUMBER, text)
        and math.isfinite(value := float(re.sub("[dD]", "e", text)))
    ):
        return value
    raise InputError(f"{place}: {text[:40]!r} is not a number")


def count(text: str, place: str) -> int:
    value = number(text, place)
    if value < 0 or value != int(value):
        raise InputError(f"{place}: {text.strip()!r} is not a count")
    return int(value)


def plain_numbers(cells: list[str]) -> np.ndarray | None:
    """The quick way, where every cell is an ordinary finite number."""
    if _NOT_PLAIN.search("".join(cells)):
        return None
    try:
        values = np.array(cells, np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def split_free(line: str) -> list[str]:
    """A minus sign may be all that parts two numbers."""
    return (_RUN_TOGETHER.sub(" -", line) if "-" in line else line).split()


def free_fields(path: Path, lines: Sequence[str], first: int) -> np.ndarray:
    """The numbers from line index `first` to the end."""
    rows = [split_free(line) for line in lines[first:]]
    last = [cell for row in rows[-20:] for cell in row][-6:]
    exponents = [len(cell.lower().partition("e")[2]) for cell in last]
    if (
        len(last) == 6
        and len(set(exponents[:-1])) == 1
        and exponents[-1] < exponents[0]
        and lines[-1].strip()
    ):
        raise InputError(
            f"{path}, line {len(lines)}: the file is cut short within its last number, {last[-1][:40]}"
        )
    return _numbers(path, rows, first)


def fixed_fields(path: Path, lines: Sequence[str], first: int, last: int, width: int) -> np.ndarray:
    """The right-aligned numbers on line indices `first` up to `last`."""
    rows = []
    for index, line in enumerate(lines[first:last], first):
        line = line.rstrip()
        if len(line) % width:
            raise InputError(
                f"{path}, line {index + 1}: not in fields of {width} characters; "
                "the file is cut short or was edited"
            )
        rows.append([line[at : at + width] for at in range(0, len(line), width)])
    return _numbers(path, rows, first)


def skip_blank(lines: Sequence[str], at: int) -> int:
    """The index of the first line from `at` that holds anything; past the end if none does."""
    return next((n for n in range(at, len(lines)) if lines[n].strip()), len(lines))


def fixed_series(
    path: Path, lines: Sequence[str], first: int, declared: int, per_line: int, width: int
) -> tuple[np.ndarray, int]:
    """So many numbers from line index `first`, and the index of the next line. The last line may be padded."""
    last = first - (-declared // per_line)
    values = fixed_fields(path, lines, first, last, width)
    if declared < values.size == (last - first) * per_line:
        values = values[:declared]
    check_count(f"{path}, line {first}", values.size, declared)
    return values, last


def table_below(
    path: Path, lines: Sequence[str], first: int, columns: int, width: int | None = None
) -> np.ndarray:
    """[columns, rows], from line index `first` to the end. Without a width, the fields are free."""
    values = (
        free_fields(path, lines, first)
        if width is None
        else fixed_fields(path, lines, first, len(lines), width)
    )
    rows = sum(bool(line.strip()) for line in lines[first:])
    if values.size != rows * columns:
        raise InputError(
            f"{path}: the {rows:,} rows from line {first + 1} should have {columns} numbers each; "
            "the file is cut short or was edited"
        )
    return values.reshape(rows, columns).T.copy()


class Header:
    """The lines of text above a series, searched for what they state."""

    def __init__(self, path: Path, lines: Sequence[str], first: int, last: int) -> None:
        self.path, self._first = path, first
        self._lines = [line[:300] for line in lines[first:last]]

    def find(self, pattern: str) -> tuple[int, re.Match[str]] | None:
        """The first line that holds it, by its index in the file."""
        found = (
            (at, re.search(pattern, line, re.IGNORECASE)) for at, line in enumerate(self._lines, self._first)
        )
        return next(((at, match) for at, match in found if match), None)

    def require(self, pattern: str, what: str) -> tuple[int, re.Match[str]]:
        if found := self.find(pattern):
            return found
        raise InputError(
            f"{self.path}: the header from line {self._first + 1} does not give {what}; "
            "the file is cut short or was edited"
        )

    def text(self, pattern: str, what: str) -> str:
        return " ".join(self.require(pattern, what)[1][1].split())

    def number(self, pattern: str, what: str) -> float:
        """Above zero."""
        at, match = self.require(pattern, what)
        if (value := number(match[1], f"{self.path}, line {at + 1}")) <= 0:
            raise InputError(f"{self.path}, line {at + 1}: {what} cannot be {value:g}")
        return value

    def count(self, pattern: str) -> int:
        at, match = self.require(pattern, "the number of samples")
        return count(match[1], f"{self.path}, line {at + 1}")


def check_count(place: object, found: int, declared: int) -> None:
    if found != declared:
        cause = "; the file is cut short" if found < declared else ""
        raise InputError(f"{place}: the header declares {declared:,} samples, but there are {found:,}{cause}")


def _numbers(path: Path, rows: list[list[str]], first: int) -> np.ndarray:
    values = plain_numbers([cell for row in rows for cell in row])
    if values is not None:
        return values
    return np.array(
        [number(cell, f"{path}, line {at}") for at, row in enumerate(rows, first + 1) for cell in row]
    )
