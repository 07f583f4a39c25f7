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


def free_fields(path: Path, lines: Sequence[str], first: int) -> np.ndarray:
    """The numbers from line index `first` to the end. A minus sign may be all that parts two of them."""
    rows = [(_RUN_TOGETHER.sub(" -", line) if "-" in line else line).split() for line in lines[first:]]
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
