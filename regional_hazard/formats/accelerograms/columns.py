"""Columns of numbers under any lines of text, with whichever delimiter and decimal mark they use."""

import csv
import re
from collections.abc import Sequence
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
# Numbers alone, or two numbers and then remarks.
_NUMERIC_ROW = re.compile(
    r"""[\s"',;|+\-−–.]*\d[\d\s"',;|+\-−–.eEdD]*"""
    r"|[+-]?[\d.][\d.,]{0,30}([,;\t])[+-]?[\d.][\d.,eE+-]{0,30}\1.*"
)
_BLANK_ROW = re.compile(r'[\s",;|]*')


@dataclass(frozen=True, eq=False)
class SampleColumns:
    header: list[str]
    """The lines above the numbers that are not blank."""
    delimiter: str | None
    """None for white space."""
    values: np.ndarray
    """[rows, columns]"""
    lines: Sequence[int]
    """The line number of each row."""
    positions: list[int]
    """Where each column stands among the cells of a row, counting those without any number."""


def split(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    return next(
        csv.reader([line if delimiter else line.strip()], delimiter=delimiter or " ", skipinitialspace=True)
    )


def first_numeric_row(lines: list[str]) -> int | None:
    short = (line[:MAX_LINE_CHARACTERS] for line in lines[:MAX_HEADER_LINES])
    return next((at for at, line in enumerate(short) if _NUMERIC_ROW.fullmatch(line)), None)


def read_columns(path: Path, lines: list[str]) -> SampleColumns:
    if max(map(len, lines)) > MAX_LINE_CHARACTERS:
        raise InputError(
            f"{path} has a line of over {MAX_LINE_CHARACTERS:,} characters; put each sample on its own"
        )
    if not any(line.strip() for line in lines):
        raise InputError(f"{path} is empty")
    first = first_numeric_row(lines)
    if first is None:
        raise NotAnAccelerogram(
            f"{path} has no rows of numbers, and is in no accelerogram format that is known here"
        )
    header = [line.rstrip() for line in lines[:first] if not _BLANK_ROW.fullmatch(line)]
    last = next(at for at in range(len(lines), first, -1) if not _BLANK_ROW.fullmatch(lines[at - 1]))
    sample = [row for row in lines[first:last][:1000] + lines[first:last][-10:] if _is_row(row)]
    delimiter = _delimiter(path, sample, header)
    if header and _is_damaged_row(header[-1], delimiter, len(split(sample[0], delimiter))):
        raise InputError(
            f"{path}, line {first}: {header[-1][:60]!r} is neither a row of numbers nor of names"
        )
    values = _regular(lines[first:last], delimiter)
    if values is None:
        table = _irregular(path, lines, first, header, delimiter)
    else:
        table = SampleColumns(
            header, delimiter, values, range(first + 1, last + 1), list(range(values.shape[1]))
        )
    sizes = np.abs(table.values[:, -1])
    if table.lines[-1] == len(lines) and sizes.size > 10 and sizes[-1] > 2 * sizes[:-1].max():
        log.warning(
            f"{path}: the last sample is by far the largest; the file may be cut short within a number"
        )
    return table


def _is_row(line: str) -> bool:
    return not (_BLANK_ROW.fullmatch(line) or _COMMENT.match(line.lstrip()))


def _regular(rows: list[str], delimiter: str | None) -> np.ndarray | None:
    """The quick way, where every line is a full row of ordinary numbers."""
    try:
        values = np.loadtxt(rows, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if len(values) == len(rows) and np.isfinite(values).all() else None


def _irregular(
    path: Path, lines: list[str], first: int, header: list[str], delimiter: str | None
) -> SampleColumns:
    rows, numbers = _body(path, lines, first)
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
    positions = [k for k in range(width) if _holds_numbers(flat[k::width], k >= 2 and delimiter is not None)]
    if len(positions) < width:
        flat = [row[k] for row in cells for k in positions]
    values = plain_numbers(flat)
    if values is None:
        values = _written_numbers(path, flat, np.repeat(numbers, len(positions)))
    return SampleColumns(header, delimiter, values.reshape(len(rows), len(positions)), numbers, positions)


def _body(path: Path, lines: list[str], first: int) -> tuple[list[str], list[int]]:
    numbers = [number for number, line in enumerate(lines[first:], first + 1) if _is_row(line)]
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
        # Tabs that only align columns are white space; a spreadsheet's also mark its empty cells.
        aligning = len({row.count("\t") for row in rows}) > 1 or re.search(r"\d +[-\d]", text)
        return None if aligning else "\t"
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
    wholes = plain_numbers([row.partition(",")[0] for row in rows])
    if wholes is not None and wholes.size > 2 and (np.diff(wholes) > 0).all():
        raise InputError(
            f"{path}: the commas could part two columns or mark decimals; name the columns, "
            "as time_s,acceleration_g"
        )
    return None


def _is_damaged_row(line: str, delimiter: str | None, width: int) -> bool:
    """Whether what looks like the header's last line is the first sample, spoilt."""
    cells = [cell.strip().casefold() for cell in split(line, delimiter) if cell.strip()]
    if _COMMENT.match(line.lstrip()) or not 0 < len(cells) <= width:
        return False
    spoilt = [cell in MISSING or bool(re.fullmatch(r"[+-]?(inf|infinity|∞)|#.*", cell)) for cell in cells]
    if all(spoilt) or re.match(r"[+-]?\d*\.\d|0\b", cells[0]):
        return True
    return len(cells) == width > 1 and bool(readings(cells[-1])) and (spoilt[0] or cells[0][-1].isdigit())


def _holds_numbers(cells: list[str], may_be_remarks: bool) -> bool:
    filled = (cell.strip() for cell in cells if cell.strip())
    return any(not may_be_remarks or cell.casefold() in MISSING or readings(cell) for cell in filled)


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
                    f"{path}, line {lines[at]}: '{cell.strip()}' could be {min(choices):g} or "
                    f"{max(choices):g}; "
                    "write every number with a decimal point and no thousands separator"
                )
            choices = {found[mark] for mark in marks}
        values[at] = choices.pop()
    return values
