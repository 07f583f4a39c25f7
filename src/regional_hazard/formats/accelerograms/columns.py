"""Columns of numbers under any lines of text, with whichever delimiter and decimal mark they use."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from regional_hazard.errors import InputError, log
from regional_hazard.formats.accelerograms.channel import NotAnAccelerogram
from regional_hazard.formats.accelerograms.fields import plain_numbers
from regional_hazard.formats.numerals import MISSING, decimal_marks, readings

MAX_HEADER_LINES = 1000
MAX_LINE_CHARACTERS = 10_000

_COMMENT = re.compile(r'"?(#|%|//|!)(?!N/A|[A-Z/0]+[!?]|##+$)')
_NUMERIC_ROW = re.compile(r"""[\s"',;|+\-−–.]*\d[\d\s"',;|+\-−–.eEdD]*""")
_BLANK_ROW = re.compile(r'[\s",;|]*')


@dataclass(frozen=True, eq=False)
class Columns:
    header: list[str]
    """The lines above the numbers that are not blank."""
    delimiter: str | None
    """None for white space."""
    values: np.ndarray
    """[rows, columns]"""
    lines: list[int]
    """The line number of each row."""
    positions: list[int]
    """Where each column stands among the cells of a row, counting those that are empty throughout."""


def split(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    return next(
        csv.reader([line if delimiter else line.strip()], delimiter=delimiter or " ", skipinitialspace=True)
    )


def read_columns(path: Path, lines: list[str]) -> Columns:
    if max(map(len, lines)) > MAX_LINE_CHARACTERS:
        raise InputError(
            f"{path} has a line of over {MAX_LINE_CHARACTERS:,} characters; put each sample on its own"
        )
    if not any(line.strip() for line in lines):
        raise InputError(f"{path} is empty")
    first = next(
        (at for at, line in enumerate(lines[:MAX_HEADER_LINES]) if _NUMERIC_ROW.fullmatch(line)), None
    )
    if first is None:
        raise NotAnAccelerogram(
            f"{path} has no rows of numbers, and is in no accelerogram format that is known here"
        )
    header = [line.rstrip() for line in lines[:first] if not _BLANK_ROW.fullmatch(line)]
    rows, numbers = _body(path, lines, first)
    delimiter = _delimiter(path, rows[:2000] + rows[-10:], header)
    if header and _is_damaged_row(header[-1], delimiter):
        raise InputError(
            f"{path}, line {first}: {header[-1][:60]!r} is neither a row of numbers nor of names"
        )
    cells = [split(row, delimiter) for row in rows]
    width = len(cells[0])
    for number, row in zip(numbers, cells, strict=True):
        if len(row) != width:
            if any(cell.strip() for cell in row[width:] + cells[0][len(row) :]):
                raise InputError(
                    f"{path}, line {number}: {len(row)} value(s), but line {numbers[0]} has {width}; "
                    "write one sample a line, after its time or alone"
                )
            row[:] = (row + [""] * width)[:width]
    flat = [cell for row in cells for cell in row]
    positions = [k for k in range(width) if any(cell.strip() for cell in flat[k::width])]
    if len(positions) < width:
        flat = [row[k] for row in cells for k in positions]
    values = plain_numbers(flat)
    if values is None:
        values = _written_numbers(path, flat, np.repeat(numbers, len(positions)))
    values = values.reshape(len(rows), len(positions))
    if (
        numbers[-1] == len(lines)
        and len(rows) > 10
        and abs(values[-1, -1]) > 2 * np.abs(values[:-1, -1]).max()
    ):
        log.warning(
            f"{path}: the last sample is by far the largest; the file may be cut short within a number"
        )
    return Columns(header, delimiter, values, numbers, positions)


def _body(path: Path, lines: list[str], first: int) -> tuple[list[str], list[int]]:
    numbers = [
        number
        for number, line in enumerate(lines[first:], first + 1)
        if line[-1:].isdigit()
        and line[0] in "0123456789-"
        or not (_BLANK_ROW.fullmatch(line) or _COMMENT.match(line.lstrip()))
    ]
    rows = [lines[number - 1] for number in numbers]
    # In a single column, an empty line between full ones is as likely a lost sample as a stray line.
    gaps = np.flatnonzero(np.diff(numbers) > 1)
    if 0 < gaps.size < len(rows) // 4 and readings(rows[gaps[0]].strip(' ",;')):
        log.warning(f"{path}: line {numbers[gaps[0]] + 1} has no sample, and the samples after it close up")
    return rows, numbers


def _delimiter(path: Path, rows: list[str], header: list[str]) -> str | None:
    text = "\n".join(rows)
    for mark in ";|":
        if mark in rows[0]:
            return mark
    if "\t" in rows[0] and not re.search(r",\s|\s,", rows[0]):
        return (
            "\t"
            if len({row.count("\t") for row in rows}) == 1
            and "\t\t" not in rows[0].strip()
            and not re.search(r"\d +[-\d]", text)
            else None
        )
    if "," not in text:
        return None
    if "." in text or '"' in text or re.search(r",\s|,-|,$", text):
        return ","
    # Without any point, commas may be decimal marks.
    if re.search(r"\d[^\S\n]+[-+\d]", text):
        return None
    if any(row.count(",") > 1 for row in rows) or (
        header and re.match(r"\W*(t|time)\b[^,]*,\s*\w", header[-1], re.I)
    ):
        return ","
    wholes = plain_numbers([row.partition(",")[0] for row in rows[:100]])
    if (
        wholes is not None
        and wholes.size > 2
        and (np.diff(wholes[:-10] if wholes.size > 12 else wholes[:2]) > 0).all()
    ):
        raise InputError(
            f"{path}: the commas could part two columns or mark decimals; name the columns, as time_s,acceleration_g"
        )
    return None


def _is_damaged_row(line: str, delimiter: str | None) -> bool:
    if _COMMENT.match(line.lstrip()):
        return False
    cells = [cell.strip() for cell in split(line, delimiter) if cell.strip()]
    return 0 < len(cells) <= 2 and (
        bool(re.match(r"[+-]?\d*\.\d|0\b", cells[0])) or all(cell.casefold() in MISSING for cell in cells)
    )


def _written_numbers(path: Path, cells: list[str], lines: np.ndarray) -> np.ndarray:
    marks = decimal_marks(cells[:5000])
    if not marks and not any("," in cell for cell in cells):
        marks = {"."}
    if marks == {","} and not any("." in cell for cell in cells):
        values = plain_numbers([cell.replace(",", ".") for cell in cells])
        if values is not None:
            return values
    values = np.empty(len(cells))
    for at, cell in enumerate(cells):
        found = readings(cell.strip().removeprefix("'"))
        if not found:
            state = f"{cell.strip()[:40]!r} is not a number" if cell.strip() else "a value is missing"
            raise InputError(f"{path}, line {lines[at]}: {state}")
        choices = set(found.values())
        if len(choices) > 1:
            if len(marks) != 1 or not all(mark in cell for mark in marks):
                raise InputError(
                    f"{path}, line {lines[at]}: '{cell.strip()}' could be {min(choices):g} or {max(choices):g}; "
                    "write every number with a decimal point and no thousands separator"
                )
            choices = {found[mark] for mark in marks}
        values[at] = choices.pop()
    return values
