"""The layout of delimited text: its delimiter, its header, and which lines are rows of data."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from regional_hazard.errors import InputError, log
from regional_hazard.formats.headings import name_key, stem_of
from regional_hazard.formats.numerals import MISSING, readings
from regional_hazard.quantities.conversions import UNITS

MAX_COLUMNS = 20_000
HEAD_ROWS = 500
"""The header is sought among this many rows."""

# Where two fit equally the earlier wins, since commas and spaces also occur inside cells.
_DELIMITERS = "\t;|, "
_DELIMITER_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+)")
_TOTALS = {"total", "totals", "grand_total", "sum", "summe", "gesamt", "totale", "合计", "合計"}
_PADDING = " \t\xa0\u2007\u202f\u3000\u200b\u200e\u200f\x0c"


class DelimitedRow(NamedTuple):
    line: int
    cells: list[str]
    """Without the empty ones at the end."""
    length: int
    """With them."""
    commented: bool


@dataclass(frozen=True)
class TableLayout:
    delimiter: str
    header: DelimitedRow
    rows: list[DelimitedRow]


def find_layout(path: Path, text: str, expected: set[str]) -> TableLayout:
    """`expected` holds the `stem_of` the columns that the header may have."""
    lines = text.split("\n")
    delimiters = _DELIMITERS
    if declared := _DELIMITER_LINE.fullmatch(lines[0]):
        delimiters, lines[0] = declared[1], ""
        if delimiters == '"':
            raise InputError(f"{path}, line 1: a quotation mark cannot be the delimiter")
    guesses = [guess for delimiter in delimiters if (guess := _guess(path, lines, delimiter, expected))]
    if not guesses:
        raise InputError(f"{path} holds no table")
    _, delimiter, position = max(guesses, key=lambda guess: guess[0])
    records = _records(path, lines, delimiter)
    *titles, header = islice(records, position + 1)
    if header.commented:
        header = header._replace(cells=[header.cells[0].lstrip("# ") or "#", *header.cells[1:]])
    if all(readings(cell) for cell in header.cells if cell):
        raise InputError(
            f"{path}, line {header.line}: the table starts with numbers; add a row of column names"
        )
    for title in titles:
        if not title.commented and len(title.cells) == len(header.cells) and _mostly_numbers(title):
            raise InputError(f"{path}, line {title.line}: data stand above the header on line {header.line}")
    header, rows = _with_units(header, titles, [row for row in records if row.cells != header.cells])
    rows = _without_comments(path, header, rows)
    _check_widths(path, header, rows, delimiter)
    if len(rows) > 2 and name_key(next(filter(None, rows[-1].cells))) in _TOTALS:
        raise InputError(f"{path}, line {rows[-1].line} is a row of totals; remove it, or start it with #")
    return TableLayout(delimiter, header, rows)


def _records(path: Path, lines: list[str], delimiter: str, strict: bool = True) -> Iterator[DelimitedRow]:
    """The rows that are not blank. When `strict`, a quoted cell may span lines, and must end."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        commented = line.lstrip().startswith("#")
        cells = _quoted_cells([line], delimiter) if '"' in line else None
        if cells is None and strict and not commented and line.count('"') % 2:
            cells = _quoted_cells(chain([line], (more for _, more in numbered)), delimiter)
            if cells is None:
                raise InputError(f'{path}, line {number}: a cell opens with " and does not end with one')
        if cells is None:
            cells = line.split(None if delimiter == " " else delimiter, MAX_COLUMNS)
        count = len(cells)
        if count > MAX_COLUMNS and strict:
            raise InputError(f"{path}, line {number}: more than {MAX_COLUMNS:,} columns")
        cells = [cell.strip(_PADDING) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield DelimitedRow(number, cells, count, commented and not _SPREADSHEET_ERROR.fullmatch(cells[0]))


def _quoted_cells(lines: Iterable[str], delimiter: str) -> list[str] | None:
    """The first record of these lines, or None where its quotes do not enclose whole cells."""
    padded_quote = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    tidied = ((line.strip() if delimiter == " " else padded_quote.sub('"', line)) + "\n" for line in lines)
    try:
        return next(csv.reader(tidied, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None


def _mostly_numbers(record: DelimitedRow) -> bool:
    filled = [cell for cell in record.cells[:50] if cell]
    return 2 * sum(bool(readings(cell)) for cell in filled) > len(filled)


def _guess(
    path: Path, lines: list[str], delimiter: str, expected: set[str]
) -> tuple[tuple[int, bool, bool], str, int] | None:
    """How well a delimiter fits, and which record is then the header."""
    try:
        head = list(islice(_records(path, lines, delimiter), HEAD_ROWS))
    except InputError:
        # Either the delimiter is wrong or the file is; if it still fits best, the fault is reported later.
        head = list(islice(_records(path, lines, delimiter, strict=False), HEAD_ROWS))
    if not head:
        return None
    position, matches = _find_header(head, expected)
    header = head[position]
    body = [record for record in head[position + 1 :] if not record.commented]
    fitting = sum(len(record.cells) <= len(header.cells) <= record.length for record in body)
    regular = 2 * fitting >= len(body)
    if delimiter == " " and not (regular and body):
        return None
    return (matches, regular and len(header.cells) > 1, regular), delimiter, position


def _find_header(head: list[DelimitedRow], expected: set[str]) -> tuple[int, int]:
    """Its position, and how many expected names it has."""
    plain = [record for record in head if not record.commented] or head
    # The later width wins a tie, because titles come first.
    width = Counter(len(record.cells) for record in reversed(plain)).most_common(1)[0][0]
    count = Counter(record.length for record in reversed(plain)).most_common(1)[0][0]

    def merit(position: int) -> tuple[int, bool, bool]:
        record = head[position]
        names = {stem_of(cell) for cell in record.cells if cell and not cell[0].isdigit() and len(cell) < 200}
        return len(expected & names), width <= len(record.cells) <= count, not record.commented

    if expected:
        best = max(range(len(head)), key=merit)
        if matches := merit(best)[0]:
            return best, matches
    wide = [at for at, record in enumerate(head) if len(record.cells) >= width and not record.commented]
    if not wide:
        return len(head) - 1, 0
    first = next((at for at in wide if len(head[at].cells) <= count), wide[0])
    return (first - 1 if first and _mostly_numbers(head[first]) else first), 0


def _with_units(
    header: DelimitedRow, titles: list[DelimitedRow], rows: list[DelimitedRow]
) -> tuple[DelimitedRow, list[DelimitedRow]]:
    """A row of units, just below the names or just above them, becomes part of the names."""
    for record in (*rows[:1], *titles[-1:]):
        cells = [record.cells[0].lstrip("# "), *record.cells[1:]]
        if not len(cells) <= len(header.cells) <= record.length or any(map(readings, cells)):
            continue
        others = [row for row in rows if row.cells != record.cells]
        # Only over numbers, since a geological unit with no values may be called Pa or Mg.
        over_numbers = {
            place: cell.strip("()[] ")
            for place, cell in enumerate(cells)
            if cell.strip("()[] ").casefold() not in MISSING
            and any(readings(row.cells[place]) for row in others[:20] if place < len(row.cells))
        }
        if any(name_key(unit) in UNITS for unit in over_numbers.values()):
            names = [
                f"{name} ({over_numbers[place]})" if place in over_numbers else name
                for place, name in enumerate(header.cells)
            ]
            return header._replace(cells=names), others
    return header, rows


def _without_comments(path: Path, header: DelimitedRow, records: list[DelimitedRow]) -> list[DelimitedRow]:
    """A whole row that starts with # may be one that was switched off, or one named like "#3"."""
    width = len(header.cells)
    whole = [row for row in records if row.commented and 1 < len(row.cells) <= width <= row.length]
    if not whole:
        return [row for row in records if not row.commented]
    others = [row.cells[0] for row in records if not row.commented and row.cells[0]]
    numeric = bool(others) and all(readings(cell) for cell in others[:HEAD_ROWS])
    named = {row.line for row in whole if not numeric and re.match(r"#\d+\b(?![.,])", row.cells[0])}
    if skipped := [row.line for row in whole if row.line not in named]:
        log.warning(
            f"{path}: left out {len(skipped)} row(s) starting with #, the first on line {skipped[0]}; "
            "put a name that starts with # between quotes"
        )
    return [row for row in records if not row.commented or row.line in named]


def _check_widths(path: Path, header: DelimitedRow, rows: list[DelimitedRow], delimiter: str) -> None:
    width = len(header.cells)
    for row in rows:
        if len(row.cells) <= width <= row.length:
            continue
        # Remarks may stand in a column with no name, but a number there has slipped out of its own.
        if width < len(row.cells) <= header.length == row.length and not any(
            map(readings, row.cells[width:])
        ):
            continue
        found = len(row.cells) if len(row.cells) > width else row.length
        if found < width:
            hint = "give every row all its cells, even empty ones, and start a remark with #"
        elif delimiter == ",":
            hint = "put quotes around a cell that holds a comma, or use semicolons with decimal commas"
        else:
            hint = "name every column"
        raise InputError(
            f"{path}, line {row.line}: {found} cell(s), but the header on line {header.line} has {width}; "
            + hint
        )
